"""What enters a stage's key, and what does not."""

import ast
import re
from importlib.util import find_spec
from pathlib import Path

import pytest

from flows.runs import code_digest
from flows.runs.code_digest import examine_source
from flows.runs.keys import key_of, parts_of, with_dependents
from imin_core.errors import IminError, InputError
from imin_core.own.method import OwnFile
from imin_core.running import file_stamps
from imin_core.running.parameters import Parameters
from imin_core.running.plan import GIVEN, METHODS, stages_of
from tests.database.made_up import python
from tests.flows.copies import copy_source

SOURCE = '''
"""A module."""
from typing import TYPE_CHECKING
import numpy
import imin_core.graph
from imin_core.kernels import walks
from . import sibling

if TYPE_CHECKING:
    from imin_core.parameters import Parameters

class Box:
    size: int = 0

def run(width, scale=1, *, name=None):
    """A function."""
    from imin_core.late import helper  # A comment.
    return f"{helper(scale):>{width}}" + "é"
'''


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("IMIN_HOME", str(tmp_path))


def digest(source):
    return examine_source(source.encode(), "imin_core.stages")[0]


def test_the_digest_is_the_same_on_every_python():
    assert digest(SOURCE) == "8d15f9e1042b589e704a"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("A comment", "Another"),
        ("A function", "Other words"),
        ('"""A module."""', ""),
        ("(width, scale=1,", "(\n    width,\n    scale = 1,"),
        ('"é"', "'é'"),
        ("import Parameters", "import Parameters, more"),
    ],
)
def test_layout_and_prose_leave_the_digest(old, new):
    assert old in SOURCE and digest(SOURCE.replace(old, new)) == digest(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"),
    [("=1", "=2"), ("=1", "=1.0"), ("=1", "=True"), ("None", "0"), ('"é"', '""'), (":>", ":<")],
)
def test_code_changes_the_digest(old, new):
    assert digest(SOURCE.replace(old, new)) != digest(SOURCE)


@pytest.fixture
def engine(tmp_path, monkeypatch):
    """Writes files of a made-up engine, and gives a stage's digests as a new process finds them."""
    cached = (code_digest.code_of, code_digest._examine)
    monkeypatch.setattr(code_digest, "_ROOT", tmp_path)

    def digests(files):
        for name, text in files.items():
            path = tmp_path / "imin_core" / f"{name}.py"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        stamps = {file: file_stamps.stamp_of(file) for file in tmp_path.rglob("*.py")}
        monkeypatch.setattr(file_stamps, "AT_IMPORT", stamps)
        for function in cached:
            function.cache_clear()
        return code_digest.code_of("imin_core.stages.one")

    yield digests
    for function in cached:
        function.cache_clear()


FILES = {
    "stages/one": SOURCE + "from imin_core.room import exported",
    "stages/sibling": "from imin_core.deep import x",
    "deep": "import imin_core.stages.one",
    "kernels/__init__": "import imin_core.set_up",
    "room/__init__": "from .inner import exported",
    "running/engine": "from . import helper",
    "running/parameters": "import imin_core.reading.lists",
}
KEYED = ["graph", "kernels/walks", "late", "set_up", "room/inner", "running/helper"]
KEYED += [name for name in FILES if name != "running/parameters"]
UNKEYED = [
    "parameters",
    "running/parameters",
    "reading/lists",
    "stages/other",
    "unused",
]


@pytest.mark.parametrize("name", KEYED + UNKEYED)
def test_which_edits_change_a_stages_code(engine, name):
    before = engine(dict.fromkeys(KEYED + UNKEYED, "") | FILES)
    after = engine({name: f"{FILES.get(name, '')}\nEDITED = True"})
    assert (before != after) == (name in KEYED)


@pytest.mark.parametrize(
    "line",
    [
        "from imin_core import solve",
        "from .. import *",
        "import imin_core",
        "from importlib import import_module",
        "__import__('imin_core.late')",
    ],
)
def test_an_import_that_no_key_could_follow_is_refused(engine, line):
    with pytest.raises(IminError, match="hides code"):
        engine({"stages/one": "from . import sibling", "stages/sibling": line})


def test_a_file_edited_after_the_start_gets_no_digest(engine, tmp_path):
    engine({"stages/one": "", "stages/two": "x = 1"})
    (tmp_path / "imin_core" / "stages" / "two.py").write_text("x = 22")
    with pytest.raises(IminError, match=r"two\.py has changed"):
        code_digest.code_of("imin_core.stages.two")


def test_loaded_code_keeps_its_digest_and_edited_code_is_not_loaded_under_the_old_one(tmp_path):
    copy_source(tmp_path)
    script = """
from pathlib import Path
from flows.runs.code_digest import code_of, load_keyed_code
stages = [f"imin_core.stages.{name}" for name in ("degree", "lhga")]
before = [dict(code_of(stage)) for stage in stages]
load_keyed_code(stages[0])
for name in ("degree", "lhga"):
    with Path(f"imin_core/stages/{name}.py").open("a") as file:
        file.write("EDITED = True")
load_keyed_code(stages[0])
import imin_core.stages.degree as loaded
print(code_of(stages[0]) == before[0], hasattr(loaded, "EDITED"))
load_keyed_code(stages[1])
"""
    out, err = python(script, cwd=tmp_path).communicate()
    assert out == "True False\n" and "lhga.py has changed" in err


def test_no_key_holds_a_sentence_or_the_checks_of_a_request():
    methods = (*METHODS, GIVEN, OwnFile("mine", "/mine.py", ""))
    stages = {
        stage
        for method in methods
        for stage in stages_of(method, searching=True, replays=True, in_time=True)
    }
    used = {module for stage in stages for module in stage.modules}
    keyed = {name for module in used for name in code_digest.code_of(module)}
    assert len(keyed) > 40
    for name in keyed:
        assert not re.search(r"errors|reading|wording|resolve|parameters|checks|\.plan", name)
        tree = ast.parse(Path(find_spec(name).origin).read_text("utf-8"))
        # Docstrings are in no key, and an assertion's text is for developers.
        idle = (ast.Expr, ast.Assert)
        skipped = {id(n) for s in ast.walk(tree) if isinstance(s, idle) for n in ast.walk(s)}
        texts = [
            n.value for n in ast.walk(tree) if isinstance(n, ast.Constant) and id(n) not in skipped
        ]
        assert [t for t in texts if isinstance(t, str) and re.search(r"\w+ \w+ \w+", t)] == [], name


def test_threads_enter_no_key_and_every_other_option_enters_some():
    read = {name for m in (*METHODS, GIVEN) for stage in stages_of(m) for name in stage.reads}
    assert set(Parameters.offered()) - read == {"threads", "method", "skip_unknown"}
    stage = stages_of("lhga")[1]

    def key(problem="p", **options):
        return key_of(parts_of(stage, Parameters.checked(options), problem, {}))

    assert key() == key(threads=2) == key(epsilon=0.1)
    assert len({key(), key(k=3), key(protect=["a"]), key(problem="q")}) == 4


def test_forcing_a_stage_forces_its_readers():
    stages = stages_of("sandimin")
    assert with_dependents(["score"], stages) == {"score"}
    assert with_dependents(["spread"], stages) == {"spread", "lsbm", "choose", "score", "certify"}
    assert len(with_dependents(["sources"], stages)) == len(stages)
    with pytest.raises(InputError, match="Did you mean 'lsbm'"):
        with_dependents(["lsmb"], stages)
