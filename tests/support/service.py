"""The real `imin` command in a home of its own, and one such home that a test session shares.

A test module or conftest.py gets the fixture with `from tests.support.service import imin`.
"""

import json
import os
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import pytest

from db.postgres import connection
from tests.support.data import ROOT
from tests.support.forked import Forked
from tests.support.postgres import environment

COMMAND = Path(sys.executable).with_name("imin")
_SHARED = pytest.StashKey()


class Imin:
    def __init__(self, folder, **variables):
        self.home = Path(folder) / "a home"
        self.folder = Path(folder) / "work"  # Where commands run.
        self.mirror = Path(folder) / "mirror"  # So that nothing asks SNAP itself.
        for path in (self.folder, self.mirror):
            path.mkdir(parents=True)
        inherited = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PREFECT_", "IMIN_"))
        }
        self.variables = inherited | {
            "IMIN_HOME": str(self.home),
            "IMIN_SNAP_MIRROR": str(self.mirror),
            "PYTHONPATH": str(ROOT),
            "COLUMNS": "200",
            "IMIN_WARM": "0",  # Most tests hold, patch or kill the process that computes.
            **variables,
        }

    def start(self, *arguments, env=None, program=(COMMAND,), **options):
        """Start `imin ARGUMENTS`. `env` adds variables.

        With those, any option of `Popen` or another PYTHONPATH, it starts just as from a shell.
        """
        module = _module_of(program)
        if module and not env and not options and self.variables["PYTHONPATH"] == str(ROOT):
            return Forked(module, list(map(str, arguments)), self.variables, self.folder)
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(
            [*map(str, program), *map(str, arguments)],
            env=self.variables | {name: str(value) for name, value in (env or {}).items()},
            cwd=self.folder,
            text=True,
            **pipes | options,
        )

    def __call__(self, *arguments, ok=True, **options):
        """Run a command to its end, which must be a success, or else a failure in plain words."""
        return finish(self.start(*arguments, **options), ok=ok)

    def json(self, *arguments, **options):
        return json.loads(self(*arguments, "--format", "json", **options).stdout)

    @contextmanager
    def inside(self):
        """Let this process use the home's database, which is quicker than running a command."""
        url = self.variables.get("IMIN_DATABASE_URL")
        with environment(IMIN_HOME=self.home, IMIN_DATABASE_URL=url, IMIN_SNAP_MIRROR=self.mirror):
            yield

    def sql(self, statement, *values):
        with self.inside(), connection.connect(autocommit=True) as database:
            cursor = database.execute(statement, values or None)
            return cursor.fetchall() if cursor.description is not None else None

    @property
    def ui_url(self):
        return f"http://127.0.0.1:{(self.home / 'prefect' / 'port').read_text()}"

    @property
    def login(self):
        return (self.home / "prefect" / "password").read_text().strip()

    @property
    def as_outside_server(self):
        """Variables with which a command uses this service without ever replacing it."""
        return {"PREFECT_API_URL": f"{self.ui_url}/api", "PREFECT_API_AUTH_STRING": self.login}

    @property
    def api(self):
        return PrefectApi(self.ui_url, self.login)

    def pid_of(self, role):
        return int(json.loads((self.home / "prefect" / f"{role}.json").read_text())["pid"])

    def processes(self):
        """Every live process that works in this home."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if Path(process.cwd()).is_relative_to(self.home.parent):
                    found.append(process)
        return found


def _module_of(program):
    if program == (COMMAND,):
        return "cli.main"
    return program[2] if tuple(program[:2]) == (sys.executable, "-m") else None


class PrefectApi:
    def __init__(self, ui_url, login):
        self._url, self._auth = f"{ui_url}/api", tuple(login.split(":", 1))

    def send(self, method, path, body=None):
        # Without certificates, which plain HTTP does not need and which are slow to load.
        options = {"auth": self._auth, "trust_env": False, "verify": False, "timeout": 60}
        with httpx.Client(base_url=self._url, **options) as api:
            client = str(uuid.uuid4())
            if method != "GET":
                token = api.get("csrf-token", params={"client": client}).json()["token"]
                api.headers.update({"Prefect-Csrf-Token": token, "Prefect-Csrf-Client": client})
            return api.request(method, path, json=body)

    def get(self, path):
        return self.send("GET", path).raise_for_status().json()

    def of_flow_run(self, kind, flow_run_id):
        """A flow run's "task_runs" or "artifacts"."""
        wanted = {"flow_runs": {"id": {"any_": [flow_run_id]}}}
        return self.send("POST", f"{kind}/filter", wanted).raise_for_status().json()

    def submit(self, flow, **parameters):
        """Send a deployment's form with its first box as it is prefilled, or None to empty it."""
        deployment = self.get(f"deployments/name/{flow}/imin")
        fields = deployment["parameter_openapi_schema"]["properties"]
        first = min(fields, key=lambda name: fields[name]["position"])
        form = {first: fields[first]["default"]} | parameters
        body = {"parameters": {name: value for name, value in form.items() if value is not None}}
        return self.send("POST", f"deployments/{deployment['id']}/create_flow_run", body)

    def set_state(self, flow_run_id, **state):
        body = {"state": state, "force": True}
        self.send("POST", f"flow_runs/{flow_run_id}/set_state", body).raise_for_status()

    def log_of(self, flow_run_id):
        """The log of a flow run that has ended, once its last batch has come."""
        wanted = {"logs": {"flow_run_id": {"any_": [flow_run_id]}}, "sort": "TIMESTAMP_ASC"}

        def whole():
            lines = self.send("POST", "logs/filter", wanted).raise_for_status().json()
            own = [line["message"] for line in lines if line["task_run_id"] is None]
            ended = any(message.startswith("Finished in state") for message in own)
            return ended and "\n".join(line["message"] for line in lines)

        return wait_for(whole)

    def await_state(self, flow_run_id, *types):
        """Wait until the flow run is in one of these states, or by default has ended."""
        types = types or ("COMPLETED", "FAILED", "CRASHED", "CANCELLED")

        def reached():
            state = self.get(f"flow_runs/{flow_run_id}")["state"]
            return state["type"] in types and state

        return wait_for(reached)


def finish(process, *, ok=True):
    try:
        stdout, stderr = process.communicate(timeout=600)
    finally:
        process.kill()
    assert "Traceback" not in stderr, stderr
    assert (process.returncode == 0) == ok, f"exit {process.returncode}\n{stdout}\n{stderr}"
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


def wait_for(condition, seconds=240):
    """The first true value of `condition()`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "Waited in vain."
        time.sleep(0.25)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def computed(run):
    """The names of the stages that a run did not take from the cache."""
    return [stage["name"] for stage in run["stages"] if stage["status"] != "cached"]


def stop_shared(config):
    if _SHARED in config.stash:
        config.stash[_SHARED]("down")


@pytest.fixture(scope="session")
def imin(request, tmp_path_factory):
    """A home with its service up and `demo` stored. Tests share its cache and history."""
    # Each module that imports a fixture would get its own, so the home is kept on the config.
    config = request.config
    if _SHARED not in config.stash:
        shared = Imin(tmp_path_factory.mktemp("service"))
        config.add_cleanup(lambda: stop_shared(config))
        shared("up")
        shared("ingest", "demo")
        config.stash[_SHARED] = shared
    return config.stash[_SHARED]
