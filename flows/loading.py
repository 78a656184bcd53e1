"""Loads large libraries faster."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_YOUNG_OBJECTS = 20_000  # Between two searches for garbage. Prefect makes Python's 700 in no time.


@contextmanager
def loading_code() -> Iterator[None]:
    """For imports: what they make lives for ever, so the collector need never scan it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
        gc.enable()
