"""The one model of a run's options: types, limits, defaults and help for every front end."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from imin_core.errors import InputError, did_you_mean, option
from imin_core.model.account_table import AccountTable, Name
from imin_core.model.probabilities import NAMED, PerContact, probabilities_of
from imin_core.model.problem import PROBLEM_OPTIONS, Problem
from imin_core.option_model import Options
from imin_core.own.method import FORM, OwnFile, OwnFunction, OwnMethod, names_a_file, read_method
from imin_core.reading.measures import CHANCE, COST, VALUE
from imin_core.running import conversions
from imin_core.running.plan import DEFAULT_METHOD, GIVEN, METHODS, Stage, cannot_serve, stages_of

PROBABILITY_MODELS = tuple(NAMED)
LABEL_LISTS = ("sources", "protect", "already_blocked", "blockers")
TABLES = {"suspects": CHANCE, "values": VALUE, "costs": COST}
OF_ELEMENTS = ("protect", "already_blocked", "blockers", "costs")  # Pairs, for arcs and ties.
LIMITS = ("k", "budget", "until_saved")  # A request has one.
DEFAULT_K = 10
_LARGEST = 2**63 - 1
_WAYS = ", ".join(f"{way.name} ({way.meaning})" for way in (*NAMED.values(), PerContact))


def _takes_pairs(info: ValidationInfo) -> bool:
    return info.field_name in OF_ELEMENTS and info.data.get("block", "nodes") != "nodes"


def _names(value: object, info: ValidationInfo) -> tuple[Name, ...] | None:
    return conversions.names(value, _takes_pairs(info))


def _table(value: object, info: ValidationInfo) -> AccountTable | None:
    return conversions.table(value, TABLES[info.field_name or ""], _takes_pairs(info))


def _method(value: Any) -> str | OwnMethod:
    if isinstance(value, str) and names_a_file(value):
        value = read_method(value)
    elif callable(value):
        value = OwnFunction.of(value)
    if isinstance(value, OwnMethod):
        if value.name.casefold() in (*METHODS, GIVEN):
            raise InputError(f"{value} is the name of a built-in method. Rename your function.")
        return value
    if not isinstance(value, str) or value not in (*METHODS, GIVEN):
        near = did_you_mean(str(value), METHODS)
        raise ValueError(f"must be one of {', '.join(METHODS)} or {FORM}, not {value!r}.{near}")
    return value


Names = Annotated[tuple[Name, ...], BeforeValidator(lambda value, info: _names(value, info) or ())]
Table = Annotated[
    AccountTable | None,
    PlainValidator(_table),
    PlainSerializer(lambda table: table and table.rows()),
]


class Parameters(Options):
    """A request. Build it with `checked`, which words the errors for users."""

    k: int | None = Field(
        None,
        ge=0,
        le=2**31 - 1,
        description=f"How many accounts may be blocked. {DEFAULT_K} without a budget or a target.",
    )
    sources: Annotated[tuple[str, ...] | None, BeforeValidator(_names)] = Field(
        None, description="The accounts that start the rumour. If none are named, they are drawn."
    )
    draw_sources: int = Field(
        10,
        ge=1,
        le=2**31 - 1,
        description="How many sources to draw from the 200 most influential accounts.",
    )
    method: Annotated[
        str | OwnMethod, PlainValidator(_method), PlainSerializer(lambda m: str(m))
    ] = Field(DEFAULT_METHOD, description="How the blockers are picked.")
    probability: Annotated[str | float, BeforeValidator(lambda v: probabilities_of(v).value)] = (
        Field(
            "in-degree",
            description=f"The chance that an arc passes the rumour on: {_WAYS} or a number.",
        )
    )
    scale: float = Field(1.0, ge=0, description="Multiplies every arc's probability, up to 1.")
    model: Literal["cascade", "threshold"] = Field(
        "cascade",
        description="How the rumour spreads: by independent cascade, or by linear threshold with "
        "the probabilities as weights.",
    )
    # It comes before the options that it turns into lists of pairs.
    block: Literal["nodes", "arcs", "ties"] = Field(
        "nodes", description="What is blocked: accounts, arcs (one direction) or ties (both)."
    )
    max_hops: int | None = Field(
        None, ge=1, le=10**9, description="Count only accounts reached within so many arcs."
    )
    suspects: Table = Field(
        None, description="Accounts that may start the rumour, each with its own chance."
    )
    already_blocked: Names = Field((), description="Blocked before this run, at no cost.")
    values: Table = Field(
        None, description="What it is worth to keep the rumour from each account, 0 or more."
    )
    default_value: float = Field(
        1.0, ge=0, le=VALUE.most, description="The value of an account that has none of its own."
    )
    costs: Table = Field(None, description="What each block costs; 1 where none is given.")
    budget: float | None = Field(
        None, ge=0, description="The most that the blocks may cost, in place of k."
    )
    until_saved: Annotated[str | float | None, BeforeValidator(conversions.target)] = Field(
        None,
        description="In place of k: find the least budget that saves this share of the spread "
        "beyond the sources, such as 50%, or this amount.",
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
    simulations: Annotated[int | None, BeforeValidator(conversions.count)] = Field(
        None,
        ge=2,
        le=10**8,
        description="Cascades that score the answer. By default as many as ±2% needs.",
    )
    worlds: Annotated[int, BeforeValidator(conversions.count)] = Field(
        10_000,
        ge=1,
        le=10**8,
        description="New cascades for each pick of ag, gr and mc-greedy, and for your own "
        "method's spread().",
    )
    max_work: Annotated[int, BeforeValidator(conversions.count)] = Field(
        3 * 10**9,
        ge=1,
        le=_LARGEST,
        description="Most steps (nodes and arcs visited) in one stream of samples.",
    )
    max_memory: Annotated[int, BeforeValidator(conversions.size)] = Field(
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
    protect: Names = Field((), description="Accounts that may not be blocked.")
    blockers: Annotated[tuple[Name, ...] | None, BeforeValidator(_names)] = Field(
        None, description="The accounts to score; only for the method 'given'."
    )

    @property
    def needs_arcs(self) -> bool:
        """Whether `resolve` reads the graph's arcs, and not its labels alone."""
        return self.block != "nodes" or self.model == "threshold"

    @property
    def own_file(self) -> OwnFile | None:
        return self.method if isinstance(self.method, OwnFile) else None

    def stages(self, *, evaluate: bool = True) -> tuple[Stage, ...]:
        return stages_of(self.method, evaluate=evaluate, searching=self.until_saved is not None)

    def problem(self, graph_digest: str, source_nodes: Iterable[int]) -> Problem:
        arc_seed = self.random_seed if probabilities_of(self.probability).is_drawn else 0
        options = {name: getattr(self, name) for name in PROBLEM_OPTIONS}
        return Problem(graph_digest, tuple(sorted(map(int, source_nodes))), arc_seed, **options)

    def brief(self) -> dict[str, Any]:
        """As JSON, with each table's digest and length in place of its rows."""
        tables = {name: getattr(self, name) for name in TABLES}
        return self.model_dump(mode="json", exclude=set(TABLES)) | {
            name: table and {"digest": table.digest, "rows": len(table)}
            for name, table in tables.items()
        }

    @model_validator(mode="before")
    @classmethod
    def _with_k(cls, options: dict[str, Any]) -> dict[str, Any]:
        """Given blockers are their own limit, which `resolve` fills in."""
        has_limit = any(options.get(name) is not None for name in LIMITS)
        return (
            options if has_limit or options.get("method") == GIVEN else options | {"k": DEFAULT_K}
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_sources()
        self._check_limit()
        self._check_method()
        return self

    def _check_sources(self) -> None:
        if self.sources == () and not self.suspects:
            raise ValueError("The list of sources is empty. Name at least one account")
        if self.suspects and self.draw_sources != type(self).model_fields["draw_sources"].default:
            raise ValueError(
                f"With suspects no sources are drawn. Leave out {option('draw_sources')}"
            )

    def _check_limit(self) -> None:
        limits = [option(name) for name in LIMITS if getattr(self, name) is not None]
        if len(limits) > 1:
            raise ValueError(f"Each of {' and '.join(limits)} says how much to block. Give one")
        if self.costs and self.k is not None:
            raise ValueError(
                f"Costs do not go with {option('k')}. Give {option('budget')} or "
                f"{option('until_saved')} in its place"
            )

    def _check_method(self) -> None:
        if self.method != GIVEN and self.blockers is not None:
            raise ValueError(f"{self.method} picks its own blockers. Use `score` to judge yours")
        if self.method == GIVEN and self.blockers is None:
            raise ValueError("The method 'given' needs blockers. Use `score` to name them")
        if self.method == GIVEN and self.until_saved is not None:
            raise ValueError(f"Given blockers are only scored. Leave out {option('until_saved')}")
        for name in cannot_serve(self.method):
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(
                    f"{self.method} cannot serve a problem with {option(name)}. "
                    f"Use {option('method', 'refined')} or {DEFAULT_METHOD}, which can"
                )
