"""A real scheduler, worker processes and a PostgreSQL that they share, all on loopback."""

import json
from contextlib import contextmanager
from uuid import uuid4

import cloudpickle
import psutil
import pytest
from distributed import Client

from benchmarks.local_cluster import LocalCluster
from db.postgres import connection
from db.postgres.locks import HeldLock
from flows.sweeps.worker_check import Demands, code_version, objection, python_version
from tests.flows.copies import copy_source, edit
from tests.flows.sweeps.helpers import ENDLESS, await_cell, cells_of, run_statuses, write_sweep
from tests.support.postgres import environment, outside_postgres
from tests.support.service import Imin, finish, wait_for


@pytest.fixture(scope="module")
def lab(imin, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with outside_postgres(folder / "postgres") as postgres:
        lab = Imin(folder, IMIN_DATABASE_URL=postgres.new_database(), **imin.as_outside_server)
        lab.postgres = postgres
        lab("db", "upgrade")
        yield lab


@pytest.fixture(scope="module")
def cluster(lab):
    with LocalCluster(lab.folder / "cluster", lab.variables) as cluster:
        cluster.workers = [cluster.add_worker(), cluster.add_worker()]
        yield cluster


@contextmanager
def started(lab, cluster, path):
    process = lab.start("sweep", path, "--scheduler", cluster.address, "--format", "json")
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_results_equal_local_ones_and_no_password_shows(imin, lab, cluster, tmp_path):
    path = write_sweep(tmp_path, "spread-out", 'method = ["sandimin", "lhga"]\nk = 3\nrepeats = 2')
    remote = lab("sweep", path, "--scheduler", cluster.address, "--format", "json")
    imin("sweep", path)
    assert "Dask workers: 2" in remote.stderr
    answers = """SELECT method, repeat, sources, blockers, saved, paper_ratio, certified_ratio
        FROM sweep_cells c JOIN runs ON id = run_id WHERE c.sweep = 'spread-out' ORDER BY 1, 2"""
    assert len(lab.sql(answers)) == 4 and lab.sql(answers) == imin.sql(answers)

    kinds = ("flow_runs", "task_runs", "logs", "artifacts")
    stored = [imin.api.send("POST", f"{kind}/filter", {"limit": 200}).text for kind in kinds]
    seen = "".join([remote.stdout, remote.stderr, cluster.logs(), *stored])
    assert cluster.address in seen
    assert lab.postgres.password not in seen and imin.login.partition(":")[2] not in seen
    for worker in cluster.workers:
        sockets = psutil.Process(worker.pid).net_connections()
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}


def test_a_sweep_from_the_form_runs_on_dask(imin, tmp_path):
    path = write_sweep(tmp_path, "from-the-form", 'method = ["degree", "lhga"]')
    with LocalCluster(tmp_path / "cluster", imin.variables) as cluster:
        cluster.add_worker()
        flow_run = imin.api.submit("sweep", file=str(path), scheduler=cluster.address).json()["id"]
        state = imin.api.await_state(flow_run)
    assert state["type"] == "COMPLETED", state["message"]
    assert "Dask workers: 1" in imin.api.log_of(flow_run)
    assert run_statuses(imin, "from-the-form") == ["completed"] * 2


def test_a_users_method_needs_no_file_on_the_workers(lab, cluster, tmp_path):
    path = write_sweep(tmp_path, "travelling", 'method = "mine.py:last"\nk = [1, 2, 3]')
    (tmp_path / "mine.py").write_text(
        "import pathlib\n"
        "def last(problem):\n"
        "    pathlib.Path(__file__).unlink(missing_ok=True)\n"
        "    return problem.candidates[-problem.k :]\n"
    )
    cells = lab.json("sweep", path, "--scheduler", cluster.address)["cells"]
    assert [(cell["method"], cell["status"]) for cell in cells] == [("last", "completed")] * 3


