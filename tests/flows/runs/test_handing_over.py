"""Chosen runs leave one home in a backup, join another's, and are verified there."""

from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

import pytest

from db.store.datasets import get_dataset
from tests.database.made_up import begin, command, sql
from tests.database.make_fixture import FIXTURES
from tests.database.older_schemas import everything
from tests.support.postgres import environment
from tests.support.service import computed

QUICK = ("--simulations", 200, "--target-ratio", 0.1)
FIRST = ("run", "net", "--sources", "s", "-k", 1, *QUICK)
STUDY = """datasets = ["net"]
sources = ["s"]
method = ["lhga", "degree"]
k = 1
values = {c = 3}
simulations = 200
target_ratio = 0.1
"""
OWN = """import pathlib
def pick(problem):
    pathlib.Path({mark!r}).touch()
    return ["b"]
"""


def said(*arguments):
    return command(*arguments, "--format", "json").json


def ingest(name, lines):
    Path("graph.csv").write_text(f"source,target\n{lines}")
    assert command("ingest", "graph.csv", "--name", name).code == 0
    Path("graph.csv").unlink()


@pytest.fixture
def author(no_prefect):
    """A home with a run and a sweep to hand over, beside a confidential study."""
    ingest("hush-net", "hush1,hush2\nhush2,hush3\n")
    said("run", "hush-net", "--sources", "hush1", "--values", "hush3=7", "--name", "hush", *QUICK)
    ingest("net", "s,a\ns,b\na,c\nb,c\nc,d\n")
    said(*FIRST, "--name", "hush")
    said("rerun", "last", "--name", "first")  # Its stages are those of a run that stays behind.
    Path("study.toml").write_text(STUDY)
    said("sweep", "study.toml")
    assert said("db", "backup", "out.zip", "--run", "first", "--sweep", "study")["runs"] == 3


@pytest.fixture
def elsewhere(outside_server):
    url = outside_server.new_database()

    @contextmanager
    def home():
        with environment(IMIN_DATABASE_URL=url):
            command("db", "upgrade")
            yield

    return home


def figures(run):
    same = ("blockers", "saved", "certified_ratio", "parameters", "savings", "rounds", "gains")
    return {name: run[name] for name in same}


def test_a_backup_of_chosen_runs_holds_them_whole_and_nothing_else(author, elsewhere):
    before = said("show", "first"), said("sweeps", "study")
    cell = before[1]["cells"][0]["run"]
    said("db", "backup", "cell.zip", "--run", cell)
    with ZipFile("out.zip") as archive:
        assert not [name for name in archive.namelist() if b"hush" in archive.read(name)]
    assert "--samples" in command("db", "backup", "x.zip", "--run", 1, "--samples").err

    with elsewhere():
        said("db", "restore", "out.zip")
        assert said("show", "first") == before[0] | {"came_from": "restore"}
        assert said("sweeps", "study") == before[1]
        assert sql("SELECT FROM imin_store.sample_chunk") == []
        said("db", "restore", "cell.zip", "--overwrite")
        assert said("sweeps") == [] and command("verify", cell).code == 0


def test_a_merge_adds_once_under_free_names_while_runs_go_on(author, elsewhere):
    first, cells = said("show", "first"), said("sweeps", "study")["cells"]
    before = everything()
    assert said("db", "restore", "out.zip", "--merge")["runs"] == [] and everything() == before

    with elsewhere():
        ingest("net", "s,c\nc,z\n")
        own = said(*FIRST, "--name", "first")
        said("sweep", "study.toml")
        with begin(get_dataset("net")):
            printed = command("db", "restore", "out.zip", "--merge")
        assert "Added 3 runs (5, 6" in printed.out and "'first' is 'first-2' here" in printed.out

        merged, table = said("show", "first-2"), said("sweeps", "study-2")["cells"]
        assert said("show", "first") == said("show", own["id"])
        assert figures(merged) == figures(first)
        assert (merged["dataset"], merged["came_from"], merged["repeats"]) == (
            "net-2",
            "merge",
            None,
        )
        assert [(c["dataset"], c["saved"]) for c in table] == [("net-2", c["saved"]) for c in cells]
        for words in (["show", 5], ["report", 5], ["report", "--sweep", "study-2"]):
            assert command(*words).code == 0
        before = everything()
        assert said("db", "restore", "out.zip", "--merge")["known_runs"] == [5, 6, 7]
        assert everything() == before
        said("db", "backup", "back.zip")
    assert len(said("db", "restore", "back.zip", "--merge")["known_runs"]) == 3


