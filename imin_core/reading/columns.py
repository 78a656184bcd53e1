"""Decide which columns are the source, the target and the numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from imin_core.errors import InputError, did_you_mean, option
from imin_core.reading import notation
from imin_core.reading.column_evidence import Rival, counts_rows, doubt_about, rivals_of
from imin_core.reading.delimited.fields import Dialect
from imin_core.reading.measures import Measure
from imin_core.reading.phrases import counted, listed, shown
from imin_core.reading.read_options import ReadOptions

Sample = Sequence[Sequence[str]]  # The first rows, all as wide as the table.


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Header words that tell the direction, whatever the order of the columns.
_ROLES = (
    (
        _set("source src from sender origin quelle von origen fuente origem"),
        _set("target tgt trg dst dest destination to receiver recipient sink ziel nach cible")
        | _set("destino"),
    ),
    (_set("start"), _set("end")),
    (_set("parent"), _set("child")),
    (_set("ego"), _set("alter")),
    (_set("influencer"), _set("influenced influencee")),
    (_set("u"), _set("v")),
    (_set("i"), _set("j")),
)
# Header words for the ends of an arc that leave its direction to the order of the columns.
_ENDS = _set(
    "node vertex user account id name actor person member author v x y n u i j row col column "
    "head tail left right follower followee followed following friend retweeter retweeted "
    "original mentioned mentioner citing cited voter candidate rater ratee truster trustee "
    "caller callee subject object protein gene screen first second in out"
)
_ATTRIBUTES = _set(
    "weight w probability prob p time timestamp t ts date datetime year day hour created type "
    "kind relation interaction count rating sign score value label timeset key color colour"
)
_COUNTS = _set("weight w count counts n num freq frequency messages contacts strength value")
_INDEX = re.compile(r"(?i)|#|unnamed: \d+(\.\d+)?|\.\.\.1|__index_level_\d+__|level_0|_c0")
_MAYBE_INDEX = re.compile(r"(?i)(edge|link|arc|row)?[ _.]?(id|index|idx|no|nr|number|names?)?\.?|x")
_COMMAS = Dialect(",")


@dataclass(frozen=True)
class Columns:
    """Positions from 0."""

    names: Sequence[str]  # "" for a column without one.
    source: int
    target: int
    numbers: dict[Measure, int] = field(default_factory=dict)
    direction: int | None = None  # Gephi's Type.
    # Keys inside NetworkX's braces, which stand for further columns after the last.
    attributes: dict[int, str] = field(default_factory=dict)
    countlike: str = ""
    delimiter: str = ","
    missing: frozenset[str] = frozenset()  # In lower case: what stands for no label.
    consulted: tuple[int, ...] = ()  # They decide which rows are arcs.
    # Only where the ends were taken for their position: other columns that could be them.
    rivals: list[Rival] | None = None

    def title(self, index: int) -> str:
        if index in self.attributes:
            return f"the attribute {shown(self.attributes[index])}"
        name = self.names[index]
        return f"column {index + 1} ({shown(name)})" if name else f"column {index + 1}"

    @property
    def taken(self) -> list[int]:
        numbers = (min(index, len(self.names) - 1) for index in self.numbers.values())
        taken = (self.source, self.target, *numbers, self.direction, *self.consulted)
        return [index for index in dict.fromkeys(taken) if index is not None]

    @property
    def left_out(self) -> tuple[str, ...]:
        used = set(self.taken) - (
            set(self.consulted) - {self.source, self.target, *self.numbers.values()}
        )
        titles = [self.title(i) for i in range(len(self.names)) if i not in used]
        return tuple(titles if len(titles) <= 20 else [*titles[:19], f"{len(titles) - 19} more"])


def name_the_columns() -> str:
    return f"Name the two columns with {option('columns', 'FROM,TO')}"


def words_of(name: str) -> list[str]:
    """FromNodeId and from_node_id both give from, node, id."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower()
    spaced = re.sub(r"\b(from|to|source|target|src|dst)(?=node|id\b|user|name)", r"\1 ", spaced)
    return re.findall(r"[^\W\d_]+", spaced)


