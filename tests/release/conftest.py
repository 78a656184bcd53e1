"""Holds today's imin to the release's records, through its public surface alone."""

import pytest

from tests.database.older_schemas import load_as_it_was
from tests.release.record import BACKUP, observed
from tests.support.service import Imin, imin

__all__ = ["imin"]


@pytest.fixture(scope="session", params=["backup", "database"])
def toured(request, imin, tmp_path_factory):
    """A home with the release's data, restored or found in place, and what the tour printed."""
    home = Imin(tmp_path_factory.mktemp("released"), **imin.as_outside_server)
    try:
        if request.param == "backup":
            home("db", "restore", BACKUP)
        else:
            with home.inside():
                load_as_it_was(BACKUP)
        yield home, observed(home, "tour")
    finally:
        home("down")
