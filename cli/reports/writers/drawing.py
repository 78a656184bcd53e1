"""Draws a report's figures on all cores. Matplotlib has no use for threads, so it takes forks."""

import multiprocessing
import signal
import threading
from collections.abc import Sequence
from typing import NamedTuple

from cli.reports.canvas import PAGE_WIDTH, rendered
from cli.reports.model import Figure
from imin_core.workers import usable_cores


class Drawing(NamedTuple):
    figure: Figure
    formats: Sequence[str]
    room: float = PAGE_WIDTH


_inherited: list[Drawing] = []  # Of a fork. A figure's function cannot be sent to one.


def drawn(drawings: Sequence[Drawing]) -> list[dict[str, bytes]]:
    """Each one's files, by format."""
    processes = min(usable_cores(), len(drawings))
    if processes < 2 or threading.active_count() > 1:  # A fork could find a lock taken for good.
        return [rendered(*drawing) for drawing in drawings]
    with multiprocessing.get_context("fork").Pool(processes, _inherit, [drawings]) as pool:
        return pool.map(_draw, range(len(drawings)), chunksize=1)


def _inherit(drawings: Sequence[Drawing]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The command hears Ctrl-C, and ends its forks.
    _inherited.extend(drawings)


def _draw(index: int) -> dict[str, bytes]:
    return rendered(*_inherited[index])
