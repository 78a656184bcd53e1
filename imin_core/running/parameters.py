"""The one model of a run's options: types, limits, defaults and help for every front end."""

import math
from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Annotated, Any, Literal, Self, cast

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from imin_core.errors import InputError, did_you_mean, option
from imin_core.model.account_table import NO_TABLE, AccountTable, Name
from imin_core.model.durations import Duration
from imin_core.model.log import Log
from imin_core.model.problem import PROBLEM_OPTIONS
from imin_core.option_model import Options
from imin_core.own.method import FORM, OwnFile, OwnFunction, OwnMethod, names_a_file, read_method
from imin_core.reading.measures import CHANCE, COST, VALUE, WEIGHT
from imin_core.running import conversions
from imin_core.running.plan import DEFAULT_METHOD, GIVEN, METHODS, serves, stages_of
from imin_core.running.stage import Stage
from imin_core.running.unread import Unread
from imin_core.wording.problem import PROBABILITY_MEANINGS

LABEL_LISTS = ("sources", "protect", "already_blocked", "blockers")
TABLES = {"suspects": CHANCE, "one_of": WEIGHT, "values": VALUE, "costs": COST}
NAMING_ACCOUNTS = (*LABEL_LISTS, *TABLES)
OF_ELEMENTS = ("protect", "already_blocked", "blockers", "costs")  # Pairs, for arcs and ties.
LIMITS = ("k", "budget", "until_saved")  # A request has one.
STARTS = ("sources", "suspects", "one_of", "anyone_starts")  # With none, sources are drawn.
OF_TIME = ("start_time", "deadline", "latency", "delay")
DEFAULT_K = 10
_LARGEST = 2**63 - 1
_WAYS = ", ".join(f"{name} ({meaning})" for name, meaning in PROBABILITY_MEANINGS.items())


class Topic(StrEnum):
    """Where help and forms list an option."""

    START = "Where the rumour starts"
    SPREADING = "How it spreads"
    COUNTING = "What counts"
    BLOCKING = "What to block"
    EFFORT = "Method, accuracy and limits"


def _option(topic: Topic, default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, json_schema_extra={"topic": topic}, **limits)


def _accounts(name: str, value: object, block: str) -> Any:
    if isinstance(value, Unread):
        return value
    as_pairs = name in OF_ELEMENTS and block != "nodes"
    if name == "one_of":
        return conversions.weights(value, WEIGHT)
    if name in TABLES:
        return conversions.table(value, TABLES[name], as_pairs)
    names = conversions.names(value, as_pairs)
    return Parameters.default(name) if names is None else names


def _naming(value: object, info: ValidationInfo) -> Any:
    return _accounts(info.field_name or "", value, info.data.get("block", "nodes"))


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


# Until the request is resolved, each of these may also be `Unread`.
Names = Annotated[tuple[Name, ...], PlainValidator(_naming)]
Numbers = Annotated[AccountTable | None, PlainValidator(_naming)]


