"""A restore and any other work on the database keep each other out."""

import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import pytest

from db.admin import restore
from db.postgres import others
from db.postgres.locks import HeldLock
from tests.database.made_up import begin, command, finished_run, python, sql
from tests.database.make_fixture import FIXTURES

BACKUP = FIXTURES / "0001.zip"
STARTING_RUN = """
from tests.database.made_up import begin
from db.store.datasets import get_dataset
dataset = get_dataset("tiny")
print("has its data set", flush=True)
input()
with begin(dataset):
    pass
"""
BACKING_UP = """
import pathlib
from db.admin.backup import backup
from db.postgres import connection
connection._RETRY_SECONDS = {seconds}
print("begins", flush=True)
print(backup(pathlib.Path({path!r}), overwrite=True)["runs"])
"""


def test_a_run_that_is_only_starting_keeps_its_data_set(tiny, monkeypatch):
    monkeypatch.setattr(others, "PATIENCE_SECONDS", 0.2)
    with python(STARTING_RUN, stdin=subprocess.PIPE) as starting:
        starting.stdout.readline()
        printed = command("db", "restore", BACKUP, "--overwrite")
        starting.communicate("\n")
    assert printed.code == 1 and "Another imin command" in printed.err
    assert sql("SELECT dataset FROM runs") == [("tiny",)]


def test_a_run_or_a_sweep_between_two_cells_is_named(tiny):
    with begin(tiny[0]):
        assert "Run 1 is still running" in command("db", "restore", BACKUP, "--overwrite").err
    sweep = HeldLock.of_sweep(4)
    assert sweep.try_acquire()
    assert "Sweep 4 is still running" in command("db", "restore", BACKUP, "--overwrite").err
    sweep.release()
    assert command("db", "restore", BACKUP, "--overwrite").code == 0


@contextmanager
def restore_under_way(monkeypatch):
    emptied, go_on, load = threading.Event(), threading.Event(), restore._load

    def held(*arguments):
        emptied.set()
        go_on.wait()
        load(*arguments)

    monkeypatch.setattr(restore, "_load", held)
    with ThreadPoolExecutor() as threads:
        restoring = threads.submit(restore.restore, BACKUP, overwrite=True)
        try:
            assert emptied.wait(60)
            yield
        finally:
            go_on.set()
        restoring.result()


@pytest.mark.parametrize("outlasts_it", [True, False])
def test_a_backup_meanwhile_is_whole_or_not_written(tiny, tmp_path, monkeypatch, outlasts_it):
    finished_run(*tiny)
    good = tmp_path / "good.zip"
    command("db", "backup", good)
    content = good.read_bytes()
    with restore_under_way(monkeypatch):
        assert "being restored" in command("status").out
        backing_up = python(BACKING_UP.format(seconds=60 * outlasts_it, path=str(good)))
        backing_up.stdout.readline()
        with suppress(subprocess.TimeoutExpired):
            backing_up.wait(0.5 if outlasts_it else 60)
    out, err = backing_up.communicate()
    if outlasts_it:
        assert out == "8\n"
    else:
        assert "being restored" in err and good.read_bytes() == content
