"""The errors that users see. Each message names the cause and the fix."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

Spelling = Callable[[str, object], str]


class IminError(Exception):
    """A failure whose message is all that the user needs: it is shown without a traceback."""


class InputError(IminError, ValueError):
    """The request or a file is wrong, so trying again cannot help."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return a sentence with the known names nearest to `name`, or "" if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    near = get_close_matches(name.casefold(), by_folded, n=3)
    if not near:
        return ""
    return f" Did you mean {' or '.join(repr(by_folded[folded]) for folded in near)}?"


def as_keyword(name: str, value: object) -> str:
    return name if value is None else f"{name}={value!r}"


def as_flag(name: str, value: object) -> str:
    flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
    return flag if value is None or value is True else f"{flag} {value}"


def as_field(name: str, value: object) -> str:
    return f"the field {name}" + ("" if value is None or value is True else f" set to {value}")


_spellings: list[Spelling] = [as_keyword]


def option(name: str, value: object = None) -> str:
    """An option, and perhaps a value for it, as the reader of a message would give it."""
    return _spellings[-1](name, value)


def option_named(text: str, names: Iterable[str], taker: str) -> str:
    """The one of `names` that a user means by this value of the option `taker`."""
    by_flag = {name.replace("_", "-"): name for name in names}
    flag = text.replace("_", "-").lstrip("-").removesuffix("-file")
    if flag not in by_flag:
        hint = did_you_mean(flag, by_flag) or f" Choose among {', '.join(by_flag)}."
        raise InputError(f"{option(taker)} takes an option of `imin run`, not {text!r}.{hint}")
    return by_flag[flag]


@contextmanager
def spelling(spell: Spelling) -> Iterator[None]:
    """How `option` words options in all threads. A front end sets it around its work."""
    _spellings.append(spell)
    try:
        yield
    finally:
        _spellings.pop()