class Parameters(Options):
    """A request's options. Build it with `checked`, which words the errors for users."""

    # It comes before the options that it turns into lists of pairs.
    block: Literal["nodes", "arcs", "ties"] = _option(
        Topic.BLOCKING, "nodes", "What is blocked: accounts, arcs (one direction) or ties (both)."
    )
    k: int | None = _option(
        Topic.BLOCKING,
        None,
        f"How many accounts may be blocked. {DEFAULT_K} without a budget or a target.",
        ge=0,
        le=2**31 - 1,
    )
    sources: Annotated[tuple[str, ...] | None, PlainValidator(_naming)] = _option(
        Topic.START, None, "The accounts that start the rumour. If none are named, they are drawn."
    )
    draw_sources: int = _option(
        Topic.START,
        10,
        "How many sources to draw from the 200 most influential accounts.",
        ge=1,
        le=2**31 - 1,
    )
    suspects: Numbers = _option(
        Topic.START, None, "Accounts that may start the rumour, each with its own chance."
    )
    one_of: Numbers = _option(
        Topic.START,
        None,
        "Exactly one of these accounts starts the rumour, with equal chances or by their weights.",
    )
    anyone_starts: bool = _option(
        Topic.START, False, "Exactly one account starts the rumour, each with the same chance."
    )
    start_time: Annotated[str | float | None, BeforeValidator(conversions.moment)] = _option(
        Topic.START,
        None,
        "When it starts in a log: a number or an ISO date. By default at the first contact.",
    )
    method: Annotated[str | OwnMethod, PlainValidator(_method)] = _option(
        Topic.EFFORT, DEFAULT_METHOD, "How the blockers are picked."
    )
    probability: Annotated[str | float | None, BeforeValidator(conversions.probability)] = _option(
        Topic.SPREADING,
        None,
        f"The chance that an arc passes the rumour on: {_WAYS} or a number. By default the "
        "data's own: column if it has probabilities, else weight-share if it has weights, else "
        "in-degree.",
    )
    scale: float = _option(
        Topic.SPREADING, 1.0, "Multiplies every arc's probability, up to 1.", ge=0
    )
    model: Literal["cascade", "threshold"] = _option(
        Topic.SPREADING,
        "cascade",
        "How the rumour spreads: by independent cascade, or by linear threshold with the "
        "probabilities as weights.",
    )
    max_hops: int | None = _option(
        Topic.SPREADING, None, "Count only accounts reached within so many arcs.", ge=1, le=10**9
    )
    ignore_times: bool | None = _option(
        Topic.SPREADING, None, "Let the rumour use a log's contacts in any order."
    )
    deadline: Annotated[Duration | None, BeforeValidator(conversions.duration)] = _option(
        Topic.SPREADING,
        None,
        "Count only accounts reached so long after the start: 48h, 2d, 90m, 20s or a number.",
    )
    latency: Annotated[Duration, BeforeValidator(conversions.duration)] = _option(
        Topic.SPREADING, 0.0, "How long an account that hears the rumour waits before it tells."
    )
    delay: Annotated[str | None, BeforeValidator(conversions.delay)] = _option(
        Topic.SPREADING,
        None,
        "On a graph without times, an arc takes 1 step and this many more: poisson:MEAN or "
        "geometric:CHANCE. It needs a deadline.",
    )
    already_blocked: Names = _option(Topic.SPREADING, (), "Blocked before this run, at no cost.")
    values: Numbers = _option(
        Topic.COUNTING, None, "What it is worth to keep the rumour from each account, 0 or more."
    )
    default_value: float = _option(
        Topic.COUNTING,
        1.0,
        "The value of an account that has none of its own.",
        ge=0,
        le=VALUE.most,
    )
    skip_unknown: bool = _option(
        Topic.COUNTING,
        False,
        "Leave out, and count, those of a table or of given blockers that the graph lacks.",
    )
    budget: float | None = _option(
        Topic.BLOCKING, None, "The most that the blocks may cost, in place of k.", ge=0
    )
    until_saved: Annotated[str | float | None, BeforeValidator(conversions.target)] = _option(
        Topic.BLOCKING,
        None,
        "In place of k: find the least budget that saves this share of the spread beyond the "
        "sources, such as 50%, or this amount.",
    )
    costs: Numbers = _option(Topic.BLOCKING, None, "What each block costs; 1 where none is given.")
    protect: Names = _option(Topic.BLOCKING, (), "Accounts that may not be blocked.")
    blockers: Annotated[tuple[Name, ...] | None, PlainValidator(_naming)] = _option(
        Topic.BLOCKING, None, "The accounts to score; only for the method 'given'."
    )
    epsilon: float = _option(
        Topic.EFFORT,
        0.2,
        "ε: LSBM and GSBM aim for 1 − 1/e − ε of their optimum. Smaller is slower.",
        gt=0,
        lt=1 - 1 / math.e,
    )
    beta: float = _option(
        Topic.EFFORT, 0.1, "β: relative error of the spread's estimate.", gt=0, lt=1
    )
    gamma: float = _option(
        Topic.EFFORT, 0.1, "γ: relative error when the candidates are compared.", gt=0, lt=1
    )
    delta: float | None = _option(
        Topic.EFFORT,
        None,
        "δ: the chance that a guarantee is wrong. By default min(1 / nodes, 0.01).",
        gt=0,
        lt=1,
    )
    target_ratio: float = _option(
        Topic.EFFORT,
        0.95,
        "The certificate stops once it proves this share of the best.",
        gt=0,
        le=1,
    )
    simulations: Annotated[int | None, BeforeValidator(conversions.count)] = _option(
        Topic.EFFORT,
        None,
        "Cascades that score the answer. By default as many as ±2% needs.",
        ge=2,
        le=10**8,
    )
    worlds: Annotated[int, BeforeValidator(conversions.count)] = _option(
        Topic.EFFORT,
        10_000,
        "New cascades for each pick of ag, gr and mc-greedy, and for your own method's spread().",
        ge=1,
        le=10**8,
    )
    max_work: Annotated[int, BeforeValidator(conversions.count)] = _option(
        Topic.EFFORT,
        3 * 10**9,
        "Most steps (nodes and arcs visited) in one stream of samples.",
        ge=1,
        le=_LARGEST,
    )
    max_memory: Annotated[int, BeforeValidator(conversions.size)] = _option(
        Topic.EFFORT,
        3 * 10**9,
        "Most bytes for one stage's samples, such as 500MB or 8GB.",
        ge=10**5,
        le=_LARGEST,
    )
    random_seed: int = _option(
        Topic.EFFORT, 0, "The same seed gives the same answer.", ge=0, le=_LARGEST
    )
    threads: int | None = _option(
        Topic.EFFORT, None, "By default one for each core. It changes no result.", ge=1, le=1024
    )
    # No front end offers these two. `resolve` fills them in on a learned graph.
    logged_starts: bool = False
    log: Annotated[Log | None, PlainValidator(conversions.log)] = None

    @classmethod
    def default(cls, name: str) -> Any:
        return _DEFAULTS[name]

    @classmethod
    def plain(cls, name: str) -> Any:
        """What a run has if the option is left out, and its data has nothing but arcs."""
        return "in-degree" if name == "probability" else _DEFAULTS[name]

    @classmethod
    def offered(cls) -> list[str]:
        """The options that users give."""
        return [name for name, field in cls.model_fields.items() if field.json_schema_extra]

    @classmethod
    def about(cls, topic: Topic) -> list[str]:
        fields = cls.model_fields.items()
        return [name for name, field in fields if field.json_schema_extra == {"topic": topic}]

    @classmethod
    def stored(cls, brief: Mapping[str, Any], table: Callable[[str, Any], AccountTable]) -> Self:
        """The inverse of `brief`, but for an own method, which stays a name. Nothing is checked."""
        values = {name: brief[name] for name in _DEFAULTS if name in brief}
        values |= {name: _from_json(v) for name, v in values.items() if type(v) is list}
        values |= {name: table(name, brief[name]) for name in TABLES if brief[name]}
        values["log"] = conversions.log(brief["log"])
        return cast(Self, _BLANK.model_copy(update=values))  # Far quicker than a new one.

    def brief(self) -> dict[str, Any]:
        """As JSON, with each table's digest and length in place of its rows."""
        return {n: v if type(v) in _SCALARS else _as_json(v) for n, v in vars(self).items()}

    def options(self) -> dict[str, Any]:
        """Those that users give and that are not at their default, as `checked` takes them."""
        changed = {n: vars(self)[n] for n in _OFFERED if vars(self)[n] != _DEFAULTS[n]}
        if self.follows_times:  # That comes from the data.
            del changed["ignore_times"]
        if isinstance(self.until_saved, float) and self.until_saved < 1:
            changed["until_saved"] = f"{self.until_saved!r} in value"
        return changed

    @property
    def departures(self) -> list[str]:
        """The options in which it leaves the paper's problem, and which a stage must serve."""
        changed = self.options().keys() - {"probability", *(n for n in TABLES if not vars(self)[n])}
        names = [n for n in (*PROBLEM_OPTIONS, "costs") if n in changed and n != "ignore_times"]
        return ["times"] * self.follows_times + ["logged_starts"] * self.logged_starts + names

    @property
    def follows_times(self) -> bool:
        """Whether a log's contacts are taken in their order. Only a resolved request knows."""
        return self.ignore_times is False

    @property
    def kind(self) -> list[str]:
        """What sets its question apart from the plain one, beyond its sources and k.

        An option counts unless it is about effort, so a new one never mixes problems unnoticed.
        """
        values = vars(self)
        return [name for name, plain in _PLAIN_KIND.items() if values[name] != plain]

    @property
    def has_start(self) -> bool:
        """Otherwise sources are drawn."""
        return self.logged_starts or any(getattr(self, name) for name in STARTS)

    @property
    def has_values(self) -> bool:
        """Whether spreads and savings are sums of values, and not numbers of accounts."""
        return bool(self.values) or self.default_value != 1

    @property
    def own_file(self) -> OwnFile | None:
        return self.method if isinstance(self.method, OwnFile) else None

    def takes_pairs(self, name: str) -> bool:
        return name in OF_ELEMENTS and self.block != "nodes"

    def converted(self, name: str, read: object) -> Any:
        """What was read for an option that names accounts, as the option holds it."""
        try:
            return _accounts(name, read, self.block)
        except ValueError as error:
            raise InputError(f"{option(name)} {error}.") from None

    def cost_of(self, names: Iterable[Name]) -> float:
        """Rounded, so that three costs of 0.1 come to 0.3."""
        costs = self.costs or NO_TABLE
        return float(f"{math.fsum(costs.get(name, 1) for name in names):.13g}")

    def stages(self, *, evaluate: bool = True) -> tuple[Stage, ...]:
        return stages_of(
            self.method,
            evaluate=evaluate,
            searching=self.until_saved is not None,
            replays=self.log is not None,
            in_time=self.follows_times or self.delay is not None,
        )

    def check_start(self) -> None:
        """An empty list must not pass for none, as sources would then be drawn."""
        for name in ("sources", "suspects"):
            if getattr(self, name) is not None and not self.has_start:
                raise InputError(f"The list of {name} is empty. Name at least one account.")
        if isinstance(self.one_of, AccountTable) and not any(self.one_of.values()):
            raise InputError(f"{option('one_of')} needs an account whose weight is above 0.")
        if self.one_of and self.anyone_starts:
            raise InputError(
                f"Give either {option('one_of')} or {option('anyone_starts')}, not both."
            )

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
        self.check_start()
        self._check_limit()
        self._check_method()
        return self

    def _check_limit(self) -> None:
        limits = [option(name) for name in LIMITS if getattr(self, name) is not None]
        if len(limits) > 1:
            raise ValueError(f"Give either {limits[0]} or {limits[1]}, not both")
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
        for name in self.departures:
            if name != "times" and not serves(self.stages(), name):
                able = [m for m in ("refined", DEFAULT_METHOD) if serves(stages_of(m), name)]
                fix = f"Use {option('method', ' or '.join(able))}" if able else "Leave it out"
                raise ValueError(f"{self.method} cannot serve a problem with {option(name)}. {fix}")


_DEFAULTS = {name: field.default for name, field in Parameters.model_fields.items()}
_EFFORT, _OFFERED = Parameters.about(Topic.EFFORT), Parameters.offered()
_BLANK = Parameters.model_construct()
_SCALARS = {type(None), bool, int, float, str}  # A history has thousands of these.
_BESIDE_THE_KIND = {*_EFFORT, "k", "sources", "draw_sources", "blockers", "skip_unknown", "log"}
_PLAIN_KIND = {name: Parameters.plain(name) for name in _DEFAULTS if name not in _BESIDE_THE_KIND}


def _as_json(value: Any) -> Any:
    if isinstance(value, AccountTable | Log):
        return value.brief()
    if isinstance(value, tuple):
        return [name if isinstance(name, str) else list(name) for name in value]
    return str(value) if isinstance(value, OwnMethod) else value


def _from_json(value: list[Any]) -> tuple[Any, ...]:
    return tuple(name if isinstance(name, str) else tuple(name) for name in value)
