import itertools
import random

import numpy as np
import pytest

from imin_core import Graph, InputError, replay
from imin_core.logs.neighbours import with_causes
from imin_core.logs.replaying import Replayer, difference_interval, share_with_interval
from tests.core.logs.made_up import log_of, random_rows, shares_left

pytestmark = pytest.mark.filterwarnings("ignore:Cascades with several starters")
ACCOUNTS = [f"u{number}" for number in range(9)]


def case(seed, has_parents):
    rng, rows = random.Random(seed), random_rows(seed)
    if has_parents:
        return rng, rows, None, log_of(rows), None
    arcs = set(rng.sample(list(itertools.permutations(ACCOUNTS[:8], 2)), 25))
    log = log_of([row[:3] for row in rows], "cascade,account,time\n")
    return rng, rows, arcs, log, Graph.from_edges(sorted(arcs))


@pytest.mark.parametrize("has_parents", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_the_share_prevented_is_the_definitions(seed, has_parents):
    rng, rows, arcs, log, graph = case(seed, has_parents)
    for blockers in (
        rng.sample(ACCOUNTS, 2),
        rng.sample(list(itertools.permutations(ACCOUNTS, 2)), 20),
    ):
        expected = 1 - shares_left(rows, blockers, arcs) / len(rows)
        assert replay(log, blockers, graph).prevented == pytest.approx(expected)


@pytest.mark.parametrize("has_parents", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_hindsight_picks_whoever_adds_most(seed, has_parents):
    _, rows, arcs, log, graph = case(seed, has_parents)
    picks = []
    for count in (1, 2, 3):
        picks.append(min(ACCOUNTS[1:], key=lambda one: shares_left(rows, [*picks, one], arcs)))
        found = Replayer(with_causes(log, graph)).hindsight(count, ACCOUNTS[:1], lambda: None)
        assert found == pytest.approx(1 - shares_left(rows, picks, arcs) / len(rows))


def test_starters_relays_earlier_blocks_and_absent_accounts_are_told_apart():
    log = log_of("1,a,0,\n1,b,1,a\n1,c,2,b\n2,d,5,\n2,a,6,d\n2,e,7,a\n2,f,7,d\n2,g,8,f\n")
    found = replay(log, ["a", "nobody"])
    assert (found.prevented, found.from_starters, found.absent) == (5 / 8, 3 / 8, 1)
    assert "stopping relays a further 25.0%" in repr(found)
    after_f = Replayer(log, earlier=["f"]).replay(["a"])
    assert (after_f.shares, after_f.prevented) == (6, 5 / 6)
    assert Replayer(log, ties=True).replay([("b", "a")]).prevented == 2 / 8


@pytest.mark.parametrize("blockers", ["ab", 5])
def test_what_is_no_list_is_refused(blockers):
    with pytest.raises(InputError, match="must be a list"):
        replay(log_of("1,a,0,\n"), blockers)


@pytest.mark.parametrize(("cascades", "chance"), [(20, 0.05), (50, 0.3), (400, 0.25), (800, 0.004)])
def test_the_intervals_cover_on_cascades_of_skewed_size(cascades, chance):
    rng, covered = np.random.default_rng(cascades), np.zeros(2)
    for _ in range(1000):
        sizes = np.ceil(rng.lognormal(4, 1, cascades)).astype(np.int64)
        one, other = sizes * (rng.random((2, cascades)) < chance)
        _, low, high = share_with_interval(one, sizes)
        below, above = difference_interval(one - other, sizes)
        covered += low <= chance <= high, below <= 0 <= above
    assert (covered >= 930).all()
