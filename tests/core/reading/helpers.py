"""What the readers' tests share: one small graph, and ways to look at a result."""

import io
from pathlib import Path

import pytest

from imin_core import InputError
from imin_core.errors import as_flag, spelling
from imin_core.reading import ReadOptions, read_input

SAMPLES = Path(__file__).parent / "samples"
TRIPLES = [
    (1, 2, 0.9), (1, 3, 0.6), (2, 4, 0.5), (3, 4, 0.4), (4, 5, 0.8), (4, 6, 0.3), (5, 6, 0.2),
    (6, 5, 0.7), (5, 7, 0.5), (6, 7, 0.25), (7, 8, 1.0), (8, 2, 0.1), (9, 3, 0.05),
]  # fmt: skip
NAMES = dict(enumerate(["ann", "bo", "cy", "dee", "eli", "fay", "gus", "hal", "ivy"], start=1))
CHANCES = {(str(u), str(v)): p for u, v, p in TRIPLES}
ARCS = set(CHANCES)
NAMED_ARCS = {(NAMES[u], NAMES[v]) for u, v, _ in TRIPLES}
BOTH_WAYS = ARCS | {(v, u) for u, v in ARCS}


def lines(pattern):
    """The graph with a line for each arc: {u} {v} are ids, {a} {b} names, {i} and {n} the row."""
    return "".join(
        pattern.format(u=u, v=v, p=p, a=NAMES[u], b=NAMES[v], i=i, n=i + 1) + "\n"
        for i, (u, v, p) in enumerate(TRIPLES)
    )


def odd_labels(rng):
    """Small ids, which run together as decimals, or labels that look like syntax."""
    if rng.random() < 0.3:
        return [*map(str, range(4)), "10", "100", "000"]
    pieces = [
        *"01a,;|#%\"'\\@=-:>[](){}. é",
        "->",
        "# ",
        "1,0",
        "node",
        "label",
        "from",
        "to",
        "NA",
    ]
    texts = ("".join(rng.choices(pieces, k=rng.randint(1, 3))).strip() for _ in range(30))
    return sorted({"0", "1", "a", *filter(None, texts)})


def read(data, **options):
    if not isinstance(data, Path):
        data = io.BytesIO(data.encode() if isinstance(data, str) else data)
    with spelling(as_flag):
        graph, summary = read_input(data, ReadOptions.checked(options))
    kept = summary.lines - summary.self_loops - summary.repeats
    assert kept + summary.added_by_direction == summary.arcs == graph.arcs
    return graph, summary


def arc_list(graph):
    labels = list(graph.labels)
    return [
        (labels[tail], labels[head])
        for tail in range(graph.nodes)
        for head in graph.heads[graph.offsets[tail] : graph.offsets[tail + 1]]
    ]


def arcs_of(graph):
    return set(arc_list(graph))


def weights_of(graph):
    loops = [(graph.labels[node],) * 2 for node in graph.looped]
    weights = [*graph.weights, *graph.loop_weights]
    return dict(zip([*arc_list(graph), *loops], weights, strict=True))


def chances_of(graph):
    return dict(zip(arc_list(graph), graph.probabilities.tolist(), strict=True))


def arcs_in(data, **options):
    return arcs_of(read(data, **options)[0])


def said(data, **options):
    with spelling(as_flag):
        return " ".join(read(data, **options)[1].sentences())


def assert_refused(data, *phrases, **options):
    with pytest.raises(InputError) as caught:
        read(data, **options)
    message = str(caught.value)
    assert [phrase for phrase in phrases if phrase.lower() not in message.lower()] == [], message
    assert len(message) < 1200
