"""Does one method win? A test against each rival over all settings, then one for each setting."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from statistics import fmean

from cli.output.render import Column, Row
from cli.reports.model import Block, Table
from cli.reports.sweeps.measures import NEEDED, Measure, signed
from cli.reports.sweeps.methods import Methods, method_name
from cli.reports.sweeps.panels import symbol, value_words
from db.comparing.differences import LEVEL, Difference, differences_of, draws_needed
from db.comparing.matches import Contest, Match, by_draw
from imin_core.errors import InputError, did_you_mean
from imin_core.wording.figures import counted, rounded_up

_FINDINGS = {
    "better": "{} loses",
    "worse": "{} wins",
    "too few repeats": "too few draws to tell",
}


def baseline_named(typed: str, methods: Methods) -> str:
    """By the name in the sweep file, or the one in the report."""
    spellings = {method.name: name for name, method in methods.items()} | {n: n for n in methods}
    baseline = spellings.get(typed) or spellings.get(method_name(typed))
    if baseline is None:
        hint = did_you_mean(typed, list(methods)) or f" It has {', '.join(methods)}."
        raise InputError(f"This sweep has no method {typed!r} to compare against.{hint}")
    if len(methods) == 1:
        raise InputError(f"This sweep has only the method {baseline}. Add another to its file.")
    return baseline


def comparison(
    contests: Sequence[Contest], baseline: str, methods: Methods, saving: Measure
) -> Iterator[Block]:
    name = methods[baseline].name
    yield (
        f"{name} is paired with each rival on the same sources, where both completed. The tests "
        f"count draws of the sources, not cascades. “{name} wins” means that it does better in "
        f"more than half of the draws that are not tied, and would for other sources too. That is "
        f"an exact two-sided sign test at the {LEVEL:.0%} level, with Holm's correction for all "
        "rows of a table. “Unclear” means that these draws cannot tell the two apart."
    )
    yield from _overall(contests, baseline, methods)
    for measure in (saving, NEEDED):
        if part := [contest for contest in contests if contest.has_target == (measure is NEEDED)]:
            yield from _by_setting(part, baseline, methods, measure)


def _overall(contests: Sequence[Contest], baseline: str, methods: Methods) -> Iterator[Block]:
    matches: dict[str, list[Match]] = {}
    for contest in contests:
        matches.setdefault(contest.grid["method"], []).extend(contest.matches)
    leads = [[fmean(m.lead for m in draw) for draw in by_draw(ms)] for ms in matches.values()]
    found = differences_of(leads)
    grids = [{"method": rival} for rival in matches]
    caption = (
        f"{methods[baseline].name} against each rival, over all settings. The rival's lead is in "
        "percent of the larger saving or, under a target, cost. It is averaged over the settings "
        "within each draw, since these share their sources."
    )
    yield _table("against-overall", caption, "rival's lead (%)", grids, found, baseline, methods)
    yield from _too_few(found, "these tests")


def _by_setting(
    contests: Sequence[Contest], baseline: str, methods: Methods, measure: Measure
) -> Iterator[Block]:
    draws = [by_draw(contest.matches) for contest in contests]
    gaps = [[fmean(match.gap for match in draw) for draw in row] for row in draws]
    found = differences_of(gaps, lower_wins=measure is NEEDED)
    name = f"against-{NEEDED.name}" if measure is NEEDED else "against"
    base, better = methods[baseline].name, "lower" if measure is NEEDED else "higher"
    caption = f"{measure.axis}: {base} against each rival, by setting. The {better} figure wins."
    grids = [contest.grid for contest in contests]
    yield _table(name, caption, f"rival less {base}", grids, found, baseline, methods)
    yield from _too_few(found, "the tests by setting")
    if any(len(draw) > 1 for row in draws for draw in row):
        yield (
            "Repeats with the same sources are averaged into one draw. To get more draws, leave "
            "the sources to be drawn, or list several sets of them. For one set of sources, "
            "imin compare tests two runs on their cascades."
        )


def _table(
    name: str,
    caption: str,
    gap: str,
    grids: Sequence[Row],
    found: Sequence[Difference],
    baseline: str,
    methods: Methods,
) -> Table:
    base = methods[baseline].name
    columns = [Column(key, symbol(key), value_words) for key in grids[0] if key != "method"]
    columns += [
        Column("method", "rival", lambda rival: methods[rival].name),
        Column("finding", "finding"),
        Column("losses", f"{base} better"),
        Column("ties", "tied"),
        Column("wins", "rival better"),
        Column("median", f"{gap}, median", signed),
        Column("interval", "its 95% interval", lambda ends: " to ".join(map(signed, ends))),
        Column("difference", "mean", signed),
        Column(
            "p_holm", "p (Holm)", lambda p: "< 0.001" if p < 0.001 else f"{rounded_up(p, 3):.3f}"
        ),
    ]
    records = [
        {**grid, "against": baseline, **asdict(one), "verdict": one.verdict}
        | {"finding": _FINDINGS.get(one.verdict, one.verdict).format(base)}
        for grid, one in zip(grids, found, strict=True)
    ]
    rows = [
        record | {"interval": None if one.low is None else (one.low, one.high)}
        for record, one in zip(records, found, strict=True)
    ]
    return Table(name, caption, columns, rows, records)


def _too_few(found: Sequence[Difference], tests: str) -> Iterator[str]:
    needed = draws_needed(len(found))
    if (fewest := min(one.draws for one in found)) < needed:
        yield (
            f"Some of {tests} rest on {counted(fewest, 'draw')}. With "
            f"{counted(len(found), 'comparison')}, a finding takes at least {needed}, all won by "
            "one side. Raise repeats in the sweep file."
        )
