import json

import pytest

from cli.reports.runs.brief import brief_of_run
from cli.reports.runs.full import report_of_run
from cli.reports.sweeps.study import report_of_sweep
from db.postgres.connection import unchecked_transaction
from db.postgres.schema import HEAD, REVISIONS
from db.queries.lookup import dataset_of, find_run
from db.store.stages import load_outcome
from db.store.sweeps import find_sweep
from imin_core.running.parameters import Parameters
from imin_core.wording.answer import headline
from tests.database.made_up import command, sql
from tests.database.make_fixture import FIXTURES, samples_digest
from tests.database.older_schemas import everything, load_as_it_was
from tests.database.real_runs import real_run
from tests.support.data import missing

NAMES = (*REVISIONS, *(f"{revision}-rare" for revision in REVISIONS[1:]))


# Older rows lacked these, and a migration fills them in.
FILLED_IN = ("blocked_arcs", "cost", "read_options")


def assert_still_says(now, then):
    """Later releases may add fields, but neither drop nor change one."""
    if isinstance(then, dict):
        for name, value in then.items():
            if name.startswith("share_of_bound"):
                assert name in now  # It could lie below the proved ratio, and no longer does.
            elif name == "came_from" and value is None:
                assert now[name] == "restore"
            elif value is not None or name not in FILLED_IN:
                assert_still_says(now[name], value)
    elif isinstance(then, list):
        for new, old in zip(now, then, strict=True):
            assert_still_says(new, old)
    else:
        assert now == (pytest.approx(then, rel=1e-12) if isinstance(then, float) else then)


def users_view():
    with unchecked_transaction() as connection:
        return [*map(dict, connection.exec_driver_sql("TABLE mine ORDER BY id").mappings())]


def assert_reports_and_exports_whole(run):
    """Figures are left undrawn, which is most of a report's time."""
    tables = {table.name: table.cells for table in report_of_run(run).tables}
    assert len(tables.get("blockers", ())) == len(run.answer or ())
    if run.status != "completed":
        return
    assert brief_of_run(run).sections[0].title.endswith(headline(run).partition(" cuts ")[2][:-1])
    exported = command("export", run.id, "--format", "json").json
    assert [row.get("label") or (row["from"], row["to"]) for row in exported] == list(run.answer)
    nodes = command("export", run.id, "--what", "nodes", "--format", "json")
    if run.name == "orphan":
        assert "was removed" in nodes.err
    else:
        assert {row["id"] for row in nodes.json if row["role"] == "blocker"} == set(run.blockers)


def fixture_of(name):
    if not (FIXTURES / f"{name}.zip").exists():
        missing(f"There is no fixture {name}. Run `python -m tests.database.make_fixture`.")
    return FIXTURES / f"{name}.zip"


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith(HEAD)])
def test_upgrading_and_restoring_give_the_same_rows_and_keep_a_users_view(outside, name):
    load_as_it_was(fixture_of(name))
    with unchecked_transaction() as connection:
        connection.exec_driver_sql("CREATE VIEW mine AS SELECT * FROM runs")
    before = users_view()
    assert "imin db upgrade" in command("history").err

    assert command("db", "upgrade", "--format", "json").json == {"before": name[:4], "after": HEAD}
    upgraded = everything()
    # Queries fill in no defaults, so a new option needs a migration.
    assert all(
        p.keys() == Parameters.model_fields.keys() for (p,) in sql("SELECT parameters FROM runs")
    )
    assert command("db", "restore", fixture_of(name), "--overwrite").code == 0

    assert everything() == upgraded
    assert_still_says(users_view(), before)


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_reads_as_it_did_and_takes_a_new_run(database, name):
    assert command("db", "restore", fixture_of(name)).code == 0

    for query, said in json.loads((FIXTURES / f"{name}.json").read_text()).items():
        assert_still_says(command(*query.split(), "--format", "json").json, said)
        assert command(*query.split(), *["--all"] * query.startswith("show")).code == 0
    statuses = {"completed", "failed", "crashed", *["cancelled"] * name.endswith("rare")}
    assert statuses == {status for (status,) in sql("SELECT status FROM runs")}
    assert all(load_outcome(key) for (key,) in sql("SELECT key FROM imin_store.stage_result"))
    samples = command("export", "first", "--what", "samples").csv
    assert {row["stream"] for row in samples} >= {"trees-selection", "certify"}
    assert samples_digest(samples) == (FIXTURES / f"{name}.samples").read_text().strip()

    for (run_id,) in sql("SELECT id FROM runs"):
        assert_reports_and_exports_whole(find_run(run_id))
    for (sweep_id,) in sql("SELECT id FROM imin_store.sweep"):
        assert report_of_sweep(find_sweep(sweep_id)).tables[0].records

    first, last = find_run("first"), find_run("last")
    added = real_run(dataset_of(first), first.asked.options())
    assert added == last.id + 1
    assert command("compare", first.id, added, "--format", "json").json["pairs"][0]["worlds"] == 200
