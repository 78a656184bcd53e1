"""The one model of how a file is read, for `read_graph`, `imin ingest` and the UI's form."""

from pydantic import BaseModel, ConfigDict, Field


class ReadOptions(BaseModel):
    """Every field is a bool, a Literal or a str, so that forms can show it. "" means not set."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    undirected: bool = Field(False, description="Take every edge both ways.")
    reverse: bool = Field(False, description="News runs from the second column to the first.")
    drop_self_loops: bool = Field(False, description="Leave self-loops out of the in-degree.")
    columns: str = Field("", description="FROM,TO: the two columns, by name or number from 1.")
    probability_column: str = Field(
        "", description="The column of probabilities, by name or number from 1."
    )
