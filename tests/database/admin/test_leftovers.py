"""What was removed and pruned is in no later backup, and what remains stays whole."""

from zipfile import ZipFile

from db.store.sweeps import store_sweep
from tests.database.made_up import command, sql
from tests.database.make_fixture import FIXTURES
from tests.database.older_schemas import everything


def ids(view):
    return [row_id for (row_id,) in sql(f"SELECT id FROM {view} ORDER BY id")]


def test_nothing_is_left_of_removed_runs_and_data_sets(database, tmp_path):
    command("db", "restore", FIXTURES / "0002-rare.zip")
    assert command("runs", "remove", *ids("runs"), "--yes", "--from-sweep").code == 0
    for dataset in command("datasets", "--format", "json").json:
        assert command("datasets", "remove", dataset["name"], "--yes").code == 0

    assert command("db", "prune", "--format", "json").json["results"] > 0

    command("db", "backup", tmp_path / "after.zip")
    with ZipFile(tmp_path / "after.zip") as archive:
        sizes = {one.file_size for one in archive.infolist() if one.filename.endswith(".copy")}
    assert sizes == {21}  # COPY's header and trailer.


def test_other_runs_keep_the_stages_that_a_removed_run_computed(database):
    command("db", "restore", FIXTURES / "0002-rare.zip")
    ((giver,),) = sql("SELECT min(cached_from) FROM stages")
    assert command("runs", "remove", giver, "--yes", "--from-sweep").code == 0
    questions = [("show", run_id) for run_id in ids("runs")] + [("sweeps",), ("datasets",)]
    before = [command(*words, "--format", "json").json for words in questions]

    assert command("db", "prune").code == 0

    assert [command(*words, "--format", "json").json for words in questions] == before
    assert sql(f"SELECT FROM imin_store.stage_result WHERE run_id = {giver}")


def test_a_sweep_that_has_yet_to_run_stays(tiny):
    store_sweep("planned", {}, [("cell", 1, {"dataset": "tiny"})])
    before = everything()
    assert command("db", "prune").code == 0
    assert everything() == before
