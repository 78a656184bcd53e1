"""Intervals and certificates are left out: a later release may prove more."""

import pytest

from tests.release import observe
from tests.release.record import released


@pytest.fixture(scope="module")
def answers():
    return observe.answers()


@pytest.mark.parametrize(("request_", "then"), released("answers").items())
def test_a_seeded_request_gets_the_released_answer(answers, request_, then):
    now = answers[request_]
    assert now["sources"] == then["sources"]
    if request_.startswith("refined") and now["blockers"] != then["blockers"]:
        assert now["saved"] >= then["saved"]
    else:
        assert now["blockers"] == then["blockers"]
        for name in ("spread_before", "spread_after", "saved", "simulations"):
            assert now[name] == pytest.approx(then[name], rel=1e-12), name
