"""How a log of cascades is read, for `read_cascades`, `imin learn`, `imin replay` and the form."""

from pydantic import Field

from imin_core.option_model import Options
from imin_core.reading.read_options import ReadOptions

ROLES = ("cascade", "account", "time", "parent")
_AS_FOR_A_GRAPH = ReadOptions.model_fields


class LogOptions(Options):
    cascade_column: str = Field("", description="The column that names the story or first post.")
    account_column: str = Field("", description="The column of the account that shared it.")
    time_column: str = Field("", description="The column of times: numbers or ISO dates.")
    parent_column: str = Field("", description="The column of the account that it came from.")
    delimiter: str = Field("", description=_AS_FOR_A_GRAPH["delimiter"].description)
    encoding: str = Field("", description=_AS_FOR_A_GRAPH["encoding"].description)
    member: str = Field("", description=_AS_FOR_A_GRAPH["member"].description)
    skip_incomplete: bool = Field(False, description="Drop, and count, rows without an account.")
    verbatim_labels: bool = Field(False, description=_AS_FOR_A_GRAPH["verbatim_labels"].description)

    @property
    def given(self) -> dict[str, object]:
        return self.model_dump(exclude_defaults=True)

    @property
    def of_the_file(self) -> ReadOptions:
        """Those that any table takes. Named columns tell a header from a row."""
        shared = {n: value for n, value in self.given.items() if not n.endswith("_column")}
        named = [self.given.get(f"{role}_column") for role in ROLES]
        has_header = any(name and not str(name).isdigit() for name in named)
        return ReadOptions.checked(shared | {"header": "yes"} if has_header else shared)
