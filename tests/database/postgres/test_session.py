"""Outside servers with unusual defaults, and behind a real PgBouncer."""

import os
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from db.admin.upkeep import upgrade
from db.postgres.locks import HeldLock
from tests.database.made_up import command, finished_run, sql, stored
from tests.support.postgres import environment
from tests.support.programs import program
from tests.support.service import free_port, wait_for


def test_a_servers_own_styles_change_no_time_and_no_figure(outside):
    upgrade()
    finished_run(*stored(), certified=1 / 3)
    usual = command("show", "last", "--format", "json").json
    ((name,),) = sql("SELECT current_database()")
    for setting in ("DateStyle = 'SQL, DMY'", "extra_float_digits = -10", "bytea_output = escape"):
        sql(f"ALTER DATABASE {name} SET {setting}")
    with environment():
        assert command("show", "last", "--format", "json").json == usual


@contextmanager
def pgbouncer(server, settings):
    """Yields the URL of the database in IMIN_DATABASE_URL, through the pooler."""
    pooler, port = program("pgbouncer"), free_port()

    def listens():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        Path(folder).chmod(0o755)
        Path(folder, "users").write_text(f'"lab" "{server.password}"\n')
        Path(folder, "ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={server.port}\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"auth_type = scram-sha-256\nauth_file = {folder}/users\n{settings}\n"
        )
        user = ["--user", "nobody"] * (os.geteuid() == 0)
        with subprocess.Popen([pooler, "--quiet", *user, f"{folder}/ini"]) as process:
            try:
                wait_for(listens)
                yield os.environ["IMIN_DATABASE_URL"].replace(f":{server.port}/", f":{port}/")
            finally:
                process.kill()


@pytest.mark.parametrize(
    "settings",
    [
        "pool_mode = transaction",
        "pool_mode = transaction\nserver_round_robin = 1",
        "pool_mode = statement",
    ],
)
def test_a_pooler_that_would_give_one_lock_to_two_holders_is_refused(outside, settings):
    with pgbouncer(outside, settings) as url, environment(IMIN_DATABASE_URL=url):
        if "round_robin" in settings:  # Give the ring two processes.
            with psycopg.connect(url) as one, psycopg.connect(url) as other:
                one.execute("SELECT"), other.execute("SELECT")
        printed = command("db", "upgrade")
    assert printed.code == 1 and "pool_mode = session" in printed.err
    assert outside.password not in printed.err


def test_a_pooler_in_session_mode_keeps_locks_apart(outside):
    with pgbouncer(outside, "pool_mode = session") as url, environment(IMIN_DATABASE_URL=url):
        upgrade()
        assert finished_run(*stored()) == 1
        first, second = HeldLock(7), HeldLock(7)
        assert (first.try_acquire(), second.try_acquire()) == (True, False)
        first.release()
        assert second.try_acquire()
        second.release()
