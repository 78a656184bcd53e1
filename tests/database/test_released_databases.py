import json

import pytest

from db.postgres.connection import unchecked_transaction
from db.postgres.schema import HEAD, REVISIONS
from db.queries.lookup import dataset_of, find_run
from db.store.datasets import load_graph
from db.store.samples import StoredSamples
from db.store.stages import load_outcome
from tests.database.made_up import command, sql
from tests.database.make_fixture import FIXTURES, samples_digest
from tests.database.older_schemas import everything, load_as_it_was
from tests.database.real_runs import real_run
from tests.support.data import missing

NAMES = (*REVISIONS, *(f"{revision}-rare" for revision in REVISIONS[1:]))


def assert_still_says(now, then):
    """Later releases may add fields, but neither drop nor change one."""
    if isinstance(then, dict):
        for name, value in then.items():
            assert_still_says(now[name], value)
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_still_says(new, old)
    else:
        assert now == (pytest.approx(then, rel=1e-12) if isinstance(then, float) else then)


def fixture_of(name):
    if not (FIXTURES / f"{name}.zip").exists():
        missing(f"There is no fixture {name}. Run `python -m tests.database.make_fixture`.")
    return FIXTURES / f"{name}.zip"


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith(HEAD)])
def test_upgrading_and_restoring_give_the_same_rows_and_keep_a_users_view(outside, name):
    load_as_it_was(fixture_of(name))
    with unchecked_transaction() as connection:
        connection.exec_driver_sql("CREATE VIEW mine AS SELECT * FROM runs")
        before = connection.exec_driver_sql("TABLE mine ORDER BY id").all()
    assert "imin db upgrade" in command("history").err

    assert command("db", "upgrade", "--format", "json").json == {"before": name[:4], "after": HEAD}
    upgraded = everything()
    assert command("db", "restore", fixture_of(name), "--overwrite").code == 0

    assert everything() == upgraded and sql("TABLE mine ORDER BY id") == before


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_reads_as_it_did_and_takes_a_new_run(database, name):
    assert command("db", "restore", fixture_of(name)).code == 0

    for query, said in json.loads((FIXTURES / f"{name}.json").read_text()).items():
        assert_still_says(command(*query.split(), "--format", "json").json, said)
        assert command(*query.split()).code == 0
    statuses = {"completed", "failed", "crashed", *["cancelled"] * name.endswith("rare")}
    assert statuses == {status for (status,) in sql("SELECT status FROM runs")}
    assert all(load_outcome(key) for (key,) in sql("SELECT key FROM imin_store.stage_result"))
    samples = command("export", "first", "--what", "samples").csv
    assert {row["stream"] for row in samples} >= {"trees-selection", "certify"}
    assert samples_digest(samples) == (FIXTURES / f"{name}.samples").read_text().strip()

    first, last = find_run("first"), find_run("last")
    dataset = dataset_of(first)
    store = StoredSamples(dataset, lambda stream: "today")
    added = real_run(dataset, load_graph(dataset), first.parameters, store)
    assert added == last.id + 1
    assert command("compare", first.id, added, "--format", "json").json["pairs"][0]["worlds"] == 200
