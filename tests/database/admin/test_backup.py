import json
import stat
import zipfile

import numpy as np
import pytest

from db.postgres import programs
from db.store.samples import StoredSamples
from imin_core.records import Chunk, StreamId
from tests.database.made_up import command, finished_run, sql, stored
from tests.database.older_schemas import everything
from tests.support.postgres import environment, outside_postgres


@pytest.fixture
def backup(tiny, tmp_path):
    """A backup of a database with rows in every table."""
    finished_run(*tiny, name="Zoë's\t\\run")
    finished_run(*tiny, certified=1 / 3)
    chunk = Chunk(0, 1, 1, {"a": np.arange(5000)})
    StoredSamples(tiny[0], lambda stream: "").save(StreamId("p", 0, "s", "trees"), 0, chunk)
    sql("UPDATE imin_store.run SET repeats = 2 WHERE id = 1")
    sql("INSERT INTO imin_store.sweep (name, spec) VALUES ('study', '{\"b\": 1.0, \"a\": 1}')")
    sql(
        "INSERT INTO imin_store.sweep_cell (sweep_id, key, repeat, grid, status, run_id)"
        " VALUES (1, 'cell', 0, '{}', 'inf', 1)"
    )
    sql("INSERT INTO imin_store.account_table VALUES ('digest', '[[\"Zoë\", 0.5]]')")
    assert all(everything().values())
    assert command("db", "backup", tmp_path / "backup.zip").code == 0
    return tmp_path / "backup.zip"


def test_round_trip_through_another_major_version(backup, tmp_path):
    original, major = everything(), int(sql("SHOW server_version_num")[0][0]) // 10_000
    other = next(f for f in programs.bundled_folders() if programs.major_version(f) != major)
    with (
        outside_postgres(tmp_path / "other", other) as server,
        environment(IMIN_DATABASE_URL=server.url),
    ):
        assert command("db", "restore", backup, "--format", "json").json["runs"] == 2
        assert everything() == original
        assert len(sql("TABLE arcs")) == 5
        assert finished_run(*stored("second")) == 3
        grown = everything()
        command("db", "backup", tmp_path / "grown.zip")
    assert command("db", "restore", tmp_path / "grown.zip", "--overwrite").code == 0
    assert everything() == grown


def test_nothing_is_overwritten_unasked(backup, tiny):
    content, before = backup.read_bytes(), everything()
    for action in ("backup", "restore"):
        printed = command("db", action, backup)
        assert printed.code == 1 and "--overwrite" in printed.err
    assert backup.read_bytes() == content and everything() == before
    assert stat.S_IMODE(backup.stat().st_mode) == 0o600


def test_a_damaged_backup_changes_nothing(backup, tiny, tmp_path):
    finished_run(*tiny, name="after the backup")
    content, before = backup.read_bytes(), everything()
    with zipfile.ZipFile(backup) as archive:
        inside = archive.getinfo("stage_run.copy").header_offset + 150
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members["imin-backup.json"])

    def rebuilt(changes):
        with zipfile.ZipFile(tmp_path / "rebuilt.zip", "w") as archive:
            for name, data in (members | changes).items():
                if data is not None:
                    archive.writestr(name, data)
        return (tmp_path / "rebuilt.zip").read_bytes()

    def with_a_wrong_bit():
        """In unpacked rows: a bit of packed ones may unpack to the same bytes either way."""
        rows = members["stage_run.copy"]
        return rebuilt({}).replace(rows, rows[:-9] + bytes([rows[-9] ^ 1]) + rows[-8:])

    for damaged, words in [
        (b"", "cut off"),
        (content[: len(content) // 2], "cut off"),
        (content[:-30], "cut off"),
        (content[:inside] + b"\xff" * 50 + content[inside + 50 :], "damaged"),
        (with_a_wrong_bit(), "damaged"),
        (rebuilt({"sweep_cell.copy": None}), "damaged"),
        (rebuilt({"stage_run.copy": members["stage_run.copy"][:-40]}), "damaged"),
        (rebuilt({"imin-backup.json": json.dumps(manifest | {"tables": {}})}), "damaged"),
        (rebuilt({"imin-backup.json": "[]"}), "not an imin backup"),
        (rebuilt({"imin-backup.json": json.dumps(manifest | {"schema": "9999"})}), "newer imin"),
    ]:
        backup.write_bytes(damaged)
        printed = command("db", "restore", backup, "--overwrite")
        assert printed.code == 1 and words in printed.err
        assert everything() == before
    assert finished_run(*tiny) == 4


def test_a_wrong_bit_in_the_index_is_called_damage(backup):
    content, before = backup.read_bytes(), everything()
    last_entry, end = content.rindex(b"PK\x01\x02"), content.rindex(b"PK\x05\x06")
    method, entry_offset, index_size, index_offset = (
        last_entry + 10,
        last_entry + 45,
        end + 12,
        end + 18,
    )
    for place, bit in ((method, 4), (entry_offset, 128), (index_size, 1), (index_offset, 64)):
        backup.write_bytes(content[:place] + bytes([content[place] ^ bit]) + content[place + 1 :])
        printed = command("db", "restore", backup, "--overwrite")
        assert printed.code == 1 and "damaged" in printed.err
    assert everything() == before


def test_paths_that_cannot_be_used(database, tmp_path):
    for arguments in (["backup", tmp_path / "no" / "b.zip"], ["restore", tmp_path / "absent"]):
        printed = command("db", *arguments)
        assert printed.code == 1 and str(arguments[1]) in printed.err
    assert "folder" in command("db", "backup", tmp_path, "--overwrite").err
    assert list(tmp_path.iterdir()) == []


def test_samples_can_be_left_out(backup):
    expected = everything() | {"imin_store.sample_chunk": []}
    command("db", "backup", backup, "--no-samples", "--overwrite")
    command("db", "restore", backup, "--overwrite")
    assert everything() == expected
