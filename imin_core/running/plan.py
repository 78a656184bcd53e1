"""The table of stages and methods. `solve` and the run flow both follow it.

A stage is `run` in its module, as `stages.contract` types it. It gets the findings named in
`inputs` and the parameters in `reads`, and nothing else decides what it returns.
"""

from dataclasses import dataclass, replace
from itertools import chain

from imin_core.model.problem import PROBLEM_OPTIONS
from imin_core.own.method import OwnMethod

DEFAULT_METHOD = "sandimin"
GIVEN = "given"  # The method of a run that scores somebody else's blockers.

SAMPLING = ("random_seed", "max_work", "max_memory")
BUDGET = ("k", "budget", "until_saved", "costs", "protect")


@dataclass(frozen=True)
class Stage:
    name: str
    reads: tuple[str, ...]
    inputs: tuple[str, ...] = ()  # Besides `sources`, which every later stage reads.
    cannot_serve: tuple[str, ...] = ()  # Options that must be at their defaults.
    wraps: tuple["Stage", ...] = ()  # Stages that it runs itself, as often as it needs.
    is_polish: bool = False  # Slow, and only improves on the stage before it.
    is_own: bool = False  # It calls the user's function.

    @property
    def module(self) -> str:
        return f"imin_core.stages.{'own' if self.is_own else self.name.replace('-', '_')}"

    @property
    def calls_own(self) -> bool:
        return any(stage.is_own for stage in (self, *self.wraps))

    @property
    def modules(self) -> tuple[str, ...]:
        """With those of the stages that it wraps."""
        return tuple(stage.module for stage in (self, *self.wraps))


SOURCES = Stage("sources", ("sources", "draw_sources", *PROBLEM_OPTIONS, *SAMPLING))
SCORE = Stage("score", ("simulations", *SAMPLING))
CERTIFY = Stage("certify", (*BUDGET, "target_ratio", "delta", *SAMPLING))
LSBM = Stage("lsbm", (*BUDGET, "epsilon", "beta", "delta", *SAMPLING), ("spread",))
GSBM = Stage("gsbm", (*BUDGET, "epsilon", "delta", *SAMPLING))
SEARCH = Stage("search", (*BUDGET, *SAMPLING))
_SPREAD = Stage("spread", ("beta", "delta", *SAMPLING))
_LHGA = Stage("lhga", BUDGET)
_CHOOSE = Stage("choose", ("gamma", "delta", *SAMPLING), ("lsbm", "gsbm", "lhga"))
_REFINE = Stage("refine", (*BUDGET, *SAMPLING), ("spread", "choose"), is_polish=True)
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
    "opbm": (Stage("opbm", GSBM.reads),),
    "ag": (Stage("ag", _ON_NEW_WORLDS, cannot_serve=("costs", "max_hops")),),
    "gr": (Stage("gr", _ON_NEW_WORLDS, cannot_serve=("costs", "max_hops")),),
    "mc-greedy": (Stage("mc-greedy", _ON_NEW_WORLDS, cannot_serve=("costs",)),),
    "random": (Stage("random", (*BUDGET, "random_seed")),),
    "degree": (Stage("degree", BUDGET),),
    "neighbour-degree": (Stage("neighbour-degree", BUDGET),),
    "pagerank": (Stage("pagerank", BUDGET, cannot_serve=("block",)),),
    GIVEN: (Stage(GIVEN, ("blockers",)),),
}

METHODS = tuple(method for method in _SELECTION if method != GIVEN)


def _picking(method: str | OwnMethod) -> tuple[Stage, ...]:
    if isinstance(method, str):
        return _SELECTION[method]
    built_in = chain((SOURCES, SEARCH, SCORE, CERTIFY), *_SELECTION.values())
    name = f"own-{method}" if any(stage.name == method.name for stage in built_in) else method.name
    return (Stage(name, ("method", *BUDGET, "worlds", "random_seed"), is_own=True),)


def cannot_serve(method: str | OwnMethod) -> tuple[str, ...]:
    return tuple(name for stage in _picking(method) for name in stage.cannot_serve)


def stages_of(
    method: str | OwnMethod, *, evaluate: bool = True, searching: bool = False
) -> tuple[Stage, ...]:
    """The method's stages, each after its inputs. The answer is the first input of the last two.

    In a search for the least budget, one stage wraps those that pick.
    """
    picking = _picking(method)
    if searching:
        reads = dict.fromkeys(name for stage in (SEARCH, *picking) for name in stage.reads)
        picking = (replace(SEARCH, reads=tuple(reads), wraps=picking),)
    if not evaluate:
        return (SOURCES, *picking)
    answer = picking[-1].name
    certify = replace(CERTIFY, inputs=(answer,))
    if _CHOOSE in picking:
        # The paper's ratio is about GSBM's set.
        certify = Stage("certify", (*certify.reads, "epsilon", "gamma"), (answer, "gsbm"))
    return (SOURCES, *picking, replace(SCORE, inputs=(answer,)), certify)
