"""The shell command that makes a stored run or sweep, with its lists and tables written out."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from db.queries.stored_run import StoredRun
from db.store.sweeps import Sweep
from imin_core.errors import as_flag
from imin_core.model.account_table import Name, ends_of
from imin_core.running.parameters import LIMITS
from imin_core.running.plan import GIVEN

LONGEST_COMMAND = 100_000  # In bytes. Linux takes no longer argument than 131,072.


def command_of(run: StoredRun) -> str:
    options = run.asked.options()
    options.pop("threads", None)
    if run.asked.has_start:
        options.pop("draw_sources", None)
    if run.method_file:
        options["method"] = f"{run.method_file}:{run.method}"
    named = {"name": run.name} if run.name else {}
    if run.method != GIVEN:
        return _command("run", [run.dataset], options | named)
    # `imin score` starts from a run, so one that blocks nothing states the problem first.
    scored = {name: options.pop(name) for name in ("blockers", *LIMITS) if name in options}
    nothing = {"method": "degree", "budget" if run.asked.costs else "k": 0}
    first = _command("run", [run.dataset], options | nothing)
    if (log := run.asked.log) and log.origin:
        blockers = {"blockers": (*scored["blockers"], *log.more_blockers)}
        second = _command("replay", ["last", log.origin], {**log.options, **blockers, **named})
        return f"{first} && {second}"
    return f"{first} && {_command('score', ['last'], scored | named)}"


def sweep_command(sweep: Sweep) -> str:
    """It writes the sweep's file, and runs it."""
    file, keys = f"sweep-{sweep.id}.toml", {"name": re.sub(r"@\d+$", "", sweep.name)} | sweep.spec
    if any(cell.bypassed_cache for cell in sweep.cells):
        keys = {k: v for k, v in keys.items() if k != "bypass-cache"} | {"bypass_cache": True}
    lines = " ".join(map(_for_shell, _toml_pairs(keys)))
    return f"printf '%s\\n' {lines} > {file} && imin sweep {file}"


def _toml_pairs(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        yield f"{key if re.fullmatch('[a-z_]+', key) else _toml(key)} = {_toml(value)}"


def _toml(value: Any) -> str:
    """On one line. TOML writes text, numbers and switches as JSON does."""
    if isinstance(value, Mapping):
        return f"{{{', '.join(_toml_pairs(value))}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _command(verb: str, arguments: list[str], options: Mapping[str, Any]) -> str:
    words = list(_flags(options))
    words = [*words, "--", *arguments] if arguments[0].startswith("-") else [*arguments, *words]
    return " ".join(map(_for_shell, ["imin", verb, *words]))


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for name, value in options.items():
        yield as_flag(name, None)
        if isinstance(value, Mapping) and any(isinstance(k, str) and "\n" in k for k in value):
            # Several lines would be read as a pasted table.
            yield json.dumps(dict(value), ensure_ascii=False)
        elif isinstance(value, Mapping):
            yield ",".join(f"{_typed(key)}={_number(number)}" for key, number in value.items())
        elif isinstance(value, tuple):
            yield ",".join(map(_typed, value))
        elif value is not True:
            yield _number(value) if isinstance(value, float) else str(value)


def _typed(name: Name) -> str:
    return "->".join(
        end if re.fullmatch(r"\w[\w.@-]*", end) else '"{}"'.format(end.replace('"', '""'))
        for end in ends_of(name)
    )


def _number(number: float) -> str:
    return repr(number).removesuffix(".0")


def _for_shell(word: str) -> str:
    """Control characters are spelt out in the way that bash and zsh read."""
    if word.isprintable():
        return shlex.quote(word)
    spelt = (
        c if c.isprintable() and c not in "'\\" else "".join(f"\\x{b:02x}" for b in c.encode())
        for c in word
    )
    return f"$'{''.join(spelt)}'"
