"""Turns the tests' plain graphs into imin's, and its samples back into plain ones."""

from dataclasses import replace

import networkx as nx
import numpy as np

from benchmarks.cases import CASES
from imin_core import Graph, read_graph
from imin_core.model.network import Network
from imin_core.model.problem import Problem
from imin_core.running.observer import Observer
from imin_core.running.parameters import Parameters
from imin_core.running.resolve import resolve
from imin_core.running.run import Store, run_request
from tests.support.data import snap_file

ROOT = "root"


class MemoryStore(dict):
    def load(self, stream, index):
        return self.get((stream, index))

    def save(self, stream, index, chunk):
        self[stream, index] = chunk


def graph_of(chances, contacts=None):
    graph = Graph.from_edges([(*arc, float(chance)) for arc, chance in chances.items()])
    if contacts is None:
        return graph
    arcs, times, weights = zip(*((a, *one) for a in contacts for one in contacts[a]), strict=True)
    log = Graph.from_edges(arcs, weights=weights, times=times)
    return replace(log, probabilities=graph.probabilities)


def nodes_of(graph, labels):
    return [graph.labels.find(str(label)) for label in labels]


def network_of(graph, sources, probability="column", contacts=None, **options):
    if isinstance(graph, dict):
        graph = graph_of(graph, contacts)
    asked = resolve(graph, Parameters.checked({"probability": probability, **options})).parameters
    return Network(graph, Problem.of(graph.digest, nodes_of(graph, sources), vars(asked)))


def mask_of(network, labels):
    return network.mask(nodes_of(network.graph, labels))


def name_of(network, node):
    return ROOT if node == network.root else network.graph.labels[node]


def live_graphs(network, packed):
    """Each packed graph with labels for nodes, and its local node 0."""
    for index in range(len(packed.first_node) - 1):
        first, last = packed.first_node[index : index + 2]
        names = [name_of(network, node) for node in packed.nodes[first:last]]
        starts = packed.starts[first + index : last + index + 1]
        ends = packed.ends[packed.first_arc[index] :]
        live = nx.DiGraph()
        live.add_nodes_from(names)
        for node, name in enumerate(names):
            live.add_edges_from((name, names[end]) for end in ends[starts[node] : starts[node + 1]])
        yield live, names[0]


def still_reached(live, blockers, start=ROOT):
    return nx.descendants(nx.restricted_view(live, blockers, []), start)


def random_network(seed, nodes=40):
    """Too large to enumerate: for checks that hold world by world."""
    rng = np.random.default_rng(seed)
    shape = nx.gnm_random_graph(nodes, int(nodes * rng.uniform(2, 5)), seed=seed, directed=True)
    shape.add_edges_from([(0, 2), (1, 3), (0, 4), *nx.utils.pairwise(range(nodes))])
    chances = {(str(u), str(v)): rng.choice([0.2, 0.5, 0.6, 0.9, 1]) for u, v in shape.edges}
    return network_of(chances, ["0", "1"])


def real_case(name):
    case = CASES[name]
    return read_graph(snap_file(case.file), undirected=case.undirected), case.sources


def rare_branch():
    """Blocking b saves 3.0, in one world of 1,667; blocking a saves 1.01."""
    chances = {("s", "a"): 1, ("a", "x"): 0.01, ("s", "b"): 0.0006, ("b", "c"): 1}
    return graph_of(chances | {("c", f"leaf{leaf}"): 1 for leaf in range(5000)})


def outcomes_of(graph, store=None, **options):
    outcomes = {}

    class Keeping(Store):
        for_reports = True

        def fetch(self, stage, earlier, compute):
            done = compute(store)
            outcomes[stage.name] = done.outcome
            return done

    run_request(resolve(graph, Parameters.checked(options)), Keeping(), Observer())
    return outcomes
