"""What `ratios`, `compare` and `history` say of runs that stand together."""

import pytest

from db.comparing.rivals import RATIO_CAVEAT
from tests.database.made_up import BEFORE, begin, command, finished_run, sql


def rows(*filters):
    return command("ratios", *filters, "--format", "json").json


def words(text):
    return " ".join(text.split())


def test_a_repeated_run_is_one_observation(tiny):
    finished_run(*tiny, certified=0.7)
    finished_run(*tiny, certified=0.8, threads=1)  # The same request, after a change of code.
    finished_run(*tiny, certified=0.8, simulations=50)  # The same proof.
    (row,) = rows()
    assert (row["runs"], row["repeated_runs"]) == (1, 2)
    assert (row["certified_ratio_mean"], row["certified_ratio_sd"]) == (0.8, None)
    assert "Left out as repeats: 2 runs" in words(command("ratios").err)

    finished_run(*tiny, certified=0.8, random_seed=1)
    finished_run(*tiny, certified=0.8, problem="other sources")
    assert [row["runs"] for row in rows()] == [3]


def test_kinds_of_problem_never_share_a_row(tiny):
    finished_run(*tiny)
    finished_run(*tiny, probability=0.5)
    finished_run(*tiny, protect=["c"])

    kinds = [{}, {"protect": ["c"]}, {"probability": 0.5}]
    assert [row["options"] for row in rows()] == kinds
    assert all(said in words(command("ratios").out) for said in ("p 0.5", "protected"))
    assert "that it protects. Each holds with at least 99% confidence" in words(
        command("ratios").err
    )


def test_a_better_answer_with_a_shorter_proof_ranks_higher(tiny):
    finished_run(*tiny, after=BEFORE - 3, certified=0.5, target_ratio=0.5)
    finished_run(*tiny, after=BEFORE - 2, certified=0.6, method="gsbm")  # Proved to be over 2 / 4.
    finished_run(*tiny, after=BEFORE - 1, k=3, certified=0.05)
    sql("UPDATE imin_store.run SET optimum_bound = 6, certificate_stop = 'target' WHERE id = 1")
    sql("UPDATE imin_store.run SET optimum_bound = 10 WHERE id = 3")

    compared = command("compare", 1, 2, 3, "--format", "json").json["runs"]
    assert [run["share_of_bound"] for run in compared] == pytest.approx([3 / 4, 0.6, 1 / 10])
    assert {row["method"]: row["share_of_bound_mean"] for row in rows("-k", 2)} == {
        "lsbm": 3 / 4,
        "gsbm": 0.6,
    }
    assert "at target 0.5" in command("compare", 1, 2).out
    assert "0.750" not in command("compare", 1, 2).out + command("ratios").out
    assert RATIO_CAVEAT in words(command("history").err)
    assert not command("history", "--method", "lsbm").err


def test_where_there_is_nothing_to_save_or_no_figure(tiny):
    finished_run(*tiny, after=BEFORE)
    sql("UPDATE imin_store.run SET optimum_bound = 0")
    with begin(tiny[0]):
        compared = command("compare", 1, 2, "--format", "json").json["runs"]
    assert [run["share_of_bound"] for run in compared] == [1, None]


def test_compare_rounds_each_bound_to_its_safe_side(tiny):
    finished_run(*tiny, before=BEFORE * 1000, certified=0.8999)
    finished_run(*tiny, before=BEFORE * 1000, after=BEFORE * 999)
    sql("UPDATE imin_store.run SET optimum_bound = 5000.1, budget_needed_at_least = 1.9999999")
    text = words(command("compare", 1, 2).out)
    for said in ("at least 1.99 1.99", "at most 5,001", "0.899", "-4,120", "99% confidence"):
        assert said in text


@pytest.mark.parametrize(
    ("filters", "ids"),
    [
        ("--model threshold", [2]),
        ("--model cascade --block nodes", [4, 1]),
        ("--max-hops 2", [2]),
        ("--until-saved 50%", [3]),
        ("--budget 2.50", [4]),
        ("--suspects a", [4]),
        ("--suspects a,b", []),
        ("--with costs-file", [4]),
        ("--already-blocked c", [3]),
    ],
)
def test_history_filters_by_any_option_of_the_problem(tiny, filters, ids):
    for options in (
        {},
        {"model": "threshold", "max_hops": 2},
        {"k": None, "until_saved": "50%", "block": "arcs", "already_blocked": [("a", "c")]},
        {"k": None, "budget": 2.5, "costs": {"b": 2}, "suspects": {"a": 0.5}},
    ):
        with begin(tiny[0], **options):
            pass
    listed = command("history", *filters.split(), "--format", "json").json
    assert [run["id"] for run in listed] == ids
    assert command("history", *filters.split()).code == 0
