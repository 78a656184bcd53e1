import io

import networkx as nx
import pytest
import scipy.sparse

import imin_core
from imin_core import Graph, IminError, InputError, read_graph, score, solve
from tests.release import observe
from tests.release.record import released

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
PATH_DIGEST = "54593dd4938e8a2efd236173d5725cef90b3ab6a7b92e6f7df1bc6e7ea77b8f4"
# These say the same in other words, which `test_defaults` shows.
RESPELT_DEFAULTS = {("solve", "k"): "None"}
# What the release took as `**options`.
RUN_OPTIONS = {
    "draw_sources": 2, "probability": 0.5, "epsilon": 0.3, "beta": 0.2, "gamma": 0.2,
    "delta": 0.05, "target_ratio": 0.3, "simulations": "1e2", "worlds": 20, "max_work": 10**8,
    "max_memory": "1GB", "random_seed": 3, "threads": 1, "protect": ["b"],
}  # fmt: skip
READ_OPTIONS = {
    "reverse": True, "drop_self_loops": True, "columns": "a,b", "probability_column": "p",
    "repeated_arcs": "max", "input_format": "edges", "header": "yes", "delimiter": "comma",
    "encoding": "utf-8", "member": "", "verbatim_labels": True,
}  # fmt: skip


@pytest.fixture(scope="module")
def graph():
    return Graph.from_edges([("s", "a"), ("s", "b"), ("a", "c"), ("a", "d")])


# Users get a Result and make none, so only its attributes are promised.
@pytest.mark.parametrize(
    ("name", "then"), [e for e in released("library").items() if e[0] != "Result"]
)
def test_signatures_only_grow(name, then):
    now = observe.library()[name]
    by_position = [parameter for parameter, kind, _ in then if kind in POSITIONAL]
    assert [p for p, kind, _ in now if kind in POSITIONAL][: len(by_position)] == by_position
    added = {parameter: (kind, default) for parameter, kind, default in now}
    for parameter, kind, default in then:
        if kind != "VAR_KEYWORD":
            kind_now, default_now = added.pop(parameter)
            assert kind_now in (kind, "POSITIONAL_OR_KEYWORD"), parameter
            respelt = RESPELT_DEFAULTS.get((name, parameter), default)
            assert default is None or default_now in (default, respelt), parameter
    assert all(default or kind.startswith("VAR") for kind, default in added.values())


def test_defaults(graph):
    result = solve(graph, ["s"])
    assert (result.k, result.method, result.delta) == (10, "sandimin", 0.01)
    assert score(graph, ["s"], ["a"]).k == 1


def test_every_keyword_is_still_taken(graph):
    reports = []
    solved = solve(graph, ["s"], 1, progress=reports.append, **RUN_OPTIONS)
    scored = score(graph, ["s"], ["a"], 1, **RUN_OPTIONS)
    given = solve(graph, ["s"], 1, "given", blockers=["a"], **RUN_OPTIONS)
    assert solved.blockers == ["a"] and solved.simulations == 100
    assert solved.saved == scored.saved == given.saved
    assert reports and all(isinstance(report, imin_core.Progress) for report in reports)
    assert solve(graph, ["s"], 1, "lhga", 0, 1, False).saved is None
    text = io.BytesIO(b"a,b,p\nx,y,0.1\nx,y,0.2\nz,z,1\n")
    assert read_graph(text, False, **READ_OPTIONS).arcs == 1


def test_attributes(graph):
    assert (graph.nodes, graph.arcs, graph.self_loops) == (5, 4, 0)
    result = solve(graph, ["s"], 1)
    assert all(hasattr(result, name) for name, *_ in released("library")["Result"])
    first = result.rounds["gsbm"][0]
    assert first.number == 1 and first.samples > 0 and 0 <= first.lower <= first.upper
    assert 0 <= first.ratio <= 1
    stage = result.stages[0]
    assert (stage.name, stage.status) == ("sources", "completed") and stage.seconds >= 0


def test_a_graph_keeps_its_digest():
    path = nx.DiGraph([(0, 1), (1, 2)])
    matrix = scipy.sparse.csr_array(nx.to_numpy_array(path))
    graphs = [Graph.from_networkx(path), Graph.from_scipy(matrix), Graph.from_edges(path.edges)]
    assert {graph.digest for graph in graphs} == {PATH_DIGEST}


def test_a_wrong_request_is_an_input_error(graph):
    assert issubclass(InputError, IminError)
    for wrong in ({"k": -1}, {"method": "none"}, {"protect": ["nobody"]}, {"epsilom": 0.1}):
        with pytest.raises(InputError):
            solve(graph, ["s"], **wrong)
