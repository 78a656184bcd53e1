"""Real PostgreSQL servers for tests: a home's private one, and an outside one over TCP."""

import itertools
import os
import secrets
import socket
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import psycopg

from db.postgres import connection, programs, server


@contextmanager
def environment(**variables):
    """Set variables, or unset those given as None, with no connection kept across the change."""
    connection.close()
    with mock.patch.dict(os.environ):
        for name, value in variables.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = str(value)
        try:
            yield
        finally:
            connection.close()


@contextmanager
def private_home(path):
    """Use `path` as IMIN_HOME, and stop its server at the end."""
    with environment(IMIN_HOME=path, IMIN_DATABASE_URL=None):
        try:
            yield Path(path)
        finally:
            connection.close()
            os.environ["IMIN_HOME"] = str(path)
            server.stop()


class OutsideServer:
    """A server on a free loopback port that asks for a password. Its databases start empty."""

    def __init__(self, folder, binaries=None):
        self.password = secrets.token_hex(12)
        self.port = _free_port()
        self.url = self.url_of("postgres")
        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        self._numbers = itertools.count(1)
        self._programs = programs.runnable(binaries) if binaries else programs.find_programs()
        (self._folder / "password").write_text(self.password)
        self._programs.hand_over(self._folder)
        self._run(
            "initdb",
            *("--username=lab", f"--pwfile={self._folder / 'password'}", "--auth=scram-sha-256"),
            *("--encoding=UTF8", "--locale=C", "--no-sync"),
        )
        with (self._folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(
                f"listen_addresses = '127.0.0.1'\nport = {self.port}\n"
                "unix_socket_directories = ''\nfsync = off\n"
            )

    def url_of(self, database):
        return f"postgresql://lab:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self, options=""):
        name = f"test{next(self._numbers)}"
        with psycopg.connect(self.url, autocommit=True) as admin:
            admin.execute(f"CREATE DATABASE {name} {options}")
        return self.url_of(name)

    def start(self):
        self._run("pg_ctl", "start", "--wait")

    def stop(self):
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "--mode=fast")

    def _run(self, program, *arguments):
        log, data = self._folder / "log", {"PGDATA": str(self._folder / "data")}
        with log.open("ab") as output:
            succeeded = self._programs.run(program, arguments, log=output, environment=data)
        assert succeeded, log.read_text()


@contextmanager
def outside_postgres(folder, binaries=None):
    outside = OutsideServer(folder, binaries)
    outside.start()
    try:
        yield outside
    finally:
        outside.stop()


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
