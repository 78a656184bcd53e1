"""Which column of a table of arcs holds what: by the user's word, the format or the heading."""

import re
from dataclasses import dataclass, field

from imin_core.errors import InputError
from imin_core.reading import notation
from imin_core.reading.columns import filled_columns, find_column, titles
from imin_core.reading.headings import is_index, is_numbering, known_pairs, log_columns, measure_of
from imin_core.reading.measures import PROBABILITY, TIME, WEIGHT, Measure
from imin_core.reading.questions import question
from imin_core.reading.read_options import ReadOptions, column_list
from imin_core.reading.table import Table

# Whether an edge runs both ways. Some formats answer the question "directed?".
DIRECTIONS = dict.fromkeys(("undirected", "mutual", "false", "no", "0"), True)
DIRECTIONS |= dict.fromkeys(("directed", "mixed", "true", "yes", "1", ""), False)


@dataclass
class Roles:
    ends: list[int] = field(default_factory=list)  # The source and the target, before `reverse`.
    numbers: dict[Measure, int] = field(default_factory=dict)
    direction: int | None = None
    constants: list[int] = field(default_factory=list)  # In the sample; all rows must agree.
    left_out: list[int] = field(default_factory=list)


def choose_roles(table: Table, options: ReadOptions) -> Roles:
    """Ask at once if the ends are open. Other doubts are left with the table."""
    roles, stated = _named_by_user(table, options), table.stated
    log = log_columns(table.headings)
    if log["cascade"] and log["account"] and not roles.ends:
        raise InputError(
            "it is a log of cascades, not a graph. `imin learn` makes a graph from it, as do "
            "read_cascades and learn in Python. To take two of its columns as arcs, name them "
            f"with {options.spelt('columns')}."
        )
    named = {*roles.ends, *roles.numbers.values(), *roles.left_out}
    free = [index for index in filled_columns(table) if index not in named]
    headings = [table.headings[i] for i in filled_columns(table) if not is_index(table.headings[i])]
    headed = bool(headings) and not is_numbering(headings)
    _take_stated(table, options, roles, free)
    if stated.direction_column in named:
        raise InputError(
            f"its edges have no attribute in column {len(table.headings)}. Name another."
        )
    if stated.ends and not roles.ends:
        roles.ends = [0, 1]
        if named & {0, 1}:
            raise InputError(f"in {table.format}, columns 1 and 2 are the ends. Name another.")
    roles.ends = roles.ends or (_headed_ends if headed else _bare_ends)(table, options, roles, free)
    for index in free:
        if index in (*roles.ends, *roles.numbers.values(), roles.direction):
            continue
        if headed or stated.ends or (headings and is_index(table.headings[index])):
            roles.left_out.append(index)
        else:
            _take_bare(table, options, roles, index, is_last=index == free[-1])
    return roles


def meanings(table: Table, options: ReadOptions, column: int, *measures: Measure) -> str:
    """The options that say what a column holds."""
    heading = table.headings[column]
    plain = heading.isidentifier() and table.headings.count(heading) == 1
    names = [*(f"{measure.noun}_column" for measure in measures), "leave_out"]
    return options.one_of(*names, value=heading if plain else column + 1)


def further_column(table: Table, options: ReadOptions, column: int) -> str:
    answers = meanings(table, options, column, PROBABILITY, WEIGHT, TIME)
    return f"nothing says what {table.title(column)} holds. Use {answers}."


def _named_by_user(table: Table, options: ReadOptions) -> Roles:
    def find(name: str) -> list[int]:
        columns = column_list(getattr(options, name))
        return [find_column(table, column, options.spelt(name)) for column in columns]

    roles = Roles(ends=find("columns"), left_out=find("leave_out"))
    if len(roles.ends) not in (0, 2):
        raise InputError(f"{options.spelt('columns')} takes two columns, as FROM,TO.")
    for measure, column in options.number_columns.items():
        roles.numbers[measure] = find_column(table, column, options.spelt(f"{measure.noun}_column"))
    named = [*roles.ends, *{*roles.numbers.values()}, *{*roles.left_out}]
    for index in named:
        if named.count(index) > 1:
            raise InputError(
                f"{table.title(index)} is named twice. Give the options a column each."
            )
    return roles


def _take_stated(table: Table, options: ReadOptions, roles: Roles, free: list[int]) -> None:
    """Take the columns whose meaning the format or a heading gives."""
    stated = table.stated
    roles.direction = stated.direction_column
    for index in free:
        if index != stated.direction_column and _marks_directions(table, index):
            roles.direction = index
    for measure in (PROBABILITY, WEIGHT, TIME):
        if measure in roles.numbers or (measure is WEIGHT and options.count_repeats):
            continue
        found = [
            index
            for index in free
            if measure is measure_of(table.headings[index]) or index == stated.numbers.get(measure)
            if table.column(index)
        ]
        if len(found) == 1:
            roles.numbers[measure] = found[0]
        elif found:
            answers = options.one_of(f"{measure.noun}_column", "leave_out")
            table.doubts.append(
                f"{titles(table, found)} could each be the {measure.noun}. Use {answers}."
            )


