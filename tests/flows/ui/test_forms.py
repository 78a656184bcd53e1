"""What a submitted form asks for."""

from typing import Literal

import pytest
from coolname import generate_slug
from pydantic import Field

from flows.ui import run_form
from flows.ui.forms import UNLISTED
from flows.ui.run_name import is_made_up
from imin_core.errors import InputError
from imin_core.graphs.labels import Labels
from imin_core.running.parameters import Parameters


def fields(blank=False):
    return [*run_form.main_fields(blank=blank), *run_form.other_fields(blank=blank)]


def asked(blank=False, **typed):
    form = {field.name: field.default for field in fields(blank)} | typed
    options = run_form.options_of(form, blank=blank)
    labels = Labels.of(["ann", "bo, jr"])
    return {name: value(labels) if callable(value) else value for name, value in options.items()}


def test_every_option_has_one_field_and_what_is_prefilled_asks_for_nothing():
    names = [field.name for field in fields()]
    assert len(set(names)) == len(names)
    assert set(Parameters.model_fields) - set(names) == {"blockers"}
    assert asked() == asked(blank=True) == {}
    assert asked(blank=True, k=10) == {"k": 10}


@pytest.mark.parametrize(
    ("typed", "options"),
    [
        ({"probability": "trivalency", "constant": 0.1}, {"probability": "trivalency"}),
        ({"probability": "constant"}, {"probability": 0.1}),
        ({"probability": "constant", "constant": 0}, {"probability": 0}),
        ({"blank": True, "constant": 0.3}, {"probability": 0.3}),
        ({"sources": "ann"}, {"sources": ["ann"]}),
        ({"budget_or_target": {"budget": 5}}, {"budget": 5}),
        # The request refuses these two together.
        ({"sources": "ann", "draw_sources": 3}, {"sources": ["ann"], "draw_sources": 3}),
    ],
)
def test_typed_values_are_used(typed, options):
    assert asked(**typed) == options


@pytest.mark.parametrize("typed", [{"constant": 0.3}, {"blank": True, "probability": "constant"}])
def test_a_constant_is_neither_ignored_nor_guessed(typed):
    with pytest.raises(InputError, match="field constant"):
        asked(**typed)


def test_a_commands_form_asks_for_its_parameters():
    options = {"k": 3, "sources": ["bo, jr", "ann"], "probability": 0.25, "max_memory": "1GB"}
    parameters = Parameters.checked(options)
    assert Parameters.checked(asked(**run_form.form_values(parameters))) == parameters


def test_a_new_option_gets_a_folded_field_by_its_type(monkeypatch):
    class Later(Parameters):
        colour: Literal["red", "blue"] = Field("red", description="A choice.")
        size: float | None = Field(None, gt=0, description="A number.")

    monkeypatch.setattr(run_form, "Parameters", Later)
    shown = {field.name: field.schema for field in fields() if UNLISTED not in field.schema}
    members = shown["more"]["anyOf"][1]["properties"]

    assert "colour" not in shown and members["colour"]["enum"] == ["red", "blue"]
    assert (members["size"]["type"], members["size"]["exclusiveMinimum"]) == ("number", 0)
    assert asked(more={"colour": "red", "size": 2}) == {"size": 2}
    assert asked(colour="blue", more={"colour": "red"}) == {"colour": "blue"}
    assert run_form.form_values(Later(size=2))["more"] == {"colour": "red", "size": 2}


def test_names_that_prefect_makes_up_are_told_from_typed_ones():
    assert all(map(is_made_up, ["Tasty-Leech", *(generate_slug(2) for _ in range(200))]))
    assert not any(map(is_made_up, ["first-try", "Small-k5", "Small-budget", "baseline", "my run"]))
