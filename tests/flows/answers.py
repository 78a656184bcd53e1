"""What an undisturbed run must give, from the library alone."""

import itertools
import json
from functools import cache

import imin_core
from db.queries.lookup import find_run
from imin_core.graphs.demo import demo_graph

STAGES = ["sources", "spread", "lsbm", "gsbm", "lhga", "choose", "score", "certify"]
_FIELDS = (
    *("sources", "blockers", "spread_before", "spread_after", "saved", "saved_low", "saved_high"),
    *("paper_ratio", "certified_ratio", "optimum_bound"),
)
_seeds = itertools.count(1000)
demo = cache(demo_graph)


def quick_options(**changes):
    """Options of a quick run on `demo`. Its own seed and sources keep it out of the cache."""
    seed = next(_seeds)
    options = {"k": 3, "sources": ["20", "45", str(seed)], "random_seed": seed}
    return options | {"target_ratio": 0.5, "simulations": 500} | changes


def flags(options):
    return [
        word
        for name, value in options.items()
        if value is not None
        for word in (
            "-k" if name == "k" else f"--{name.replace('_', '-')}",
            ",".join(value) if isinstance(value, list) else str(value),
        )
    ]


def answer_of(run):
    return {name: run[name] for name in _FIELDS}


def solved(options):
    return answer_of(vars(imin_core.solve(demo(), **options)))


def shown(imin, run="last"):
    with imin.inside():
        return json.loads(json.dumps(find_run(run).as_json()))


def statuses(run):
    return {stage["name"]: stage["status"] for stage in run["stages"]}
