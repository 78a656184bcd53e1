"""Cuts long labels, so that they fit and still tell accounts apart."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from os.path import commonprefix

_LEAD = 2  # Characters that are kept before the first difference.


def shortened(text: str, most: int) -> str:
    """Cut out the middle, since long labels often differ only at their ends."""
    if len(text) <= most:
        return text
    tail = (most - 1) // 2
    return f"{text[: most - 1 - tail]}…{text[-tail:]}"


def cut_apart(texts: Iterable[str], cut: Callable[[str], str]) -> dict[str, str]:
    """Each text as it is cut. Those that read alike start where they differ, or else stay whole."""
    cuts = {text: cut(text) for text in texts}
    for alike in _alike(cuts):
        start = max(len(commonprefix(alike)) - _LEAD, 0)  # noqa: RUF071
        cuts |= {text: cut(f"…{text[start:]}") for text in alike}
    return cuts | {text: text for alike in _alike(cuts) for text in alike}


def _alike(cuts: Mapping[str, str]) -> list[list[str]]:
    groups = defaultdict(list)
    for text, cut in cuts.items():
        groups[cut].append(text)
    return [group for group in groups.values() if len(group) > 1]
