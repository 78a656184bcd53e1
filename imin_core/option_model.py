"""The base of the option models: frozen, strict about names, with errors worded for users."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from imin_core.errors import InputError, did_you_mean, option

_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


class Options(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, options: Mapping[str, Any]) -> Self:
        """Validate `options`; an `InputError` names each one that is wrong."""
        try:
            return cls.model_validate(dict(options))
        except ValidationError as error:
            raise InputError(" ".join(map(cls._explain, error.errors()))) from None

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        name = str(problem["loc"][0]) if problem["loc"] else ""
        if problem["type"] in ("extra_forbidden", "invalid_key"):
            return f"There is no option {name!r}.{did_you_mean(name, cls.model_fields)}"
        spelt = name and option(name)
        if isinstance(problem.get("ctx", {}).get("error"), InputError):
            return str(problem["ctx"]["error"])
        if problem["type"] == "value_error":
            sentence = f"{spelt} {problem['ctx']['error']}".strip()
            return sentence if sentence.endswith((".", "?")) else f"{sentence}."
        kind = "a whole number, " if problem["type"].startswith("int_") else ""
        if allowed := cls._allowed_range(name):
            return f"{spelt} must be {kind}{allowed}, not {problem['input']!r}."
        return f"{spelt}: {problem['msg']}, not {problem['input']!r}."

    @classmethod
    def _allowed_range(cls, name: str) -> str:
        return " and ".join(
            f"{word} {limit:,}" if isinstance(limit, int) else f"{word} {limit:.3g}"
            for rule in cls.model_fields[name].metadata
            for bound, word in _BOUNDS.items()
            if (limit := getattr(rule, bound, None)) is not None
        )
