"""The one model of how a file is read, for `read_graph`, `imin ingest` and the UI's form."""

import csv
import io
import numbers
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from imin_core.errors import option
from imin_core.option_model import Options
from imin_core.reading.measures import PROBABILITY, TIME, WEIGHT, Measure

RepeatRule = Literal["error", "first", "last", "min", "max", "mean", "combine"]

BLANKS = " "  # As a delimiter: any run of spaces and tabs.
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": BLANKS}


def column_list(text: str) -> list[str]:
    """Columns as an option gives them, with commas between them and quotes around a comma."""
    line = " ".join(text.splitlines())[:100_000]
    return [name.strip() for name in next(csv.reader([line], skipinitialspace=True), [])]


class ReadOptions(Options):
    """Every field is a bool, a Literal or a str, so that forms can show it. "" means not set."""

    can_be_given: ClassVar[bool] = True  # Otherwise no message may advise one of them.

    undirected: bool = Field(False, description="Take every edge both ways.")
    directed: bool = Field(False, description="Take every edge one way, as it is written.")
    reverse: bool = Field(False, description="News runs from the second column to the first.")
    drop_self_loops: bool = Field(False, description="Leave self-loops out of the in-degree.")
    columns: str = Field("", description="FROM,TO: the two columns, by name or number from 1.")
    probability_column: str = Field(
        "", description="The column of probabilities, by name or number from 1."
    )
    weight_column: str = Field(
        "", description="The column of weights, such as counts of messages. Repeats add up."
    )
    time_column: str = Field(
        "", description="The column of times, as numbers or ISO dates. Each line is then a contact."
    )
    leave_out: str = Field("", description="Columns to leave out, with commas between them.")
    count_repeats: bool = Field(
        False, description="Take the number of lines that name an arc as its weight."
    )
    repeated_arcs: RepeatRule = Field(
        "error",
        description="What an arc gets if it is on several lines with a probability. "
        "'combine' takes each line as an independent chance.",
    )
    input_format: Literal["auto", "edges", "adjacency", "matrix"] = Field(
        "auto",
        description="What a line holds: one arc (edges), a node and all its targets (adjacency) "
        "or a row of an adjacency matrix (matrix).",
    )
    header: Literal["auto", "yes", "no"] = Field(
        "auto", description="Whether the first line holds names or counts instead of an arc."
    )
    delimiter: str = Field(
        "", description="What separates fields: tab, space, comma, semicolon, pipe or a character."
    )
    encoding: str = Field("", description="The text's encoding, such as cp1251 or shift-jis.")
    member: str = Field("", description="The file to read in an archive or folder, or the sheet.")
    skip_incomplete: bool = Field(
        False,
        description="Drop and count the rows whose source or target is empty, NA or the like.",
    )
    label_attribute: str = Field(
        "", description="The attribute that names the nodes in GraphML, GEXF, GML, JSON or Pajek."
    )
    verbatim_labels: bool = Field(
        False, description="Keep every label as typed, also 1.0, NA, or Ann beside ann."
    )

    @field_validator(
        "columns",
        "probability_column",
        "weight_column",
        "time_column",
        "leave_out",
        "member",
        "encoding",
        "label_attribute",
        mode="before",
    )
    @classmethod
    def _as_text(cls, value: object) -> object:
        if isinstance(value, list | tuple):
            line = io.StringIO()
            csv.writer(line, lineterminator="").writerow(value)
            return line.getvalue()
        if isinstance(value, numbers.Integral) and not isinstance(value, bool):
            return str(value)
        return "" if value is None else value

    @field_validator("header", mode="before")
    @classmethod
    def _yes_or_no(cls, value: object) -> object:
        return ("yes" if value else "no") if isinstance(value, bool) else value

    @model_validator(mode="after")
    def _without_rivals(self) -> Self:
        for one, other in (("weight_column", "count_repeats"), ("directed", "undirected")):
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"Give {self.one_of(one, other)}, not both")
        return self

    @property
    def given(self) -> dict[str, Any]:
        """The options that are not at their default."""
        return self.model_dump(exclude_defaults=True)

    @property
    def number_columns(self) -> dict[Measure, str]:
        """The columns or attributes that numbers are asked from."""
        asked = {m: getattr(self, f"{m.noun}_column") for m in (PROBABILITY, WEIGHT, TIME)}
        return {measure: column for measure, column in asked.items() if column}

    @property
    def column_names(self) -> list[str]:
        """All the columns that are named, by heading or by number."""
        return [
            *column_list(self.columns),
            *column_list(self.leave_out),
            *self.number_columns.values(),
        ]

    def spelt(self, name: str, value: object = None) -> str:
        """An option as the caller would give it."""
        return option(name, value)

    def one_of(self, *names: str, value: object = None) -> str:
        *first, last = (self.spelt(name, value) for name in names)
        return f"{', '.join(first)} or {last}" if first else last

    @property
    def separator(self) -> str:
        """The delimiter itself, or "" if it is to be found."""
        return (DELIMITERS | {r"\t": "\t"}).get(self.delimiter.lower(), self.delimiter)
