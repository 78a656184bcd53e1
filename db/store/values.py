"""Makes Python values fit for PostgreSQL, and stored ones fit for JSON."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from imin_core.errors import InputError

_LONGEST_NAME = 200


def storable(text: str) -> str:
    """Spell out what a text column cannot hold: NUL, and bytes of file names that are no UTF-8."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")


def plain(value: Any) -> Any:
    """The value in JSON's types: no tuples, times or numpy scalars."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="milliseconds")
    if hasattr(value, "tolist"):
        return value.tolist()
    return storable(value) if isinstance(value, str) else value


def check_text(name: str, role: str) -> None:
    """Refuse a name that cannot be stored or typed again."""
    if not name.strip():
        raise InputError(f"The name of a {role} cannot be empty. Choose another name.")
    if len(name) > _LONGEST_NAME:
        raise InputError(
            f"The name of a {role} can have at most {_LONGEST_NAME} characters, not "
            f"{len(name):,}. Choose a shorter one."
        )
    if storable(name) != name:
        raise InputError(f"The name {name!r} is not valid text. Choose another name.")
