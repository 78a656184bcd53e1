"""A new grid never takes a sweep's finished table out of reach."""

from db.store.sweeps import EarlierTable, earlier_table, find_sweep, list_sweeps, store_sweep
from tests.database.made_up import command, finished_run, sql


def cells(keys):
    """A key is a value of k, and then perhaps a mark for edited code."""
    return [(key, 1, {"k": key[0]}) for key in keys]


def grid(*keys):
    store_sweep("study", {"keys": keys}, cells(keys))


def finish(tiny, key):
    done = f"run_id = {finished_run(*tiny)}, status = 'completed'"
    cell = f"sweep_id = {find_sweep('study').id} AND key = '{key}'"
    sql(f"UPDATE imin_store.sweep_cell SET {done} WHERE {cell}")


def names():
    return sorted(sweep["name"] for sweep in list_sweeps())


def test_the_earlier_table_is_kept_whole_under_its_id(tiny):
    grid("a", "b", "c")
    finish(tiny, "a")
    grid("a", "b")
    assert names() == ["study"]  # No result left it.
    before = command("sweeps", "study", "--format", "json").json["cells"]

    assert earlier_table("study", cells("x")) == EarlierTable("study@1", 1, keeps_id=True)
    grid("x")

    assert command("sweeps", "study@1", "--format", "json").json["cells"] == before
    assert find_sweep("study@1").spec == {"keys": ["a", "b"]} and find_sweep("last").name == "study"
    assert (find_sweep("study@1").id, find_sweep("study").id) == (1, 2)
    assert sql("SELECT sweep FROM sweep_cells WHERE run_id = 1") == [("study@1",)]
    assert len(command("history", "--sweep", "study@1", "--format", "json").json) == 1


def test_edited_code_keeps_the_sweeps_id_and_each_table_once(tiny):
    for key in ("a", "a*"):
        grid(key)
        finish(tiny, key)
    for key in ("a", "a*", "a"):
        grid(key)
    assert names() == ["study", "study@1", "study@2"] and find_sweep("study").id == 1
