"""Upgrades the schema, and gives the space of samples and leftovers back to the disk."""

from collections.abc import Callable
from contextlib import suppress

import psycopg
from sqlalchemy import ColumnElement, Connection, delete, func, select, text, tuple_

from db.admin.leftovers import remove_leftovers
from db.admin.status import sizes
from db.postgres import disk, others, schema
from db.postgres.connection import connect, retrying, transaction, unchecked_transaction
from db.postgres.home import outside_url
from db.store import samples, tables
from db.store.datasets import Dataset

# Rewriting a table needs room and time, so it is done only if this much of it is waste.
_WASTE = """
    SELECT pg_total_relation_size('{0}') > 1.2 * coalesce(sum(length(data)), 0) + 100000 FROM {0}
"""


@retrying
def upgrade() -> tuple[str | None, str]:
    """Bring the schema up to date, all or nothing. Return its former and present revision."""
    with unchecked_transaction() as connection:
        return schema.migrate(connection), schema.HEAD


def prune(
    dataset: Dataset | None = None, code_of: Callable[[str], str | None] | None = None
) -> dict[str, int]:
    """Remove all samples, or those of one data set, and all that nothing refers to any more.

    With `code_of`, which gives today's digest of a sampler's module, usable samples stay too.
    """
    chunks = tables.sample_chunk
    if disk.is_full():
        disk.release_reserve()
    with transaction() as connection:
        before = sizes(connection)["total_bytes"]
        doomed = [] if dataset is None else [chunks.c.graph == dataset.digest]
        if code_of is not None:
            doomed.append(~_usable(connection, code_of))
        if not doomed:
            with others.naming_readers(connection, schema.STORE, "remove the samples"):
                connection.execute(text(f"LOCK TABLE {chunks.fullname}"))
            removed = connection.scalar(text(f"SELECT count(*) FROM {chunks.fullname}"))
            # Unlike DELETE, this frees the files at once and needs no room on a full disk.
            connection.execute(text(f"TRUNCATE {chunks.fullname}"))
        else:
            removed = connection.execute(delete(chunks).where(*doomed)).rowcount
    with transaction() as connection:  # Only now, as it needs room on the disk.
        results = remove_leftovers(connection)
    _compact()
    with transaction() as connection:
        after = sizes(connection)
    return {
        "chunks": removed,
        "results": results,
        "freed_bytes": max(before - after["total_bytes"], 0),
        "sample_bytes": after["sample_bytes"],
        "total_bytes": after["total_bytes"],
    }


def _usable(connection: Connection, code_of: Callable[[str], str | None]) -> ColumnElement[bool]:
    chunk = tables.sample_chunk.c
    samplers = connection.scalars(
        select(chunk.sampler).distinct().where(chunk.sampler.is_not(None))
    )
    todays = [(sampler, code) for sampler in samplers if (code := code_of(sampler))]
    is_todays = tuple_(chunk.sampler, chunk.code).in_(todays) & (chunk.format == samples.FORMAT)
    return func.coalesce(is_todays, False)


def _compact() -> None:
    with connect(autocommit=True) as connection:
        connection.execute(f"SET lock_timeout = {others.PATIENCE_SECONDS * 1000:.0f}")
        for table in (tables.sample_chunk, tables.graph_array, tables.result_array):
            if connection.execute(_WASTE.format(table.fullname)).fetchone() == (True,):
                # Without room for a copy, or beside a reader, later rows at least reuse the waste.
                with suppress(psycopg.errors.DiskFull, psycopg.errors.LockNotAvailable):
                    connection.execute(f"VACUUM FULL {table.fullname}")
        if not outside_url():
            connection.execute("CHECKPOINT")  # Frees the write-ahead log too.
            disk.keep_reserve()
