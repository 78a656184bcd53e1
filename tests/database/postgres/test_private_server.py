import os
import shutil
import stat
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import psycopg
import pytest

from db.admin.status import database_status
from db.postgres import connection, programs, server
from db.postgres.home import cluster_folder, socket_folder
from db.store.datasets import dataset_names
from db.store.samples import StoredSamples
from flows.service.processes import birth, find_process
from imin_core.errors import IminError
from imin_core.records import Chunk, StreamId
from tests.database.made_up import command, finished_run, python, run_json, sql, stored
from tests.support.postgres import environment, private_home
from tests.support.programs import program
from tests.support.service import wait_for

FIRST_USE = "from tests.database.made_up import *; stored({!r})"
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root needs another user")


def test_awkward_path_below_a_private_folder(tmp_path):
    tmp_path.chmod(0o700)
    with private_home(tmp_path / "a b,'\"$(c)`é" / ("long" * 40)):
        stored()
        socket = socket_folder()
        assert stat.S_IMODE(socket.stat().st_mode) == 0o700
        assert sql("SHOW listen_addresses") == [("",)]
        with psycopg.connect(command("db", "url").out.strip()) as other:
            assert other.execute("SELECT name FROM datasets").fetchall() == [("tiny",)]
        assert server.start() is False
        connection.close()
        assert (server.stop(), server.stop(), socket.exists()) == (True, False, False)
        assert dataset_names() == ["tiny"]


def test_two_first_starts_share_a_server_and_homes_stay_apart(tmp_path, tiny):
    with private_home(tmp_path):
        starts = [python(FIRST_USE.format(name)) for name in ("one", "two")]
        # This returns only if the server has inherited neither pipe.
        assert [start.communicate(timeout=120) for start in starts] == [("", "")] * 2
        assert dataset_names() == ["one", "two"]
        assert server.postmaster().terminal() is None
    assert dataset_names() == ["tiny"]


def test_a_killed_first_start_leaves_no_half_cluster(tmp_path):
    with private_home(tmp_path):
        first = python(FIRST_USE.format("lost"))
        while not list(cluster_folder().glob("draft-*/PG_VERSION")):
            assert first.poll() is None
            time.sleep(0.005)
        for process in (psutil.Process(first.pid), *psutil.Process(first.pid).children()):
            process.kill()
        first.communicate()
        assert not (cluster_folder() / "data").exists()
        assert dataset_names() == []


def test_restart_after_kill_keeps_what_was_committed(tiny):
    killed = server.postmaster()
    killed.kill()
    while server.is_running():
        time.sleep(0.01)
    assert database_status()["running"] is False
    connection.close()
    assert dataset_names() == ["tiny"]
    assert server.postmaster().pid != killed.pid


def test_a_stranger_with_the_old_process_id_is_left_alone(tiny):
    connection.close()
    record = cluster_folder() / "data" / "postmaster.pid"
    rest = record.read_text().partition("\n")[2]
    server.stop()
    with subprocess.Popen([program("sleep"), "60"]) as stranger:
        record.write_text(f"{stranger.pid}\n{rest}")
        try:
            assert server.stop() is False
            assert dataset_names() == ["tiny"]
            assert stranger.poll() is None
        finally:
            stranger.kill()


def test_a_server_that_this_machine_cannot_see_is_not_started_twice(tiny, monkeypatch):
    record = cluster_folder() / "data" / "postmaster.pid"
    before = record.read_text()
    monkeypatch.setattr(server, "_is_ours", lambda pid: False)
    monkeypatch.setattr(server, "_WAIT_SECONDS", 0.2)
    with pytest.raises(IminError, match="another machine"):
        server.start()
    assert record.read_text() == before


@as_root
def test_root_does_not_take_another_users_cluster(tmp_path):
    os.chown(tmp_path, 1234, 1234)
    with pytest.raises(IminError, match="belongs to another user"):
        programs.find_programs().hand_over(tmp_path)
    assert tmp_path.stat().st_uid == 1234


def test_a_cluster_is_started_by_its_own_major_version_only(tmp_path):
    with private_home(tmp_path):
        (cluster_folder() / "data").mkdir(parents=True)
        (cluster_folder() / "data" / "PG_VERSION").write_text("99\n")
        with pytest.raises(IminError, match="needs PostgreSQL 99"):
            server.start()
        assert [path.name for path in (cluster_folder() / "data").iterdir()] == ["PG_VERSION"]


def test_the_wheel_serves_where_nothing_is_installed_and_keeps_its_cluster(tmp_path, monkeypatch):
    with private_home(tmp_path):
        with monkeypatch.context() as patch:
            patch.setattr(programs, "installed_folders", list)
            stored()
        connection.close()
        server.stop()
        assert dataset_names() == ["tiny"]
        assert database_status()["version"].startswith("18.")


