import pytest

from imin_core.graphs.labels import Labels
from imin_core.reading.label_lists import parse_labels
from imin_core.running.wording import confidence, describe, listed, telling_bound

RUN = {
    "method": "sandimin",
    "k": 2,
    "delta": 0.00014,
    "sources": ["s"],
    "blockers": ["NA", "Harbour News, Ltd"],
    "spread_before": 107.64,
    "spread_after": 64.76,
    "saved": 42.88,
    "saved_low": 42.39,
    "saved_high": 43.37,
    "certified_ratio": 0.9509,
    "optimum_bound": 46.1,
    "certificate_stop": "target",
}


def test_the_two_shares_come_first_and_the_figures_add_up():
    assert describe(RUN)[:4] == [
        "Blocking these 2 accounts cuts the rumour's reach by 40%, from 107.6 to 64.7 accounts on "
        "average.",
        "That is at least 95% of the best that any 2 blockers can do, proved with 99.98% "
        "confidence.",
        'Block NA, "Harbour News, Ltd" (sandimin, k = 2).',
        "Blocking saves 42.9 accounts (95% interval 42.3 to 43.4).",
    ]


def test_a_bound_above_the_reach_is_not_told():
    run = RUN | {"spread_before": 429.0, "optimum_bound": 437.0}
    assert "437" not in " ".join(describe(run))
    assert (telling_bound(run), telling_bound(RUN)) == (None, 46.1)


def test_a_target_is_told_with_its_least_budget():
    run = RUN | {"budget_needed_at_least": 2.0, "parameters": {"until_saved": "50%"}}
    assert "at least 2 accounts to save 50% of the reach beyond the sources" in describe(run)[2]


def test_listed_labels_can_be_typed_back():
    labels = ["NA", "a, b", 'say "hi"', "x and 3 more", "nobody", "1,0"]
    assert parse_labels(listed(labels), Labels.of(labels)) == labels


@pytest.mark.parametrize(
    ("delta", "text"),
    [(0.01, "99%"), (0.05, "95%"), (0.5, "50%"), (1 / 1005, "99.90%"), (0.999, "0.1%")],
)
def test_confidence_is_rounded_down_and_is_never_0_or_100(delta, text):
    assert confidence(delta) == text
