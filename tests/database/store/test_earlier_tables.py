"""A new grid never takes a sweep's finished table out of reach."""

from db.store.sweeps import EarlierTable, earlier_table, find_sweep, list_sweeps, store_sweep
from tests.database.made_up import command, finished_run, sql


def grid(*keys):
    store_sweep("study", {"keys": keys}, [(key, 1, {"k": key}) for key in keys])


def finish(tiny, key):
    done = f"run_id = {finished_run(*tiny)}, status = 'completed'"
    sql(f"UPDATE imin_store.sweep_cell SET {done} WHERE sweep_id = 1 AND key = '{key}'")


def names():
    return sorted(sweep["name"] for sweep in list_sweeps())


def test_the_earlier_table_is_kept_whole_and_once(tiny):
    grid("a", "b", "c")
    finish(tiny, "a")
    grid("a", "b")
    assert names() == ["study"]  # No result left it.
    before = command("sweeps", "study", "--format", "json").json["cells"]

    assert earlier_table("study", ["x"]) == EarlierTable("study@1", 1)
    grid("x")

    assert command("sweeps", "study@1", "--format", "json").json["cells"] == before
    assert find_sweep("study@1").spec == {"keys": ["a", "b"]} and find_sweep("last").name == "study"
    assert sql("SELECT sweep FROM sweep_cells WHERE run_id = 1") == [("study@1",)]
    assert len(command("history", "--sweep", "study@1", "--format", "json").json) == 1
    finish(tiny, "x")
    for keys in ("ab", "x", "ab"):
        grid(*keys)
    assert names() == ["study", "study@1", "study@2"]
