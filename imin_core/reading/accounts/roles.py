"""Which columns of a table hold the accounts, and which their numbers or names."""

from imin_core.errors import InputError
from imin_core.reading.accounts.known import Known, Shape
from imin_core.reading.columns import filled_columns, find_column, titles
from imin_core.reading.headings import (
    ACCOUNT_WORDS,
    is_heading,
    is_index,
    is_numbering,
    known_pairs,
    words_of,
)
from imin_core.reading.notation import is_amount
from imin_core.reading.questions import question
from imin_core.reading.read_options import column_list
from imin_core.reading.table import Table

_OF_LISTS = {"source", "seed", "blocker", "blocked", "protected", "suspect"}
_FLAGS = {"0", "1", "true", "false", "yes", "no"}


def choose_columns(table: Table, known: Known, shape: Shape, named: str) -> list[int]:
    """The accounts' columns, then the further one. `named` is what follows the file's name."""
    chosen = [find_column(table, name, "after the colon") for name in column_list(named)]
    if len(set(chosen)) == len(chosen) == shape.width:
        return chosen
    if len(chosen) > bool(shape.further):
        raise InputError(f"name its columns as {_form(shape, whole=True)}, each once.")
    free = filled_columns(table)
    if shape.further and not chosen:
        own = [(shape.further,), (f"{shape.further}s",), ("display", shape.further)]
        chosen = [index for index in free if words_of(table.headings[index]) in own]
        chosen = chosen if len(chosen) == 1 else []
    free = [index for index in free if index not in chosen]
    wanted = shape.width - len(chosen)
    if any(table.headings):
        free = _narrowed(free, [i for i in free if not is_index(table.headings[i])], wanted)
    # What is too short for an entry is reported with its line.
    free += range(len(table.headings), len(table.headings) + wanted - len(free))
    accounts = (_pair if shape.accounts == 2 else _account)(table, known, free, wanted)
    if not accounts:
        raise _ask(
            table,
            known,
            f"which {'two columns hold' if shape.accounts == 2 else 'column holds'} the accounts",
            _form(shape, whole=True),
        )
    if chosen or not shape.further:
        return accounts + chosen
    beside = [index for index in free if index not in accounts]
    beside = _narrowed(
        beside, [i for i in beside if table.column(i) != table.column(accounts[0])], 1
    )
    if len(beside) > 1:
        raise _ask(
            table,
            known,
            f"which of {titles(table, beside)} holds the {shape.further}s",
            _form(shape),
        )
    return accounts + beside


def _account(table: Table, known: Known, free: list[int], wanted: int) -> list[int]:
    if len(free) == 1:
        return free
    if any({*pair} <= {*free} for pair in known_pairs(table.headings)) and len(free) > wanted:
        return []  # It lists arcs.
    words = {i: {word.removesuffix("s") for word in words_of(_heading(table, i))} for i in free}
    if any(words[i] & _OF_LISTS and {*map(str.lower, table.column(i))} <= _FLAGS for i in free[1:]):
        return []  # It may mark some of its accounts.
    with_labels = [i for i in free if any(cell in known for cell in table.column(i)[:200])]
    if known.only_numbers and with_labels[:1] != free[:1]:
        with_labels = [i for i in with_labels if is_heading(_heading(table, i))]  # Or a count.
    headed = [i for i in free if words[i] and words[i] <= ACCOUNT_WORDS | _OF_LISTS]
    if not headed and len(free) == wanted and all(map(is_amount, last := table.column(free[-1]))):
        # Numbers may happen to be labels. Without a header, they come last.
        either = len({*last}) == len(last) > 1 and known.exactly(last) and free[0] in with_labels
        named = any(words.values()) and not is_numbering([_heading(table, i) for i in free])
        return [] if either and named else free[:1]
    found = [i for i in headed if i in with_labels] or with_labels or headed
    if found and all(table.column(index) == table.column(found[0]) for index in found):
        return found[:1]
    return free[:1] if len(free) == wanted else []


def _pair(table: Table, known: Known, free: list[int], wanted: int) -> list[int]:
    if len(pairs := [pair for pair in known_pairs(table.headings) if {*pair} <= {*free}]) == 1:
        return list(pairs[0])
    headings = [_heading(table, index) for index in free]
    bare = not any(headings) or is_numbering(headings)
    return free[:2] if bare and len(free) == wanted else []


def _heading(table: Table, index: int) -> str:
    return "".join(table.headings[index : index + 1])


def _narrowed(columns: list[int], fewer: list[int], least: int) -> list[int]:
    return fewer if len(fewer) >= least else columns


def _form(shape: Shape, whole: bool = False) -> str:
    accounts = "FROM,TO" if shape.accounts == 2 else "ACCOUNT" if shape.further else "COLUMN"
    return "FILE:" + ",".join([accounts] * whole + ["COLUMN"] * bool(shape.further))


def _ask(table: Table, known: Known, what: str, form: str) -> InputError:
    fix = (
        "Type only the columns that are meant"
        if known.typed
        else f"Name it after the file, as in {form}, by heading or by number"
    )
    return question(table, f"nothing says {what}. {fix}.")
