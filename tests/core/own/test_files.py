"""FILE.py:FUNCTION, which runs in a process of its own."""

import subprocess
import sys
import textwrap
import time
from contextlib import suppress

import psutil
import pytest

from imin_core import Graph, IminError, InputError, solve
from imin_core.own.method import read_method

GRAPH = Graph.from_edges([("s", "a"), ("s", "b"), ("a", "c"), ("a", "d")])
# Starts a child, says who both are, and then holds the interpreter's lock inside C for ever.
ENDLESS = """
    import itertools, os, pathlib, signal, subprocess, sys
    def pick(problem):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        pathlib.Path(__file__).with_name("pids").write_text(f"{os.getpid()} {child.pid}.")
        while True:
            try:
                sum(itertools.repeat(0))
            except BaseException:
                pass
"""


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "mine.py").write_text(textwrap.dedent(text))
        return f"{tmp_path / 'mine.py'}:pick"

    return save


def run(method, **options):
    return solve(GRAPH, ["s"], k=1, method=method, evaluate=False, **options)


def pids_in(folder):
    text = (folder / "pids").read_text() if (folder / "pids").exists() else ""
    return [int(pid) for pid in text[:-1].split()] if text.endswith(".") else []


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def test_it_runs_like_an_import_and_prints_to_stderr(saved, tmp_path, capfd):
    (tmp_path / "beside.py").write_text("def best(problem): return problem.spread")
    method = saved("""
        import ctypes, dataclasses, os
        from concurrent.futures import ThreadPoolExecutor
        from beside import best

        log = open(__file__ + ".log", "w")
        print("at import")

        @dataclasses.dataclass
        class Pick:
            label: "str"

        def pick(problem):
            log.write("closed in the end")
            ctypes.CDLL(None).puts(b"from C")
            os.system("echo from a child")
            assert problem.to_scipy().sum() == problem.to_networkx().size("probability") == 4
            with ThreadPoolExecutor(4) as pool:
                left = list(pool.map(best(problem), [[one] for one in problem.candidates] * 9))
            assert left == [2, 4, 4, 4] * 9
            yield Pick("a").label

        if __name__ == "__main__":
            raise SystemExit
    """)
    result = run(method)
    assert (result.method, result.blockers) == ("pick", ["a"])
    assert capfd.readouterr() == ("", "at import\nfrom C\nfrom a child\n")
    assert (tmp_path / "mine.py.log").read_text() == "closed in the end"


def test_the_traceback_is_the_users_even_when_the_file_is_gone(saved, tmp_path):
    method = read_method(saved("def pick(problem):\n    return problem.spread(['z'])"))
    (tmp_path / "mine.py").unlink()
    with pytest.raises(IminError) as caught:
        run(method)
    text = str(caught.value)
    assert "mine.py\", line 2, in pick\n    return problem.spread(['z'])" in text
    assert text.count("File ") == 1 and "the graph has no such account" in text


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("import sys; sys.exit(3)", "(?s)line 1, in pick.*SystemExit: 3"),
        ("import os; os._exit(0)", "exited with status 0"),
        ("import os; os.abort()", r"crashed \(Abort"),
        ("pass", "^pick returned None, where a list"),
        ("pass\npick = 3", "pick is no function of"),
        ("pass\nimport not_installed", "(?s)line 2, in <module>.*No module named"),
    ],
)
def test_any_end_of_it_is_a_message(saved, body, message):
    no_core_file = "; import resource; resource.setrlimit(resource.RLIMIT_CORE, (0, 0))"
    with pytest.raises(IminError, match=message):
        run(saved(f"def pick(problem): {body}\n0{no_core_file}"))


def test_a_stop_ends_it_and_all_that_it_started(saved, tmp_path):
    def stop_once_it_loops(report):
        if pids_in(tmp_path):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(saved(ENDLESS), progress=stop_once_it_loops)
    assert soon(lambda: all(map(is_gone, pids_in(tmp_path))))


def test_it_does_not_outlive_a_killed_run(saved, tmp_path):
    program = (
        "import sys, imin_core as imin\n"
        "imin.solve(imin.Graph.from_edges([(0, 1)]), [0], method=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", program, saved(ENDLESS)]) as caller:
        has_started = soon(lambda: pids_in(tmp_path))
        caller.kill()
    assert has_started and soon(lambda: all(map(is_gone, pids_in(tmp_path))))


@pytest.mark.parametrize(
    ("typed", "content", "message"),
    [
        ("mine.py:pik", b"def pick(p): ...", "no function 'pik'. Did you mean 'pick'"),
        ("mine.py", b"def pick(p): ...", "Name a function of mine.py too.* It has pick"),
        ("mine:pick", b"", "names no Python file"),
        ("other.py:pick", b"", "There is no file"),
        ("mine.py:pick", b"\ndef pick(p)", "line 2 is not valid Python: expected ':'"),
        ("mine.py:pick", b"\0", "not valid Python"),
        ("mine.py:pick", "def pick(p): ...".encode("utf-16"), "Save it as UTF-8"),
        ("mine.py:pick", b"#" * 1_000_001, "over 1 MB"),
        ("mine.py:gr", b"def gr(p): ...", "name of a built-in method"),
    ],
    ids=range(9),
)
def test_a_wrong_file_is_refused_unrun(tmp_path, monkeypatch, typed, content, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_bytes(content)
    with pytest.raises(InputError, match=message):
        run(typed)


def test_a_file_from_windows_reads_as_a_clean_one(tmp_path):
    (tmp_path / "mine.py").write_bytes("def pick(p):\r\n    return ['é']\r\n".encode("utf-8-sig"))
    assert read_method("mine.py:pick", tmp_path).source == "def pick(p):\n    return ['é']\n"
