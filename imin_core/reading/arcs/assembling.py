"""From a table to its graph and summary, or to one question with all that is open."""

from dataclasses import asdict, replace

import numpy as np
from numpy.typing import NDArray

from imin_core.errors import InputError, option
from imin_core.graphs.building import Pairs, build_graph, has_mutual_pair, is_symmetric
from imin_core.graphs.graph import Graph
from imin_core.reading.arcs.collector import Collector, Values
from imin_core.reading.arcs.counts import doubt_lines
from imin_core.reading.arcs.gathering import gather
from imin_core.reading.arcs.label_checks import label_doubts
from imin_core.reading.arcs.roles import Roles, choose_roles, meanings
from imin_core.reading.catalogue import Entry, entry_of_file
from imin_core.reading.headings import words_of
from imin_core.reading.measures import ENTRY, EVENT, EVENT_TIME, PROBABILITY, TIME, WEIGHT
from imin_core.reading.phrases import counted, shown
from imin_core.reading.questions import question
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.summary import ReadSummary
from imin_core.reading.table import Table
from imin_core.reading.times import time_text
from imin_core.records import OnProgress, Progress

_FEW_ARCS = 100  # Among fewer, a directed graph may well have no pair both ways.


def read_arcs(
    table: Table, options: ReadOptions, progress: OnProgress | None = None
) -> tuple[Graph, ReadSummary]:
    entry = entry_of_file(table.file_name)
    if entry and table.sample and " ".join(table.sample[0].cells) == entry.first_contact:
        table.headings, table.stated.ends = ["", "", "time"], True
    roles = choose_roles(table, options)
    arcs, times = gather(table, roles, options)
    if options.input_format != "edges":
        doubt_lines(table, arcs)
    if not options.verbatim_labels:
        table.doubts += label_doubts(
            arcs, options, table.stated.distinct_nodes, table.stated.exported
        )
    if progress:
        progress(Progress("ingest", "Sorting the arcs"))
    (labels, ends), values = arcs.numbered(), arcs.finish()
    if times.kind:
        values = {**values, TIME: times.values(arcs.place)}
    if entry and not _is_entry(entry, arcs):
        entry = None
    both_ways = _both_ways(table, options, values, entry)
    rows = _rows_that_are_arcs(table, ends, values, both_ways is True)
    if rows is not None:
        ends, values = ends[:, rows], {key: column[rows] for key, column in values.items()}
        both_ways = both_ways[rows] if isinstance(both_ways, np.ndarray) else both_ways
    tails, heads = ends[::-1] if options.reverse else ends
    weights = _weights(table, options, roles, values, len(tails))
    pairs = Pairs(
        tails,
        heads,
        values.get(PROBABILITY),
        False if both_ways is None else both_ways,
        weights,
        values.get(TIME),
        times.kind or "numbers",
    )
    if both_ways is True and (times.kind or not options.count_repeats) and is_symmetric(pairs):
        pairs = replace(pairs, both_ways=False)
        table.remarks.append(
            "Each edge is listed both ways with the same numbers, which count once."
        )
    try:
        graph, tally = build_graph(
            labels,
            pairs,
            drop_self_loops=options.drop_self_loops,
            repeated_arcs=_rule_for_repeats(table, options, roles),
            place=lambda row: arcs.place(row if rows is None else rows[row]),
        )
    except InputError as repeated:
        raise question(table, str(repeated)) from None
    if both_ways is None:
        _doubt_direction(table, graph)
    if times.kind and not (tally.repeats or options.time_column):
        _doubt_times(table, options, roles.numbers[TIME])
    if table.doubts:
        raise question(table)
    source, target = map(table.title, roles.ends[:: -1 if options.reverse else 1])
    named = {measure: table.title(index) for measure, index in roles.numbers.items()}
    return graph, ReadSummary(
        format=table.format,
        **asdict(tally),
        nodes=graph.nodes,
        arcs=graph.arcs,
        undirected=bool(np.all(both_ways)),
        self_loops_dropped=options.drop_self_loops,
        source_column=source,
        target_column=target,
        probability_column=named.get(PROBABILITY),
        weights_from="the number of lines" if options.count_repeats else named.get(WEIGHT),
        time_column=named.get(TIME),
        time_span=tuple(time_text(time, times.kind) for time in graph.time_span or ())
        if times.kind
        else (),
        columns_left_out=tuple(map(table.title, sorted({*roles.left_out}))),
        remarks=(*table.remarks, *_remarks(table, options, arcs, entry)),
        first_arcs=tuple(
            f"{shown(labels[tail])} -> {shown(labels[head])}"
            for tail, head in zip(tails[:3], heads[:3], strict=True)
        ),
    )


