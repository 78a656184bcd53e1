"""Timed contacts, notes as codes, and where a run came from. Older rows get what they lacked.

The views are in the SQL file of the same name.
"""

import json
import re
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

STORE = "imin_store"
# A run from before an option existed had this value for it.
LATER_OPTIONS: dict[str, Any] = {
    "scale": 1.0,
    "model": "cascade",
    "block": "nodes",
    "max_hops": None,
    "suspects": None,
    "already_blocked": [],
    "values": None,
    "default_value": 1.0,
    "costs": None,
    "budget": None,
    "until_saved": None,
    "skip_unknown": False,
    "one_of": None,
    "anyone_starts": False,
    "start_time": None,
    "ignore_times": None,
    "deadline": None,
    "latency": 0.0,
    "delay": None,
    "logged_starts": False,
    "log": None,
}


def _new_columns() -> dict[str, list[sa.Column[Any]]]:
    return {
        "dataset": [
            sa.Column("time_kind", sa.Text()),
            sa.Column("first_time", sa.Double()),
            sa.Column("last_time", sa.Double()),
            sa.Column("contacts", sa.BigInteger()),
        ],
        "run": [
            sa.Column("remarks", sa.JSON(), server_default="[]", nullable=False),
            sa.Column("came_from", sa.Text()),
            sa.Column("replay", sa.JSON()),
        ],
    }


def upgrade() -> None:
    for table, columns in _new_columns().items():
        for column in columns:
            op.add_column(table, column, schema=STORE)
    connection = op.get_bind()
    _fill_runs(connection)
    _fill_read_options(connection)
    op.alter_column("dataset", "read_options", nullable=False, schema=STORE)
    views = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")
    connection.exec_driver_sql(views, execution_options={"no_parameters": True})


def downgrade() -> None:
    raise NotImplementedError("Restore a backup that the older release made.")


def _fill_runs(connection: sa.Connection) -> None:
    # Runs of the first schema blocked no arcs, and each of their blockers cost 1.
    connection.exec_driver_sql(
        f"UPDATE {STORE}.run SET blocked_arcs = coalesce(blocked_arcs, '{{}}'), "
        "cost = coalesce(cost, cardinality(blockers)) WHERE blockers IS NOT NULL"
    )
    runs = connection.exec_driver_sql(f"SELECT id, parameters, notes FROM {STORE}.run").all()
    filled = [
        {
            "id": run.id,
            "parameters": json.dumps(run.parameters | _lacking(run.parameters)),
            "remarks": json.dumps([["text", {"text": text}] for text in run.notes or ()]),
        }
        for run in runs
    ]
    _update(connection, "run", filled)


def _lacking(parameters: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in LATER_OPTIONS.items() if name not in parameters}


def _fill_read_options(connection: sa.Connection) -> None:
    query = f"SELECT id, summary FROM {STORE}.dataset WHERE read_options IS NULL"
    filled = [
        {"id": dataset.id, "read_options": json.dumps(_read_options(dataset.summary))}
        for dataset in connection.exec_driver_sql(query).all()
    ]
    _update(connection, "dataset", filled)


def _read_options(summary: dict[str, Any]) -> dict[str, Any]:
    """The first schema kept only an account of the reading, which tells these."""
    is_reversed = "Every arc was reversed." in summary.get("notes", ())
    ends = [_column_number(summary.get(f"{end}_column")) for end in ("source", "target")]
    columns = ",".join(ends[::-1] if is_reversed else ends) if all(ends) else ""
    probabilities = summary.get("probability_column") or ""
    attribute = re.fullmatch(r"the attribute '(.*)'", probabilities)
    options = {
        "undirected": summary.get("undirected"),
        "reverse": is_reversed,
        "drop_self_loops": summary.get("self_loops_dropped"),
        "columns": columns != "1,2" and columns,
        "probability_column": probabilities
        and (_column_number(probabilities) or (attribute[1] if attribute else "entries")),
    }
    return {name: value for name, value in options.items() if value}


def _column_number(title: str | None) -> str:
    found = re.match(r"column (\d+)", title or "")
    return found[1] if found else ""


def _update(connection: sa.Connection, table: str, rows: list[dict[str, Any]]) -> None:
    """Each row has an id, and JSON text for the columns to set."""
    if rows:
        settings = ", ".join(f"{name} = CAST(:{name} AS json)" for name in rows[0] if name != "id")
        connection.execute(sa.text(f"UPDATE {STORE}.{table} SET {settings} WHERE id = :id"), rows)
