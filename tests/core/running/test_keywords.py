import inspect
import pydoc
from typing import get_type_hints

import pytest

from imin_core import score, solve
from imin_core.running.parameters import Parameters
from imin_core.stages.contract import Settings
from tests.core.running.keywords_file import PATH, REFRESH, source


def test_the_keywords_for_editors_follow_the_model():
    assert PATH.read_text("utf-8") == source(), f"Run {REFRESH}"


@pytest.mark.parametrize(
    ("function", "lacks"), [(solve, {"blockers"}), (score, {"method", "until_saved"})]
)
def test_help_shows_every_keyword_with_its_type_and_meaning(function, lacks):
    shown = inspect.signature(function).parameters
    text = "".join(pydoc.plain(pydoc.render_doc(function)).split())
    assert {*Parameters.offered()} - shown.keys() == lacks
    for name in {*Parameters.offered()} - lacks:
        assert shown[name].annotation is not inspect.Parameter.empty
        assert "".join(f"{name}: {Parameters.model_fields[name].description}".split()) in text


def test_stages_see_the_types_that_the_model_holds():
    # The engine turns labels into nodes, δ is filled in, and a method is only named.
    converted = {"sources", "blockers", "delta", "method"}
    for name, kind in get_type_hints(Settings).items():
        assert name in converted or kind == Parameters.model_fields[name].annotation