def _is_entry(entry: Entry, arcs: Collector) -> bool:
    labels, ends = arcs.numbered()
    if len(labels) != entry.nodes or arcs.rows <= entry.distinct_lines:
        return (len(labels), arcs.rows) == (entry.nodes, entry.distinct_lines)
    return len(np.unique(ends[0].astype(np.int64) * entry.nodes + ends[1])) == entry.distinct_lines


def _both_ways(
    table: Table, options: ReadOptions, values: Values, entry: Entry | None
) -> NDArray[np.bool_] | bool | None:
    """For all rows or for each, as the user, the catalogue or the file says. None if none does."""
    if options.undirected or options.directed:
        return options.undirected
    if entry:
        return entry.undirected
    if (marked := values.get(None)) is not None:
        if marked.any() and not marked.all():
            table.remarks.append("The file marks some edges as undirected, so they run both ways.")
            return marked
        return bool(marked.any())
    stated = table.stated
    if stated.directed is not None and not stated.direction_doubt:
        return not stated.directed
    return False if options.reverse else None


def _doubt_direction(table: Table, graph: Graph) -> None:
    if comment := table.stated.direction_doubt:
        doubt = f"line {comment.line}, {shown(comment.text)}, may say that edges run both ways."
    elif graph.arcs >= max(_FEW_ARCS, graph.nodes) and not has_mutual_pair(graph):
        doubt = (
            f"none of its {graph.arcs:,} arcs is also listed the other way, so it may be an "
            "undirected graph that gives each edge once."
        )
    else:
        return
    table.doubts.append(f"{doubt} Use {option('directed', True)} or {option('undirected', True)}.")


def _doubt_times(table: Table, options: ReadOptions, column: int) -> None:
    if "contact" not in words_of(table.headings[column]):
        table.doubts.append(
            f"no pair repeats, so {table.title(column)} may hold the time of a contact or the time "
            f"at which a tie began. Use {meanings(table, options, column, TIME)}."
        )


def _rule_for_repeats(table: Table, options: ReadOptions, roles: Roles) -> str:
    """A log may state each arc's probability on every one of its contacts."""
    heading = table.headings[roles.numbers[PROBABILITY]] if PROBABILITY in roles.numbers else ""
    of_arcs = TIME in roles.numbers and "arc" in words_of(heading)
    return "equal" if of_arcs and options.repeated_arcs == "error" else options.repeated_arcs


def _rows_that_are_arcs(
    table: Table, ends: NDArray[np.int32], values: Values, undirected: bool
) -> NDArray[np.intp] | None:
    """Not a matrix's zeros, nor an edge whose last event removes it. None if all rows are."""
    if ENTRY in values and not values[ENTRY].all():
        rows = np.flatnonzero(values[ENTRY])
        table.remarks.append(
            f"Left out {counted(ends.shape[1] - len(rows), 'line')} whose entry is 0."
        )
        return rows
    if EVENT in values:
        ends = np.sort(ends, axis=0) if undirected else ends
        order = np.lexsort((values.get(EVENT_TIME, np.zeros(ends.shape[1])), ends[1], ends[0]))
        last = order[np.append(np.diff(ends[:, order]).any(axis=0), True)]
        table.remarks.append(
            "Its lines add or remove edges. The graph holds those left at the end."
        )
        return np.sort(last[values[EVENT][last] > 0])
    return None


def _weights(
    table: Table, options: ReadOptions, roles: Roles, values: Values, rows: int
) -> NDArray[np.float64] | None:
    if options.count_repeats or (TIME in values and WEIGHT not in values):
        return np.broadcast_to(1.0, rows)
    if (weights := values.get(WEIGHT)) is None or options.weight_column or table.stated.exported:
        return weights
    column = roles.numbers[WEIGHT]
    if column == table.stated.numbers.get(WEIGHT) and (weights == 1).all() and TIME not in values:
        del roles.numbers[WEIGHT]  # A matrix of 0 and 1 only marks its arcs.
        return None
    is_open = PROBABILITY not in values and "contact" not in words_of(table.headings[column])
    if is_open and (weights <= 1).all() and (weights % 1).any():
        table.doubts.append(
            f"the weights in {table.title(column)} all lie within 0 to 1, so they may be "
            f"probabilities. Use {meanings(table, options, column, PROBABILITY, WEIGHT)}."
        )
    return weights


def _remarks(table: Table, options: ReadOptions, arcs: Collector, entry: Entry | None) -> list[str]:
    remarks = ["Every arc was reversed."] * options.reverse
    if arcs.skipped:
        remarks.append(
            f"Skipped {counted(len(arcs.skipped), table.unit)} without a source or a target, from "
            f"{table.place(min(arcs.skipped))}."
        )
    if entry:
        kind = "undirected" if entry.undirected else "directed"
        remarks.append(f"Its name and counts are those of SNAP's {entry.name}, which is {kind}.")
        remarks += [entry.note] * bool(entry.note and not options.reverse)
    return remarks
