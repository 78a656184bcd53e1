"""Which text of a user's method a rerun gets: the file's, or the stored one if that is gone."""

import os.path

from db.queries.method_sources import stored_method
from db.queries.stored_run import StoredRun
from flows.runs.code_digest import syntax_digest
from flows.runs.inheriting import Options
from imin_core.errors import InputError, option
from imin_core.own.method import OwnFile, read_method


def with_own_method(
    old: StoredRun, changes: Options, *, trust_code: bool
) -> tuple[Options, list[str]]:
    """`changes` with the old run's own method, unless they name another; and what to say of it."""
    stored = stored_method(old.id)
    if stored is None or changes.get("method", stored.name) != stored.name:
        return changes, []
    require_consent(old, stored, trust_code=trust_code)
    show = f"`imin show {old.id} --source` prints"
    if not os.path.isfile(stored.path):  # noqa: PTH113  Path's raises if a folder is closed.
        gone = f"{stored.path} is gone, so the text stored with run {old.id} is used, which {show}."
        return {**changes, "method": stored}, [gone]
    try:
        method = read_method(stored.typed)
    except InputError as error:
        raise InputError(f"{error} {show} the file as that run had it.") from None
    is_edited = syntax_digest(stored.source) != syntax_digest(method.source)
    edited = f"The code in {stored.path} has changed since run {old.id}. Today's is used."
    return {**changes, "method": method}, [edited] * is_edited


def require_consent(old: StoredRun, stored: OwnFile, *, trust_code: bool) -> None:
    if old.came_from and not trust_code:
        raise InputError(
            f"Run {old.id} came in a backup, and repeating it would run Python code of that "
            f"backup's choice: {stored.typed}, or the text stored with the run. `imin show "
            f"{old.id} --source` prints that text. If you trust it, add "
            f"{option('trust_code', True)}."
        )
