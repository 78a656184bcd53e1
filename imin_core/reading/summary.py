"""The account of how a file became a graph."""

from dataclasses import asdict, dataclass
from typing import Any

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
    remarks: tuple[
        str, ...
    ] = ()  # What the file stated or the user asked for, and what came of it.
    first_arcs: tuple[str, ...] = ()
    weights_from: str | None = None
    time_column: str | None = None
    time_span: tuple[str, ...] = ()  # The first and the last contact.

    def as_dict(self) -> dict[str, Any]:
        """Plain JSON values."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in asdict(self).items()}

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
        if self.time_span:
            sentences.append(
                f"Each line is a contact, at the time in {self.time_column}. They run from "
                f"{self.time_span[0]} to {self.time_span[1]}."
            )
        if self.weights_from:
            sentences.append(f"Weights come from {self.weights_from}, added up over repeats.")
        elif self.repeats and not (self.probability_column or self.time_column):
            sentences.append(
                f"Repeats count once; {option('count_repeats', True)} keeps their number as a "
                "weight."
            )
        if self.columns_left_out:
            sentences.append(f"Left out: {', '.join(self.columns_left_out)}.")
        if self.self_loops and self.self_loops_dropped:
            sentences.append("Self-loops were dropped; their nodes stay.")
        elif self.self_loops:
            sentences.append(
                "A self-loop carries nothing but counts once towards the in-degree; "
                f"{option('drop_self_loops', True)} leaves it out."
            )
        return [*sentences, *self.remarks]
