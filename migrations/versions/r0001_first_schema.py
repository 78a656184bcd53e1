"""The first schema. Its functions and views are in the SQL file of the same name."""

from pathlib import Path

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

STORE = "imin_store"


def upgrade() -> None:
    op.create_table(
        "dataset",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("nodes", sa.BigInteger(), nullable=False),
        sa.Column("arcs", sa.BigInteger(), nullable=False),
        sa.Column("self_loops", sa.BigInteger(), nullable=False),
        sa.Column("repeats", sa.BigInteger(), nullable=False),
        sa.Column("has_probabilities", sa.Boolean(), nullable=False),
        sa.Column("origin", sa.Text(), nullable=False),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("removed_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("id"),
        schema=STORE,
    )
    op.create_index(
        "dataset_name",
        "dataset",
        ["name"],
        unique=True,
        schema=STORE,
        postgresql_where=sa.text("removed_at IS NULL"),
    )
    op.create_table(
        "graph_array",
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("first", sa.BigInteger(), nullable=False),
        sa.Column("length", sa.BigInteger(), nullable=False),
        sa.Column("dtype", sa.Text(), nullable=False),
        sa.Column("format", sa.SmallInteger(), nullable=False),
        sa.Column("checksum", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("owner", "name", "first"),
        schema=STORE,
    )
    op.create_table(
        "sample_chunk",
        sa.Column("stream", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("graph", sa.Text(), nullable=False),
        sa.Column("format", sa.SmallInteger(), nullable=False),
        sa.Column("header", sa.Text(), nullable=False),
        sa.Column("checksum", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("stream", "position"),
        schema=STORE,
    )
    op.create_table(
        "sweep",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("spec", sa.JSON(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column(
            "updated_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("name"),
        schema=STORE,
    )
    op.create_table(
        "run",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("dataset_id", sa.Integer(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("k", sa.Integer(), nullable=False),
        sa.Column("parameters", sa.JSON(), nullable=False),
        sa.Column("versions", sa.JSON(), nullable=False),
        sa.Column("flow_run_id", sa.Text()),
        sa.Column("repeats", sa.Integer()),
        sa.Column("sweep_id", sa.Integer()),
        sa.Column("error", sa.Text()),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("seconds", sa.Double()),
        sa.Column("used_cache", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("problem", sa.Text()),
        sa.Column("sources", sa.ARRAY(sa.Text())),
        sa.Column("blockers", sa.ARRAY(sa.Text())),
        sa.Column("spread_before", sa.Double()),
        sa.Column("spread_after", sa.Double()),
        sa.Column("saved", sa.Double()),
        sa.Column("saved_low", sa.Double()),
        sa.Column("saved_high", sa.Double()),
        sa.Column("simulations", sa.BigInteger()),
        sa.Column("saved_by_prefix", sa.ARRAY(sa.Double())),
        sa.Column("saved_by_prefix_margin", sa.ARRAY(sa.Double())),
        sa.Column("delta", sa.Double()),
        sa.Column("paper_ratio", sa.Double()),
        sa.Column("certified_ratio", sa.Double()),
        sa.Column("optimum_bound", sa.Double()),
        sa.Column("certificate_stop", sa.Text()),
        sa.Column("lsbm_ratio", sa.Double()),
        sa.Column("gsbm_ratio", sa.Double()),
        sa.Column("notes", sa.ARRAY(sa.Text())),
        sa.CheckConstraint(
            "status IN ('running', 'completed', 'failed', 'crashed', 'cancelled')",
            name="run_status",
        ),
        sa.ForeignKeyConstraint(["dataset_id"], ["imin_store.dataset.id"]),
        sa.ForeignKeyConstraint(["repeats"], ["imin_store.run.id"]),
        sa.ForeignKeyConstraint(["sweep_id"], ["imin_store.sweep.id"]),
        sa.PrimaryKeyConstraint("id"),
        schema=STORE,
    )
    op.create_index("run_dataset", "run", ["dataset_id", "id"], schema=STORE)
    op.create_index("run_flow_run", "run", ["flow_run_id"], schema=STORE)
    op.create_index("run_name", "run", ["name", "id"], schema=STORE)
    op.create_table(
        "stage_result",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=False),
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("figures", sa.JSON(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.Column("streams", sa.JSON(), nullable=False),
        sa.Column("has_blockers", sa.Boolean(), nullable=False),
        sa.Column("has_gains", sa.Boolean(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.ForeignKeyConstraint(["run_id"], ["imin_store.run.id"]),
        sa.PrimaryKeyConstraint("key"),
        schema=STORE,
    )
    op.create_table(
        "stage_run",
        sa.Column("run_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("parts", sa.JSON(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double()),
        sa.Column("peak_memory", sa.BigInteger()),
        sa.Column("reused_chunks", sa.Integer(), server_default="0", nullable=False),
        sa.Column("cached_from", sa.Integer()),
        sa.Column("error", sa.Text()),
        sa.Column(
            "started_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint(
            "status IN ('running', 'completed', 'failed', 'crashed', 'cancelled', 'cached')",
            name="stage_run_status",
        ),
        sa.ForeignKeyConstraint(["cached_from"], ["imin_store.run.id"]),
        sa.ForeignKeyConstraint(["run_id"], ["imin_store.run.id"]),
        sa.PrimaryKeyConstraint("run_id", "name"),
        schema=STORE,
    )
    op.create_table(
        "sweep_cell",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("sweep_id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("repeat", sa.Integer(), nullable=False),
        sa.Column("grid", sa.JSON(), nullable=False),
        sa.Column("run_id", sa.Integer()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("bypassed_cache", sa.Boolean(), server_default="false", nullable=False),
        sa.Column("in_grid", sa.Boolean(), server_default="true", nullable=False),
        sa.Column("time_limit", sa.Double()),
        sa.Column("error", sa.Text()),
        sa.CheckConstraint(
            "status IN ('pending', 'running', 'completed', 'failed', 'crashed', 'cancelled', "
            "'inf')",
            name="sweep_cell_status",
        ),
        sa.ForeignKeyConstraint(["run_id"], ["imin_store.run.id"]),
        sa.ForeignKeyConstraint(["sweep_id"], ["imin_store.sweep.id"]),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("sweep_id", "key"),
        schema=STORE,
    )
    op.create_table(
        "result_array",
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("first", sa.BigInteger(), nullable=False),
        sa.Column("length", sa.BigInteger(), nullable=False),
        sa.Column("dtype", sa.Text(), nullable=False),
        sa.Column("format", sa.SmallInteger(), nullable=False),
        sa.Column("checksum", sa.BigInteger(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["owner"], ["imin_store.stage_result.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("owner", "name", "first"),
        schema=STORE,
    )
    op.create_table(
        "result_blocker",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("node", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("gain", sa.Double()),
        sa.ForeignKeyConstraint(["key"], ["imin_store.stage_result.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("key", "position"),
        schema=STORE,
    )
    op.create_table(
        "result_round",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("samples", sa.BigInteger(), nullable=False),
        sa.Column("lower", sa.Double(), nullable=False),
        sa.Column("upper", sa.Double(), nullable=False),
        sa.Column("ratio", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["key"], ["imin_store.stage_result.key"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("key", "position"),
        schema=STORE,
    )
    # Compressing arrays costs more time than the space is worth.
    for table in ("graph_array", "result_array", "sample_chunk"):
        op.execute(f"ALTER TABLE {STORE}.{table} ALTER COLUMN data SET STORAGE EXTERNAL")
    # Vacuuming fresh samples would only write them twice, in the middle of a run.
    op.execute(
        f"ALTER TABLE {STORE}.sample_chunk SET (toast.autovacuum_vacuum_insert_threshold=-1)"
    )
    views = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")
    op.get_bind().exec_driver_sql(views, execution_options={"no_parameters": True})


def downgrade() -> None:
    raise NotImplementedError("No schema is older than the first.")
