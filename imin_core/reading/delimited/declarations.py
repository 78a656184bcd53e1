"""What the comments above a table's arcs say about them, and what follows from that."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from imin_core.errors import InputError, option
from imin_core.reading.collector import Collector
from imin_core.reading.delimited.sniffing import MARK, Head
from imin_core.reading.phrases import counted, shown
from imin_core.reading.read_options import ReadOptions

MATRIX_MARKET, _KONECT = "Matrix Market", "a KONECT edge list"
# A clause of nothing but these words says that this graph is undirected.
_FILLERS = set(
    "this the a an is are it all and of graph network net edge edges list edgelist links ties type "  # noqa: SIM905
    "simple weighted unweighted social static true yes".split()
)
_DIRECTION = (
    r"un-?directed|non-?directed|not directed|directed\W+(false|no|0)\b|symmetric|both ways"
)
_NEGATION = re.compile(r"\b(not?|non|false|directed|if|or|but|from|was|originally)\b|\?|=\s*0")


@dataclass(frozen=True)
class Declared:
    format: str = ""
    undirected_on: int = 0  # The line that says so.
    doubt: str = ""  # A note on a comment that may say so.
    lines: int | None = None
    dynamic: bool = False  # Column 3 adds or removes an edge, at the time in column 4.


def declared_by(head: Head, options: ReadOptions) -> Declared:
    declared = Declared()
    first_arc = next((number for number, line in head.lines if not MARK.match(line)), 0)
    for number, line in head.comments:
        if first_arc and number > first_arc:
            break
        text = line[:300].strip().lower()
        if banner := re.match(r"%+\s*matrixmarket\s+(.*)", text):
            if "array" in banner[1]:
                raise InputError(
                    "it is a dense Matrix Market array. Save it in coordinate form, or load it "
                    "with scipy.io.mmread and use Graph.from_scipy."
                )
            symmetric = "symmetric" in banner[1] or "hermitian" in banner[1]
            return Declared(MATRIX_MARKET, number * symmetric)
        if konect := re.match(r"%\s*(sym|asym|bip)\b", text):
            if konect[1] == "bip" and options.input_format == "auto":
                raise InputError(
                    f"line {number} says that the graph is bipartite, so id 1 means two different "
                    "nodes in the two columns. Give the two kinds different labels, or use "
                    f"{option('input_format', 'edges')} if they already have them."
                )
            declared = Declared(_KONECT, number * (konect[1] == "sym"), dynamic="dynamic" in text)
        elif declared.format == _KONECT and (sizes := re.fullmatch(r"%\s*(\d+) +\d+ +\d+", text)):
            declared = replace(declared, lines=int(sizes[1]))
        elif snap := re.match(r"#\s*(un)?directed graph\s*([:(]|$)", text):
            declared = Declared("a SNAP edge list", number * bool(snap[1]))
        elif sizes := re.match(r"#\s*nodes: *\d+,?\s+edges: *(\d+)", text):
            declared = replace(declared, lines=int(sizes[1]))
        elif re.match(r"# gmt \w{3} \w{3} ", text) and options.input_format == "auto":
            raise InputError(
                f"line {number} is the header of a NetworkX adjacency list. Use "
                f"{option('input_format', 'adjacency')}, and {option('undirected', True)} if the "
                "graph was undirected."
            )
        elif not (declared.format or declared.undirected_on) and re.search(_DIRECTION, text):
            declared = _with_direction(declared, number, line)
    return declared


def _with_direction(declared: Declared, number: int, line: str) -> Declared:
    """Read a comment that speaks of direction in words of its own."""
    text = line[:300].lower().replace("un-directed", "undirected")
    clauses = (set(re.findall(r"[a-z]+", clause)) for clause in re.split(r"[,;:(.=]| - ", text))
    plain = any(words - _FILLERS == {"undirected"} for words in clauses)
    if (plain and not _NEGATION.search(text)) or re.fullmatch(r"\W*directed\W+(false|no|0)", text):
        return replace(declared, undirected_on=number)
    doubt = (
        f"Line {number}, {shown(line)}, may say that the graph is undirected, but it was read as "
        f"directed. If it is, use {option('undirected', True)}."
    )
    return replace(declared, doubt=doubt)


def drop_zeros(arcs: Collector, entries: NDArray[np.float64]) -> None:
    if zeros := int(np.count_nonzero(entries == 0)):
        arcs.keep_only(np.flatnonzero(entries != 0))
        arcs.notes.append(f"Left out {counted(zeros, 'line')} whose entry is 0, which is no arc.")


def apply_events(arcs: Collector, columns: list[NDArray[np.float64]], undirected: bool) -> None:
    """Keep each edge whose last event adds it. `columns` are the events, then any times."""
    events, *times = columns
    ends = np.sort(arcs.ends(), axis=0) if undirected else arcs.ends()
    order = np.lexsort((*times, ends[1], ends[0]))
    last = order[np.append(np.diff(ends[:, order]).any(axis=0), True)]
    arcs.keep_only(kept := np.sort(last[events[last] > 0]))
    arcs.notes.append(
        f"The file lists {counted(len(events), 'event')} that add or remove edges; the graph holds "
        f"the {len(kept):,} that are left at the end."
    )