def ends_by_name(names: Sequence[str]) -> tuple[list[int], list[int]] | None:
    """The columns whose names say source, and those that say target, if there are both."""
    # Longer names are sentences.
    words = [set(parts) if len(parts) <= 4 else set() for parts in map(words_of, names)]
    for starts, ends in _ROLES:
        sides = []
        for own, other in ((starts, ends), (ends, starts)):
            found = [
                i
                for i, w in enumerate(words)
                if w & own and not w & (other | _ATTRIBUTES - {"label"})
            ]
            sides.append([i for i in found if words[i] <= own] or found)
        if all(sides):
            return sides[0], sides[1]
    return None


def sounds_like_header(names: Sequence[str]) -> bool:
    return sum(bool(set(words_of(name)) & _ENDS) for name in names) >= 2


def find_column(wanted: str, names: Sequence[str], flag: str) -> int:
    wanted = wanted.strip()
    if notation.is_digits(wanted) and len(wanted) < 10:
        if 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise InputError(
            f"there is no column {wanted} ({flag}): it has {counted(len(names), 'column')}, "
            "numbered from 1."
        )
    found = [i for i, name in enumerate(names) if name == wanted] or [
        i for i, name in enumerate(names) if name.casefold() == wanted.casefold()
    ]
    if len(found) == 1 and wanted:
        return found[0]
    if not any(names):
        raise InputError(
            f"it has no header, so no column is called {shown(wanted)} ({flag}). Give the column's "
            f"number from 1, or use {option('header', 'yes')} if the first line is a header."
        )
    if found:
        raise InputError(f"several columns are called {shown(wanted)} ({flag}). Give a number.")
    raise InputError(
        f"there is no column {shown(wanted)} ({flag}); the columns are {listed(names)}."
        f"{did_you_mean(wanted, names)}"
    )


def choose_columns(
    names: Sequence[str],
    sample: Sample,
    options: ReadOptions,
    where: str,
    notes: list[str],
    dialect: Dialect = _COMMAS,
) -> Columns:
    """`where` is the place of the header or the first row, for messages."""
    numbers: dict[Measure, int] = {}
    attributes: dict[int, str] = {}
    for measure, asked in options.number_columns.items():
        if dialect.braces and (asked == str(len(names)) or not notation.is_digits(asked)):
            numbers[measure] = len(names) + len(attributes)
            attributes[numbers[measure]] = "weight" if notation.is_digits(asked) else asked
        else:
            numbers[measure] = find_column(asked, names, options.column_option(measure))
    rivals = None
    if options.columns:
        wanted = _COMMAS.split(options.columns) or []
        if len(wanted) != 2:
            raise InputError(
                f"{option('columns')} takes two columns, FROM,TO, not {shown(options.columns)}."
            )
        source, target = (find_column(name, names, option("columns")) for name in wanted)
    elif named := ends_by_name(names):
        if len(named[0]) > 1 or len(named[1]) > 1:
            raise InputError(
                f"several columns on {where} could be the source and the target: "
                f"{listed(names[i] for i in sorted(named[0] + named[1]))}. {name_the_columns()}."
            )
        (source,), (target,) = named
    else:
        source, target, rivals = _ends_by_position(names, sample, list(numbers.values()), where)
        for name in (names[source], names[target]):
            if (words := set(words_of(name))) and words <= _ATTRIBUTES - {"label", "key"}:
                notes.append(
                    f"The column {shown(name)} was taken as accounts. Check that it holds them."
                )
        if "follower" in words_of(names[source]) and not (options.reverse or options.undirected):
            notes.append(
                f"{shown(names[source])} was taken as the source, but news usually runs to a "
                f"follower. If so here, use {option('reverse', True)}."
            )
    if source == target or {source, target} & set(numbers.values()):
        asked = " and ".join([option("columns"), *map(options.column_option, numbers)])
        raise InputError(
            f"the source, the target and their numbers need a column each. Check {asked}."
        )
    direction = next(
        (
            index
            for index, name in enumerate(names)
            if name.lower() == "type"
            and any(row[index].lower() in ("directed", "undirected") for row in sample)
        ),
        None,
    )
    countlike = next(
        (
            name or str(index + 1)
            for index, name in enumerate(names)
            if index > max(source, target)
            and index not in numbers.values()
            and _holds_counts(name, [row[index] for row in sample])
        ),
        "",
    )
    ends = [row[end] for row in sample for end in (source, target)]
    numeric = notation.mostly_numbers(
        [cell for cell in ends if cell.lower() not in notation.MISSING]
    )
    markers = notation.MISSING if numeric else notation.NEVER_NAMES
    return Columns(
        names,
        source,
        target,
        numbers,
        direction,
        attributes,
        countlike,
        dialect.delimiter,
        missing=frozenset() if options.verbatim_labels else markers,
        rivals=rivals,
    )


