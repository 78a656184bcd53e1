import subprocess
import sys

# In a new process, because this one may have loaded any kernel.
SCRIPT = """
import gc
from numba.core.dispatcher import Dispatcher
from imin_core import solve
from imin_core.graphs.demo import demo_graph
from imin_core.running.parameters import Parameters
from imin_core.running.warmup import load_kernels

def loaded():
    kernels = (x for x in gc.get_objects() if isinstance(x, Dispatcher))
    return {(kernel.__name__, str(types)) for kernel in kernels for types in kernel.signatures}

graph = demo_graph()
load_kernels(like=Parameters.checked({"sources": ["0"], "values": {"1": 2}}))
before = loaded()
for values in ({"9": 2}, {label: 1 + int(label) % 7 / 3 for label in graph.labels}):
    solve(graph, ["1", "2"], 3, values=values, target_ratio=0.8)
print(sorted({name for name, _ in loaded() - before} - {"fill_alias_rows"}))  # It needs a hub.
"""


def test_the_warm_up_loads_the_kernels_that_any_values_need():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
