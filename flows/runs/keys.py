"""Stage keys: everything that decides a stage's outcome, and nothing else."""

from collections.abc import Mapping, Sequence
from typing import Any

from db.store.stages import figures_by_key
from flows.runs.code_digest import code_of, digest_of, syntax_digest
from imin_core.errors import InputError, did_you_mean
from imin_core.own import files_read
from imin_core.own.method import OwnFile
from imin_core.records import StreamId
from imin_core.running.parameters import Parameters
from imin_core.running.plan import SOURCES
from imin_core.running.stage import Stage

Parts = Mapping[str, Any]


def parts_of(stage: Stage, parameters: Parameters, subject: str, keys: Mapping[str, str]) -> Parts:
    """What a key is made of. It is stored too, so that a rerun can say what changed.

    `subject` is the graph's digest for `sources`. Later stages get the digest of the problem in
    place of that stage's key, so drawn and typed sources share them.
    """
    code = {name: code for module in stage.modules for name, code in code_of(module).items()}
    if stage.calls_own and (digest := own_digest(parameters)):
        code[f"the file of {parameters.method}"] = digest
    return {
        "stage": stage.name,
        "graph" if stage == SOURCES else "problem": subject,
        "reads": {name: value for name, value in parameters.brief().items() if name in stage.reads},
        "inputs": {name: keys[name] for name in stage.inputs},
        "wraps": [[inner.name, list(inner.inputs), inner.is_polish] for inner in stage.wraps],
        "answer_is_users": stage.answer_is_users,
        "code": code,
    }


def own_digest(parameters: Parameters) -> str | None:
    """Of the file of the user's method, if there is one."""
    return syntax_digest(parameters.own_file.source) if parameters.own_file else None


def key_of(parts: Parts, figures: Mapping[str, Any] | None = None) -> str:
    """The key of a user's method ends with the files that it read, which its `figures` tell."""
    files = (figures or {}).get(files_read.FIGURE)
    return digest_of(parts) + (digest_of(files)[:32] if files else "")


def own_key(parts: Parts, method: OwnFile) -> str:
    """That of a stored outcome whose files are still as they were, if there is one."""
    stored = figures_by_key(key_of(parts))
    return next((key for key in stored if is_current(stored[key], method)), key_of(parts))


def is_current(figures: Mapping[str, Any], method: OwnFile) -> bool:
    return files_read.are_unchanged(figures.get(files_read.FIGURE, {}), method.path)


def sampler_code(stream: StreamId) -> str:
    return digest_of(code_of(stream.module))


def with_dependents(names: Sequence[str], stages: Sequence[Stage]) -> frozenset[str]:
    """The named stages and all that read them, directly or not."""
    known = [stage.name for stage in stages]
    for name in names:
        if name not in known:
            raise InputError(
                f"This run has no stage {name!r}.{did_you_mean(name, known)} "
                f"Its stages are {', '.join(known)}."
            )
    found = set(names)
    for stage in stages:
        if found & {SOURCES.name, *stage.inputs}:
            found.add(stage.name)
    return frozenset(found)