def _holds_counts(name: str, column: Sequence[str]) -> bool:
    """Unlike times, counts are mostly small; unlike ids, they repeat."""
    values = [notation.number(cell) for cell in column]
    if not values or not all(value is not None and value >= 0 for value in values):
        return False
    if name:
        return bool(set(words_of(name)) & _COUNTS)
    small = sum(value in range(1, 100) for value in values)
    return 2 * small > len(values) and len(set(values)) < len(values)


def _ends_by_position(
    names: Sequence[str], sample: Sample, numbers: list[int], where: str
) -> tuple[int, int, list[Rival]]:
    values = [[row[index] for row in sample] for index in range(len(names))]
    lowered = [name.lower() for name in names]
    if lowered[:2] in (["id", "label"], ["id", "name"]):
        raise InputError(
            f"{where} heads a table of nodes, not of arcs. Give the edge table, or name two "
            f"columns with {option('columns', 'FROM,TO')}."
        )
    candidates = list(range(len(names)))

    def set_aside(unlikely: list[int]) -> None:
        for index in unlikely:
            if index in candidates and len(candidates) > 2:
                candidates.remove(index)

    # Empty columns before a table are a margin; later ones may be a missing target.
    margin = next((i for i, column in enumerate(values) if any(column) or names[i]), 0)
    set_aside([*range(margin), *numbers])
    set_aside([i for i in candidates if set(values[i]) in ({"->"}, {"-->"}, {"=>"}, {"→"})])
    if any(names):
        set_aside([i for i in candidates if _INDEX.fullmatch(names[i])])
        set_aside([i for i in candidates[::-1] if set(words_of(names[i])) & _ATTRIBUTES])
        index = candidates[0]
        if _MAYBE_INDEX.fullmatch(names[index]) and counts_rows(values[index]):
            set_aside([index])
        ends = [i for i in candidates if set(words_of(names[i])) & (_ENDS - {"id", "name"})]
        twins = [pair for pair in pairwise(candidates) if _are_twins(*(lowered[i] for i in pair))]
        candidates = ends if len(ends) == 2 else [*twins[0]] if len(twins) == 1 else candidates
    if len(candidates) < 2:
        raise InputError(f"{where} has one column, but an arc needs a source and a target.")
    source, target = candidates[:2]
    if names[target] and _INDEX.fullmatch(names[source]) and counts_rows(values[source]):
        raise InputError(
            f"{where} has one column besides an index, but an arc needs a source and a target. "
            "Export both. If the index is the source, use "
            f"{option('columns', f'{source + 1},{target + 1}')}."
        )
    if doubt := doubt_about(values, candidates[:8]):
        raise InputError(
            f"it is not clear from {where} on which columns hold the arcs: {doubt}. "
            f"{name_the_columns()}, by number from 1."
        )
    if _out_of_order(lowered[source], lowered[target]):
        source, target = target, source
    return source, target, rivals_of(values, candidates[:8])


def _are_twins(first: str, second: str) -> bool:
    """Whether two headings, such as id1 and id2, name the same kind of account."""
    numbered = first[:-1] == second[:-1] and first[-1:] + second[-1:] in ("12", "01", "ab", "ij")
    return numbered and bool(
        set(words_of(first[:-1])) & _ENDS - {"x", "y", "v", "n", "col", "column"}
    )


def _out_of_order(first: str, second: str) -> bool:
    """Whether two headings, such as node2,node1 or retweeter,source, put the target first."""
    if first[:-1] == second[:-1] and first[-1:] + second[-1:] in ("21", "10", "ba"):
        return True
    starts, ends = _ROLES[0]
    return first in ends or second in starts
