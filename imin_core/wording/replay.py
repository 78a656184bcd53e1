"""What a list would have prevented in logged cascades, in sentences."""

from __future__ import annotations

from typing import TYPE_CHECKING

from imin_core.wording.figures import counted, printable, rounded_down, rounded_up

if TYPE_CHECKING:
    from imin_core.running.result import Replay


def describe_replay(replay: Replay, log: str | None) -> list[str]:
    """`log` is what the cascades are called, or None for those that a data set held out."""
    where = f"of {printable(log)}" if log else "that were held out"
    sentences = [
        f"In the {counted(replay.cascades, 'cascade')} {where}, this list would have prevented "
        f"{with_interval(replay)} of the {counted(replay.shares, 'share')}.",
        f"Silencing starters prevents {replay.from_starters:.1%}, and stopping relays a further "
        f"{replay.prevented - replay.from_starters:.1%}.",
        *_rivals(replay),
    ]
    if replay.absent:
        sentences.append(f"Blockers that do not occur in those cascades: {replay.absent:,}.")
    return [*sentences, _RULES[replay.has_parents]]


def with_interval(replay: Replay) -> str:
    low, high = _down(replay.low), _up(replay.high)
    return f"{replay.prevented:.1%} (95% interval {low:.1f}% to {high:.1f}%)"


_RULES = {
    True: "A share counts as prevented if its account or one before it in its chain is blocked. "
    "That overstates, as people may hear again from somebody else.",
    False: "The log names no parents. A share counts as prevented if its account is blocked, or "
    "all earlier shares by its in-neighbours are prevented, or, without any, its cascade's start.",
}


def _rivals(replay: Replay) -> list[str]:
    sentences = []
    low, high = replay.lead_low, replay.lead_high
    if replay.plain_count is not None and low is not None and high is not None:
        low, high = _down(low), _up(high)
        verdict = "better" if low > 0 else "worse" if high < 0 else "not shown to differ"
        sentences.append(
            f"Blocking as many of those who had started most cascades prevents "
            f"{replay.plain_count:.1%}. This list is {verdict}: "
            f"{100 * (replay.prevented - replay.plain_count):+.1f} points (paired 95% interval "
            f"{low:.1f} to {high:.1f})."
        )
    if replay.hindsight is not None:
        sentences.append(
            f"The best list of as many accounts that was found in hindsight prevents "
            f"{replay.hindsight:.1%}."
        )
    return sentences


def _down(share: float) -> float:
    """In percent."""
    return rounded_down(100 * share, 1)


def _up(share: float) -> float:
    return rounded_up(100 * share, 1)
