"""Keeps the user's own settings and Prefect's telemetry out of every test."""

import gc
import os

import pytest

_SLOW = ("tests/manual", "tests/flows", "tests/release")

gc.set_threshold(50_000)  # Compiled kernels leave millions of objects for the collector to scan.
os.environ["DO_NOT_TRACK"] = "1"
for name in ("IMIN_DATABASE_URL", "IMIN_SNAP_MIRROR", "PREFECT_API_URL", "PREFECT_API_AUTH_STRING"):
    os.environ.pop(name, None)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time they were made, and every worker must give a test the same name."""
    return argname if isinstance(val, bytes) else None


def pytest_collection_modifyitems(items):
    """Slow files go first, so that quick ones are left to keep both workers busy to the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(_SLOW))


@pytest.hookimpl(trylast=True)
def pytest_runtest_teardown(item, nextitem):
    """Only the slow files use the shared service, which takes processor time even when idle."""
    if nextitem and item.nodeid.startswith(_SLOW) and not nextitem.nodeid.startswith(_SLOW):
        from tests.support.service import stop_shared

        stop_shared(item.config)
