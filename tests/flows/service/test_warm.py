"""Runs that the worker's warm process takes behave as those in the command's own process do."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial

import psutil
import pytest
from filelock import FileLock, Timeout

from flows.worker.submitting import circumstances
from tests.flows.answers import STAGES, answer_of, flags, quick_options, shown, solved
from tests.support.data import ROOT
from tests.support.service import computed, finish, wait_for

_NAMING_PREFECT = """
import atexit, sys
from cli.main import main
atexit.register(lambda: print("prefect" in sys.modules, file=sys.stderr))
main()
"""


@pytest.fixture
def warm(warm_home):
    wait_for(lambda: is_idle(warm_home) and not is_locked(warm_home))
    return warm_home


def is_idle(home):
    with suppress(ValueError, psutil.Error):
        return any(one.laddr == "warm.socket" for one in process_of(home).net_connections("unix"))


def is_locked(home):
    with suppress(Timeout), FileLock(home.home / "prefect" / "warm.lock", timeout=0):
        return False
    return True


def process_of(home):
    (process,) = (
        child
        for child in psutil.Process(home.pid_of("worker")).children()
        if "warm" in child.cmdline()
    )
    return process


def run_and_tell_where(home, *arguments, **options):
    program = (sys.executable, "-c", _NAMING_PREFECT)
    ended = home("run", "demo", *arguments, program=program, **options)
    return shown(home), "here" if ended.stderr.endswith("True\n") else "warm"


def endless(home, name):
    options = quick_options(method="lhga", simulations=10**8, max_work=10**15, threads=1)
    # As in a terminal: tests started as a shell's background job would ignore Ctrl-C.
    heeding = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    process = home.start("run", "demo", *flags(options), "--name", name, preexec_fn=heeding)
    scoring = (
        "SELECT 1 FROM runs JOIN stages s ON run_id = id WHERE runs.name = %s AND s.name = 'score'"
    )
    wait_for(lambda: home.sql(scoring, name))
    return process


def ended(home, name):
    return wait_for(lambda: (run := shown(home, name))["status"] != "running" and run)


def test_it_gives_the_same_answer_as_a_flow_run_with_tasks(warm):
    options = quick_options()
    run, where = run_and_tell_where(warm, *flags(options))

    assert where == "warm" and computed(run) == STAGES and answer_of(run) == solved(options)
    assert warm.api.await_state(run["flow_run_id"])["type"] == "COMPLETED"
    wait_for(lambda: len(warm.api.of_flow_run("task_runs", run["flow_run_id"])) == len(STAGES))
    assert len(warm.api.of_flow_run("artifacts", run["flow_run_id"])) == 4


def test_an_order_is_taken_only_if_it_means_the_same_there(warm):
    asked = flags(quick_options(method="lhga"))
    first, _ = run_and_tell_where(warm, *asked)
    wait_for(lambda: is_idle(warm))
    warm("rerun", "last", "-k", 1, "--keep-blockers")
    again = shown(warm)
    assert (again["repeats"], again["k"]) == (first["id"], 1)
    assert set(again["parameters"]["already_blocked"]) == set(first["blockers"])

    wait_for(lambda: is_idle(warm))
    refused = warm("run", "demo", "--sources", "nobody", ok=False)
    assert "'nobody'" in refused.stderr and shown(warm)["id"] == again["id"]

    # A file in the caller's folder comes before the stored graph of that name.
    warm("ingest", "demo", "--name", "twin.txt")
    (warm.folder / "twin.txt").write_text("a b\nb c\n")
    wait_for(lambda: is_idle(warm))
    warm("run", "twin.txt", "--sources", "a", "-k", 1)
    assert shown(warm)["blockers"] == ["b"]


def test_an_order_is_handed_over_before_the_heavy_imports():
    code = "import sys, cli.commands.run; print(*{'numpy', 'sqlalchemy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_an_error_is_the_commands_own(warm):
    refused = warm("run", "demo", "--method", "mc-greedy", "--worlds", 10**8, ok=False)
    assert refused.returncode == 1 and "--max-work allows" in refused.stderr
    assert f"imin rerun {shown(warm)['id']}" in refused.stderr


def test_lists_come_through_pipes_and_a_closed_one_ends_only_the_output(warm):
    options = quick_options(method="lhga")
    asked = flags({name: value for name, value in options.items() if name != "sources"})
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.STDOUT}
    process = warm.start("run", "demo", *asked, "--sources-file", "/dev/stdin", **pipes)
    process.stdout.close()
    with process.stdin as piped:
        piped.write("\n".join(options["sources"]))
    assert process.wait(120) == 141
    assert answer_of(shown(warm)) == solved(options)


def test_a_busy_one_is_passed_by_and_ctrl_c_stops_its_run(warm):
    process = endless(warm, "interrupted")
    try:
        assert run_and_tell_where(warm, *flags(quick_options(method="lhga")))[1] == "here"
        process.send_signal(signal.SIGINT)
        assert finish(process, ok=False).returncode == 130
    finally:
        process.kill()
    run = shown(warm, "interrupted")
    assert run["status"] == "cancelled"
    assert warm.api.await_state(run["flow_run_id"])["type"] == "CANCELLED"


def test_a_killed_command_leaves_no_orphan(warm):
    process = endless(warm, "abandoned")
    process.kill()
    process.communicate()
    run = ended(warm, "abandoned")
    assert run["status"] == "crashed"
    assert warm.api.await_state(run["flow_run_id"])["type"] == "CRASHED"


def test_cancel_in_the_ui_stops_it(warm):
    process = endless(warm, "cancelled there")
    warm.api.set_state(shown(warm, "cancelled there")["flow_run_id"], type="CANCELLING")
    assert "cancelled in the Prefect UI" in finish(process, ok=False).stderr


def test_it_takes_a_run_from_the_ui_and_lets_go_of_the_database(warm):
    options = quick_options(method="lhga")
    form = options | {"sources": ",".join(options["sources"])}
    flow_run = warm.api.submit("run", **form).json()["id"]
    assert warm.api.await_state(flow_run)["type"] == "COMPLETED"
    assert answer_of(shown(warm)) == solved(options)
    others = "SELECT FROM pg_stat_activity WHERE client_port = -1 AND pid <> pg_backend_pid()"
    wait_for(lambda: warm.sql(others) == [])


def test_an_own_method_and_other_limits_stay_with_the_caller(warm):
    method = "import os\ndef pick(problem): return [open('pick').read() + os.environ['LAST']]"
    (warm.folder / "mine.py").write_text(method)
    (warm.folder / "pick").write_text("1")
    asked = flags(quick_options(method="mine.py:pick"))
    run, where = run_and_tell_where(warm, *asked, env={"LAST": "7"})
    assert (run["blockers"], where) == (["17"], "here")
    asked = flags(quick_options(method="lhga"))
    assert run_and_tell_where(warm, *asked, preexec_fn=lambda: os.nice(1))[1] == "here"


def test_libpqs_variables_count_only_for_an_outside_database(monkeypatch, tmp_path):
    monkeypatch.setenv("IMIN_HOME", str(tmp_path))
    for url, counts in (("", False), ("postgresql://", True)):
        monkeypatch.setenv("IMIN_DATABASE_URL", url)
        before = circumstances()
        monkeypatch.setenv("PGDATABASE", f"other{url}")
        assert (circumstances() != before) == counts


def test_it_runs_no_code_that_changed_after_it_was_loaded_and_comes_back(warm):
    before, file = process_of(warm), ROOT / "db" / "files.py"
    status = file.stat()
    os.utime(file)
    try:
        assert run_and_tell_where(warm, *flags(quick_options(method="lhga")))[1] == "here"
    finally:
        os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    wait_for(lambda: not before.is_running() and is_idle(warm))


def test_without_it_the_command_computes(warm):
    process_of(warm).kill()
    assert run_and_tell_where(warm, *flags(quick_options(method="lhga")))[1] == "here"


def test_it_ends_by_itself_with_a_run_that_imin_down_cancels(warm):
    process, before = endless(warm, "closing"), process_of(warm)
    (warm.home / "prefect" / "closing").touch()  # The first that `down` does.
    assert "cancelled by `imin down`" in finish(process, ok=False).stderr
    wait_for(lambda: not before.is_running())
