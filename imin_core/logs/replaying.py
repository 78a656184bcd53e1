"""What a list would have prevented in a log. Intervals are over cascades, not over shares."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from scipy.special import betaincinv, stdtrit

from imin_core.findings import Replayed
from imin_core.graphs.cascades import Cascades
from imin_core.kernels.jit import Counts, Mask
from imin_core.kernels.logs import Log, count_dominated, prevent
from imin_core.model.account_table import Name

_TAIL = 0.025


class Replayer:
    """Of a log with causes. Shares that the earlier blocks prevent do not count."""

    def __init__(self, log: Cascades, earlier: Sequence[Name] = (), ties: bool = False) -> None:
        self._log, self._earlier, self._ties = log, earlier, ties
        self._dominator = np.empty(len(log.accounts), np.int32)
        self._gone_before = self._prevented(())
        self.sizes = self._by_cascade(~self._gone_before)

    def replay(self, blockers: Sequence[Name]) -> Replayed:
        log, prevented = self._log, self.prevented_by(blockers)
        share, low, high = share_with_interval(prevented, self.sizes)
        ends = ([name] if isinstance(name, str) else name for name in blockers)
        return Replayed(
            prevented=share,
            low=low,
            high=high,
            cascades=len(log),
            shares=int(self.sizes.sum()),
            absent=sum(bool((log.labels.find_all(labels) < 0).any()) for labels in ends),
            from_starters=self.share_of(self.prevented_by(blockers, among=log.is_start)),
            sizes=self.sizes,
            prevented_shares=prevented,
            name_text=np.frombuffer(log.names.text, np.uint8),
            name_offsets=log.names.offsets,
            name_of=log.name_of,
        )

    def prevented_by(self, blockers: Sequence[Name], among: Mask | None = None) -> Counts:
        """For each cascade. With `among`, only those shares of the blockers are stopped."""
        return self._by_cascade(self._prevented(blockers, among) & ~self._gone_before)

    def share_of(self, prevented: Counts) -> float:
        return float(prevented.sum() / max(self.sizes.sum(), 1))

    def hindsight(self, count: int, protect: Iterable[Any], tick: Callable[[], None]) -> float:
        """What so many accounts prevent, if each is the one that adds most on this very log."""
        log, prevented = self._log, self._prevented(())
        arrays, dominated = self._arrays(()), np.empty(len(prevented), np.int64)
        allowed = ~self._accounts(protect)
        for _ in range(count):
            tick()
            count_dominated(prevented, self._dominator, dominated)
            gains = np.bincount(log.accounts, dominated, len(allowed)) * allowed
            if not gains.any():
                break
            prevented |= log.accounts == gains.argmax()
            prevent(arrays, prevented, self._dominator)
        return self.share_of(self._by_cascade(prevented & ~self._gone_before))

    def _prevented(self, blockers: Sequence[Name], among: Mask | None = None) -> Mask:
        accounts = self._log.accounts
        prevented = self._accounts(blockers)[accounts] & (True if among is None else among)
        prevented |= self._accounts(self._earlier)[accounts]
        prevent(self._arrays(blockers if among is None else ()), prevented, self._dominator)
        return prevented

    def _accounts(self, names: Iterable[Name]) -> Mask:
        marked = np.zeros(len(self._log.labels) + 1, np.bool_)  # The last for those that it lacks.
        marked[self._log.labels.find_all(name for name in names if isinstance(name, str))] = True
        return marked[:-1]

    def _arrays(self, blockers: Sequence[Name]) -> Log:
        log = self._log
        assert log.causes is not None and log.cause_offsets is not None
        is_open = np.ones(len(log.causes), np.bool_)
        if pairs := [name for name in (*self._earlier, *blockers) if not isinstance(name, str)]:
            pairs += [(head, tail) for tail, head in pairs] * self._ties
            tails, heads = (log.labels.find_all(ends) for ends in zip(*pairs, strict=True))
            links = _keys(log.accounts[log.causes], log.accounts[log.effects])
            is_open = ~np.isin(links, _keys(tails, heads))
        # Copies, since numba would compile once more for arrays that cannot be written.
        stored = log.offsets, log.starters, log.cause_offsets, log.causes
        return Log(*map(np.array, stored), is_open)  # type: ignore[call-arg]

    def _by_cascade(self, shares: Mask) -> Counts:
        return np.bincount(self._log.cascade_of[shares], minlength=len(self._log))


def share_with_interval(parts: Counts, sizes: Counts) -> tuple[float, float, float]:
    """The share of all parts in all sizes, and Korn and Graubard's 95% interval (1998).

    That is a binomial one, on as many equal cascades as these unequal ones are worth. So it
    allows for a whole cascade going the other way, even if none in the log did.
    """
    if not sizes.any():
        return 0.0, 0.0, 1.0
    share, worth = float(parts.sum() / sizes.sum()), _equal_cascades(sizes)
    if variance := _variance(parts, sizes):
        worth = min(worth, share * (1 - share) / variance)
    hits, misses = share * worth, (1 - share) * worth
    low = betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0
    return share, float(low), float(high)


def difference_interval(gaps: Counts, sizes: Counts) -> tuple[float, float]:
    """Student's 95% interval for the share by which one list prevents more than another."""
    if np.count_nonzero(sizes) < 2:
        return -1.0, 1.0
    gap = float(gaps.sum() / sizes.sum())
    margin = float(
        stdtrit(max(_equal_cascades(sizes) - 1, 1), 1 - _TAIL) * _variance(gaps, sizes) ** 0.5
    )
    return max(gap - margin, -1.0), min(gap + margin, 1.0)


def _equal_cascades(sizes: Counts) -> float:
    """Kish's effective number."""
    return float(sizes.sum()) ** 2 / float(sizes @ sizes.astype(np.float64))


def _variance(parts: Counts, sizes: Counts) -> float:
    """Of the ratio of the two sums, by leaving out each cascade in turn."""
    without = (parts.sum() - parts) / np.maximum(sizes.sum() - sizes, 1)
    return float(without.var() * (len(sizes) - 1))


def _keys(tails: Any, heads: Any) -> Counts:
    keys: Counts = tails.astype(np.int64) << 32 | heads.astype(np.int64)
    return keys
