"""Real graphs against another simulator and against the savings of the authors' program."""

from importlib.util import find_spec

import numpy as np
import pytest

from benchmarks.cases import CASES
from imin_core import read_graph, score, solve
from imin_core.model.probabilities import arc_chances
from imin_core.sampling.cones import ConeSampler
from imin_core.sampling.savings import SavingSampler
from imin_core.writing.authors_format import write_authors_folder
from tests.core.tools import network_of, real_case
from tests.support.data import missing


@pytest.mark.parametrize(
    ("name", "probability"),
    [
        *((name, "in-degree") for name in CASES),
        ("wiki-Vote", "trivalency"),
        ("email-Eu-core", 0.02),
    ],
)
def test_spreads_agree_with_cynetdiff(name, probability):
    if find_spec("cynetdiff") is None:
        missing("CyNetDiff has no wheel for this Python or machine")
    from benchmarks.cynetdiff_peer import cascade_sizes, model_of

    network = network_of(*real_case(name), probability)
    ours = SavingSampler(network, ()).draw(1, 0, 4000).arrays["before"] + 10
    theirs = cascade_sizes(model_of(network), 1000)
    error = np.hypot(ours.std() / len(ours) ** 0.5, theirs.std() / len(theirs) ** 0.5)
    assert ours.mean() == pytest.approx(theirs.mean(), abs=4 * error)
    tries = int(3000 * len(network.sinks) / ours.mean())
    hits = len(ConeSampler(network).draw(1, 0, tries).arrays["tries"])
    from_cones = 10 + len(network.sinks) * hits / tries
    error = np.hypot(from_cones / hits**0.5, ours.std() / len(ours) ** 0.5)
    assert from_cones == pytest.approx(ours.mean(), abs=4 * error)


@pytest.mark.parametrize("model", ["cascade", "threshold"])
@pytest.mark.parametrize("name", ["email-Eu-core", "wiki-Vote"])
def test_suspects_values_and_thresholds_agree_with_cynetdiff(name, model):
    if find_spec("cynetdiff") is None:
        missing("CyNetDiff has no wheel for this Python or machine")
    from benchmarks.cynetdiff_peer import cascade_sizes, model_of

    (graph, sources), rng = real_case(name), np.random.default_rng(0)
    options = {
        "model": model,
        "suspects": dict(zip(sources[2:], rng.uniform(0.1, 0.9, 8), strict=True)),
        "values": dict(zip(graph.labels, rng.uniform(0, 10, graph.nodes), strict=True)),
    }
    network = network_of(graph, sources[:2], "in-degree", **options)
    ours = SavingSampler(network, ()).draw(1, 0, 20_000).arrays["before"] + network.value_of_sources
    theirs = cascade_sizes(model_of(network), 4000, in_value=True)
    error = np.hypot(ours.std() / len(ours) ** 0.5, theirs.std() / len(theirs) ** 0.5)
    assert ours.mean() == pytest.approx(theirs.mean(), abs=4 * error)
    assert ours.std() == pytest.approx(theirs.std(), rel=0.1)


@pytest.mark.parametrize(
    ("k", "authors_save", "greedy_saves", "ratio"), [(10, 25.2, 25.5, 0.88), (100, 70.5, 71.2, 0.9)]
)
def test_email_eu_core_matches_the_peers_and_is_certified(k, authors_save, greedy_saves, ratio):
    graph, sources = real_case("email-Eu-core")
    result = solve(graph, sources, k, simulations=100_000)
    assert result.saved >= 0.97 * authors_save
    assert result.certified_ratio >= ratio
    assert 0.2 < result.paper_ratio <= 0.289
    refined = solve(graph, sources, k, "refined", evaluate=False).blockers
    assert score(graph, sources, refined, simulations=100_000).saved >= 0.98 * greedy_saves


def test_the_authors_folder_reads_back_as_the_same_problem(tmp_path):
    graph, sources = real_case("email-Eu-core")
    write_authors_folder(graph, tmp_path, sources=list(map(str, sources)))
    assert (tmp_path / "attribute.txt").read_text() == "n=1005\nm=25571\n"
    assert (tmp_path / "rumorSet_10.txt").read_text().split() == list(map(str, sources))
    first = np.fromfile(tmp_path / "graph_ic.inf", "<i4,<i4,<f8", count=1)[0]
    assert first.tolist() == (0, 1, 1 / 51)
    again = read_graph(tmp_path, probability_column=3)
    assert np.array_equal(again.heads, graph.heads)
    assert np.array_equal(again.probabilities, arc_chances(graph, "in-degree", 0)[0])
