"""The errors that users see. Each message names the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches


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
