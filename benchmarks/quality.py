"""What the answers save and what is proved about them, and `refined` against GreedyReplace."""

from collections.abc import Iterator
from functools import partial
from statistics import mean
from typing import Any

from benchmarks.cases import Settings
from benchmarks.measuring import print_table, timed
from benchmarks.peers import run_greedy
from imin_core import Graph, Result, score, solve

SIMULATIONS = 100_000
_GR_CASES = ("email-Eu-core", "ego-Facebook")


def _scored(graph: Graph, sources: tuple[int, ...], blockers: list[str]) -> Result:
    return score(graph, sources, blockers, simulations=SIMULATIONS, target_ratio=0.01)


def _rows(settings: Settings) -> Iterator[dict[str, Any]]:
    for name in settings.cases:
        graph, sources = settings.load(name)
        for k in (10, 100):
            whole = solve(graph, sources, k, simulations=2)
            select = partial(solve, graph, sources, k, evaluate=False)
            answers = [select(random_seed=seed).blockers for seed in range(settings.repeats)]
            refined = select("refined")
            saved = [_scored(graph, sources, answer).saved or 0 for answer in answers]
            yield {
                "Case": name,
                "k": k,
                "SandIMIN saves": mean(saved),
                "Seed 0 saves": saved[0],
                "Paper's ratio": whole.paper_ratio,
                "Refined saves": _scored(graph, sources, refined.blockers).saved,
            }


def _rows_against_gr(settings: Settings) -> Iterator[dict[str, Any]]:
    assert settings.gr is not None
    for name in (name for name in settings.cases if name in _GR_CASES):
        graph, sources = settings.load(name)
        select = partial(solve, graph, sources, 100, "refined", threads=2, evaluate=False)
        select()
        seconds, refined = timed(select)
        ours = _scored(graph, sources, refined.blockers)
        peer = run_greedy(settings.gr, graph, sources, 100, settings.peer_limit)
        yield {
            "Case": name,
            "GR s": peer.seconds,
            "Refined s": seconds,
            "Faster": f"{'' if peer.finished else '≥ '}{peer.seconds / seconds:.0f}×",
            "GR saves": peer.left and (ours.spread_before or 0) - peer.left,
            "Refined saves": ours.saved,
        }


def run(settings: Settings) -> None:
    print_table(
        f"Savings from {SIMULATIONS:,} cascades. SandIMIN's is the mean of {settings.repeats} "
        "seeds; the other columns are of seed 0.",
        _rows(settings),
    )


def run_against_gr(settings: Settings) -> None:
    if settings.gr:
        print_table("At k = 100, against the published GR.", _rows_against_gr(settings))
