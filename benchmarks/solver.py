"""Times `solve` in the checkout that its argument names: a line of JSON in, and one out."""

import json
import sys
import time
from functools import lru_cache
from importlib import import_module

_JUDGING = ("score", "certify")


def main() -> None:
    sys.path[0] = sys.argv[1]
    imin_core = import_module("imin_core")
    read_graph = lru_cache(maxsize=1)(imin_core.read_graph)
    for line in sys.stdin:
        file, undirected, sources, options = json.loads(line)
        graph = read_graph(file, undirected=undirected)
        # A token run first, so that no time goes to loading kernels.
        imin_core.solve(graph, sources, **options, max_work=1, simulations=2)
        started = time.perf_counter()
        result = imin_core.solve(graph, sources, **options)
        answer = {
            "s": time.perf_counter() - started,
            "selection": sum(s.seconds for s in result.stages if s.name not in _JUDGING),
            "saved": result.saved,
            "ratio": result.certified_ratio,
            "stop": result.certificate_stop,
            "saved_bound": result.rounds["certify"][-1].lower,
            "optimum_bound": result.optimum_bound,
        }
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