def test_nothing_merged_answers_a_request(author, elsewhere):
    with elsewhere():
        ingest("net", "s,a\ns,b\na,c\nb,c\nc,d\n")
        sql("ALTER TABLE imin_store.stage_result ADD CONSTRAINT refusal CHECK (false)")
        assert command(*FIRST).code == 1
        sql("ALTER TABLE imin_store.stage_result DROP CONSTRAINT refusal")
        merged = said("db", "restore", "out.zip", "--merge")
        assert merged["datasets"] == [] and merged["sweeps"] == ["study"]

        assert [row["run"] for row in said("rerun", "--failed", "--dry-run")] == [1]
        again = said("rerun", "first")
        assert computed(again) == [stage["name"] for stage in again["stages"]]
        cells = said("sweep", "study.toml")["cells"]
        assert min(cell["run"] for cell in cells) > again["id"]


@pytest.mark.parametrize("name", ["0001", "0002-rare"])
def test_a_released_backup_merges_whole_or_not_at_all(no_prefect, name):
    said("db", "restore", FIXTURES / f"{name}.zip")
    restored = [
        figures(said("show", run_id)) for (run_id,) in sql("SELECT id FROM runs ORDER BY 1")
    ]
    sql("TRUNCATE imin_store.dataset, imin_store.sweep, imin_store.stage_result CASCADE")
    sql("ALTER TABLE imin_store.sweep_cell ADD CONSTRAINT refusal CHECK (false)")
    before = everything()
    try:
        assert command("db", "restore", FIXTURES / f"{name}.zip", "--merge").code == 1
    finally:
        sql("ALTER TABLE imin_store.sweep_cell DROP CONSTRAINT refusal")
    assert everything() == before

    merged = said("db", "restore", FIXTURES / f"{name}.zip", "--merge")

    assert [figures(said("show", run_id)) for run_id in merged["runs"]] == restored
    before = everything()
    said("db", "restore", FIXTURES / f"{name}.zip", "--merge")
    assert everything() == before


def test_verify_stores_nothing_and_finds_a_doctored_figure(author):
    before = everything()
    assert "reproduces" in command("verify", "first").out
    assert [row["reproduces"] for row in said("verify", "--sweep", "study")] == [True, True]
    assert everything() == before

    sql("UPDATE imin_store.run SET saved = saved + 0.001, blockers = '{d}' WHERE id IN (3, 4)")

    printed = command("verify", "first")
    assert printed.code == 1 and "blockers changed; saved was" in printed.out
    assert "1 of 2 runs" in command("verify", "--sweep", "study").err
    assert "either" in command("verify", 3, "--sweep", "study").err


def test_verify_runs_the_stored_text_of_a_method_and_only_with_consent(author, elsewhere):
    mark = Path("mark").absolute()
    Path("mine.py").write_text(OWN.format(mark=str(mark)))
    said("db", "backup", "own.zip", "--run", said(*FIRST, "--method", "mine.py:pick")["id"])
    Path("mine.py").write_text("def pick(problem): return ['a']")
    mark.unlink()

    with elsewhere():
        said("db", "restore", "own.zip", "--merge")
        assert "--trust-code" in command("verify", "last").err and not mark.exists()
        assert said("verify", "last", "--trust-code")["reproduces"] and mark.exists()


def test_the_ui_asks_for_consent_too(imin, tmp_path):
    mark, file, backup = tmp_path / "mark", tmp_path / "mine.py", tmp_path / "own.zip"
    file.write_text(OWN.format(mark=str(mark)).replace('["b"]', "problem.candidates[:1]"))
    run = imin.json("run", "demo", "--sources", 20, "--method", f"{file}:pick", *QUICK)
    with imin.inside():
        said("db", "backup", backup, "--run", run["id"])
        command("runs", "remove", run["id"], "--yes")
        (merged,) = said("db", "restore", backup, "--merge")["runs"]
    file.unlink(), mark.unlink()

    def repeat(**form):
        submitted = imin.api.submit("rerun", run=str(merged), random_seed=1, **form)
        return imin.api.await_state(submitted.raise_for_status().json()["id"])

    assert "trust_code" in repeat()["message"] and not mark.exists()
    assert repeat(trust_code=True)["type"] == "COMPLETED" and mark.exists()
