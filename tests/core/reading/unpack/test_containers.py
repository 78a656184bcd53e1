"""Compression, archives, folders, encodings and the limits on them."""

import bz2
import gzip
import io
import lzma
import struct
import subprocess
import sys
import tarfile
import zipfile

import pyarrow as pa
import pytest

from imin_core import Graph, InputError, read_graph
from imin_core.reading import ReadOptions, read_input, size_limits
from tests.core.reading.helpers import (
    ARCS,
    CHANCES,
    TRIPLES,
    arcs_in,
    arcs_of,
    assert_refused,
    chances_of,
    lines,
    read,
    said,
)

EDGES = lines("{u} {v}").encode()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return buffer.getvalue()


class Pipe:
    """Gives a few bytes at a time and cannot seek."""

    def __init__(self, data):
        self._file = io.BytesIO(data)

    def read(self, size):
        return self._file.read(min(size, 7))


PACKED = {
    "gzip": gzip.compress(EDGES),
    "gzip members": gzip.compress(EDGES[:21]) + gzip.compress(EDGES[21:]),
    "gzip twice": gzip.compress(gzip.compress(EDGES)),
    "bz2": bz2.compress(EDGES[:21]) + bz2.compress(EDGES[21:]),
    "xz": lzma.compress(EDGES),
    "zip from a Mac": zipped({"a/g.txt": EDGES, "__MACOSX/a/._g.txt": "x", "a/.DS_Store": "x"}),
    "zip of tables": zipped({"nodes.csv": "Id\n1\n", "edges.csv": EDGES, "README.txt": "Hello"}),
    "zip of a gzip": zipped({"g.gz": gzip.compress(EDGES)}),
    "tar": tarred({"./g": EDGES}),
    "konect": bz2.compress(tarred({"r/README.r": b"x", "r/meta.r": b"x", "r/out.r": EDGES})),
}


@pytest.mark.parametrize("data", PACKED.values(), ids=PACKED)
def test_container_is_known_by_content(data, tmp_path):
    (path := tmp_path / "graph.csv").write_bytes(data)
    assert arcs_of(read_graph(str(path))) == arcs_of(read_graph(Pipe(data))) == ARCS


@pytest.mark.parametrize("name", ["gzip", "bz2", "xz", "zip of tables", "konect"])
def test_cut_container_is_refused(name):
    for missing in (1, 9, len(PACKED[name]) // 3):
        assert_refused(PACKED[name][:-missing], "ends early")


@pytest.mark.parametrize("size", [530, 1024])
def test_cut_tar_is_refused(size):
    assert_refused(PACKED["tar"][:size], "ends early")


def test_wrong_checksum_is_refused():
    data = bytearray(PACKED["gzip"])
    data[-6] ^= 1
    assert_refused(bytes(data), "damaged")


def test_several_members_need_a_name():
    data = zipped({"in/a.txt": "7 8\n", "in/b.txt": EDGES})
    assert_refused(data, "'in/a.txt', 'in/b.txt'", "--member")
    assert_refused(data, "no single file 'c.txt'", member="c.txt")
    assert_refused(EDGES, "--member", member="b.txt")
    assert arcs_in(data, member="b.txt") == ARCS


def test_members_are_not_written_to_disk(tmp_path, monkeypatch):
    (work := tmp_path / "work").mkdir()
    monkeypatch.chdir(work)
    assert arcs_in(tarred({"../g.txt": EDGES})) == arcs_in(zipped({"../g.txt": EDGES})) == ARCS
    assert list(tmp_path.rglob("*")) == [work]


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PACKED["xz"])))
    assert arcs_of(read_graph("-")) == ARCS


def test_wrong_sources(tmp_path):
    assert_refused(tmp_path / "absent.txt", "absent.txt", "no such file")
    assert_refused(tmp_path, "holds no files. Give one")
    with pytest.raises(InputError, match="binary mode"):
        read_graph(io.StringIO("1 2"))
    with pytest.raises(InputError, match="from_edges"):
        read_graph([(1, 2)])


@pytest.mark.parametrize("binary", [False, True])
def test_authors_folder(binary, tmp_path):
    files = {"attribute.txt": b"n=10\r\nm=13", "rumorSet_1.txt": b"1\n"}
    files["graph_ic.inf"] = b"".join(struct.pack("<IId", *triple) for triple in TRIPLES)
    if not binary:
        files["graph.txt"] = lines("{u} {v} {p}").encode()
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    archive = zipped({f"Set/{name}": data for name, data in files.items()})

    for source in (tmp_path, tmp_path / "graph_ic.inf", archive):
        graph, _ = read(source)
        assert (chances_of(graph), graph.nodes) == (CHANCES, 10)
    (tmp_path / "attribute.txt").write_text("n=10\nm=14\n")
    assert_refused(tmp_path, "attribute.txt promises 14 arcs")


