"""Upgrades and restores, into today's schema and a later one, beside what users have made."""

import json
import os
import shutil
from pathlib import Path
from zipfile import ZipFile

import psycopg
import pytest

from db.postgres import connection, others, schema
from db.postgres.locks import HeldLock
from migrations import versions
from tests.database.made_up import command, sql, stored
from tests.database.make_fixture import FIXTURES
from tests.database.older_schemas import everything, load_as_it_was
from tests.support.postgres import environment, private_home

FIRST, SECOND = FIXTURES / "0001.zip", FIXTURES / "0002-rare.zip"
# It rewrites rows, demands a column that no backup has, adds views and replaces one.
NEXT_REVISION = """
from alembic import op
revision, down_revision = "next", {head!r}
def upgrade():
    op.execute('''
        ALTER TABLE imin_store.run ADD later integer;
        UPDATE imin_store.run SET later = k + 1, k = k + 100;
        ALTER TABLE imin_store.run ALTER later SET NOT NULL;
        CREATE OR REPLACE VIEW public.laters AS SELECT id, later FROM imin_store.run;
        CREATE VIEW public.latest AS SELECT max(later) FROM public.laters;
        CREATE OR REPLACE VIEW public.laters AS SELECT id, later, k FROM imin_store.run;
        {ending}
    ''')
"""


@pytest.fixture
def later_release(tmp_path, monkeypatch):
    def install(ending=""):
        folder = shutil.copytree(Path(versions.__file__).parents[1], tmp_path / "migrations")
        text = NEXT_REVISION.format(head=schema.HEAD, ending=ending)
        (folder / "versions" / "next.py").write_text(text)
        monkeypatch.setattr(versions, "__file__", str(folder / "versions" / "__init__.py"))
        monkeypatch.setattr(schema, "REVISIONS", (*schema.REVISIONS, "next"))
        monkeypatch.setattr(schema, "HEAD", "next")
        connection.close()

    return install


def notebook(**options):
    return psycopg.connect(os.environ["IMIN_DATABASE_URL"], application_name="notebook", **options)


def as_user(statement):
    with notebook(autocommit=True) as user:
        cursor = user.execute(statement)
        return cursor.fetchall() if cursor.description else None


def revision():
    return as_user("TABLE imin_store.alembic_version")[0][0]


@pytest.mark.parametrize("backup", [FIRST, SECOND], ids=lambda path: path.stem)
def test_a_backup_restores_into_a_later_release_as_its_database_upgrades(
    outside, later_release, backup
):
    load_as_it_was(backup)
    rewritten = [(k + 1, k + 100) for (k,) in as_user("SELECT k FROM runs ORDER BY id")]
    later_release()
    assert command("db", "upgrade").code == 0
    assert sql("SELECT later, k FROM laters ORDER BY id") == rewritten
    upgraded = everything()
    as_user("DELETE FROM imin_store.stage_run")

    assert command("db", "restore", backup, "--overwrite").code == 0
    assert everything() == upgraded
    for before in (None, FIRST, SECOND):
        with environment(IMIN_DATABASE_URL=outside.new_database()):
            if before:
                load_as_it_was(before)
            assert command("db", "restore", backup, "--overwrite").code == 0
            assert everything() == upgraded and revision() == "next"
            assert sql("SELECT nextval('imin_store.run_id_seq')") == [(len(rewritten) + 1,)]
            assert sql("SELECT nspname FROM pg_namespace WHERE nspname ~ 'imin'") == [
                ("imin_store",)
            ]


def test_a_restore_whose_upgrade_fails_changes_nothing(outside, later_release):
    command("db", "restore", FIRST)
    later_release("ALTER TABLE imin_store.run ADD CHECK (id < 20)")
    assert command("db", "upgrade").code == 0
    before = everything()

    assert command("db", "restore", SECOND, "--overwrite").code == 1

    assert everything() == before and len(as_user("TABLE runs")) == 8


