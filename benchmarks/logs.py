"""Lists learned from logs: on real rumours, and on simulated ones whose truth is hidden."""

import heapq
import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import CASES, Settings
from benchmarks.home import Home, running_home
from benchmarks.measuring import print_table
from imin_core import Graph, learn, read_cascades, read_graph, score, solve
from imin_core.kernels.jit import Reals
from imin_core.learning.splitting import split
from imin_core.logs.neighbours import tails_of
from imin_core.wording.figures import proved

_RUMOURS, _WICO, _WICO_ARCS = "twitter-rumours.csv.gz", "wico-shares.csv.gz", "wico-arcs.csv.gz"
_SMALL = ("email-Eu-core", "wiki-Vote", "ego-Facebook")
_CASCADES = 1_000
Truth = Callable[[Graph, np.random.Generator], Reals]


def simulated_log(graph: Graph, chances: Reals, cascades: int, rng: np.random.Generator) -> Any:
    """Each starts at the tail of a random arc, and a live arc takes an exponential time."""
    rows, labels = [], list(graph.labels)
    for cascade, start in enumerate(rng.choice(tails_of(graph), cascades).tolist()):
        heard, queue = set(), [(1_000.0 * cascade, start, "")]
        while queue:
            time, node, parent = heapq.heappop(queue)
            if node not in heard:
                heard.add(node)
                rows.append((cascade, labels[node], time, parent))
                arcs = slice(*graph.offsets[node : node + 2])
                for head in graph.heads[arcs][
                    rng.random(len(chances[arcs])) < chances[arcs]
                ].tolist():
                    heapq.heappush(queue, (time + rng.exponential(), head, labels[node]))
    return pd.DataFrame(rows, columns=["cascade", "account", "time", "parent"])


def _by_accounts(graph: Graph, rng: np.random.Generator) -> Reals:
    """A talent for telling, times a readiness to hear, times luck: the form that is fitted."""
    sender, receiver = rng.normal(0, 1, graph.nodes), rng.normal(0, 0.7, graph.nodes)
    luck = rng.normal(0, 0.7, graph.arcs)
    strengths: Reals = np.exp(sender[tails_of(graph)] + receiver[graph.heads] + luck)
    return strengths


def _by_arcs(graph: Graph, rng: np.random.Generator) -> Reals:
    """A tenth of the arcs are a hundred times as strong, whoever their ends are."""
    return np.where(rng.random(graph.arcs) < 0.1, 100.0, 1.0)


def _hidden_truth(settings: Settings, name: str, truth: Truth) -> dict[str, Any]:
    (graph, sources), rng = settings.load(name), np.random.default_rng(0)
    strengths = truth(graph, rng)
    # An account that is reached tells about 1.3 others.
    mean = 1.3 * graph.arcs / np.diff(graph.offsets)[graph.heads].sum()
    chances = np.minimum(strengths * mean / strengths.mean(), 0.9)
    log = read_cascades(simulated_log(graph, chances, _CASCADES, rng).drop(columns="parent"))
    true_graph = replace(graph, probabilities=chances)

    def saving(on: Graph) -> float:
        blockers = solve(on, sources, 10, evaluate=False).blockers
        return (
            score(true_graph, sources, blockers, simulations=40_000, target_ratio=0.01).saved or 0
        )

    right = saving(true_graph)
    return {
        "Case": name,
        "Truth": truth.__name__.strip("_").replace("_", " "),
        "Right list saves": right,
        "Learned / right": saving(learn(log, graph, hold_out=0)) / right,
        "1 / in-degree / right": saving(graph) / right,
    }


def _real_logs(data: Path) -> Iterator[dict[str, Any]]:
    rumours = read_cascades(data / _RUMOURS)
    graphs = {
        "Rumours: first half, then the rest": learn(rumours, hold_out=0.5),
        "Rumours: first quarter, then the second": learn(split(rumours, 0.5).learned, hold_out=0.5),
        "Rumours: three quarters, then the rest": learn(rumours),
        "WICO: three quarters at random": learn(
            read_cascades(data / _WICO), read_graph(data / _WICO_ARCS, directed=True)
        ),
    }
    for title, graph in graphs.items():
        result = solve(graph, k=100)
        found = result.replay
        assert found and result.saving
        yield {
            "Learned from, replayed on": title,
            "Prevented %": 100 * found.prevented,
            "95% interval": f"{100 * found.low:.1f} to {100 * found.high:.1f}",
            "By starters %": 100 * found.from_starters,
            "Plain count %": 100 * (found.plain_count or 0),
            "Lead": f"{100 * (found.lead_low or 0):+.1f} to {100 * (found.lead_high or 0):+.1f}",
            "Hindsight %": 100 * (found.hindsight or 0),
            "Model's cut %": 100 * result.saving.saved / result.saving.spread_before,
            "Proved": proved(result.certified_ratio or 0),
        }


def _costs(settings: Settings, home: Home) -> Iterator[dict[str, Any]]:
    rumours = pd.read_csv(settings.data / _RUMOURS, dtype=str)
    names = ["cascade", "account", "parent"]
    # The ids stay numbers, which are read faster than names are.
    copies = (rumours.assign(**{name: rumours[name] + str(n) for name in names}) for n in range(10))
    pd.concat(copies).to_csv(larger := home.folder / "ten times.csv", index=False)
    rumours.head(2_000).to_csv(home.folder / "few.csv", index=False)
    home.imin("learn", home.folder / "few.csv")  # These two compile the kernels.
    home.imin("run", "few", "--target-ratio", 0.1)
    for title, path in {"The rumours": settings.data / _RUMOURS, "Ten copies": larger}.items():
        learning = home.imin("learn", path, "--format", "json")
        solving = home.imin("run", json.loads(learning.output)["name"], "-k", 100)
        memory = max(learning.megabytes, solving.megabytes)
        yield {"Work": title, "Learn s": learning.seconds, "Run s": solving.seconds, "MB": memory}


def _yardstick(settings: Settings) -> dict[str, Any]:
    case = CASES["com-DBLP"]
    with running_home(settings.release) as home:
        home.imin("ingest", settings.data / case.file)
        home.imin("run", "demo")
        done = home.imin("run", "com-DBLP", "--sources", ",".join(map(str, case.sources)))
    work = "com-DBLP at k = 10" + ", by the release" * bool(settings.release)
    return {"Work": work, "Learn s": None, "Run s": done.seconds, "MB": done.megabytes}


def run_costs(settings: Settings) -> None:
    with running_home() as home:
        rows = list(_costs(settings, home))
    print_table("Whole commands. A run on a log has k = 100.", [*rows, _yardstick(settings)])


def run(settings: Settings) -> None:
    print_table("Real logs, k = 100.", _real_logs(settings.data))
    print_table(
        f"Lists of 10 from {_CASCADES:,} simulated cascades without parents, under the truth.",
        (
            _hidden_truth(settings, name, truth)
            for truth in (_by_accounts, _by_arcs)
            for name in _SMALL
            if name in settings.cases
        ),
    )
