"""Replays the answer on logged cascades, beside a plain count of starts and beside hindsight."""

from dataclasses import replace
from functools import partial

import numpy as np

from imin_core.findings import Replayed
from imin_core.graphs.graph import Graph
from imin_core.logs.neighbours import with_causes
from imin_core.logs.replaying import Replayer, difference_interval
from imin_core.model.account_table import Name
from imin_core.sampling.context import Context
from imin_core.stages.contract import Given, stage


@stage
def run(context: Context, given: Given) -> Replayed:
    graph, problem, asked = context.network.graph, context.network.problem, given.settings.log
    assert asked is not None
    log = asked.load() or graph.held_out
    assert log is not None
    blockers = [*given.answer.names(graph.labels), *asked.more_blockers]
    replayer = Replayer(with_causes(log, graph), problem.already_blocked, problem.block == "ties")
    found = replace(replayer.replay(blockers), has_parents=log.causes is not None)
    if problem.block != "nodes":
        return found
    count, protect = len(blockers), given.settings.protect
    greedy = replayer.hindsight(count, protect, partial(context.report, "picking"))
    found = replace(found, hindsight=max(greedy, found.prevented))
    if graph.starts is None:
        return found
    plain = replayer.prevented_by(_most_starts(graph, count, {*protect, *problem.already_blocked}))
    low, high = difference_interval(found.prevented_shares - plain, found.sizes)
    return replace(found, plain_count=replayer.share_of(plain), lead_low=low, lead_high=high)


def _most_starts(graph: Graph, count: int, barred: set[Name]) -> list[str]:
    assert graph.starts is not None
    order = np.argsort(-graph.starts, kind="stable")[: np.count_nonzero(graph.starts)]
    return [label for node in order if (label := graph.labels[node]) not in barred][:count]
