"""What enters a stage's key, and what does not."""

import pytest

from flows.runs import code_digest
from flows.runs.code_digest import examine_source
from flows.runs.keys import key_of, parts_of, with_dependents
from imin_core.errors import InputError
from imin_core.running.parameters import Parameters
from imin_core.running.plan import GIVEN, METHODS, stages_of

SOURCE = '''
"""A module."""
from typing import TYPE_CHECKING
import numpy
import imin_core.graphs.graph
from imin_core.kernels import walks
from . import sibling

if TYPE_CHECKING:
    from imin_core.running.parameters import Parameters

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
    return examine_source(source.encode(), "imin_core.stages.one")[0]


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


def test_imports_are_followed_everywhere_but_in_type_checking_blocks(tmp_path, monkeypatch):
    files = {
        "stages/one": SOURCE,
        "stages/sibling": "from imin_core.deep import x",
        "deep": "import imin_core.stages.one",
        "kernels/__init__": "import imin_core.unused",
        **dict.fromkeys(
            ["graphs/graph", "kernels/walks", "late", "running/parameters", "unused"], ""
        ),
    }
    for name, text in files.items():
        path = tmp_path / "imin_core" / f"{name}.py"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    monkeypatch.setattr(code_digest, "_ROOT", tmp_path)
    monkeypatch.setattr(code_digest, "_examine", code_digest._examine.__wrapped__)

    before = code_digest.code_of.__wrapped__("imin_core.stages.one")
    (tmp_path / "imin_core" / "late.py").write_text("x = 1")
    after = code_digest.code_of.__wrapped__("imin_core.stages.one")

    names = ["deep", "graphs.graph", "kernels.walks", "late", "stages.one", "stages.sibling"]
    assert list(before) == [f"imin_core.{name}" for name in names]
    assert [name for name in before if before[name] != after[name]] == ["imin_core.late"]


@pytest.mark.parametrize("method", [*METHODS, GIVEN])
def test_no_stage_depends_on_the_tables_of_methods_and_parameters(method):
    for stage in stages_of(method):
        modules = code_digest.code_of(stage.module).keys()
        assert not modules & {"imin_core.running.plan", "imin_core.running.parameters"}, stage.name


def test_threads_enter_no_key_and_every_other_option_enters_some():
    read = {name for m in (*METHODS, GIVEN) for stage in stages_of(m) for name in stage.reads}
    assert set(Parameters.model_fields) - read == {"threads", "method"}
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
