"""Write random graphs in random dialects, and read them back."""

import bz2
import gzip
import lzma
import random

import pytest

from imin_core import Graph
from imin_core.reading.sources.text.regular_blocks import RegularBlocks
from imin_core.reading.unpack import text
from tests.core.reading.helpers import arcs_of, assert_refused, chances_of, read

ODD_NAMES = [
    "Nan",
    "007",
    "7",
    "Zoë",
    "O'Neil",
    "a,b",
    "c;d",
    "e|f",
    "Ann Lee",
    'the "one"',
    "#tag",
]
LABELS = {
    "small": lambda rng, n: str(n),
    "gaps": lambda rng, n: str(n * 1000 + rng.randrange(1000)),
    "long": lambda rng, n: str(10**18 + n),
    "longer": lambda rng, n: str(10**25 + n),
    "handles": lambda rng, n: f"@user_{n}",
    "odd": lambda rng, n: ODD_NAMES[n] if n < len(ODD_NAMES) else f"né {n}",
}
HEADERS = [("source", "target"), ("From", "To"), ("SRC", "DST"), ("source_id", "target_id")]


def random_file(rng):
    """Return a file's lines, how to finish it, the options and the probabilities of its arcs."""
    kind = rng.choice(list(LABELS))
    labels = [LABELS[kind](rng, n) for n in range(rng.randint(4, 25))]
    chances = {tuple(rng.choices(labels, k=2)): rng.randint(0, 100) for _ in range(80)}
    arcs = [*chances, *rng.sample(list(chances), 3)]
    rng.shuffle(arcs)

    delimiter = rng.choice(["\t", " ", ",", ";", "|"])
    quote_all, pad = rng.random() < 0.3, rng.choice(["", "", " "])
    header = rng.choice([None, *HEADERS])
    weighted, floats = rng.random() < 0.5, kind in ("small", "gaps") and rng.random() < 0.3
    notation = rng.choice(["{}.0", "{:.18e}"])
    style = rng.choice(["point", "comma", "percent"])
    order = [0, 1, 2][: 2 + weighted]
    indexed = header and rng.random() < 0.3
    if header:
        rng.shuffle(order)

    def line(cells):
        quoted = (
            '"{}"'.format(cell.replace('"', '""'))
            if quote_all or not cell or delimiter in cell or '"' in cell
            else cell
            for cell in cells
        )
        return (delimiter + pad).join(quoted)

    def cells_of(arc):
        ends = [notation.format(int(end)) for end in arc] if floats else list(arc)
        point = str(chances[arc] / 100)
        chance = {"point": point, "comma": point.replace(".", ","), "percent": f"{chances[arc]}%"}
        return [[*ends, chance[style]][column] for column in order]

    lines = [line([str(i)] * bool(indexed) + cells_of(arc)) for i, arc in enumerate(arcs)]
    if header:
        heading = line([""] * bool(indexed) + [[*header, "p"][column] for column in order])
        if rng.random() < 0.3:
            lines.insert(rng.randrange(len(lines)), heading)
        lines[:0] = [*rng.choice([[], ["A survey of rumours", ""]]), heading]
    for _ in range(rng.choice([0, 0, 3])):
        lines.insert(rng.randrange(len(lines)), rng.choice(["", "  ", "# a note here, see", "% x"]))

    end = rng.choice(["\n", "\r\n", "\r"])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16"])
    pack = rng.choice(
        [bytes, bytes, gzip.compress, bz2.compress, lambda d: lzma.compress(d, preset=0)]
    )
    last = rng.choice(["", end])

    def finish(lines):
        return pack((end.join(lines) + last).encode(encoding))

    options = {"repeated_arcs": "max"} if weighted else {}
    return lines, finish, options, {arc: percent / 100 for arc, percent in chances.items()}


@pytest.mark.parametrize("seed", range(100))
def test_round_trip(seed, monkeypatch):
    rng = random.Random(seed)
    lines, finish, options, chances = random_file(rng)
    monkeypatch.setattr(text, "BLOCK_BYTES", rng.choice([301, 2**21]))
    if seed % 3 == 0:
        monkeypatch.setattr(RegularBlocks, "parse", lambda *_: None)

    graph, summary = read(finish(lines), **options)

    proper = {(u, v): p for (u, v), p in chances.items() if u != v}
    assert arcs_of(graph) == set(proper)
    assert (summary.lines, summary.distinct_lines) == (len(chances) + 3, len(chances))
    if options:
        assert chances_of(graph) == proper
    given = list(chances.values()) if options else None
    assert graph.digest == Graph.from_edges(list(chances), probabilities=given).digest


@pytest.mark.parametrize("seed", range(20))
def test_a_broken_line_is_named_wherever_it_is(seed, monkeypatch):
    rng = random.Random(seed)
    lines, finish, options, _ = random_file(rng)
    monkeypatch.setattr(text, "BLOCK_BYTES", rng.choice([301, 2**21]))
    at = rng.randrange(8, len(lines))
    lines.insert(at, "12")

    assert_refused(finish(lines), f"line {at + 1} ", **options)
