"""Find the accounts to block so that a rumour spreads least, and prove how good they are.

Only the names in `__all__` are public. They load on first use, so importing is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from imin_core.running import file_stamps as file_stamps  # Before every other module.

if TYPE_CHECKING:
    from imin_core.api import score, solve
    from imin_core.errors import IminError, InputError
    from imin_core.learning.api import learn, replay
    from imin_core.own.instance import Instance
    from imin_core.reading import read_graph
    from imin_core.reading.constructors import Graph
    from imin_core.reading.logs import read_cascades
    from imin_core.records import Progress
    from imin_core.running.result import Result

__all__ = [
    "Graph",
    "IminError",
    "InputError",
    "Instance",
    "Progress",
    "Result",
    "learn",
    "read_cascades",
    "read_graph",
    "replay",
    "score",
    "solve",
]

_HOMES = {
    "Graph": "reading.constructors",
    "IminError": "errors",
    "InputError": "errors",
    "Instance": "own.instance",
    "Progress": "records",
    "Result": "running.result",
    "learn": "learning.api",
    "read_cascades": "reading.logs",
    "read_graph": "reading",
    "replay": "learning.api",
    "score": "api",
    "solve": "api",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'imin_core' has no attribute {name!r}")
    return getattr(import_module(f"imin_core.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