def test_users_keep_their_names_views_tables_and_grants(outside, later_release):
    load_as_it_was(FIRST)
    views = [
        name for (name,) in as_user("SELECT viewname FROM pg_views WHERE schemaname = 'public'")
    ]
    as_user(
        """CREATE VIEW problems AS SELECT id FROM runs WHERE status = 'failed';
        CREATE TABLE method_sources AS SELECT 'mine' AS whose;
        CREATE TYPE account_numbers AS ENUM ('mine');
        CREATE VIEW laters AS SELECT 0 AS id;
        CREATE TABLE imin_store.stray AS SELECT 'mine' AS whose;
        CREATE VIEW ids AS SELECT id FROM imin_store.run;
        GRANT SELECT ON ALL TABLES IN SCHEMA public, imin_store TO pg_monitor;"""
        + "".join(f"CREATE VIEW my_{view} AS TABLE {view};" for view in views)
    )
    granted = "SELECT table_name FROM information_schema.table_privileges WHERE grantee ~ 'monitor'"
    questions = ["TABLE problems", "TABLE method_sources", "TABLE laters", "TABLE imin_store.stray"]
    questions += ["SELECT 'mine'::account_numbers", "TABLE ids ORDER BY 1", f"{granted} ORDER BY 1"]
    questions += [f"SELECT count(*) FROM my_{view}" for view in views]
    answers = list(map(as_user, questions))

    assert command("db", "upgrade").code == 0
    assert command("show", 1).code == 0 and "built" in command("show", 1, "--source").err
    assert "imin_views.problems" in command("status").out
    later_release()
    for arguments in (["upgrade"], ["restore", FIRST, "--overwrite"]):
        assert command("db", *arguments).code == 0
        assert list(map(as_user, questions)) == answers
        assert len(as_user("TABLE imin_views.problems")) == 8
        assert as_user("TABLE latest") == as_user("SELECT max(later) FROM imin_views.laters")


def test_a_view_that_blocks_an_upgrade_is_named_and_leaves_a_way_in(
    outside, later_release, tmp_path
):
    command("db", "restore", FIRST)
    as_user("CREATE VIEW mine AS SELECT fingerprint FROM imin_store.stage_result")
    before = revision()
    later_release("ALTER TABLE imin_store.stage_result DROP fingerprint")

    printed = command("db", "upgrade")

    assert printed.code == 1 and "view mine depends on" in printed.err and revision() == before
    url, status = command("db", "url"), command("status").out
    assert url.code == 0 and url.out.startswith("postgresql://") and "older schema" in url.err
    assert "PostgreSQL  running" in status and f"older schema {before}" in status
    assert command("db", "backup", tmp_path / "safe.zip", "--format", "json").json["runs"] == 8


def test_a_private_database_is_backed_up_as_it_is_and_upgraded_at_first_use(tmp_path):
    with private_home(tmp_path / "home"):
        load_as_it_was(FIRST)
        assert "PostgreSQL  running" in command("status").out
        assert command("db", "backup", tmp_path / "before.zip").code == 0
        with ZipFile(tmp_path / "before.zip") as archive:
            assert json.loads(archive.read("imin-backup.json"))["schema"] == "0001"
        assert len(command("history", "--format", "json").json) == 8


def test_an_open_transaction_is_named_and_not_waited_for(outside, monkeypatch):
    monkeypatch.setattr(others, "PATIENCE_SECONDS", 0.1)
    load_as_it_was(FIRST)
    restoring = ["restore", SECOND, "--overwrite"]
    for arguments in (restoring, ["upgrade"], restoring, ["prune"]):
        with notebook() as reader:
            reader.execute("SELECT FROM runs, imin_store.sample_chunk LIMIT 1")
            printed = command("db", *arguments)
            assert printed.code == 1
            assert f"process {reader.info.backend_pid} (notebook of the user lab)" in printed.err
        if arguments == ["upgrade"]:
            assert revision() == "0001" and command("db", "upgrade").code == 0
    assert len(sql("TABLE runs")) == 8


def test_no_upgrade_takes_place_under_a_run_of_the_older_imin(outside):
    load_as_it_was(FIRST)
    lock = HeldLock.of_run(8)
    assert lock.try_acquire()
    assert "Run 8 is still running" in command("db", "upgrade").err and revision() == "0001"
    lock.release()
    assert command("db", "upgrade").code == 0


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_another_encoding_is_refused_and_its_content_can_leave(
    outside, encoding, tmp_path, monkeypatch
):
    other = outside.new_database(f"ENCODING '{encoding}' TEMPLATE template0")
    with environment(IMIN_DATABASE_URL=other):
        for arguments in (["db", "upgrade"], ["db", "restore", FIRST], ["history"]):
            printed = command(*arguments)
            assert printed.code == 1 and f"encoding {encoding}" in printed.err
        assert f"encoding {encoding}" in command("status").out
        with monkeypatch.context() as earlier_release:
            earlier_release.setattr(schema, "refuse_other_encodings", lambda connection: None)
            command("db", "upgrade")
            stored("Zoë")
        assert command("db", "backup", tmp_path / "out.zip").code == 0
    command("db", "restore", tmp_path / "out.zip")
    assert sql("SELECT name FROM datasets") == [("Zoë",)]
