"""The worker's rule for flow runs whose process has died, on a real server and database."""

import asyncio
from functools import partialmethod

import flows.telemetry  # noqa: F401

import pytest
from prefect.client.orchestration import PrefectClient

from db.postgres.locks import database_id
from flows.presence import DATABASE_LABEL, present
from flows.worker import lost_runs


class SmallPages(PrefectClient):
    """The server hands out 200 flow runs at a time. Two show the same for less."""

    read_flow_runs = partialmethod(PrefectClient.read_flow_runs, limit=2)


@pytest.fixture
def flow_run(imin, outside):
    """Makes flow runs of another database than that of the service's own worker."""
    flow, made = imin.api.get("flows/name/run")["id"], []

    def create(state, labels=None):
        labels = {DATABASE_LABEL: database_id()} if labels is None else labels
        body = {"flow_id": flow, "labels": labels, "state": {"type": state}}
        made.append(imin.api.send("POST", "flow_runs/", body).raise_for_status().json()["id"])
        return made[-1]

    yield create
    for flow_run_id in made:
        imin.api.send("DELETE", f"flow_runs/{flow_run_id}")


def states_after_a_look(imin, flow_run_ids):
    async def look():
        async with SmallPages(f"{imin.ui_url}/api", auth_string=imin.login) as client:
            await lost_runs.LostRuns(client, []).end_them()

    asyncio.run(look())
    return [imin.api.get(f"flow_runs/{one}")["state_type"] for one in flow_run_ids]


def test_only_runs_of_this_database_without_their_lock_are_ended(imin, flow_run, monkeypatch):
    lost = [flow_run(state) for state in ("RUNNING", "RUNNING", "PENDING", "CANCELLING")]
    kept = [flow_run("RUNNING", labels) for labels in (None, {}, {DATABASE_LABEL: "another"})]

    with present(kept[0]):
        assert states_after_a_look(imin, lost) == ["RUNNING", "RUNNING", "PENDING", "CANCELLING"]
        monkeypatch.setattr(lost_runs, "GRACE", dict.fromkeys(lost_runs.GRACE, 0))
        states = states_after_a_look(imin, lost + kept)

    assert states == [*["CRASHED"] * 3, "CANCELLED", *["RUNNING"] * 3]
