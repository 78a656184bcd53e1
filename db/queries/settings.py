"""Reads stored parameters with today's eyes."""

from collections.abc import Mapping
from functools import cache
from typing import Any

# How hard a run works, and which of many like problems it is on.
_EFFORT = (
    *("method", "epsilon", "beta", "gamma", "delta", "target_ratio", "simulations", "worlds"),
    *("max_work", "max_memory", "random_seed", "threads"),
)
_INSTANCE = ("k", "sources", "draw_sources", "blockers")


@cache
def defaults() -> dict[str, Any]:
    from imin_core.running.parameters import Parameters

    return Parameters.checked({}).model_dump(mode="json")


def with_defaults(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A run from before an option existed had that option's default."""
    return {**defaults(), **parameters}


def kind_of_problem(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The options that say what is asked, beyond sources and k, and are not at their default.

    An option counts unless it is listed here, so a new one never mixes problems unnoticed.
    """
    return {
        name: value
        for name, value in sorted(parameters.items())
        if name not in (*_EFFORT, *_INSTANCE) and value != defaults().get(name)
    }
