"""The tables as this release sees them. Only `migrations` creates or changes them."""

from typing import Any

from sqlalchemy import (
    ARRAY,
    JSON,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
    UniqueConstraint,
    column,
    func,
    table,
    text,
)

from db.postgres.schema import STORE

RUN_STATUSES = ("running", "completed", "failed", "crashed", "cancelled")
STAGE_STATUSES = (*RUN_STATUSES, "cached")
CELL_STATUSES = ("pending", *RUN_STATUSES, "inf")  # "inf": the cell passed its time limit.

ID_LIST = ARRAY(Integer)

metadata = MetaData(
    schema=STORE,
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
    },
)


def _required(name: str, *details: Any, **options: Any) -> Column[Any]:
    return Column(name, *details, nullable=False, **options)


def _now(name: str) -> Column[Any]:
    return _required(name, DateTime(timezone=True), server_default=func.now())


def _status(owner: str, allowed: tuple[str, ...]) -> tuple[Column[Any], CheckConstraint]:
    return _required("status", Text), CheckConstraint(f"status IN {allowed}", f"{owner}_status")


def _result_key(name: str = "key") -> Column[Any]:
    return Column(name, Text, ForeignKey("stage_result.key", ondelete="CASCADE"), primary_key=True)


def _array_parts(name: str, owner: Column[Any]) -> Table:
    """Flat arrays, each cut into parts. `first` and `length` count elements."""
    return Table(
        name,
        metadata,
        owner,
        Column("name", Text, primary_key=True),
        Column("first", BigInteger, primary_key=True),
        _required("length", BigInteger),  # Of the whole array.
        _required("dtype", Text),
        _required("format", SmallInteger),
        _required("checksum", BigInteger),
        _required("data", LargeBinary),
    )


dataset = Table(
    "dataset",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("name", Text),
    _required("digest", Text),
    _required("nodes", BigInteger),
    _required("arcs", BigInteger),
    _required("self_loops", BigInteger),
    _required("repeats", BigInteger),
    _required("has_probabilities", Boolean),
    _required("origin", Text),
    _required("summary", JSON),
    _now("created_at"),
    Column("removed_at", DateTime(timezone=True)),  # The row stays for the runs that used it.
    _required("has_weights", Boolean, server_default="false"),
    _required("read_options", JSON),
    Column("time_kind", Text),  # Null unless it has times; else "numbers", "dates" or "zoned".
    Column("first_time", Double),
    Column("last_time", Double),
    Column("contacts", BigInteger),
    Index("dataset_name", "name", unique=True, postgresql_where=text("removed_at IS NULL")),
)

graph_array = _array_parts("graph_array", Column("owner", Text, primary_key=True))

sweep = Table(
    "sweep",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("name", Text, unique=True),
    _required("spec", JSON),
    _now("created_at"),
    _now("updated_at"),
)

run = Table(
    "run",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text),
    *_status("run", RUN_STATUSES),  # A dead run stays "running" here; the view `runs` knows.
    _required("dataset_id", Integer, ForeignKey("dataset.id")),
    _required("method", Text),
    _required("k", Integer),
    _required("parameters", JSON),
    _required("versions", JSON),
    Column("flow_run_id", Text),
    Column("repeats", Integer),  # No foreign key, as that run may be removed.
    Column("sweep_id", Integer, ForeignKey("sweep.id")),
    Column("error", Text),
    _now("started_at"),
    Column("finished_at", DateTime(timezone=True)),
    Column("seconds", Double),
    _required("used_cache", Boolean, server_default="false"),
    Column("problem", Text),
    Column("sources", ARRAY(Text)),
    Column("blockers", ARRAY(Text)),
    Column("spread_before", Double),
    Column("spread_after", Double),
    Column("saved", Double),
    Column("saved_low", Double),
    Column("saved_high", Double),
    Column("simulations", BigInteger),
    Column("saved_by_prefix", ARRAY(Double)),
    Column("saved_by_prefix_margin", ARRAY(Double)),
    Column("delta", Double),
    Column("paper_ratio", Double),
    Column("certified_ratio", Double),
    Column("optimum_bound", Double),
    Column("certificate_stop", Text),
    Column("lsbm_ratio", Double),
    Column("gsbm_ratio", Double),
    Column("notes", ARRAY(Text)),
    _required("tags", ARRAY(Text), server_default="{}"),
    Column("note", Text),  # The user's; `notes` are the engine's.
    Column("blocked_arcs", ARRAY(Text)),  # Rows of two labels.
    Column("cost", Double),
    Column("budget_needed_at_least", Double),
    # Null unless the method is the user's own.
    Column("method_file", Text),
    Column("method_digest", Text),
    Column("method_source", Text),
    # `notes` as codes, to be worded when read.
    _required("remarks", JSON, server_default=text("'[]'::json")),
    Column("came_from", Text),  # Null if it was made in this database.
    Column("replay", JSON(none_as_null=True)),
    Index("run_name", "name", "id"),
    Index("run_dataset", "dataset_id", "id"),
    Index("run_flow_run", "flow_run_id"),
)

