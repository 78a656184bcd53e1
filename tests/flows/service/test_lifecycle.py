"""One home's service from its first start to `imin down`, and who may get in."""

import shutil
import stat
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
import pytest

from tests.flows.answers import flags, quick_options
from tests.flows.copies import copy_source, edit
from tests.support.service import Imin, finish, free_port, wait_for

ENDLESS = {"method": "lhga", "simulations": 10**8, "max_work": 10**15, "threads": 1}


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    """Two first starts at once, from a copy of the code, behind a proxy that does not answer."""
    copy_source(source := tmp_path_factory.mktemp("source"))
    proxy = f"socks5://127.0.0.1:{free_port()}"
    names = ("http_proxy", "HTTP_PROXY", "ALL_PROXY")
    home = Imin(tmp_path_factory.mktemp("lifecycle"), **dict.fromkeys(names, proxy), no_proxy="")
    home.variables["PYTHONPATH"] = str(source)
    try:
        commands = [home.start("up"), home.start("ingest", "demo")]
        yield home, [finish(command) for command in commands]
    finally:
        home("down")


@pytest.fixture
def home(started):
    return started[0]


def daemons(home):
    found = {}
    for process in home.processes():
        with suppress(psutil.Error):
            if "flows.service" in (words := process.cmdline()) and words[3] != "compiler":
                found.setdefault(words[3], []).append(process.pid)
    return found


def test_two_first_starts_share_one_service(started):
    home, (up, ingest) = started

    assert (up.stderr + ingest.stderr).count("Starting the Prefect service") == 1
    assert daemons(home) == {role: [home.pid_of(role)] for role in ("server", "worker")}
    assert home.ui_url in up.stdout and str(home.home / "prefect" / "password") in up.stdout
    for flow in ("ingest", "run", "rerun"):
        assert home.api.get(f"deployments/name/{flow}/imin")["parameter_openapi_schema"]


def test_the_worker_keeps_its_files_where_no_other_user_can_block_them(home):
    wait_for(lambda: list((home.home / "prefect").glob("runner_storage/*")), seconds=60)
    assert len(daemons(home)["worker"]) == 1


def test_up_again_changes_nothing(home):
    before = daemons(home)

    assert home("up").stderr == ""

    status = home.json("status")
    assert daemons(home) == before
    assert status["prefect"]["running"] and status["prefect"]["ui_url"] == home.ui_url
    assert status["database"]["datasets"] == 1


def test_only_loopback_is_listened_on(home):
    hosts = {
        connection.laddr.ip
        for process in home.processes()
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert hosts == {"127.0.0.1"}


def test_the_api_wants_the_password_a_csrf_token_and_its_own_origin(home):
    login = tuple(home.login.split(":"))
    with httpx.Client(base_url=f"{home.ui_url}/api", trust_env=False, timeout=60) as api:

        def allowed_origin(origin):
            response = api.get("health", headers={"Origin": origin})
            return response.headers.get("Access-Control-Allow-Origin")

        assert api.get("flows/name/run").status_code == 401
        assert api.get("flows/name/run", auth=("imin", "wrong")).status_code == 401
        assert api.get("flows/name/run", auth=login).status_code == 200
        assert api.post("flows/", json={"name": "x"}, auth=login).status_code == 403
        assert allowed_origin("http://elsewhere.invalid") is None
        assert allowed_origin(home.ui_url) == home.ui_url


def test_telemetry_is_off(home):
    settings = home.api.get("admin/settings")

    assert settings["server"]["analytics_enabled"] is False
    assert settings["cloud"]["enable_orchestration_telemetry"] is False
    assert psutil.Process(home.pid_of("worker")).environ()["DO_NOT_TRACK"] == "1"


def test_the_password_is_in_one_private_file_and_nowhere_else(started):
    home, outputs = started
    password, path = home.login.split(":")[1], home.home / "prefect" / "password"

    assert len(password) >= 32 and stat.S_IMODE(path.stat().st_mode) == 0o600
    files = [*(home.home / "logs").iterdir(), *(home.home / "prefect").iterdir()]
    assert [f for f in files if f.is_file() and password.encode() in f.read_bytes()] == [path]
    assert password not in str([(output.stdout, output.stderr) for output in outputs])
    for role in ("server", "worker"):
        process = psutil.Process(home.pid_of(role))
        assert password not in str([process.cmdline(), process.environ()])


def test_a_killed_worker_is_revived_and_ends_the_run_that_died_with_it(home):
    before, worker = daemons(home), psutil.Process(home.pid_of("worker"))
    flow_run_id = home.api.submit("run", **ENDLESS).raise_for_status().json()["id"]
    wait_for(lambda: home.sql("SELECT FROM runs"))
    for process in (worker, *worker.children(recursive=True)):
        process.kill()

    home("up")

    after = daemons(home)
    assert after["server"] == before["server"]
    assert len(after["worker"]) == 1 and after["worker"] != before["worker"]
    assert home.api.await_state(flow_run_id)["type"] == "CRASHED"


def test_an_edited_version_replaces_the_service_at_the_same_address(home):
    before, address = daemons(home), home.ui_url
    edit(Path(home.variables["PYTHONPATH"], "flows/service/server.py"))

    printed = home("up")

    after = daemons(home)
    assert "Replacing" in printed.stderr and address in printed.stdout
    assert all(len(after[role]) == 1 and after[role] != before[role] for role in before)
    assert home.api.send("POST", "flow_runs/count", {}).json() == 2


def test_a_copy_of_the_home_leaves_its_service_alone(home, tmp_path):
    before, copy = daemons(home), Imin(tmp_path)
    (copy.home / "prefect").mkdir(parents=True)
    for name in ("server.json", "worker.json", "worker.ready", "port", "password"):
        shutil.copy(home.home / "prefect" / name, copy.home / "prefect")

    assert copy.json("status")["prefect"]["running"] is False
    assert copy("down").stdout == "Nothing was running.\n"

    assert daemons(home) == before


def test_down_cancels_runs_and_leaves_no_process(home):
    endless = flags(quick_options(**ENDLESS))
    running = home.start("run", "demo", *endless)
    try:
        wait_for(lambda: home.sql("SELECT FROM stages WHERE name = 'score' AND status = 'running'"))
        assert home("down").stdout == "Stopped.\n"
        assert "cancelled by `imin down`" in finish(running, ok=False).stderr
    finally:
        running.kill()

    status = home.json("status")
    assert not status["prefect"]["running"] and not status["database"]["running"]
    assert home.processes() == []
    assert home("down").stdout == "Nothing was running.\n"
    assert home.sql("SELECT status FROM runs ORDER BY id") == [("crashed",), ("cancelled",)]
