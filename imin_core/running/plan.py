"""The table of stages and methods, which every run follows.

A stage is `run` in its module, as `stages.contract` types it. It gets the findings named in
`inputs` and the parameters in `reads`, and nothing else decides what it returns.
"""

from dataclasses import replace
from itertools import chain

from imin_core.model.problem import PROBLEM_OPTIONS
from imin_core.own.method import OwnMethod
from imin_core.running.stage import BUDGET, FIRST, SAMPLING, Stage

DEFAULT_METHOD = "sandimin"
BUSIEST = "busiest"  # What people would do without imin.
GIVEN = "given"  # The method of a run that scores somebody else's blockers.

# A request with an option that one of its stages does not list is refused. So a new option gets
# no proof until it is added here, which is right once the tests hold it against enumeration.
_STARTS = ("suspects", "one_of", "anyone_starts", "logged_starts")
_REWIRED = ("scale", "model", *_STARTS, "already_blocked", "values", "default_value")
_LATE = ("max_hops", "times", "start_time", "deadline", "latency", "delay")
_ALL = (*_REWIRED, *_LATE, "block", "costs")

SOURCES = Stage(FIRST, ("sources", "draw_sources", *PROBLEM_OPTIONS, *SAMPLING), _ALL)
SCORE = Stage("score", ("simulations", *SAMPLING), _ALL)
CERTIFY = Stage("certify", (*BUDGET, "target_ratio", "delta", *SAMPLING), _ALL)
LSBM = Stage("lsbm", (*BUDGET, "epsilon", "beta", "delta", *SAMPLING), _ALL, ("spread",))
GSBM = Stage("gsbm", (*BUDGET, "epsilon", "delta", *SAMPLING), _ALL)
REPLAY = Stage("replay", ("log", "protect"), _ALL)
SEARCH = Stage("search", (*BUDGET, *SAMPLING), _ALL)
_SPREAD = Stage("spread", ("beta", "delta", *SAMPLING), _ALL)
_LHGA = Stage("lhga", BUDGET, _ALL)
_CHOOSE = Stage("choose", ("gamma", "delta", *SAMPLING), _ALL, ("lsbm", "gsbm", "lhga"))
_REFINE = Stage("refine", (*BUDGET, *SAMPLING), _ALL, ("choose",), is_polish=True)
_RELAXATION = Stage("relaxation", (*BUDGET, *SAMPLING), _ALL)
_CHOOSE_IN_TIME = replace(_CHOOSE, inputs=(*_CHOOSE.inputs, _RELAXATION.name))
_SANDIMIN = (_SPREAD, LSBM, GSBM, _LHGA, _CHOOSE)
_ON_NEW_WORLDS = (*BUDGET, "worlds", *SAMPLING)

# The last stage of a method holds its answer.
_SELECTION: dict[str, tuple[Stage, ...]] = {
    "sandimin": _SANDIMIN,
    "sandimin-minus": (_SPREAD, LSBM, _LHGA, replace(_CHOOSE, inputs=("lsbm", "lhga"))),
    "refined": (*_SANDIMIN, _REFINE),
    "lsbm": (_SPREAD, LSBM),
    "gsbm": (GSBM,),
    "lhga": (_LHGA,),
    "opbm": (Stage("opbm", GSBM.reads, _ALL),),
    "ag": (Stage("ag", _ON_NEW_WORLDS, (*_REWIRED, "block")),),
    "gr": (Stage("gr", _ON_NEW_WORLDS, (*_REWIRED, "block")),),
    "mc-greedy": (Stage("mc-greedy", _ON_NEW_WORLDS, (*_REWIRED, *_LATE, "block")),),
    "random": (Stage("random", (*BUDGET, "random_seed"), _ALL),),
    "degree": (Stage("degree", BUDGET, _ALL),),
    "neighbour-degree": (Stage("neighbour-degree", BUDGET, _ALL),),
    "busiest": (Stage("busiest", BUDGET, _ALL),),
    "pagerank": (Stage("pagerank", BUDGET, (*_REWIRED, *_LATE, "costs")),),
    GIVEN: (Stage(GIVEN, ("blockers",), _ALL),),
}

METHODS = tuple(method for method in _SELECTION if method != GIVEN)


def _picking(method: str | OwnMethod, in_time: bool) -> tuple[Stage, ...]:
    if isinstance(method, str):
        changes = {_CHOOSE: (_RELAXATION, _CHOOSE_IN_TIME)} if in_time else {}
        return tuple(chain(*(changes.get(stage, [stage]) for stage in _SELECTION[method])))
    built_in = chain((SOURCES, SEARCH, SCORE, CERTIFY, REPLAY, _RELAXATION), *_SELECTION.values())
    name = f"own-{method}" if any(stage.name == method.name for stage in built_in) else method.name
    return (Stage(name, ("method", *BUDGET, "worlds", "random_seed"), _ALL, is_own=True),)


def stages_of(
    method: str | OwnMethod,
    *,
    evaluate: bool = True,
    searching: bool = False,
    replays: bool = False,
    in_time: bool = False,
) -> tuple[Stage, ...]:
    """The method's stages, each after its inputs. Those that judge the answer get it first.

    In a search for the least budget, one stage wraps those that pick.
    """
    picking = _picking(method, in_time)
    if searching:
        reads = dict.fromkeys(name for stage in (SEARCH, *picking) for name in stage.reads)
        picking = (replace(SEARCH, reads=tuple(reads), wraps=picking),)
    if not evaluate:
        return (SOURCES, *picking)
    answer = picking[-1].name
    certify = replace(CERTIFY, inputs=(answer,), answer_is_users=method not in METHODS)
    if _CHOOSE in picking or _CHOOSE_IN_TIME in picking:
        # The paper's ratio is about GSBM's set, and rests on the choice.
        reads_too = (*certify.reads, "epsilon", "gamma")
        certify = replace(
            certify, reads=reads_too, inputs=(*dict.fromkeys([answer, "gsbm", "choose"]),)
        )
    replay = [replace(REPLAY, inputs=(answer,))] * replays
    return (SOURCES, *picking, replace(SCORE, inputs=(answer,)), certify, *replay)


def serves(stages: tuple[Stage, ...], option: str) -> bool:
    return all(option in stage.serves and serves(stage.wraps, option) for stage in stages)
