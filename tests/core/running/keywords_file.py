"""Writes imin_core/running/keywords.py from the parameter model, when run as a module."""

import inspect
import textwrap

from imin_core.running.parameters import Parameters
from tests.support.data import ROOT

PATH = ROOT / "imin_core" / "running" / "keywords.py"
REFRESH = "python -m tests.core.running.keywords_file"
IN_BOTH_SIGNATURES = ("sources", "k", "method", "blockers")
ONLY_FOR = {"ScoreKeywords": ("random_seed", "threads"), "SolveKeywords": ("until_saved",)}
# What a caller may pass, where that is more than what the model then holds.
TYPES = {
    **dict.fromkeys(("protect", "already_blocked"), "Iterable[object] | None"),
    **dict.fromkeys(("suspects", "values", "costs"), "Numbers | None"),
    **dict.fromkeys(("worlds", "max_work", "max_memory"), "int | str"),
    "one_of": "Numbers | Iterable[object] | None",
    **dict.fromkeys(("start_time", "deadline", "latency"), "object"),
    "simulations": "int | str | None",
}
HEAD = f'''"""The keywords of `solve` and `score`, for editors and type checkers.

Written from the parameter model by `{REFRESH}`.
"""

from collections.abc import Iterable
from typing import Any, Literal, Protocol, TypedDict


class Numbers(Protocol):
    """A mapping or a pandas Series, from labels or pairs of labels to numbers."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...
'''


def source():
    special = {*IN_BOTH_SIGNATURES, *(name for names in ONLY_FOR.values() for name in names)}
    shared = [name for name in Parameters.offered() if name not in special]
    classes = [_class("_Keywords", "TypedDict", shared)]
    classes += [_class(title, "_Keywords", names) for title, names in ONLY_FOR.items()]
    return "\n\n".join([HEAD, *classes])


def _class(title, base, names):
    lines = [f"class {title}({base}, total=False):"]
    for name in names:
        field = Parameters.model_fields[name]
        kind = inspect.formatannotation(field.annotation).replace("'", '"')
        lines.append(f"    {name}: {TYPES.get(name, kind)}")
        lines.append(textwrap.indent(textwrap.fill(f'"""{field.description}"""', 96), "    "))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PATH.write_text(source(), "utf-8")
