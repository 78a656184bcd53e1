"""Somebody else's blockers, to be scored and certified."""

from imin_core.findings import Selection
from imin_core.model.network import Network
from imin_core.records import Note
from imin_core.sampling.context import Context
from imin_core.stages.contract import Given, stage


@stage
def run(context: Context, given: Given) -> Selection:
    blockers = given.settings.blockers
    return Selection(blockers=blockers, notes=idle_notes(context.network, blockers))


def idle_notes(network: Network, blockers: tuple[int, ...]) -> tuple[Note, ...]:
    idle = sum(not network.reachable[node] for node in blockers)
    return (Note("idle-blockers", count=idle),) if idle else ()
