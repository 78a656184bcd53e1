"""`imin runs edit` and `imin runs remove`."""

from db.store.sweeps import find_sweep, mark_cell, store_sweep
from tests.database.made_up import begin, command, finished_run, run_json, sql


def ids(*filters):
    return [run["id"] for run in command("history", *filters, "--format", "json").json]


def test_an_edit_changes_names_tags_and_notes_but_no_result(tiny):
    before = run_json(finished_run(*tiny))
    finished_run(*tiny)
    hostile = "x'); --\x1b[2J"
    edit = ["--name", "best", "--note", hostile, "--tag", "paper", "--tag", hostile]
    assert command("runs", "edit", 1, *edit).code == 0
    command("runs", "edit", 2, "--tag", "paper")

    edited = {"name": "best", "note": hostile, "tags": ["paper", hostile]}
    assert run_json("best") == before | edited
    assert ids("--tag", "paper") == [2, 1] and ids("--tag", "paper", "--tag", hostile) == [1]
    assert "Your note: x'); --\\x1b[2J" in command("show", 1).out
    assert "Did you mean 'paper'" in command("history", "--tag", "papre").err

    undo = ["--name", "", "--note", "", "--untag", "paper", "--untag", hostile]
    assert command("runs", "edit", "best", *undo).code == 0
    assert run_json(1) == before


def test_a_wrong_edit_changes_nothing(tiny):
    before = run_json(finished_run(*tiny))
    for arguments, words in [
        ([], "Say what to change"),
        (["--name", "12"], "cannot be named"),
        (["--name", "fine", "--untag", "absent"], "has no tag"),
        (["--tag", " "], "cannot be empty"),
        (["--tag", "a", "--untag", "a"], "Choose one"),
    ]:
        printed = command("runs", "edit", 1, *arguments)
        assert printed.code == 1 and words in printed.err
    assert run_json(1) == before


def test_removal_asks_and_leaves_other_runs_and_the_cache_whole(tiny, tmp_path):
    finished_run(*tiny, name="pilot")
    finished_run(*tiny)
    sql("UPDATE imin_store.run SET repeats = 1 WHERE id = 2")
    other = run_json(2)
    finished_run(*tiny, blockers=("c",))

    asked = command("runs", "remove", "pilot", 3, 1, stdin="n\n")
    assert asked.code == 1 and "Run 1 ('pilot'): lsbm on 'tiny'" in asked.err
    assert "Remove 2 runs?" in asked.err and ids() == [3, 2, 1]
    assert command("runs", "remove", 1, 99, "--yes").code == 1 and ids() == [3, 2, 1]
    assert command("runs", "remove", "pilot", 3, stdin="y\n").code == 0

    assert ids() == [2] and run_json(2) == other
    command("db", "backup", tmp_path / "backup.zip")
    command("db", "restore", tmp_path / "backup.zip", "--overwrite")
    again = run_json(finished_run(*tiny, blockers=("c",)))
    assert again["id"] == 4 and {stage["status"] for stage in again["stages"]} == {"cached"}


def test_a_running_run_is_not_removed(tiny):
    finished_run(*tiny)
    with begin(tiny[0]):
        assert "Run 2 is still running" in command("runs", "remove", 1, 2, "--yes").err
    assert command("runs", "remove", 1, 2, "--yes").code == 0 and ids() == []


def test_a_sweeps_result_goes_only_when_asked_for(tiny):
    store_sweep("study", {}, [("a", 1, {"k": 1}), ("b", 1, {"k": 2})])
    for cell in (1, 2):
        sql(f"UPDATE imin_store.sweep_cell SET run_id = {finished_run(*tiny)} WHERE id = {cell}")
        mark_cell(cell, "completed")

    assert "--from-sweep" in command("runs", "remove", 1, "--yes").err and ids() == [2, 1]
    assert "1 cell to run again" in command("runs", "remove", 1, "--yes", "--from-sweep").err

    cells = find_sweep("study").cells
    assert [(cell.status, cell.run_id) for cell in cells] == [("pending", None), ("completed", 2)]
