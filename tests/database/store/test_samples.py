from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from db.admin.status import database_status
from db.store import samples
from db.store.samples import StoredSamples
from db.store.stages import run_stage
from imin_core.records import Chunk, Outcome, StreamId
from imin_core.running.observer import Done
from tests.database.made_up import (
    DROP_CONNECTIONS,
    begin,
    command,
    finished_run,
    run_json,
    sql,
    stored,
)

STREAM = StreamId("problem", 0, "select", "trees")
CHUNK = Chunk(64, 32, 1000, {"nodes": np.arange(300, dtype=np.int32)})


def store_of(dataset, code="code", **options):
    return StoredSamples(dataset, lambda stream: code, **options)


def test_arrays_are_narrowed_and_come_back_as_they_were(tiny):
    limits = [0, 127, 128, 255, 256, 2**15, 2**16 - 1, 2**16, 2**31, 2**32 - 1, 2**32, 2**62]
    arrays = {f"{sign * n}": np.array([0, sign * n, n // 2]) for n in limits for sign in (1, -1)}
    arrays |= {
        "empty": np.zeros(0, np.int32),
        "unsigned": np.array([2**64 - 1], np.uint64),
        "flags": np.array([True, False]),
        "strided": np.arange(100_000, dtype=np.int32)[::2],
    }
    store_of(tiny[0]).save(STREAM, 3, replace(CHUNK, arrays=arrays))
    chunk = store_of(tiny[0]).load(STREAM, 3)

    assert (chunk.first, chunk.count, chunk.steps) == (64, 32, 1000)
    assert list(chunk.arrays) == list(arrays)
    for name, array in arrays.items():
        np.testing.assert_array_equal(chunk.arrays[name], array, strict=True)
        assert chunk.arrays[name].flags.writeable and chunk.arrays[name].flags.aligned
    store_of(tiny[0]).save(STREAM, 4, CHUNK)
    assert sql("SELECT length(data) FROM imin_store.sample_chunk WHERE position = 4") == [(600,)]


def test_every_part_of_the_key_matters(tiny):
    store_of(tiny[0]).save(STREAM, 0, CHUNK)
    others = {"problem": "other", "random_seed": 1, "name": "check", "kind": "cones"}
    for name, value in others.items():
        assert store_of(tiny[0]).load(replace(STREAM, **{name: value}), 0) is None
    assert store_of(tiny[0], "edited").load(STREAM, 0) is None
    assert store_of(tiny[0], reuse=False).load(STREAM, 0) is None
    assert store_of(tiny[0]).load(STREAM, 1) is None
    assert store_of(tiny[0]).load(STREAM, 0) is not None


def test_chunks_known_to_be_absent_cost_no_query(tiny, monkeypatch):
    store = store_of(tiny[0])
    store.load(STREAM, 0)
    for way in ("transaction", "unflushed_connection"):
        monkeypatch.setattr(samples, way, None)
    assert store.load(STREAM, 1) is None


def test_a_dropped_connection_loses_no_chunk(tiny):
    store = store_of(tiny[0])
    store.save(STREAM, 0, CHUNK)
    sql(DROP_CONNECTIONS)
    store.save(STREAM, 1, CHUNK)
    sql(DROP_CONNECTIONS)
    assert store.load(STREAM, 1).count == 32


def test_many_threads_and_runs_write_each_chunk_once(tiny):
    stores = [store_of(tiny[0]) for _ in range(3)]
    jobs = [(store, index) for index in range(20) for store in stores]
    with ThreadPoolExecutor(16) as pool:
        list(pool.map(lambda job: job[0].save(STREAM, job[1], replace(CHUNK, first=job[1])), jobs))
    store_of(tiny[0]).save(STREAM, 5, CHUNK)
    assert [stores[0].load(STREAM, index).first for index in range(20)] == list(range(20))


@pytest.mark.parametrize(
    "damage",
    [
        "data = set_byte(data, 9, 77)",
        "data = ''",
        "header = replace(header, '32', '33')",
        "format = 9",
    ],
)
def test_a_damaged_chunk_is_noticed_and_replaced(tiny, damage):
    store_of(tiny[0]).save(STREAM, 0, CHUNK)
    sql(f"UPDATE imin_store.sample_chunk SET {damage}")
    store = store_of(tiny[0])
    assert store.load(STREAM, 0) is None and store.damaged == 1
    assert sql("SELECT count(*) FROM imin_store.sample_chunk") == [(1,)]  # A read never deletes.
    store.save(STREAM, 0, CHUNK)
    assert store_of(tiny[0]).load(STREAM, 0).count == 32


def test_an_older_format_is_still_read(tiny, monkeypatch):
    store = store_of(tiny[0])
    store.save(STREAM, 0, CHUNK)
    monkeypatch.setattr(samples, "FORMAT", samples.FORMAT + 1)
    assert samples.read_chunk(store.key_of(STREAM), 0).count == 32


def test_a_stage_that_reused_samples_says_so(tiny):
    store_of(tiny[0]).save(STREAM, 0, CHUNK)
    store = store_of(tiny[0])

    def compute():
        store.load(STREAM, 0)
        return Done(Outcome(), 1.0)

    with begin(tiny[0]) as run:
        run_stage(run.id, "lsbm", "key", {}, compute, labels=tiny[1].labels, samples=store)
    shown = run_json(run.id)
    assert shown["used_cache"] and shown["stages"][0]["reused_chunks"] == 1


def test_a_run_that_reads_its_own_samples_again_used_no_cache(tiny):
    store = store_of(tiny[0])
    store.save(STREAM, 0, CHUNK)
    assert store.load(STREAM, 0).count == 32 and store.loaded == 0


def test_prune_frees_the_disk_and_keeps_results(tiny):
    other = stored("other", [("x", "y")])[0]
    before = run_json(finished_run(*tiny))
    large = replace(CHUNK, arrays={"a": np.random.default_rng(0).integers(2**62, size=250_000)})
    store = store_of(tiny[0])
    store.save(STREAM, 0, large)
    store_of(other, "other").save(STREAM, 0, large)
    assert database_status()["sample_bytes"] > 4e6

    pruned = command("db", "prune", "--dataset", "tiny", "--format", "json").json
    assert pruned["chunks"] == 1 and pruned["freed_bytes"] > 1.9e6
    assert store.load(STREAM, 0) is None and store_of(other, "other").load(STREAM, 0)
    assert command("db", "prune", "--format", "json").json["chunks"] == 1
    assert database_status()["sample_bytes"] < 1e5
    assert run_json(before["id"]) == before


def test_prune_can_keep_what_todays_code_could_use(tiny):
    from flows.runs.keys import sampler_code

    todays = StoredSamples(tiny[0], sampler_code)
    todays.save(STREAM, 0, CHUNK)
    store_of(tiny[0], "older code").save(STREAM, 0, CHUNK)
    store_of(tiny[0]).save(replace(STREAM, kind="a_kind_that_is_gone"), 0, CHUNK)
    store_of(tiny[0], "released").save(STREAM, 0, CHUNK)
    sql("UPDATE imin_store.sample_chunk SET sampler = NULL, code = NULL WHERE code = 'released'")

    assert command("db", "prune", "--keep-usable", "--format", "json").json["chunks"] == 3
    assert todays.load(STREAM, 0).count == 32