account_table = Table(
    "account_table",
    metadata,
    Column("digest", Text, primary_key=True),
    _required("entries", JSON),  # Each is [label, number] or [from, to, number].
)

stage_result = Table(
    "stage_result",
    metadata,
    Column("key", Text, primary_key=True),
    _required("stage", Text),
    _required("run_id", Integer),  # The run that computed it, which may be removed.
    _required("fingerprint", Text),
    _required("figures", JSON),  # JSON, not JSONB, keeps 1.0 apart from 1.
    _required("notes", JSON),
    _required("streams", JSON),
    _required("has_blockers", Boolean),
    _required("has_gains", Boolean),
    _now("created_at"),
)

result_array = _array_parts("result_array", _result_key("owner"))

result_round = Table(
    "result_round",
    metadata,
    _result_key(),
    Column("position", Integer, primary_key=True),
    _required("number", Integer),
    _required("samples", BigInteger),
    _required("lower", Double),
    _required("upper", Double),
    _required("ratio", Double),
)

result_blocker = Table(
    "result_blocker",
    metadata,
    _result_key(),
    Column("position", Integer, primary_key=True),  # From 1, in pick order.
    _required("node", Integer),
    _required("label", Text),
    Column("gain", Double),
    Column("source", Text),  # The ends of an arc or a tie.
    Column("target", Text),
)

result_reason = Table(
    "result_reason",
    metadata,
    _result_key(),
    Column("position", Integer, primary_key=True),  # The blocker's, from 1.
    _required("heard", Double),
    _required("loss", Double),
    _required("shields", JSON),
)

stage_run = Table(
    "stage_run",
    metadata,
    Column("run_id", Integer, ForeignKey("run.id"), primary_key=True),
    Column("name", Text, primary_key=True),
    _required("position", Integer),
    _required("key", Text),
    _required("parts", JSON),  # What the key was made from.
    *_status("stage_run", STAGE_STATUSES),
    Column("seconds", Double),  # Null unless this run computed the stage.
    Column("peak_memory", BigInteger),
    _required("reused_chunks", Integer, server_default="0"),
    Column("cached_from", Integer),
    Column("error", Text),
    _now("started_at"),
)

sample_chunk = Table(
    "sample_chunk",
    metadata,
    Column("stream", Text, primary_key=True),
    Column("position", Integer, primary_key=True),
    _required("graph", Text),
    _required("format", SmallInteger),
    _required("header", Text),
    _required("checksum", BigInteger),
    _required("data", LargeBinary),
    Column("sampler", Text),  # The module that drew it. Null in chunks of the first schema.
    Column("code", Text),  # The digest of that module's code.
)

sweep_cell = Table(
    "sweep_cell",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("sweep_id", Integer, ForeignKey("sweep.id")),
    _required("key", Text),
    _required("repeat", Integer),
    _required("grid", JSON),
    Column("run_id", Integer, ForeignKey("run.id")),  # The newest attempt.
    *_status("sweep_cell", CELL_STATUSES),
    _required("bypassed_cache", Boolean, server_default="false"),
    _required("in_grid", Boolean, server_default="true"),  # False once an edit has dropped it.
    Column("time_limit", Double),  # Seconds.
    Column("error", Text),
    UniqueConstraint("sweep_id", "key"),
)


def _view(name: str, columns: str) -> Any:
    return table(name, *map(column, columns.split()))  # A session's search path finds it.


runs_view = _view(
    "runs",
    """id name status dataset method k sources blockers spread_before spread_after saved saved_low
    saved_high simulations paper_ratio certified_ratio optimum_bound delta certificate_stop
    lsbm_ratio gsbm_ratio notes error started_at finished_at seconds used_cache dataset_digest
    problem parameters versions flow_run_id repeats sweep tags note blocked_arcs cost
    budget_needed_at_least method_file method_digest came_from replayed replayed_low
    replayed_high""",
)
stages_view = _view(
    "stages",
    """run_id position name status seconds peak_memory cached_from reused_chunks samples figures
    error""",
)
method_sources_view = _view("method_sources", "run_id method file digest source")
rounds_view = _view("rounds", "run_id stage round samples lower upper ratio")
candidates_view = _view("candidates", "run_id stage position label gain source target")
blockers_view = _view(
    "blockers", "run_id position label saved saved_margin added heard loss shields source target"
)
