"""Somebody else's blockers, to be scored and certified."""

from imin_core.records import Outcome
from imin_core.sampling.context import Context, Inputs


def run(context: Context, inputs: Inputs, *, blockers: tuple[int, ...]) -> Outcome:
    idle = sum(not context.problem.reachable[node] for node in blockers)
    note = f"The rumour can never reach {idle:,} of the blockers, so they save nobody."
    return Outcome(blockers=blockers, notes=(note,) if idle else ())
