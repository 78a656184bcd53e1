"""Take the chosen columns of each batch of rows, and check their cells."""

from typing import Any

import numpy as np
import pyarrow.compute as pc

from imin_core.errors import InputError
from imin_core.reading import arrow, notation
from imin_core.reading.arcs import counts
from imin_core.reading.arcs.collector import Collector
from imin_core.reading.arcs.label_checks import respelled
from imin_core.reading.arcs.roles import DIRECTIONS, Roles, further_column, meanings
from imin_core.reading.measures import PROBABILITY, TIME, WEIGHT, Measure
from imin_core.reading.phrases import shown
from imin_core.reading.questions import question
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.table import Batch, Table, batch_of
from imin_core.reading.time_columns import TimeColumn


def gather(table: Table, roles: Roles, options: ReadOptions) -> tuple[Collector, TimeColumn]:
    gatherer, stated = _Gatherer(table, roles, options), table.stated
    arcs = gatherer.arcs
    for batch in table.batches(gatherer.columns):
        gatherer.add(batch)
    for labels in stated.nodes:
        nodes = arrow.strings_of(labels) if isinstance(labels, list) else labels
        if options.skip_incomplete and not isinstance(nodes, np.ndarray):
            nodes = nodes.filter(~arrow.is_missing(nodes, gatherer.placeholders))
        arcs.add_nodes(nodes)
    if stated.size:
        counts.check_size(stated.size, table, arcs)
    elif stated.first_row and not counts.is_counts(stated.first_row, table, arcs):
        gatherer.add(batch_of([stated.first_row], gatherer.columns), in_front=True)
    return arcs, gatherer.times


class _Gatherer:
    def __init__(self, table: Table, roles: Roles, options: ReadOptions) -> None:
        self._table, self._roles, self._options = table, roles, options
        self.arcs = Collector(
            table.place, (lambda names: names) if options.verbatim_labels else respelled
        )
        # A format's own columns, such as a matrix's entries, say which rows are arcs.
        own = {m: i for m, i in table.stated.numbers.items() if m not in (PROBABILITY, WEIGHT)}
        self._numbers = own | roles.numbers
        time = roles.numbers.get(TIME)
        self.times = TimeColumn("" if time is None else table.title(time), table.delimiter)
        self._constants = {index: {"", *table.column(index)} for index in roles.constants}
        direction = [] if roles.direction is None else [roles.direction]
        self.columns = list(
            dict.fromkeys([*roles.ends, *self._numbers.values(), *roles.constants, *direction])
        )
        labels = (cell for index in roles.ends for cell in table.column(index))
        self.placeholders = (
            frozenset() if options.verbatim_labels else notation.placeholders_among(labels)
        )

    def add(self, batch: Batch, *, in_front: bool = False) -> None:
        table, (columns, lines) = self._table, batch

        def place(row: int) -> str:
            return table.place(int(lines[row]))

        ends = [arrow.as_labels(columns[i], table.title(i), place) for i in self._roles.ends]
        skipping = self._options.skip_incomplete
        no_tail, no_head = (
            arrow.is_missing(end, self.placeholders if skipping else ()) for end in ends
        )
        if (incomplete := no_tail | no_head).any():
            if not skipping:
                row = int(incomplete.argmax())
                end = "source" if no_tail[row] else "target"
                fault = (
                    f"{place(row)} is missing its {end}. Fill it in, or drop such rows with "
                    f"{self._options.spelt('skip_incomplete', True)}."
                )
                raise question(table, fault) if table.doubts else InputError(fault)
            kept, lines = np.flatnonzero(~incomplete), np.asarray(lines)
            self.arcs.skipped += lines[incomplete].tolist()
            ends, lines = [end.take(kept) for end in ends], lines[kept]
            columns = {index: column.take(kept) for index, column in columns.items()}
        values: dict[Measure | None, Any] = {
            measure: self._checked(measure, index, columns[index], place, in_front)
            for measure, index in self._numbers.items()
        }
        values.pop(TIME, None)  # `times` keeps them.
        if self._roles.direction is not None:
            values[None] = self._both_ways(columns[self._roles.direction], place)
        for index, seen in list(self._constants.items()):
            if not seen.issuperset(pc.unique(arrow.as_texts(columns[index])).to_pylist()):
                table.doubts.append(further_column(table, self._options, index))
                del self._constants[index]
        self.arcs.add(ends, lines, values, in_front=in_front)

    def _checked(
        self, measure: Measure, index: int, column: Any, place: Any, in_front: bool
    ) -> Any:
        table, options = self._table, self._options
        try:
            if measure is TIME:
                return self.times.add(column, place, in_front=in_front)
            return arrow.as_numbers(column, measure, table.title(index), place, table.delimiter)
        except InputError as error:
            if measure in options.number_columns or measure not in (PROBABILITY, WEIGHT, TIME):
                raise
            others = [WEIGHT] * (measure is PROBABILITY)
            answers = meanings(table, options, index, *others)
            raise InputError(f"{error} If it holds something else, use {answers}.") from None

    def _both_ways(self, column: Any, place: Any) -> Any:
        coded = pc.dictionary_encode(arrow.as_texts(column))
        words = [text.lower() for text in coded.dictionary.to_pylist()]
        codes = arrow.numbers_of(coded.indices, np.int32)
        for code, word in enumerate(words):
            if word not in DIRECTIONS and not (self._options.directed or self._options.undirected):
                raise InputError(
                    f"the direction of {place(int((codes == code).argmax()))} is {shown(word)}, "
                    "not directed or undirected. Correct it, or settle all edges with "
                    f"{self._options.one_of('directed', 'undirected', value=True)}."
                )
        return np.array([DIRECTIONS.get(word, False) for word in words], np.bool_)[codes]
