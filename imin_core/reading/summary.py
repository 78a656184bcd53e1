"""The account of how a file became a graph."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from imin_core.errors import option
from imin_core.reading.phrases import counted


@dataclass(frozen=True)
class ReadSummary:
    """It reconciles: lines − self_loops − repeats + added_by_direction = arcs."""

    format: str
    lines: int  # That name an arc. An adjacency list or a matrix has one for each entry.
    self_loops: int  # Lines from a node to itself, repeated ones too.
    repeats: int  # Other lines with the source and target of an earlier line.
    added_by_direction: int  # Arcs that are only there as the way back of an undirected edge.
    distinct_lines: int  # Distinct pairs as written, self-loops included.
    nodes: int
    arcs: int
    undirected: bool
    self_loops_dropped: bool = False
    source_column: str | None = None  # Where news comes from, after any reversal.
    target_column: str | None = None
    probability_column: str | None = None
    columns_left_out: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # What was guessed, skipped or found suspect: worth a warning.
    remarks: tuple[str, ...] = ()  # What the file or the user said outright.
    first_arcs: tuple[str, ...] = ()
    weights_from: str | None = None
    countlike_column: str | None = None  # Left out, but it may hold weights.

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON values; `from_dict` is the inverse."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in values.items()
        }
        return cls(**fields)

    def sentences(self) -> list[str]:
        """The same account for people. It quotes the file, so show it as plain text."""
        kind = "undirected" if self.undirected else "directed"
        sentences = [
            f"Read as {self.format}, {kind}: {counted(self.nodes, 'node')}.",
            f"{counted(self.lines, 'line')} - {counted(self.self_loops, 'self-loop')} - "
            f"{counted(self.repeats, 'repeat')} + {self.added_by_direction:,} added by direction "
            f"= {counted(self.arcs, 'arc')}.",
        ]
        if self.source_column:
            sentences.append(
                f"The source is {self.source_column} and the target is {self.target_column}: "
                f"news runs {'both ways' if self.undirected else 'from source to target'}."
            )
        if self.first_arcs:
            sentences.append(f"The first arcs: {', '.join(self.first_arcs)}.")
        if self.probability_column:
            sentences.append(f"Probabilities come from {self.probability_column}.")
        if self.columns_left_out:
            hint = "" if self.probability_column else f" (see {option('probability_column')})"
            sentences.append(f"Left out: {', '.join(self.columns_left_out)}{hint}.")
        sentences += self._about_weights()
        if self.self_loops and self.self_loops_dropped:
            sentences.append("Self-loops were dropped; their nodes stay.")
        elif self.self_loops:
            sentences.append(
                "A self-loop carries nothing but counts once towards the in-degree; "
                f"{option('drop_self_loops', True)} leaves it out."
            )
        return [*sentences, *self.remarks, *self.notes]

    def _about_weights(self) -> list[str]:
        if self.weights_from:
            both = " and over the two directions of an edge" * self.undirected
            return [f"Weights come from {self.weights_from}, added up over repeats{both}."]
        if self.countlike_column:
            asked = option("weight_column", self.countlike_column)
            return [f"To keep counts or strengths as weights, use {asked}."]
        if self.repeats:
            return [
                f"Repeats count once; {option('count_repeats', True)} keeps their number as a "
                "weight."
            ]
        return []