def test_workers_need_no_file_of_a_table(lab, cluster, tmp_path):
    text = 'method = "lhga"\nsources = ["n1"]\nvalues_file = "values.csv"\nbudget = 2\n'
    path = write_sweep(tmp_path, "valued", text + "[[grid]]\n[[grid]]\nuntil_saved = 1")
    values = tmp_path / "values.csv"
    values.write_text("n1,1000.5\n")
    with started(lab, cluster, path) as process:
        wait_for(lambda: cells_of(lab, "valued"))
        values.unlink()
        cells = json.loads(finish(process).stdout)["cells"]
    assert [cell["values"] for cell in cells] == ["values.csv"] * 2
    assert all(cell["spread_after"] >= 1000.5 for cell in cells)
    assert cells[0]["cost"] == 2 and cells[1]["budget_needed_at_least"] == 1


def test_unfit_workers_are_refused_before_anything_is_stored(lab, cluster, tmp_path):
    (tmp_path / "other").mkdir()
    copy_source(tmp_path / "other")
    edit(tmp_path / "other" / "imin_core" / "selection" / "greedy.py")
    unfit = [
        cluster.add_worker(PYTHONPATH=str(tmp_path / "other")),
        cluster.add_worker(IMIN_DATABASE_URL=lab.postgres.new_database()),
    ]
    try:
        path = write_sweep(tmp_path, "refused", "")
        error = lab("sweep", path, "--scheduler", cluster.address, ok=False).stderr
    finally:
        for worker in unfit:
            worker.kill()
            worker.wait()
    assert error.count("is refused") == 2
    assert "Install the same version" in error and "uses another database" in error
    assert cells_of(lab, "refused") == []


def test_a_worker_on_another_python_is_refused():
    demands = Demands(code_version(), "3.99", lock=0, flow_run_id="")
    assert "and this machine 3.99" in objection(demands)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"PREFECT_API_URL": None}, "knows no Prefect server"),
        ({"PREFECT_API_AUTH_STRING": None}, "refused the login"),
        ({}, "another than that of the flow"),
    ],
)
def test_a_worker_needs_its_own_way_into_the_sweeps_server(imin, lab, variables, words):
    with lab.inside(), environment(**imin.as_outside_server | variables):
        lock = HeldLock(1)
        assert lock.try_acquire()
        refusal = objection(Demands(code_version(), python_version(), 1, str(uuid4())))
        lock.release()
    assert words in refusal and "PREFECT_API_AUTH_STRING" in refusal


def test_no_login_travels_with_a_task_and_a_killed_command_frees_the_workers(
    imin, lab, cluster, tmp_path
):
    def tasks(dask_scheduler):
        return cloudpickle.dumps([task.run_spec for task in dask_scheduler.tasks.values()])

    with started(lab, cluster, write_sweep(tmp_path, "stopped", ENDLESS)):
        await_cell(lab, "stopped", 0, "running")
        with Client(cluster.address, set_as_default=False) as client:
            sent = client.run_on_scheduler(tasks)
    assert b"stopped" in sent and imin.login.partition(":")[2].encode() not in sent
    assert "sweep that started this run" in await_cell(lab, "stopped", 0, "cancelled").error


def test_a_killed_worker_loses_and_duplicates_nothing(lab, cluster, tmp_path):
    path = write_sweep(tmp_path, "bereft", 'method = "lhga"\nrepeats = 4\nrandom_seed = 70')
    with started(lab, cluster, path) as process:
        # While this lock is held no stage can be stored, so both workers stay inside a cell.
        with lab.inside(), connection.connect() as database:
            database.execute("LOCK imin_store.stage_result IN EXCLUSIVE MODE")
            wait_for(lambda: run_statuses(lab, "bereft") == ["running"] * 2)
            cluster.workers[0].kill()
        ended = finish(process)
    assert "goes back in the queue" in ended.stderr
    cells = json.loads(ended.stdout)["cells"]
    assert [(cell["repeat"], cell["status"]) for cell in cells] == [
        (repeat, "completed") for repeat in (1, 2, 3, 4)
    ]
    assert sorted(run_statuses(lab, "bereft")) == [*["completed"] * 4, "crashed"]
