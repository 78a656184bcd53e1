"""Tags and notes, runs that can be removed, and more kinds of problem.

It only adds, so older rows are valid as they are (see `ONLY_ADD` in `db.postgres.schema`): a new
column is nullable or has a default. The views are in the SQL file of the same name.
"""

from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

STORE = "imin_store"


def _new_columns() -> dict[str, list[sa.Column[Any]]]:
    return {
        "dataset": [
            sa.Column("has_weights", sa.Boolean(), server_default="false", nullable=False),
            sa.Column("read_options", sa.JSON()),
        ],
        "run": [
            sa.Column("tags", sa.ARRAY(sa.Text()), server_default="{}", nullable=False),
            sa.Column("note", sa.Text()),
            sa.Column("blocked_arcs", sa.ARRAY(sa.Text())),
            sa.Column("cost", sa.Double()),
            sa.Column("budget_needed_at_least", sa.Double()),
            sa.Column("method_file", sa.Text()),
            sa.Column("method_digest", sa.Text()),
            sa.Column("method_source", sa.Text()),
        ],
        "result_blocker": [
            sa.Column("source", sa.Text()),
            sa.Column("target", sa.Text()),
        ],
        "sample_chunk": [
            sa.Column("sampler", sa.Text()),
            sa.Column("code", sa.Text()),
        ],
    }


def upgrade() -> None:
    for table, columns in _new_columns().items():
        for column in columns:
            op.add_column(table, column, schema=STORE)
    op.create_table(
        "result_reason",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("heard", sa.Double(), nullable=False),
        sa.Column("loss", sa.Double(), nullable=False),
        sa.Column("shields", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["key"], ["imin_store.stage_result.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("key", "position"),
        schema=STORE,
    )
    op.create_table(
        "account_table",
        sa.Column("digest", sa.Text(), primary_key=True),
        sa.Column("entries", sa.JSON(), nullable=False),
        schema=STORE,
    )
    # These go on naming a run after it was removed.
    for table, name in (
        ("run", "repeats"),
        ("stage_run", "cached_from"),
        ("stage_result", "run_id"),
    ):
        op.drop_constraint(f"{table}_{name}_fkey", table, schema=STORE)
    views = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")
    op.get_bind().exec_driver_sql(views, execution_options={"no_parameters": True})


def downgrade() -> None:
    raise NotImplementedError("Rows of the first schema load into this one as they are.")