def _headed_ends(table: Table, options: ReadOptions, roles: Roles, free: list[int]) -> list[int]:
    sides = [] if table.headings[0] else table.column(0)  # A matrix may have nodes a and b.
    pairs = [
        list(pair)
        for pair in known_pairs(table.headings)
        if all(index in free and not _holds_dates(table, index) for index in pair)
        and table.headings[pair[0]] not in sides
        and not _are_periods(table, pair)
    ]
    if len(pairs) == 1:
        return pairs[0]
    headings = table.headings
    left = [i for i in free if not (is_index(headings[i]) or measure_of(headings[i]))]
    left = [i for i in left if i != roles.direction and not _holds_dates(table, i)]
    if len(left) != 2:
        raise _open_ends(table, options, "its headings do not say")
    if not (options.reverse or options.undirected or table.stated.directed is False):
        forth, back = (f"{one + 1},{other + 1}" for one, other in (left, left[::-1]))
        doubt = (
            f"the headings do not say that {titles(table, left)} both hold accounts, or which way "
            f"news runs. For the first to the second, use {options.spelt('columns', forth)}. For "
            f"the other way, use {options.spelt('columns', back)}. For both ways, use "
            f"{options.spelt('undirected', True)}."
        )
        table.doubts.append(" ".join([doubt, *table.other_readings]))
    return left


def _bare_ends(table: Table, options: ReadOptions, roles: Roles, free: list[int]) -> list[int]:
    """Whole numbers may be ids, counts or times, so only other kinds of column are ruled out."""
    left = [index for index in free if not any(table.headings) or table.headings[index]]
    left = [i for i in left if not _holds_dates(table, i) and not _holds_fractions(table, i)]
    while len(left) > 2 and _is_constant(table, left[-1]):
        left.pop()
    if len(left) == 3 and {*table.column(left[1])} <= {"->", "→"}:
        free.remove(left.pop(1))
    elif len(left) == 3 and _is_index_beside_names(table, left):
        roles.left_out.append(left.pop(0))
        free.remove(roles.left_out[-1])
    if len(table.headings) == 2 and len(filled_columns(table)) < 2:
        return [0, 1]  # The empty cell is reported with its line.
    if len(left) != 2:
        raise _open_ends(table, options, "it has no header to say")
    return left


def _take_bare(table: Table, options: ReadOptions, roles: Roles, index: int, is_last: bool) -> None:
    """A further column without a heading: probabilities, a constant, or a doubt."""
    third = is_last and index == max(roles.ends) + 1 == min(roles.ends) + 2
    fractions = _holds_fractions(table, index)
    numbers = (notation.number(cell) for cell in table.column(index))
    chances = fractions and all(number is not None and 0 <= number <= 1 for number in numbers)
    if third and chances and PROBABILITY not in roles.numbers:
        roles.numbers[PROBABILITY] = index
        return
    roles.left_out.append(index)
    if options.columns:
        return
    if _is_constant(table, index) and not fractions:
        roles.constants.append(index)
    else:
        table.doubts.append(
            " ".join([further_column(table, options, index), *table.other_readings])
        )


def _open_ends(table: Table, options: ReadOptions, because: str) -> InputError:
    doubt = (
        f"{because} which two columns hold the accounts. Name them with "
        f"{options.spelt('columns', 'FROM,TO')}, where news runs from the first to the second."
    )
    if len(table.headings) > 2:
        further = options.one_of("probability_column", "weight_column", "time_column", "leave_out")
        doubt += f" Say what a further column holds with {further}."
    return question(table, " ".join([doubt, *table.other_readings]))


def _marks_directions(table: Table, column: int) -> bool:
    """A `type` may also be the kind of a tie, of which "directed" is one among films."""
    if not (heading := table.headings[column].lower()).endswith(("type", "direction", "directed")):
        return False
    cells = {cell.lower() for cell in table.column(column)}
    if re.fullmatch("(is.?)?directed", heading):
        return not cells.isdisjoint(DIRECTIONS)
    return any(cell.startswith("undir") for cell in cells) or set() < cells <= {
        "directed",
        "mutual",
    }


def _are_periods(table: Table, pair: tuple[int, int]) -> bool:
    """Beside two further columns, `from` and `to` may be the years or Unix times of a tie."""
    cells = (cell for index in pair for cell in table.column(index))
    times = all(re.fullmatch(r"(19|20)\d\d|1\d{9}(\d{3})?", cell) for cell in cells)
    return times and table.headings[pair[0]].lower() == "from" and len(table.headings) > 3


def _holds_dates(table: Table, column: int) -> bool:
    cells = [cell for cell in table.column(column) if cell not in notation.PLACEHOLDERS]
    return bool(cells) and all(map(notation.is_date, cells))


def _holds_fractions(table: Table, column: int) -> bool:
    cells = [cell for cell in table.column(column) if cell not in notation.PLACEHOLDERS]
    numbers = [notation.number(cell) for cell in cells]
    return None not in numbers and any(map(notation.is_fraction, cells))


def _is_constant(table: Table, column: int) -> bool:
    """A square of numbers may be a matrix, whose last column is as likely to be all 0."""
    rows = len(table.sample)
    return rows not in (1, len(table.headings)) and len({*table.column(column)}) <= 1


def _is_index_beside_names(table: Table, columns: list[int]) -> bool:
    index, *others = map(table.column, columns)
    return len(index) > 1 and is_numbering(index) and not any(map(notation.mostly_numbers, others))
