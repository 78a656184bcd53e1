"""The picture of a run: sources, blockers and the accounts most often saved, in three columns.

Each column names a dozen accounts at most, so it reads the same on a graph of any size.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.path import Path
from numpy.typing import NDArray

from cli.output.formats import percent
from cli.reports.canvas import BLUE, GREEN, GREY, INK, PAGE_WIDTH, RED, is_narrow, legible, set_size
from cli.reports.cutting import cut_apart
from cli.reports.runs.subject import Subject
from db.queries.reach import start_chances
from imin_core.graphs.graph import Graph
from imin_core.wording.figures import accounts, counted

MOST_NAMED = 12
_BOX, _GAP, _BOX_HEIGHT = 1.55, 0.85, 0.8  # Widths in inches on a page, the height in rows.
_DASHES = (0, (3, 2))


@dataclass(frozen=True)
class Box:
    text: str
    figure: str = ""
    fill: float = 0  # The share of the box that its bar takes.
    stands_for_rest: bool = False


@dataclass(frozen=True)
class Link:
    """From a row of one column to a row of the next."""

    left: int
    right: int
    is_arc: bool  # Otherwise a longer path.


@dataclass(frozen=True)
class Picture:
    columns: tuple[list[Box], list[Box], list[Box]]
    links: tuple[list[Link], list[Link]]


def picture_of(graph: Graph, subject: Subject, saved_in: Mapping[int, float]) -> Picture:
    """`saved_in` has the share of cascades in which a node is saved, the largest first."""
    run, find = subject.run, graph.labels.find_all
    added = dict(zip(find(run.blockers).tolist(), (pick.added for pick in run.picks), strict=True))
    blockers = sorted(added, key=lambda node: -added[node])
    named = blockers[:MOST_NAMED]
    closed = find(map(str, run.asked.already_blocked)).tolist()
    starts, of_others = start_chances(run, graph.nodes)
    chances = dict(zip(find(starts).tolist(), starts.values(), strict=True))
    sources = [node for node in chances if node not in added and node not in closed]
    # A source goes beside the first blocker that it has an arc to, so that fewer lines cross.
    sources.sort(key=lambda n: (-chances[n], min(_arcs_to(graph, n, named), default=MOST_NAMED)))
    shielded = list(saved_in)[:MOST_NAMED]

    def name(node: int) -> str:
        return subject.names.get(graph.labels[node]) or graph.labels[node]

    source_boxes = [
        Box(name(node), percent(chances[node]) if chances[node] < 1 else "", chances[node])
        for node in sources[:MOST_NAMED]
    ]
    blocker_boxes = [
        Box(name(node), accounts(added[node]), added[node] / (added[named[0]] or 1))
        for node in named
    ]
    shielded_boxes = [
        Box(name(node), percent(saved_in[node]), saved_in[node] / saved_in[shielded[0]])
        for node in shielded
    ]
    if rest := sources[MOST_NAMED:]:
        source_boxes.append(Box(counted(len(rest), "other"), stands_for_rest=True))
    if of_others:
        source_boxes.append(Box("anyone else" if sources else "anyone", stands_for_rest=True))
    if rest := blockers[MOST_NAMED:]:
        total = accounts(sum(added[node] for node in rest))
        blocker_boxes.append(Box(counted(len(rest), "other"), total, stands_for_rest=True))
    sure = [node for node in sources if chances[node] == 1]
    links = _links(graph, sources, named, closed), _links(graph, blockers, shielded, sure + closed)
    return Picture((source_boxes, blocker_boxes, shielded_boxes), links)


def _heads(graph: Graph, node: int) -> NDArray[np.int32]:
    return graph.heads[graph.offsets[node] : graph.offsets[node + 1]]


def _arcs_to(graph: Graph, node: int, ends: Sequence[int]) -> list[int]:
    """The places in `ends` that the node has an arc to."""
    return [int(place) for place in np.flatnonzero(np.isin(ends, _heads(graph, node)))]


def _links(graph: Graph, starts: list[int], ends: list[int], avoided: list[int]) -> list[Link]:
    """Every arc between named accounts, and a shortest path to each end that has none."""
    links = [
        Link(left, right, True)
        for left, node in enumerate(starts[:MOST_NAMED])
        for right in _arcs_to(graph, node, ends)
    ]
    unlinked = sorted(set(range(len(ends))) - {link.right for link in links})
    wanted = [ends[right] for right in unlinked]
    # A breadth-first search from all starts, which ends as soon as it has found those.
    origin, steps = np.full(graph.nodes, -1, np.int32), np.zeros(graph.nodes, np.int32)
    origin[avoided] = 0
    origin[starts] = np.minimum(np.arange(len(starts)), MOST_NAMED)
    frontier = np.array(starts, np.int32)
    while len(frontier) and not steps[wanted].all():
        found = []
        for node in frontier[np.argsort(origin[frontier], kind="stable")].tolist():
            heads = _heads(graph, node)
            found.append(fresh := heads[origin[heads] < 0])
            origin[fresh], steps[fresh] = origin[node], steps[node] + 1
        frontier = np.concatenate(found)
    return links + [
        Link(int(origin[node]), right, bool(steps[node] == 1))
        for right, node in zip(unlinked, wanted, strict=True)
        if steps[node]
    ]


def draw_picture(picture: Picture, canvas: Canvas) -> None:
    rows = max(map(len, picture.columns))
    narrow = is_narrow(canvas)
    set_size(canvas, PAGE_WIDTH, 0.85 + (0.38 if narrow else 0.235) * rows)
    axes, lift = canvas.subplots(), 0.75 if narrow else 1
    axes.set(xlim=(-0.02, 3 * _BOX + 2 * _GAP + 0.02), ylim=(rows - 0.4, -2.3 * lift))
    axes.set_axis_off()
    tops = [(rows - len(column)) / 2 for column in picture.columns]
    headings = (
        ("Sources", "start the rumour", RED),
        ("Blockers", "each saves further", BLUE),
        ("Most saved", "share of cascades", GREEN),
    )
    boxes = [box for column in picture.columns for box in column]
    room = 12 if narrow else 20 - max(len(box.figure) for box in boxes)
    cuts = cut_apart((box.text for box in boxes), partial(legible, most=room))
    for place, (title, meaning, colour) in enumerate(headings):
        left = place * (_BOX + _GAP)
        axes.text(left + _BOX / 2, -1.65 * lift, title, ha="center", va="center", fontweight="bold")
        axes.text(
            left + _BOX / 2, -1.05 * lift, meaning, ha="center", va="center", size=7.5, color=GREY
        )
        for row, box in enumerate(picture.columns[place] or [Box("nobody", stands_for_rest=True)]):
            top = tops[place] if picture.columns[place] else (rows - 1) / 2
            cut = replace(box, text=cuts.get(box.text, box.text))
            _draw_box(axes, cut, left, top + row, colour, narrow=narrow)
    for place, links in enumerate(picture.links):
        ends = [(tops[place] + link.left, tops[place + 1] + link.right) for link in links]
        _draw_links(axes, links, place * (_BOX + _GAP) + _BOX, ends)
    kinds = {link.is_arc for links in picture.links for link in links}
    keys = [
        Line2D([], [], color=GREY, linewidth=0.8, linestyle="-" if is_arc else _DASHES, label=label)
        for is_arc, label in ((True, "An arc"), (False, "A longer path"))
        if is_arc in kinds
    ]
    if keys:
        canvas.legend(handles=keys, loc="outside lower center", ncols=2)


def _draw_box(
    axes: Axes, box: Box, left: float, middle: float, colour: str, *, narrow: bool
) -> None:
    corner = left, middle - _BOX_HEIGHT / 2
    bar = Rectangle(corner, _BOX * box.fill, _BOX_HEIGHT, color=colour, alpha=0.22, linewidth=0)
    frame = Rectangle(corner, _BOX, _BOX_HEIGHT, fill=False, edgecolor=colour, linewidth=0.7)
    frame.set_linestyle(":" if box.stands_for_rest else "-")
    axes.add_artist(bar)
    axes.add_artist(frame)
    look: dict[str, Any] = {"va": "center_baseline", "size": 7.5, "in_layout": False}
    apart = 0.18 if narrow and box.figure else 0  # On a phone, the figure gets a line of its own.
    ink = GREY if box.stands_for_rest else INK
    axes.text(left + 0.05, middle - apart, box.text, color=ink, **look)
    axes.text(left + _BOX - 0.05, middle + apart, box.figure, ha="right", color=INK, **look)


def _draw_links(
    axes: Axes, links: Sequence[Link], left: float, heights: Sequence[tuple[float, float]]
) -> None:
    middle, right = left + _GAP / 2, left + _GAP - 0.04
    codes = [Path.MOVETO, Path.CURVE4, Path.CURVE4, Path.CURVE4]
    curves = [Path([(left, a), (middle, a), (middle, b), (right, b)], codes) for a, b in heights]
    lines = PathCollection(curves, facecolors="none", edgecolors=GREY, linewidths=0.6, alpha=0.75)
    lines.set_linestyle(["-" if link.is_arc else _DASHES for link in links] or "-")
    axes.add_collection(lines, autolim=False)
    tips = sorted({end for _, end in heights})
    axes.plot([right] * len(tips), tips, ">", color=GREY, markersize=3.5, markeredgewidth=0)
