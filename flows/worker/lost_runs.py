"""Ends the flow runs whose process has died. Prefect would show them as running for ever."""

import asyncio
import time
from collections.abc import Collection
from uuid import UUID

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Crashed

from db.postgres.locks import unheld
from flows.presence import DATABASE_LABEL, key_of

# For how many seconds a living flow run may lack its lock. One that lost its connection takes the
# lock again at once, but the process of a pending one has yet to start.
GRACE = {StateType.RUNNING: 9.0, StateType.CANCELLING: 9.0, StateType.PENDING: 300.0}
_MESSAGE = "Its process was killed."


class LostRuns:
    def __init__(self, client: PrefectClient, deployments: Collection[UUID]) -> None:
        self._client, self._deployments = client, deployments
        self._absent_since: dict[UUID | None, float] = {}  # By state, which a retry renews.

    async def end_them(self) -> None:
        """Call it every few seconds. If it raises, the waiting begins anew."""
        earlier, self._absent_since = self._absent_since, {}
        absent, now = await self._absent(), time.monotonic()
        self._absent_since = {run.state_id: earlier.get(run.state_id, now) for run in absent}
        for run in absent:
            assert run.state_type is not None
            if now - self._absent_since[run.state_id] >= GRACE[run.state_type]:
                # Prefect lets a run that is being cancelled end in no other way.
                ending = Cancelled if run.state_type == StateType.CANCELLING else Crashed
                # Not forced: it may have ended since it was read, and then the server refuses.
                await self._client.set_flow_run_state(run.id, ending(message=_MESSAGE))

    async def _absent(self) -> list[FlowRun]:
        by_key = {key_of(run.id): run for run in await self._unfinished()}
        if not by_key:
            return []
        database, keys = await asyncio.to_thread(unheld, by_key)
        return [by_key[key] for key in keys if self._belongs_to(database, by_key[key])]

    def _belongs_to(self, database: str, run: FlowRun) -> bool:
        """The server may also have other people's flows, and imins with another database."""
        if DATABASE_LABEL in run.labels:
            return run.labels[DATABASE_LABEL] == database
        return run.deployment_id in self._deployments  # It did not get as far as its label.

    async def _unfinished(self) -> list[FlowRun]:
        wanted = FlowRunFilter.model_validate({"state": {"type": {"any_": list(GRACE)}}})
        runs: list[FlowRun] = []
        while page := await self._client.read_flow_runs(
            flow_run_filter=wanted, sort=FlowRunSort.ID_DESC, offset=len(runs)
        ):
            runs += page
        return runs
