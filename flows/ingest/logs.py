"""Finds and reads the log of cascades that a user names."""

import sys
from pathlib import Path

from flows.ingest.download import download
from flows.ingest.origins import Origin, download_fix, find_origin, scratch_file
from flows.listener import Listener
from imin_core.errors import InputError
from imin_core.reading.log_options import LogOptions
from imin_core.reading.logs import LogReading, read_log


def find_log(text: str) -> Origin:
    try:
        origin = find_origin(text)
    except InputError:
        if text == "-" or "://" in text:
            raise
        raise InputError(f"There is no file {text!r}. Name a log of cascades.") from None
    if origin.kind in ("demo", "snap"):
        raise InputError(f"{text!r} is a graph, not a log of cascades. Name a log's file.")
    return origin


def read_log_at(origin: Origin, options: LogOptions, listener: Listener) -> LogReading:
    if origin.kind != "url":
        return read_log(sys.stdin.buffer if origin.kind == "stdin" else Path(origin.text), options)
    with scratch_file() as file:
        download([origin.text], file, listener, download_fix(origin))
        file.seek(0)
        return read_log(file, options)
