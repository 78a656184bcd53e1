"""The stage cache: each key is computed once, and every run records how it got each stage."""

import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import JSON, Connection, bindparam, func, select, text, update

from db.postgres.connection import retrying, transaction
from db.postgres.faults import explain, is_passing
from db.postgres.locks import HeldLock, lock_key
from db.store import tables
from db.store.outcomes import fingerprint, link_streams, read_outcome, write_outcome
from db.store.samples import StoredSamples
from db.store.values import plain, storable
from imin_core.errors import IminError
from imin_core.graphs.labels import Labels
from imin_core.records import Outcome
from imin_core.running.observer import Done

_run, _stage = tables.run, tables.stage_run
_POLL_SECONDS = 0.2
_A_BUG = "Compare the two runs' library versions with `imin compare`, and report this as a bug."
# As text, since SQLAlchemy would compile an upsert anew for each stage.
_BEGIN = text(f"""
    INSERT INTO {_stage.fullname} AS old (run_id, name, position, key, parts, status)
    SELECT :run_id, :name, count(*) + 1, :key, :parts, 'running'
    FROM {_stage.fullname} WHERE run_id = :run_id
    ON CONFLICT (run_id, name) DO UPDATE
    SET key = excluded.key, parts = excluded.parts, status = 'running', error = NULL
    WHERE old.status NOT IN ('completed', 'cached')
""").bindparams(bindparam("parts", type_=JSON))


def run_stage(
    run_id: int,
    name: str,
    key: str,
    parts: Mapping[str, Any],
    compute: Callable[[], Done],
    *,
    labels: Labels,
    samples: StoredSamples | None = None,
    force: bool = False,
    on_wait: Callable[[], None] | None = None,
    if_it_differs: str | None = None,
    final_key: Callable[[Outcome], str] | None = None,
) -> Done:
    """Return the outcome stored under `key`, or compute and store it.

    While another process computes the same key, this waits and keeps calling `on_wait`, which may
    raise. `force` computes in any case, and fails if a stored outcome differs, with the advice
    `if_it_differs`. `samples` is the store that `compute` uses. `final_key` is for a stage whose
    inputs are known only once it has run.
    """
    execution = _Execution(run_id, name, key, if_it_differs or _A_BUG)
    lock = HeldLock(lock_key("stage", key))
    try:
        execution.begin(parts)
        if not force:
            if done := execution.take_stored():
                return done
            while not lock.try_acquire():
                if on_wait:
                    on_wait()
                time.sleep(_POLL_SECONDS)
            if done := execution.take_stored():
                return done
        loaded = samples.loaded if samples else 0
        computed = compute()
        assert computed.outcome is not None
        if final_key:
            execution = replace(execution, key=final_key(computed.outcome))
        execution.complete(computed, labels, samples, samples.loaded - loaded if samples else 0)
        return computed
    except BaseException as error:
        # The first error is the one to report, and a lost database can record nothing.
        if not is_passing(error):
            with suppress(Exception):
                execution.fail(error)
        raise
    finally:
        lock.release()


@retrying
def load_outcome(key: str) -> Outcome | None:
    """The outcome under this key, or None if it is missing or damaged."""
    with transaction() as connection:
        stored = read_outcome(connection, key)
    return None if stored is None else stored[0]


@retrying
def stage_parts(run_id: int) -> dict[str, dict[str, Any]]:
    """What the key of each stage that the run began was made from."""
    query = select(_stage.c.name, _stage.c.parts).where(_stage.c.run_id == run_id)
    with transaction() as connection:
        return {row.name: row.parts for row in connection.execute(query.order_by("position"))}


@retrying
def figures_by_key(prefix: str) -> dict[str, dict[str, Any]]:
    """The figures of each stored outcome whose key, in hexadecimal digits, begins so."""
    result = tables.stage_result.c
    query = select(result.key, result.figures).where(result.key.between(prefix, f"{prefix}g"))
    with transaction() as connection:
        return {row.key: row.figures for row in connection.execute(query)}


@dataclass(frozen=True)
class _Execution:
    """One stage of one run. Each step is a transaction that is safe to repeat."""

    run_id: int
    name: str
    key: str
    if_it_differs: str

    @retrying
    def begin(self, parts: Mapping[str, Any]) -> None:
        row = {"run_id": self.run_id, "name": self.name, "key": self.key, "parts": plain(parts)}
        with transaction() as connection:
            if not self._run_is_open(connection):
                raise IminError(f"Run {self.run_id} has ended. Repeat it with `imin rerun`.")
            connection.execute(_BEGIN, row)

    @retrying
    def take_stored(self) -> Done | None:
        with transaction() as connection:
            stored = read_outcome(connection, self.key)
            if stored is None:
                return None
            outcome, computed_by = stored
            if computed_by == self.run_id:
                seconds = connection.scalar(select(_stage.c.seconds).where(*self._row))
                return Done(outcome, seconds or 0.0)
            self._mark(connection, "cached", used_cache=True, cached_from=computed_by)
            return Done(outcome)

    @retrying
    def complete(
        self, computed: Done, labels: Labels, samples: StoredSamples | None, reused: int
    ) -> None:
        assert computed.outcome is not None
        with transaction() as connection:
            # Forced stages hold no lock, and a dropped connection may have lost it.
            connection.execute(select(func.pg_advisory_xact_lock(lock_key("result", self.key))))
            stored = read_outcome(connection, self.key)
            if stored is None:
                write_outcome(
                    connection,
                    self.key,
                    computed.outcome,
                    stage=self.name,
                    run_id=self.run_id,
                    labels=labels,
                    stream_key=samples.key_of if samples else lambda stream: None,
                )
            elif fingerprint(stored[0]) != fingerprint(computed.outcome):
                raise IminError(
                    f"Stage {self.name} gave another result than in run {stored[1]}, with the "
                    f"same inputs and code. The stored result was kept. {self.if_it_differs}"
                )
            elif samples:
                link_streams(connection, self.key, computed.outcome, samples.key_of)
            self._mark(
                connection,
                "completed",
                used_cache=reused > 0,
                key=self.key,
                seconds=computed.seconds,
                peak_memory=computed.peak_memory,
                reused_chunks=reused,
            )

    def fail(self, error: BaseException) -> None:
        with transaction() as connection:
            if isinstance(error, Exception):
                message = explain(error) or f"{type(error).__name__}: {error}"
                self._mark(connection, "failed", error=storable(message))
            else:
                self._mark(connection, "cancelled")

    @property
    def _row(self) -> tuple[Any, ...]:
        return _stage.c.run_id == self.run_id, _stage.c.name == self.name

    def _run_is_open(self, connection: Connection) -> bool:
        status = select(_run.c.status).where(_run.c.id == self.run_id)
        return bool(connection.scalar(status.with_for_update(key_share=True)) == "running")

    def _mark(
        self, connection: Connection, status: str, *, used_cache: bool = False, **values: Any
    ) -> None:
        if not self._run_is_open(connection):
            return
        unfinished = update(_stage).where(*self._row, _stage.c.status == "running")
        connection.execute(unfinished.values(status=status, **values))
        if used_cache:
            connection.execute(update(_run).where(_run.c.id == self.run_id).values(used_cache=True))