def test_progress_counts_bytes(tmp_path):
    (path := tmp_path / "g").write_bytes(EDGES)
    reports = []
    read_input(path, ReadOptions(), reports.append)
    assert (reports[0].done, reports[0].total) == (len(EDGES), len(EDGES))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\u2028"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(encoding, end):
    data = end.join(["from\tto", "Zoë\tcafé €", "café €\tŒuf"]).encode(encoding)
    assert arcs_in(data) == {("Zoë", "café €"), ("café €", "Œuf")}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", "Łukasz Paweł Michał"),
        ("cp1251", "Иван Ольга Пётр"),
        ("cp1252", "José Müller François"),
    ],
)
def test_older_encodings_are_found_and_shown(encoding, names):
    one, two, three = names.split()
    data = f"source,target\n{one},{two}\n{two},{three}\n".encode(encoding)
    assert arcs_in(data) == arcs_in(data, encoding=encoding) == {(one, two), (two, three)}
    assert f"as in '{one},{two}'; --encoding" in said(data)
    assert_refused(data, "no encoding 'zlib'", encoding="zlib")
    assert_refused(data, "line 2 is not valid utf-8", encoding="utf-8")


@pytest.mark.parametrize("at", [2**16 - 1, 2**16, 300_000])
def test_a_late_accent_in_utf_8(at):
    start = (b"ann bo\n" * (at // 7 - 1)).ljust(at - 5, b"\n")
    assert ("bo", "Zoë") in arcs_in(start + "bo Zoë\n".encode())


def test_summary_names_any_encoding_but_utf_8():
    assert "read as UTF-16" in said("1 2\n".encode("utf-16"))
    assert "The text" not in said("Zoë bo\n".encode("utf-8-sig"))


@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        (b"\x89PNG\r\n\x1a\n" + bytes(50), "picture"),
        (b"\xff\xd8\xff\xe0 JFIF", "picture"),
        (b"%PDF-1.7\n1 0 obj\n", "PDF"),
        (b"\n<!DOCTYPE html>\n<title>404 Not Found</title>\n", "HTML"),
        (b"404: Not Found", "error message"),
        (b'<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code></Error>', "XML"),
        (b'{"error": "not found"}', "JSON"),
        (b"[[1, 2],\n[2, 3]]", "JSON"),
        (b"digraph G {\n1 -> 2\n}", "DOT"),
        (b"\x80\x04\x95", "pickle"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 1\n", "LFS"),
        (bytes(range(256)) * 4, "binary"),
        (EDGES + b"4 5\x00\n", "line 14 holds a NUL"),
        (b"Dear all,\nhere is the graph that you asked for.\nBest wishes\n", "line"),
    ],
)
def test_other_files_are_named(data, phrase):
    assert_refused(data, phrase)


@pytest.mark.parametrize(
    ("limit", "value", "data", "phrase"),
    [
        ("NODES", 8, EDGES, "8 nodes"),
        ("NODES", 8, lines("{a} {b}"), "8 nodes"),
        ("ARCS", 12, EDGES, "12 arcs"),
        ("UNPACKED_BYTES", 519, gzip.compress(EDGES * 10), "519 bytes"),
        ("LABEL_BYTES", 2, lines("{a} {b}"), "on line 1"),
        ("NESTED_CONTAINERS", 1, PACKED["gzip twice"], "1 layers"),
        ("ARCHIVE_MEMBERS", 2, PACKED["zip of tables"], "2 files"),
    ],
)
def test_limits_are_exact(limit, value, data, phrase, monkeypatch):
    monkeypatch.setattr(size_limits, limit, value)
    assert_refused(data, "limit", phrase)
    monkeypatch.setattr(size_limits, limit, value + 1)
    assert read(data)[0].arcs == 13


UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from imin_core import InputError, read_graph
class Endless:
    def read(self, size):
        return b"1" * size
for source in [Endless(), *sys.argv[1:]]:
    try:
        print(read_graph(source))
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems do not enforce the cap.")
def test_hostile_input_is_refused_under_a_cap_on_memory(tmp_path):
    def bomb(unit):  # It unpacks to 2 GB.
        return gzip.compress(unit * (2**21 // len(unit))) * 1000

    huge = b"%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n"
    cases = [
        (bomb(b"a"), "bomb"),
        (bomb(b"\x00"), "bomb"),
        (bomb(b"1 2\n#\n"), "bomb"),
        (bomb(b"\n"), "bomb"),
        (bomb(b"# a comment\n"), "bomb"),
        (bomb(b"100000 200000\n"), "bomb"),
        (b"1," * 1_900_000, "fields"),
        (huge, "20,000,000 nodes"),
        (huge.replace(b"2000000000", b"19000000"), "no line names"),
        (b"1 4000000000000\n", "<Graph of 2 nodes"),
    ]
    paths = [tmp_path / str(index) for index in range(len(cases))]
    for path, (data, _) in zip(paths, cases, strict=True):
        path.write_bytes(data)

    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *paths],
        capture_output=True,
        text=True,
        env={"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"},
    )

    assert done.returncode == 0, done.stderr
    phrases = ["line 1 is beyond the limit", *(phrase for _, phrase in cases)]
    for message, phrase in zip(done.stdout.splitlines(), phrases, strict=True):
        assert phrase in message


def test_reading_leaves_pyarrows_own_allocator_unused_and_in_place():
    """On first use it reserves a gigabyte of addresses, which a cap on memory would count."""
    pool = pa.default_memory_pool()
    before = pool.backend_name, pool.num_allocations()
    assert read_graph(io.BytesIO(b"ann,bo\nbo,cy\n" * 1000)).arcs == 2
    assert Graph.from_edges([("ann", "bo")]).arcs == 1
    assert (pa.default_memory_pool().backend_name, pool.num_allocations()) == before
