"""Which text of a user's method a rerun gets: the file's, or the stored one if that is gone."""

import os.path

from db.queries.lookup import RunRecord
from db.queries.method_sources import stored_method
from flows.runs.code_digest import syntax_digest
from flows.unread import Options
from imin_core.errors import InputError
from imin_core.own.method import OwnFile, read_method


def with_own_method(old: RunRecord, changes: Options) -> tuple[Options, list[str]]:
    """`changes` with the old run's own method, unless they name another; and what to say of it."""
    stored = stored_method(old.id)
    if stored is None or changes.get("method", stored.name) != stored.name:
        return changes, []
    show = f"`imin show {old.id} --source` prints"
    if not os.path.isfile(stored.path):  # noqa: PTH113  Path's raises if a folder is closed.
        gone = f"{stored.path} is gone, so the text stored with run {old.id} is used, which {show}."
        return {**changes, "method": stored}, [gone]
    try:
        method = read_method(stored.typed)
    except InputError as error:
        raise InputError(f"{error} {show} the file as that run had it.") from None
    edited = f"The code in {stored.path} has changed since run {old.id}. Today's is used."
    return {**changes, "method": method}, [edited] if is_edited(old.id, method) else []


def is_edited(run_id: int, method: object) -> bool:
    """Whether `method` is a user's, with other code than this run had."""
    stored = stored_method(run_id)
    if stored is None or not isinstance(method, OwnFile):
        return False
    return syntax_digest(stored.source) != syntax_digest(method.source)
