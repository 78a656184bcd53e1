"""The nodes and edges of a document, gathered with their attributes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from imin_core.errors import InputError, did_you_mean, option
from imin_core.reading import arrow, size_limits
from imin_core.reading.collector import Collector
from imin_core.reading.file_contents import FileContents
from imin_core.reading.measures import Measure
from imin_core.reading.phrases import counted, listed, shown
from imin_core.reading.read_options import ReadOptions

_NAMES = ("label", "name")


@dataclass
class Document:
    """Edges name nodes by id; an attribute may hold a better label for each."""

    options: ReadOptions
    nodes: dict[str, None] = field(default_factory=dict)
    # For each attribute of nodes, in lower case: its values, if it may hold their names.
    names: dict[str, dict[str, str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    tails: list[str] = field(default_factory=list)
    heads: list[str] = field(default_factory=list)
    both_ways: list[bool] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    values: defaultdict[Measure, list[str]] = field(default_factory=lambda: defaultdict(list))
    attributes: dict[str, None] = field(default_factory=dict)

    def add_node(self, node: str, values: dict[str, str]) -> None:
        self.nodes[node] = None
        for name, value in values.items():
            names = self.names.setdefault(key := name.casefold(), {})
            if value and key in (*_NAMES, self.options.label_attribute.casefold()):
                names[node] = value

    def add(self, tail: str, head: str, both_ways: bool, at: int, values: dict[str, str]) -> None:
        size_limits.check_size(len(self.nodes), len(self.tails))
        if self.options.skip_incomplete and not (tail and head):
            self.skipped.append(at)
            return
        self.tails.append(tail)
        self.heads.append(head)
        self.both_ways.append(both_ways)
        self.positions.append(at)
        self.attributes.update(dict.fromkeys(values))
        for measure, wanted in self.options.number_columns.items():
            found = (text for name, text in values.items() if name.casefold() == wanted.casefold())
            self.values[measure].append(next(found, ""))

    def findings(self, format: str, unit: str, *, named_by: Sequence[str] = ()) -> FileContents:
        """`named_by` are the attributes that the format keeps labels in, the first by choice."""
        if self.options.columns:
            raise InputError(
                f"{format} has no columns. Use {option('reverse', True)} instead of "
                f"{option('columns')}."
            )
        arcs = Collector(self.options, unit)
        label = self._labels(named_by)
        arcs.notes += self.notes
        if self.skipped:
            arcs.skip(self.skipped)
        asked = self.options.number_columns
        titles = {measure: f"the attribute {shown(name)}" for measure, name in asked.items()}
        numbers = {measure: self._numbers(measure, titles[measure], unit) for measure in asked}
        tails, heads, nodes = (
            [label.get(node, node) for node in ids] for ids in (self.tails, self.heads, self.nodes)
        )
        arcs.add(tails, heads, self.positions, numbers, np.array(self.both_ways, np.bool_))
        arcs.add_nodes(nodes)
        taken = {name.casefold() for name in asked.values()}
        left_out = [name for name in self.attributes if name.casefold() not in taken]
        others = tuple(f"the attribute {shown(name)}" for name in left_out[:20])
        countlike = next((name for name in left_out if name.lower() in ("weight", "value")), "")
        return FileContents(format, arcs, numbers=titles, left_out=others, countlike=countlike)

    def _numbers(self, measure: Measure, title: str, unit: str) -> NDArray[np.float64]:
        wanted, known = self.options.number_columns[measure], list(self.attributes)
        if wanted.casefold() not in map(str.casefold, known):
            raise InputError(
                f"no edge has the attribute {shown(wanted)} "
                f"({self.options.column_option(measure)}); they have "
                f"{listed(known) or 'none'}.{did_you_mean(wanted, known)}"
            )
        values = pa.array(self.values[measure], pa.string())
        return arrow.as_numbers(values, measure, title, lambda row: f"{unit} {self.positions[row]}")

    def _labels(self, named_by: Sequence[str]) -> dict[str, str]:
        """The nodes that do not go by their ids, with their labels."""
        asked = self.options.label_attribute
        if asked and asked.casefold() not in (*self.names, "id"):
            known = ["id", *self.names]
            raise InputError(
                f"no node has the attribute {shown(asked)} ({option('label_attribute')}); they "
                f"have {listed(known)}.{did_you_mean(asked, known)}"
            )
        names: dict[str, str] = {}
        for key in [asked.casefold()] if asked else reversed(named_by):
            names |= self.names.get(key, {})
        if not any(node != name for node, name in names.items()):
            if not asked:
                self._point_to_names()
            return {}
        nodes = {*self.nodes, *self.tails, *self.heads}
        uses = Counter([*names.values(), *(nodes - names.keys())])
        if twice := [name for name, count in uses.items() if count > 1]:
            if asked:
                raise InputError(
                    f"several nodes have {shown(twice[0])} as their {shown(asked)}, so they would "
                    f"merge. Rename them, or leave out {option('label_attribute')}."
                )
            self.notes.append(f"Nodes go by their ids, as several are named {shown(twice[0])}.")
            return {}
        if not asked:
            self.notes.append("Nodes go by their names, not by the file's own ids.")
        elif unnamed := len(nodes) - len(names):
            self.notes.append(
                f"Kept the id of {counted(unnamed, 'node')} without a {shown(asked)}."
            )
        return names

    def _point_to_names(self) -> None:
        for key in _NAMES:
            for node, name in self.names.get(key, {}).items():
                if node != name:
                    self.notes.append(
                        f"Nodes go by their ids, such as {shown(node)}. To use their names, such "
                        f"as {shown(name)}, give {option('label_attribute', key)}."
                    )
                    return
