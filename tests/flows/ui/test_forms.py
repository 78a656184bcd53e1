"""What a submitted form asks for."""

from itertools import pairwise
from typing import Literal

import pytest
from coolname import generate_slug
from pydantic import Field

from flows.ui import run_form
from flows.ui.forms import UNLISTED
from flows.ui.run_name import is_made_up
from imin_core.errors import InputError
from imin_core.graphs.labels import Labels
from imin_core.running.parameters import OF_ELEMENTS, TABLES, Parameters, Topic
from imin_core.running.unread import Unread

LABELS = ["1", "2", "=x", "a->b", "ann", "bo, jr", 'say "hi"']
PLAIN = {"probability": "in-degree"}


def asked(old=None, **typed):
    form = {field.name: field.default for field in run_form.fields(blank=bool(old))} | typed
    options = run_form.options_of(form, old and Parameters.checked(old))
    pairs = options.get("block", "nodes") != "nodes"
    return {
        name: value.read(
            Labels.of(LABELS), TABLES.get(name), name, pairs and name in OF_ELEMENTS, None
        )[0]
        if isinstance(value, Unread)
        else value
        for name, value in options.items()
    }


def test_every_option_has_one_field_and_what_is_prefilled_asks_for_nothing():
    names = [field.name for field in run_form.fields()]
    assert len(set(names)) == len(names)
    assert set(Parameters.offered()) - set(names) == {"blockers"}
    assert asked() == asked(PLAIN) == {}
    assert asked(PLAIN, k=10) == {"k": 10}


@pytest.mark.parametrize(
    ("typed", "options"),
    [
        ({"probability": "trivalency"}, {"probability": "trivalency"}),
        ({"constant": 0.1}, {"probability": 0.1}),
        ({"probability": "constant", "constant": 0}, {"probability": 0}),
        ({"old": PLAIN, "constant": 0.3}, {"probability": 0.3}),
        (
            {"old": {"probability": "per-contact:0.1"}, "constant": 0.3},
            {"probability": "per-contact:0.3"},
        ),
        ({"probability": "per-contact", "constant": 0.02}, {"probability": "per-contact:0.02"}),
        ({"counting": {"values": "ann=2, 1=0"}}, {"values": [("ann", 2), ("1", 0)]}),
        ({"sources": "ann"}, {"sources": ["ann"]}),
        ({"blocking": {"budget": 5}}, {"budget": 5}),
        # The request refuses these two together.
        ({"sources": "ann", "draw_sources": 3}, {"sources": ["ann"], "draw_sources": 3}),
    ],
)
def test_typed_values_are_used(typed, options):
    assert asked(**typed) == options


@pytest.mark.parametrize(
    "typed", [{"probability": "trivalency", "constant": 0.3}, {"probability": "per-contact"}]
)
def test_a_constant_is_neither_ignored_nor_guessed(typed):
    with pytest.raises(InputError, match="field constant"):
        asked(**typed)


def test_a_table_comes_from_its_box_or_from_a_file(tmp_path):
    (path := tmp_path / "costs.csv").write_text("ann,2\n")
    assert asked(costs_file=str(path)) == {"costs": [("ann", 2)]}
    with pytest.raises(InputError, match="not both"):
        asked(costs_file=str(path), costs="ann=1")
    with pytest.raises(InputError, match="not an absolute path"):
        asked(costs_file="costs.csv")


def test_a_long_table_is_left_out_of_a_form_and_never_taken_for_none():
    form = run_form.form_values(
        Parameters.checked({**PLAIN, "values": dict.fromkeys(range(5000), 2)})
    )
    assert len(str(form)) < 1000
    with pytest.raises(InputError):
        asked(**form)


@pytest.mark.parametrize(
    "options",
    [
        {"k": 3, "sources": ["bo, jr", "ann"], "probability": 0.25, "max_memory": "1GB"},
        {"probability": "per-contact:0.02", "until_saved": "50%", "suspects": {"1": 1e-9}},
        {"values": dict.fromkeys(LABELS, 1.25), "costs": {"1": 2}, "until_saved": 1.5},
        {"model": "threshold", "scale": 0.5, "max_hops": 2, "already_blocked": LABELS},
        {"block": "ties", "budget": 2.5, "protect": [*pairwise(LABELS)], "default_value": 0},
        {"block": "arcs", "budget": 0, "costs": dict.fromkeys(pairwise(LABELS), 1.125)},
    ],
)
def test_a_commands_form_asks_for_its_parameters(options):
    parameters = Parameters.checked(PLAIN | options)
    assert Parameters.checked(asked(**run_form.form_values(parameters))) == parameters


def test_a_new_option_gets_a_folded_field_by_its_type(monkeypatch):
    topic = {"json_schema_extra": {"topic": Topic.SPREADING}}

    class Later(Parameters):
        colour: Literal["red", "blue"] = Field("red", description="A choice.", **topic)
        size: float | None = Field(None, gt=0, description="A number.", **topic)

    monkeypatch.setattr(run_form, "Parameters", Later)
    shown = {f.name: f.schema for f in run_form.fields() if UNLISTED not in f.schema}
    members = shown["spreading"]["anyOf"][1]["properties"]

    assert "colour" not in shown and members["colour"]["enum"] == ["red", "blue"]
    assert (members["size"]["type"], members["size"]["exclusiveMinimum"]) == ("number", 0)
    assert asked(spreading={"colour": "red", "size": 2}) == {"size": 2}
    assert asked(colour="blue", spreading={"colour": "red"}) == {"colour": "blue"}


def test_names_that_prefect_makes_up_are_told_from_typed_ones():
    assert all(map(is_made_up, ["Tasty-Leech", *(generate_slug(2) for _ in range(200))]))
    assert not any(map(is_made_up, ["first-try", "Small-k5", "Small-budget", "baseline", "my run"]))