@as_root
def test_root_without_namespaces_reaches_a_private_home(tmp_path, monkeypatch):
    program("setpriv")
    monkeypatch.setattr(programs, "_IN_NAMESPACE", ("no-such-program",))
    tmp_path.chmod(0o700)
    with private_home(tmp_path / "home"):
        stored()
        assert server.postmaster().uids().real == 65534
        assert stat.S_IMODE(tmp_path.stat().st_mode) == 0o700


@as_root
def test_root_with_no_helper_program_needs_a_reachable_home(tmp_path, monkeypatch):
    for way in ("_IN_NAMESPACE", "_WITH_FILE_ACCESS"):
        monkeypatch.setattr(programs, way, ("no-such-program",))
    monkeypatch.setattr(programs, "installed_folders", list)
    tmp_path.chmod(0o700)
    with private_home(tmp_path / "home"), pytest.raises(IminError, match="set IMIN_HOME"):
        server.start()
    with tempfile.TemporaryDirectory(dir="/tmp") as reachable:
        # The wheel lies below the private folder, as it does in root's own environment.
        package = programs.bundled_folders()[0].parents[1]
        for folder in (package / "pginstall18", package.with_suffix(".libs")):
            shutil.copytree(folder, tmp_path / folder.relative_to(package.parent))
        hidden = tmp_path / package.name / "pginstall18" / "bin"
        monkeypatch.setattr(programs, "bundled_folders", lambda: [hidden])
        with private_home(Path(reachable)):
            stored()
            assert server.postmaster().uids().real == 65534


@as_root
def test_pruning_gets_out_of_a_full_disk(tmp_path):
    mount = [program("mount"), "-t", "tmpfs", "-o", "size=90m", "tmpfs", tmp_path]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("this machine allows no small file system")
    try:
        with private_home(tmp_path / "home"):
            dataset, graph = stored()
            before = run_json(finished_run(dataset, graph))
            chunk = Chunk(0, 1, 1, {"a": np.full(10**6, 2**62)})
            StoredSamples(dataset, lambda _: "").save(StreamId("p", 0, "s", "trees"), 0, chunk)
            connection.close()
            server.stop()
            with pytest.raises(OSError, match="No space"):
                (tmp_path / "filler").write_bytes(bytes(10**8))

            printed = command("history")
            assert printed.code == 1 and "disk is full" in printed.err
            assert command("db", "prune", "--format", "json").json["freed_bytes"] > 8e6
            assert run_json("last") == before
    finally:
        subprocess.run([program("umount"), "--lazy", tmp_path], check=True)


def test_variables_for_other_servers_are_ignored(tiny):
    settings = {"PGPORT": 1, "PGHOSTADDR": "127.0.0.1", "PGUSER": "x", "PGOPTIONS": "-c bad=1"}
    settings |= {"PGSSLROOTCERT": "system", "PGREQUIREAUTH": "scram-sha-256", "PGSERVICE": "none"}
    settings |= {"PGDATESTYLE": "SQL,DMY", "PGREQUIREPEER": "x", "PGTZ": "Nowhere/Land"}
    with environment(**settings, PGSSLMODE="require", PGDATABASE="x"):
        assert command("datasets", "--format", "json").json[0]["name"] == "tiny"
        assert os.environ["PGSERVICE"] == "none"


@pytest.mark.parametrize("name", ["plain", "awkward, so its socket lies elsewhere"])
def test_a_running_home_can_be_copied_and_moved(name):
    with tempfile.TemporaryDirectory(dir="/tmp") as short, ExitStack() as homes:
        old, copy, new = (Path(short) / f"{age} {name}" for age in ("old", "copy", "new"))
        homes.enter_context(private_home(new))
        homes.enter_context(private_home(old))
        stored()
        original = server.postmaster()
        born = birth(original)
        subprocess.run([program("cp"), "-a", old, copy], check=True)
        with private_home(copy):
            assert server.stop() is False
            stored("only in the copy")
        assert server.postmaster() == original and dataset_names() == ["tiny"]

        connection.close()
        old.rename(new)
        assert dataset_names() == []
        with environment(IMIN_HOME=new):
            assert server.postmaster() == original and dataset_names() == ["tiny"]
            assert server.stop() is True
        wait_for(lambda: find_process(original.pid, born) is None, seconds=5)
        assert dataset_names() == []


def test_an_open_socket_folder_is_refused(tmp_path):
    with environment(IMIN_HOME=tmp_path / ("long" * 40), IMIN_DATABASE_URL=None):
        folder = socket_folder()
        folder.mkdir()
        try:
            folder.chmod(0o777)
            assert "not a private folder" in command("history").err
        finally:
            folder.rmdir()


def test_a_home_that_cannot_be_made_is_one_error(tmp_path):
    (tmp_path / "file").touch()
    with environment(IMIN_HOME=tmp_path / "file" / "home", IMIN_DATABASE_URL=None):
        printed = command("history")
    assert printed.code == 1 and "Set IMIN_HOME" in printed.err


def test_status_starts_nothing(tmp_path):
    with private_home(tmp_path / "home"):
        assert database_status()["running"] is False
        assert not (tmp_path / "home").exists()
