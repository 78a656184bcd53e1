"""What each method of a sweep is called, and how it looks in figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count, product
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgb
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from cli.reports.canvas import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, SKY
from db.store.sweeps import Sweep

_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (5, 1, 1, 1, 1, 1)))
_LUMA = np.array([0.3, 0.59, 0.11])  # How light each of red, green and blue prints in grey.
_LIGHTEST = 0.6  # A lighter line is lost on white paper.


@dataclass(frozen=True)
class Method:
    name: str
    colour: str
    marker: Any  # No two methods of a report share one, so they differ in grey too.
    dashes: int

    def look(self, **changes: Any) -> dict[str, Any]:
        """As keywords of a matplotlib line."""
        # Drawn small and with an edge, these would all read as blots.
        is_fine = self.marker in ("*", "X", "P") or not isinstance(self.marker, str)
        return {
            "color": self.colour,
            "marker": self.marker,
            "linestyle": _DASHES[self.dashes % len(_DASHES)],
            "markersize": 7 if is_fine else 4.5,
            "markeredgewidth": 0.2 if is_fine else 1,
            "linewidth": 1.1,
            **changes,
        }


Methods = Mapping[str, Method]

# Under their published names. They look the same in every report.
_BUILT_IN = {
    "sandimin": Method("SandIMIN", BLUE, "o", 0),
    "sandimin-minus": Method("SandIMIN-", SKY, "s", 1),
    "refined": Method("Refined", PURPLE, "p", 2),
    "lsbm": Method("LSBM", GREEN, "^", 3),
    "gsbm": Method("GSBM", ORANGE, "v", 4),
    "lhga": Method("LHGA", GREY, "D", 2),
    "opbm": Method("OPBM", "#882255", "*", 1),
    "ag": Method("AdvancedGreedy", RED, "<", 3),
    "gr": Method("GreedyReplace", INK, ">", 1),
    "mc-greedy": Method("MC-Greedy", "#332288", "d", 4),
    "random": Method("Random", "#999933", "x", 3),
    "degree": Method("Degree", "#8C510A", "X", 2),
    "neighbour-degree": Method("Neighbour degree", "#AA33CC", "P", 4),
    "pagerank": Method("PageRank", "#115522", "+", 1),
}


def methods_of(sweep: Sweep) -> Methods:
    """In the sweep's order. The `labels` of its file go before published names."""
    used = list(dict.fromkeys(cell.grid["method"] for cell in sweep.cells))
    labels = {method_name(key): label for key, label in sweep.spec.get("labels", {}).items()}
    taken = [_BUILT_IN[name] for name in used if name in _BUILT_IN]
    colours = _other_colours([method.colour for method in taken])
    markers = _other_markers([method.marker for method in taken])
    dashes = [method.dashes for method in taken]
    methods = {}
    for name in used:
        if (method := _BUILT_IN.get(name)) is None:
            dashes.append(min(range(len(_DASHES)), key=dashes.count))
            method = Method(name, next(colours), next(markers), dashes[-1])
        label = labels.get(method_name(name), method.name)
        methods[name] = Method(label, method.colour, method.marker, method.dashes)
    return methods


def method_name(typed: str) -> str:
    """A user's own method, FILE.py:FUNCTION, goes by its function's name."""
    return typed.rpartition(":")[2]


def _other_colours(taken: Sequence[str]) -> Iterator[str]:
    """Each is as far as can be from white and from all before it."""
    colours = np.array(list(product(np.linspace(0, 0.9, 19), repeat=3)))
    colours = colours[colours @ _LUMA < _LIGHTEST]
    before = np.array([to_rgb(colour) for colour in ("white", *taken)])
    distances = ((colours[:, None] - before) ** 2 @ _LUMA).min(axis=1)
    while True:
        colour = colours[distances.argmax()]
        yield to_hex(tuple(colour))
        distances = np.minimum(distances, (colours - colour) ** 2 @ _LUMA)


def _other_markers(taken: Sequence[str]) -> Iterator[Any]:
    """The shapes that are left, and then numerals."""
    yield from (marker for marker in "sD^v*PXo<>pdx+" if marker not in taken)
    for number in count(1):
        numeral = TextPath((0, 0), str(number))
        middle = numeral.get_extents().get_points().mean(axis=0)
        yield numeral.transformed(Affine2D().translate(*-middle))
