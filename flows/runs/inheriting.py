"""What a rerun or a score takes over from the run that it starts from."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

from db.postgres.faults import DamagedData
from db.queries.lookup import dataset_of
from db.queries.run_data import stage_arrays
from db.queries.stored_run import StoredRun
from db.store.datasets import Dataset, load_graph, load_labels
from imin_core.errors import InputError, option, option_named
from imin_core.model.account_table import Name
from imin_core.model.elements import ELEMENTS, MISSING
from imin_core.records import Note
from imin_core.running.parameters import LIMITS, OF_ELEMENTS, STARTS, Parameters
from imin_core.running.plan import GIVEN, SOURCES
from imin_core.wording.figures import listed
from imin_core.wording.notes import worded

Options = Mapping[str, Any]  # As a user gave them, by their names in `Parameters`.

# Options that can be taken back. Without sources, they are drawn.
CLEARABLE = tuple(n for n in Parameters.offered() if n not in ("blockers", "draw_sources"))
_MOST_NAMED = 50


def cleared(typed: Iterable[str], changes: Options) -> dict[str, Any]:
    """`changes`, and the defaults of the options that the user typed the names of."""
    words = (word for text in typed for word in text.replace(",", " ").split())
    names = [option_named(word, CLEARABLE, "without") for word in words]
    if both := [name for name in names if name in changes]:
        raise InputError(f"{option('without', both[0])} undoes {option(both[0])}. Give one.")
    return {**changes, **{name: Parameters.default(name) for name in names}}


def inherited(old: StoredRun, changes: Options) -> dict[str, Any]:
    """The old run's options under these changes."""
    replaced = set(changes)
    if any(changes.get(name) is not None for name in LIMITS):
        replaced |= {*LIMITS}
    if changes.get("method", GIVEN) != GIVEN:
        replaced.add("blockers")
    if old.asked.has_start or any(map(changes.get, STARTS)):
        replaced.add("draw_sources")
    if changes.get("one_of") or changes.get("anyone_starts"):
        replaced |= {"one_of", "anyone_starts"}
    if "draw_sources" in changes:
        replaced.add("sources")
    kept = {name: value for name, value in old.asked.options().items() if name not in replaced}
    if not changes.keys() & {"blockers", "method"}:  # A log was given to judge the old list.
        kept["log"] = old.asked.log
    _refuse_misfits(old, kept, changes)
    return kept | dict(changes)


def answer_of(old: StoredRun, block: str) -> tuple[Name, ...]:
    """What the run blocked, for a new run that blocks `block`."""
    if old.answer is None:
        fix = "Wait for it" if old.status == "running" else f"Finish it with `imin rerun {old.id}`"
        raise InputError(f"Run {old.id} ({old.status}) has no blockers. {fix}.")
    if _checked(block) != old.asked.block:
        raise InputError(
            f"Run {old.id} blocked {old.asked.block}, so its answer does not carry over to "
            f"{option('block', block)}. Name the {block} yourself."
        )
    return old.answer


def sources_of(run: StoredRun) -> tuple[str, ...]:
    """The run's sources, typed or drawn; none if it had only suspects, or ended before the draw."""
    if run.sources is not None:
        return tuple(run.sources)
    with suppress(DamagedData):
        if drawn := stage_arrays(run.id, SOURCES.name):
            labels = load_labels(dataset_of(run))
            return tuple(labels[node] for node in drawn["sources"])
    return ()


def without_absent(old: StoredRun, other: Dataset, changes: Options) -> tuple[StoredRun, list[str]]:
    """The run without the protected and already blocked that another graph lacks, and a word on it.

    They could play no part there.
    """
    lists, sentences = {}, []
    if names := [
        n for n in ("protect", "already_blocked") if getattr(old.asked, n) and n not in changes
    ]:
        elements = ELEMENTS[old.asked.block](load_graph(other))
    for name in names:
        had = getattr(old.asked, name)
        lists[name] = tuple(compress(had, elements.find(had) != MISSING))
        if count := len(had) - len(lists[name]):
            sentences.append(worded(Note("skipped-unknown", name=name, count=count)))
    return replace(old, asked=old.asked.model_copy(update=lists)), sentences


def freed_by(old: StoredRun, parameters: Parameters) -> list[str]:
    """A new list replaces the old one, which a user who meant to add to it must learn."""
    barred = {*parameters.protect, *parameters.already_blocked, *(parameters.sources or ())}
    sentences = []
    for name, had, now, role in (
        ("protect", "protected {}", "can now be blocked", "protected"),
        ("already_blocked", "had {} blocked already", "can now spread the rumour", "blocked"),
    ):
        held = barred if name == "protect" else set(parameters.already_blocked)
        if freed := [one for one in getattr(old.asked, name) if one not in held]:
            sentences.append(
                f"Run {old.id} {had.format(listed(freed, _MOST_NAMED))}, which {now}: "
                f"{option(name)} replaces that run's list. Name them again to keep them {role}."
            )
    return sentences


def _refuse_misfits(old: StoredRun, kept: Options, changes: Options) -> None:
    block = _checked(changes.get("block", old.asked.block))
    for name in OF_ELEMENTS if block != old.asked.block else ():
        if kept.get(name):
            flag = name.replace("_", "-")
            other = option("method") if name == "blockers" else option("without", flag)
            raise InputError(
                f"Run {old.id} has {option(name)} for {old.asked.block}, which does not carry over "
                f"to {option('block', block)}. Give it anew for {block}, or add {other}."
            )
    if kept.get("costs") and changes.get("k") is not None:
        raise InputError(
            f"Run {old.id} has costs, which do not go with {option('k')}. Give {option('budget')} "
            f"in its place, or add {option('without', 'costs')}."
        )
    for name in filter(kept.get, STARTS) if "draw_sources" in changes else ():
        flag = name.replace("_", "-")
        raise InputError(
            f"Run {old.id} has {flag}, so no sources are drawn. Leave out "
            f"{option('draw_sources')}, or add {option('without', flag)}."
        )


def _checked(block: object) -> str:
    return Parameters.checked({"block": block}).block
