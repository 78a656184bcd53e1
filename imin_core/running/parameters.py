"""The one model of a run's options: types, limits, defaults and help for every front end."""

import math
import re
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from imin_core.errors import did_you_mean
from imin_core.option_model import Options
from imin_core.running.plan import DEFAULT_METHOD, GIVEN, METHODS

PROBABILITY_MODELS = ("in-degree", "trivalency", "column")
LABEL_LISTS = ("sources", "protect", "blockers")
_SIZE_UNITS = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}
_LARGEST = 2**63 - 1


def _label(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return str(value)


def _labels(value: object) -> object:
    if value is None:
        return None
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        raise ValueError(f"must be a list of node labels, such as [{value!r}]")
    labels = [_label(item) for item in value]
    # A set's order changes from one process to the next.
    return tuple(dict.fromkeys(sorted(labels) if isinstance(value, set | frozenset) else labels))


def _method(value: str) -> str:
    if value not in (*METHODS, GIVEN):
        near = did_you_mean(value, METHODS)
        raise ValueError(f"must be one of {', '.join(METHODS)}, not {value!r}.{near}")
    return value


def _probability(value: Any) -> str | float:
    if isinstance(value, str) and value in PROBABILITY_MODELS:
        return value
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number <= 1:
        models = ", ".join(PROBABILITY_MODELS)
        raise ValueError(f"must be {models} or a number from 0 to 1, not {value!r}")
    return abs(number)


def _size(value: object) -> object:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([kmgt]?)(i?)b?", value.strip().lower())
    if not match:
        raise ValueError(f"must be a size such as 500MB or 2GB, not {value!r}")
    number, unit, binary = match.groups()
    return int(float(number) * (1024 if binary else 1000) ** _SIZE_UNITS[unit])


def _count(value: object) -> object:
    if isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?[eE]\+?\d{1,2}", value.strip()):
        return int(float(value))
    return value


class Parameters(Options):
    """A request. Build it with `checked`, which words the errors for users."""

    k: int = Field(10, ge=0, le=2**31 - 1, description="How many accounts may be blocked.")
    sources: Annotated[tuple[str, ...] | None, BeforeValidator(_labels)] = Field(
        None, description="The accounts that start the rumour. If none are named, they are drawn."
    )
    draw_sources: int = Field(
        10,
        ge=1,
        le=2**31 - 1,
        description="How many sources to draw from the 200 most influential accounts.",
    )
    method: Annotated[str, AfterValidator(_method)] = Field(
        DEFAULT_METHOD, description="How the blockers are picked."
    )
    probability: Annotated[str | float, BeforeValidator(_probability)] = Field(
        "in-degree",
        description="The chance that an arc passes the rumour on: in-degree (1 / the receiver's "
        "in-degree), trivalency (0.1, 0.01 or 0.001), column (as ingested) or a number.",
    )
    epsilon: float = Field(
        0.2,
        gt=0,
        lt=1 - 1 / math.e,
        description="ε: LSBM and GSBM aim for 1 − 1/e − ε of their optimum. Smaller is slower.",
    )
    beta: float = Field(0.1, gt=0, lt=1, description="β: relative error of the spread's estimate.")
    gamma: float = Field(
        0.1, gt=0, lt=1, description="γ: relative error when the candidates are compared."
    )
    delta: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="δ: the chance that a guarantee is wrong. By default min(1 / nodes, 0.01).",
    )
    target_ratio: float = Field(
        0.95, gt=0, le=1, description="The certificate stops once it proves this share of the best."
    )
    simulations: Annotated[int | None, BeforeValidator(_count)] = Field(
        None,
        ge=2,
        le=10**8,
        description="Cascades that score the answer. By default as many as ±2% needs.",
    )
    worlds: Annotated[int, BeforeValidator(_count)] = Field(
        10_000, ge=1, le=10**8, description="New cascades for each pick of ag, gr and mc-greedy."
    )
    max_work: Annotated[int, BeforeValidator(_count)] = Field(
        3 * 10**9,
        ge=1,
        le=_LARGEST,
        description="Most steps (nodes and arcs visited) in one stream of samples.",
    )
    max_memory: Annotated[int, BeforeValidator(_size)] = Field(
        3 * 10**9,
        ge=10**5,
        le=_LARGEST,
        description="Most bytes for one stage's samples, such as 500MB or 8GB.",
    )
    random_seed: int = Field(
        0, ge=0, le=_LARGEST, description="The same seed gives the same answer."
    )
    threads: int | None = Field(
        None, ge=1, le=1024, description="By default one for each core. It changes no result."
    )
    protect: Annotated[tuple[str, ...], BeforeValidator(lambda v: _labels(v) or ())] = Field(
        (), description="Accounts that may not be blocked."
    )
    blockers: Annotated[tuple[str, ...] | None, BeforeValidator(_labels)] = Field(
        None, description="The accounts to score; only for the method 'given'."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sources == ():
            raise ValueError("The list of sources is empty. Name at least one account")
        if self.method == GIVEN and self.blockers is None:
            raise ValueError("The method 'given' needs blockers. Use `score` to name them")
        if self.method != GIVEN and self.blockers is not None:
            raise ValueError(f"{self.method} picks its own blockers. Use `score` to judge yours")
        if self.blockers is not None and len(self.blockers) > self.k:
            count = len(self.blockers)
            raise ValueError(f"{count} blockers exceed k = {self.k}. Set k to at least {count}")
        return self
