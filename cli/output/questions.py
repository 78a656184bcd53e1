"""Asks before something is lost."""

import sys

from cli.output.render import note
from imin_core.errors import InputError


def confirm_removal(what: str) -> None:
    note(f"Remove {what}? [y/N]")
    if sys.stdin is None or sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was removed. Answer y, or pass --yes.")
