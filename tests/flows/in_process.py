"""The commands in this process, on the real engine and database, with no Prefect around them.

Each kind of flow keeps a test on a real server too.
"""

from contextlib import nullcontext

import pytest

from db.store.sweeps import find_sweep
from flows.runs.performing import perform
from flows.service.settings import Address


@pytest.fixture
def no_prefect(database, tmp_path, monkeypatch):
    """An empty database and working folder, in which `made_up.command` can run and ingest."""

    def flow(name, title, form, work):
        return work()

    def watch(listener, steps):
        return nullcontext(listener)

    def execute(request, listener, part_of=""):
        return perform(request, listener)[0]

    def connect():
        return Address("http://prefect.invalid/api", "http://prefect.invalid", False, "")

    for target, plain in {
        "cli.commands.run.connect": connect,
        "cli.commands.score.connect": connect,
        "cli.commands.ingest.connect": connect,
        "cli.commands.sweep.connect": connect,
        "cli.commands.what_if.connect": connect,
        "flows.runs.run_flow.execute": execute,
        "flows.sweeps.cell.execute": execute,
        "flows.sweeps.failures.execute": execute,
        "flows.sweeps.sweep_flow.as_flow": flow,
        "flows.sweeps.sweep_flow.Watch": watch,
        "flows.sweeps.sweep_flow._detached": nullcontext,
        "flows.sweeps.sweep_flow._publish": find_sweep,
        "flows.ingest.ingest_flow.as_flow": flow,
        "flows.ingest.ingest_flow.Watch": watch,
        "flows.ingest.ingest_flow.as_task": lambda name, work, after: (work(), None),
        "flows.ingest.learn_flow.as_flow": flow,
        "flows.ingest.learn_flow.Watch": watch,
        "flows.ui.artifacts.publish": lambda artifacts: None,
    }.items():
        monkeypatch.setattr(target, plain)
    monkeypatch.chdir(tmp_path)
    return tmp_path
