"""What the comments above an edge list say about it."""

import re
from dataclasses import dataclass

from imin_core.errors import InputError, option
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.sources.text.sniffing import MARK, Head
from imin_core.reading.table import Row

MATRIX_MARKET, KONECT, _SNAP = "Matrix Market", "a KONECT edge list", "a SNAP edge list"
# A clause of nothing but these words and "undirected" or "directed" says what this graph is.
_FILLERS = set(
    "this the a an is are it all and of graph network net edge edges list edgelist links ties type "  # noqa: SIM905
    "simple weighted unweighted social static true yes".split()
)
BOTH_WAYS = re.compile(
    r"(?i)un-?directed|non-?directed|not directed|directed\W+(false|no|0)\b|\bsymmetri|bi-?direct"
    r"|mutual|reciproc|(both|either|two)[ -](way|direction)|(listed|given|stored) (only )?once"
)
# Nodes: 9 Edges: 13, or 9 nodes, 13 edges.
_COUNT = re.compile(
    r"\b(?:edges|arcs) ?[:=] *(\d[\d,]{0,17})|nodes(?:,| and)? (\d[\d,]{0,17}) (?:edges|arcs)"
)
_HEDGE = re.compile(r"\b(not?|non|false|if|or|but|from|was|originally)\b|\?|[=:]\s*0")


@dataclass
class Declared:
    format: str = ""
    banner: str = ""  # The format's own line, in lower case.
    directed: bool | None = None
    said_on: int = 0
    doubt: Row | None = None
    line_count: tuple[int, int] | None = None


def declared_by(head: Head, options: ReadOptions) -> Declared:
    declared, as_it_is = Declared(), options.input_format == "edges"
    for number, line in head.lines:
        if not MARK.match(line):
            break
        text = line[:300].strip().lower().replace("un-directed", "undirected")
        if re.match(r"%+\s*matrixmarket\s", text):
            if "array" in text:
                raise InputError(
                    "it is a dense Matrix Market array. Save it in coordinate form, or load it "
                    "with scipy.io.mmread and use Graph.from_scipy."
                )
            if not as_it_is and not re.search(r"general|symmetric|hermitian", text):
                raise InputError(f"line {number} must end in general or symmetric. Correct it.")
            directed = as_it_is or "general" in text
            return Declared(MATRIX_MARKET, text, directed, number)
        if sizes := _COUNT.search(text):
            declared.line_count = number, int((sizes[1] or sizes[2]).replace(",", ""))
        if konect := re.match(r"%\s*(sym|asym|bip)\b", text):
            if konect[1] == "bip" and not as_it_is:
                raise InputError(
                    f"line {number} says that the graph is bipartite, so id 1 means two different "
                    "nodes in the two columns. Give the two kinds different labels, or use "
                    f"{option('input_format', 'edges')} if they already have them."
                )
            declared = Declared(KONECT, text, {"sym": False, "asym": True}.get(konect[1]), number)
        elif declared.format == KONECT and (sizes := re.fullmatch(r"%\s*(\d+) +\d+ +\d+", text)):
            declared.line_count = number, int(sizes[1])
        elif snap := re.match(r"#\s*(un)?directed graph\s*([:(]|$)", text):
            declared = Declared(_SNAP, text, not snap[1], number, None, declared.line_count)
        elif re.match(r"# gmt \w{3} \w{3} ", text) and not as_it_is:
            raise InputError(
                f"line {number} is the header of a NetworkX adjacency list. Use "
                f"{option('input_format', 'adjacency')}, and {option('undirected', True)} if the "
                "graph was undirected."
            )
        elif not declared.format:
            _note_direction(declared, Row(number, [], line), text)
    if as_it_is:  # What says that the lines are directed says no more than that.
        return Declared(declared.format, declared.banner, declared.directed or None)
    return declared


def _note_direction(declared: Declared, comment: Row, text: str) -> None:
    """Read a comment that may speak of direction in words of its own."""
    clauses = [
        set(re.findall(r"[a-z]+", clause)) - _FILLERS for clause in re.split(r"[,;:(.=]| - ", text)
    ]
    said = {word == "directed" for word in re.findall(r"\b(?:un)?directed", text)}
    plain = ({"directed"} in clauses or {"undirected"} in clauses) and not _HEDGE.search(text)
    if re.fullmatch(r"\W*directed\W+(false|no|0)", text):
        plain, said = True, {False}
    if plain and len(said) == 1 and declared.directed in (None, *said):
        declared.directed, declared.said_on = said.pop(), comment.line
    elif BOTH_WAYS.search(text) or (plain and declared.directed is False):
        declared.doubt = declared.doubt or comment
