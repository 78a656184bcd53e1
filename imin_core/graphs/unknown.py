"""Words the refusal of accounts that a graph lacks. The engine does not import it."""

from collections.abc import Iterable

from imin_core.errors import InputError, did_you_mean, option
from imin_core.graphs.labels import Labels

_MOST_LISTED = 12
_MOST_COMPARED = 20_000


def unknown_accounts(
    unknown: Iterable[str],
    labels: Labels,
    role: str = "account",
    *,
    can_skip: bool = False,
    where: str = "",
) -> InputError:
    """`role` is a noun such as "source". `where` is the place of the first, such as "line 7"."""
    names = list(dict.fromkeys(unknown))
    listed = ", ".join(repr(name[:200]) for name in names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        listed += f" and {len(names) - _MOST_LISTED:,} more"
    if len(names) == 1:
        fault = f"Unknown {role} {listed}{where and f' on {where}'}: the graph has no such node."
    else:
        first = where and f", the first on {where}"
        fault = f"Unknown {role}s: the graph lacks {len(names):,} of them{first}: {listed}."
    skip = f" To leave unknown accounts out, use {option('skip_unknown', True)}."
    return InputError(fault + spelling_hint(names[0], labels) + skip * can_skip)


def spelling_hint(unknown: str, labels: Labels) -> str:
    """A sentence that helps with a label that the graph lacks, with a blank before it."""
    examples = ", ".join(repr(labels[node]) for node in range(min(3, len(labels))))
    return did_you_mean(unknown, _alike(unknown, labels)) or (
        f" Use the graph's own labels, such as {examples}."
    )


def _alike(unknown: str, labels: Labels) -> list[str]:
    """A cheap first cut, as difflib needs a minute for millions of labels."""
    letters, digits = set(unknown.casefold()), _digits(unknown)

    def distance(label: str) -> int:
        return len(letters ^ set(label.casefold()))

    near = (
        label
        for label in labels
        # An id with other digits is another person, not another spelling.
        if abs(len(label) - len(unknown)) <= 3 and distance(label) <= 4 and _digits(label) == digits
    )
    return sorted(near, key=distance)[:_MOST_COMPARED]


def _digits(label: str) -> list[str]:
    return list(filter(str.isdigit, label))
