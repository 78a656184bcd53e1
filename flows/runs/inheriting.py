"""What a rerun or a score takes over from the run that it starts from."""

from collections.abc import Iterable
from typing import Any

from db.queries.lookup import RunRecord
from db.queries.run_queries import run_json
from db.store.account_tables import with_tables
from db.store.stages import load_outcome, stage_parts
from flows.runs.keys import key_of
from flows.unread import Options
from imin_core.errors import InputError, option, option_named
from imin_core.findings import Sources
from imin_core.graphs.labels import Labels
from imin_core.model.account_table import Name
from imin_core.running.parameters import LIMITS, OF_ELEMENTS, Parameters
from imin_core.running.plan import GIVEN, SOURCES

# Options that can be taken back. Without sources, they are drawn.
CLEARABLE = tuple(n for n in Parameters.model_fields if n not in ("blockers", "draw_sources"))
_MOST_NAMED = 50


def cleared(typed: Iterable[str], changes: Options) -> dict[str, Any]:
    """`changes`, and the defaults of the options that the user typed the names of."""
    words = (word for text in typed for word in text.replace(",", " ").split())
    names = [option_named(word, CLEARABLE, "without") for word in words]
    if both := [name for name in names if name in changes]:
        raise InputError(f"{option('without', both[0])} undoes {option(both[0])}. Give one.")
    return {**changes, **{name: Parameters.model_fields[name].default for name in names}}


def block_of(old: RunRecord, changes: Options) -> str:
    """What the new run blocks, which decides whether its lists hold pairs."""
    return Parameters.checked({"block": changes.get("block", _block(old))}).block


def inherited(old: RunRecord, changes: Options) -> dict[str, Any]:
    """The old run's options under these changes, which have been read."""
    replaced = set(changes)
    if any(changes.get(name) is not None for name in LIMITS):
        replaced |= {*LIMITS}
    if changes.get("method", GIVEN) != GIVEN:
        replaced.add("blockers")
    if changes.get("suspects"):
        replaced.add("draw_sources")
    if "draw_sources" in changes:
        replaced.add("sources")
    kept = {name: value for name, value in old.parameters.items() if name not in replaced}
    _refuse_misfits(old, kept, changes)
    return with_tables(kept) | dict(changes)


def answer_of(old: RunRecord, block: str) -> list[Name]:
    """What the run blocked, for a new run that blocks `block`."""
    run = run_json(old.id)
    if run["blockers"] is None:
        fix = "Wait for it" if old.status == "running" else f"Finish it with `imin rerun {old.id}`"
        raise InputError(f"Run {old.id} ({old.status}) has no blockers. {fix}.")
    if block != _block(old):
        raise InputError(
            f"Run {old.id} blocked {_block(old)}, so its answer does not carry over to "
            f"{option('block', block)}. Name the {block} yourself."
        )
    return _names(run["blockers"] or run["blocked_arcs"])


def sources_of(run: RunRecord, labels: Labels) -> tuple[str, ...]:
    """The run's sources, typed or drawn; none if it had only suspects, or ended before the draw."""
    if known := run.parameters.get("sources") or run_json(run.id)["sources"]:
        return tuple(known)
    parts = stage_parts(run.id).get(SOURCES.name)
    outcome = load_outcome(key_of(parts)) if parts else None
    return tuple(labels[node] for node in Sources.of(outcome).sources) if outcome else ()


def freed_by(old: RunRecord, parameters: Parameters) -> list[str]:
    """A new list replaces the old one, which a user who meant to add to it must learn."""
    barred = {*parameters.protect, *parameters.already_blocked, *(parameters.sources or ())}
    sentences = []
    for name, had, now, role in (
        ("protect", "protected {}", "can now be blocked", "protected"),
        ("already_blocked", "had {} blocked already", "can now spread the rumour", "blocked"),
    ):
        held = barred if name == "protect" else set(parameters.already_blocked)
        if freed := [one for one in _names(old.parameters.get(name, ())) if one not in held]:
            sentences.append(
                f"Run {old.id} {had.format(_listed(freed))}, which {now}: {option(name)} replaces "
                f"that run's list. Name them again to keep them {role}."
            )
    return sentences


def _refuse_misfits(old: RunRecord, kept: Options, changes: Options) -> None:
    block = block_of(old, changes)
    for name in OF_ELEMENTS if block != _block(old) else ():
        if kept.get(name):
            other = option("method") if name == "blockers" else option("without", _typed(name))
            raise InputError(
                f"Run {old.id} has {option(name)} for {_block(old)}, which does not carry over to "
                f"{option('block', block)}. Give it anew for {block}, or add {other}."
            )
    if kept.get("costs") and changes.get("k") is not None:
        raise InputError(
            f"Run {old.id} has costs, which do not go with {option('k')}. Give {option('budget')} "
            f"in its place, or add {option('without', 'costs')}."
        )
    if kept.get("suspects") and "draw_sources" in changes:
        raise InputError(
            f"Run {old.id} has suspects, so no sources are drawn. Leave out "
            f"{option('draw_sources')}, or add {option('without', 'suspects')}."
        )


def _block(run: RunRecord) -> str:
    return str(run.parameters.get("block", "nodes"))


def _typed(name: str) -> str:
    return name.replace("_", "-")


def _names(stored: Iterable[Any]) -> list[Name]:
    return [name if isinstance(name, str) else (name[0], name[1]) for name in stored]


def _listed(names: list[Name]) -> str:
    shown = (
        repr(name if isinstance(name, str) else "->".join(name)) for name in names[:_MOST_NAMED]
    )
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(shown) + more
