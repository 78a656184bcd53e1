import re

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import CheckConstraint, TableClause

from db.admin.status import database_status
from db.postgres import connection, schema
from db.store import tables
from tests.database.made_up import command, finished_run, python, sql, stored
from tests.support.data import ROOT
from tests.support.postgres import environment

VIEW_COLUMNS = """
    SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'public'
    ORDER BY ordinal_position
"""


def test_migrations_make_the_models(database):
    options = {"include_schemas": True, "compare_server_default": True}
    options |= schema.alembic_config().attributes["options"]
    with connection.transaction() as open_:
        context = MigrationContext.configure(open_, opts=options)
        assert compare_metadata(context, tables.metadata) == []
    # Alembic compares no check constraints.
    made = sql("SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE contype = 'c'")
    for table in tables.metadata.tables.values():
        for check in (c for c in table.constraints if isinstance(c, CheckConstraint)):
            words = re.compile(r"'\w+'").findall
            assert words(dict(made)[check.name]) == words(str(check.sqltext))


def test_known_revisions_are_alembics():
    scripts = ScriptDirectory.from_config(schema.alembic_config()).walk_revisions()
    assert tuple(script.revision for script in scripts) == schema.REVISIONS[::-1]


def test_views_match_their_models_and_the_manual(database):
    columns = sql(VIEW_COLUMNS)
    for view in (value for value in vars(tables).values() if type(value) is TableClause):
        assert [name for owner, name in columns if owner == view.name] == list(view.c.keys())
    manual = (ROOT / "docs" / "commands.md").read_text()
    headings = {"runs": "A run", "datasets": "A data set"}  # JSON has the same fields.
    for view, name in columns:
        section = manual.partition(f"### {headings.get(view, f'`{view}`')}\n")[2].partition("\n#")[
            0
        ]
        assert f"`{name}`" in section, (view, name)


def test_an_outside_database_changes_only_when_asked(outside, tmp_path):
    printed = command("history")
    assert printed.code == 1 and "imin db upgrade" in printed.err
    assert "imin db upgrade" in database_status()["error"]
    upgrades = [
        python("from db.admin.upkeep import upgrade; print(upgrade()[0])") for _ in range(2)
    ]
    assert sorted(upgrade.communicate()[0].strip() for upgrade in upgrades) == [schema.HEAD, "None"]
    assert command("history", "--format", "json").json == []
    assert database_status()["runs"] == 0
    assert not (tmp_path / "home" / "postgres").exists()


def test_a_newer_schema_is_refused_untouched(outside, tmp_path):
    command("db", "upgrade")
    command("db", "backup", tmp_path / "old.zip")
    sql("UPDATE imin_store.alembic_version SET version_num = '9999'")
    connection.close()
    for arguments in (["history"], ["db", "upgrade"], ["db", "restore", tmp_path / "old.zip"]):
        printed = command(*arguments)
        assert printed.code == 1 and "newer imin" in printed.err
    with connection.unchecked_transaction() as open_:
        assert open_.exec_driver_sql("TABLE imin_store.alembic_version").all() == [("9999",)]


@pytest.mark.parametrize(
    ("url", "complaint"),
    [
        ("postgresql://lab:hunter2@127.0.0.1:{port}/postgres", "authentication failed"),
        ("postgres://lab@127.0.0.1:{port}/postgres?password=hunter2", "authentication failed"),
        ("postgresql://lab:{password}@127.0.0.1:{port}/absent", "does not exist"),
        ("postgresql://lab:hunter2@/postgres?host={folder}", "Cannot reach"),
        ("postgresql://lab:x@hunter2@127.0.0.1:{port}/postgres", "not a PostgreSQL URL"),
        ("postgresql://lab:hunter2/x@127.0.0.1:{port}/postgres", "not a PostgreSQL URL"),
        ("postgresql://lab:hunter2%zz@127.0.0.1:{port}/postgres", "not a PostgreSQL URL"),
        ("postgresql://lab:hunter2", "not a PostgreSQL URL"),
        ("mysql://lab:hunter2@127.0.0.1:{port}/postgres", "not a PostgreSQL URL"),
    ],
)
def test_a_wrong_url_is_one_error_without_its_password(outside_server, tmp_path, url, complaint):
    url = url.format(port=outside_server.port, password=outside_server.password, folder=tmp_path)
    with environment(IMIN_DATABASE_URL=url):
        printed, status = command("history"), database_status()
    assert printed.code == 1 and complaint in printed.err and printed.err.count("\n") == 1
    for secret in ("hunter2", outside_server.password):
        assert secret not in printed.err + str(status)


def test_an_owner_without_special_rights_can_do_everything(outside_server, tmp_path):
    with psycopg.connect(outside_server.url, autocommit=True) as admin:
        admin.execute("CREATE ROLE plain LOGIN PASSWORD 'p@ss/%'")
        admin.execute("CREATE DATABASE plain OWNER plain")
    url = f"postgres://plain:p%40ss%2F%25@127.0.0.1:{outside_server.port}/plain"
    with environment(IMIN_DATABASE_URL=url):
        assert command("db", "upgrade").code == 0
        finished_run(*stored())
        file = tmp_path / "backup.zip"
        for arguments in (["prune"], ["backup", file], ["restore", file, "--overwrite"]):
            assert command("db", *arguments).code == 0
        assert sql("SELECT status FROM runs") == [("completed",)]


def test_the_printed_url_has_no_password(outside):
    command("db", "upgrade")
    assert re.fullmatch(r"postgresql://lab@127.0.0.1:\d+/test\d+\n", command("db", "url").out)
