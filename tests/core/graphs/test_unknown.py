from imin_core.graphs.labels import Labels
from imin_core.graphs.unknown import unknown_accounts

LABELS = Labels.of(["0", "1", "2", "1234", "user17", "annika"])


def refusal(*unknown, **how):
    return str(unknown_accounts(unknown, LABELS, "source", **how))


def test_all_unknown_accounts_are_listed_or_counted():
    assert "'x', 'y'" in refusal("x", "y", "x")
    assert "lacks 40 " in refusal(*(f"x{n}" for n in range(40)))
    assert "skip_unknown" in refusal("x", can_skip=True)
    assert "skip_unknown" not in refusal("x")


def test_an_id_with_other_digits_is_no_near_spelling():
    assert "'1234'" not in refusal("1235")
    assert "'user17'" not in refusal("user18")
    assert "mean 'user17'" in refusal("User17")
    assert "mean 'annika'" in refusal("anika")
