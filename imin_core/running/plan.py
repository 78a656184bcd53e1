"""The table of stages and methods. `solve` and the run flow both follow it.

A stage is `run(context, inputs, ...)` in its module. It gets the earlier outcomes named in `inputs`
and the parameters in `reads`, and nothing else decides what it returns.
"""

from dataclasses import dataclass, replace

DEFAULT_METHOD = "sandimin"
GIVEN = "given"  # The method of a run that scores somebody else's blockers.

_SAMPLING = ("random_seed", "max_work", "max_memory")
_BUDGET = ("k", "protect")


@dataclass(frozen=True)
class Stage:
    name: str
    reads: tuple[str, ...]
    inputs: tuple[str, ...] = ()  # Besides `sources`, which every later stage reads.

    @property
    def module(self) -> str:
        return f"imin_core.stages.{self.name.replace('-', '_')}"


SOURCES = Stage("sources", ("sources", "draw_sources", "probability", *_SAMPLING))
_SPREAD = Stage("spread", ("beta", "delta", *_SAMPLING))
_LSBM = Stage("lsbm", (*_BUDGET, "epsilon", "beta", "delta", *_SAMPLING), ("spread",))
_GSBM = Stage("gsbm", (*_BUDGET, "epsilon", "delta", *_SAMPLING))
_LHGA = Stage("lhga", _BUDGET)
_CHOOSE = Stage("choose", ("gamma", "delta", *_SAMPLING), ("lsbm", "gsbm", "lhga"))
_SANDIMIN = (_SPREAD, _LSBM, _GSBM, _LHGA, _CHOOSE)
_SCORE = Stage("score", ("simulations", *_SAMPLING))
_CERTIFY = Stage("certify", (*_BUDGET, "target_ratio", "delta", *_SAMPLING))

# The last stage of a method holds its answer.
_SELECTION: dict[str, tuple[Stage, ...]] = {
    "sandimin": _SANDIMIN,
    "sandimin-minus": (_SPREAD, _LSBM, _LHGA, replace(_CHOOSE, inputs=("lsbm", "lhga"))),
    "refined": (*_SANDIMIN, Stage("refine", (*_BUDGET, *_SAMPLING), ("spread", "choose"))),
    "lsbm": (_SPREAD, _LSBM),
    "gsbm": (_GSBM,),
    "lhga": (_LHGA,),
    "opbm": (Stage("opbm", _GSBM.reads),),
    "ag": (Stage("ag", (*_BUDGET, "worlds", *_SAMPLING)),),
    "gr": (Stage("gr", (*_BUDGET, "worlds", *_SAMPLING)),),
    "mc-greedy": (Stage("mc-greedy", (*_BUDGET, "worlds", *_SAMPLING)),),
    "random": (Stage("random", (*_BUDGET, "random_seed")),),
    "degree": (Stage("degree", _BUDGET),),
    "neighbour-degree": (Stage("neighbour-degree", _BUDGET),),
    "pagerank": (Stage("pagerank", _BUDGET),),
    GIVEN: (Stage(GIVEN, ("blockers",)),),
}

METHODS = tuple(method for method in _SELECTION if method != GIVEN)


def answer_stage(method: str) -> str:
    """The name of the stage whose blockers are the method's answer."""
    return _SELECTION[method][-1].name


def stages_of(method: str, *, evaluate: bool = True) -> tuple[Stage, ...]:
    """The method's stages, each after its inputs. The answer is the first input of the last two."""
    selection = (SOURCES, *_SELECTION[method])
    if not evaluate:
        return selection
    answer = answer_stage(method)
    certify = replace(_CERTIFY, inputs=(answer,))
    if method in ("sandimin", "refined"):
        # The paper's ratio is about GSBM's set.
        certify = Stage("certify", (*certify.reads, "epsilon", "gamma"), (answer, "gsbm"))
    return (*selection, replace(_SCORE, inputs=(answer,)), certify)
