from copy import copy

import pytest

from tests.database.conftest import database, outside, outside_server, shared_home
from tests.flows.held import holder
from tests.flows.in_process import no_prefect
from tests.support.service import imin

__all__ = ["database", "imin", "no_prefect", "outside", "outside_server", "shared_home"]


@pytest.fixture
def hold(imin, tmp_path):
    with holder(imin, tmp_path) as start:
        yield start


@pytest.fixture(scope="module")
def warm_home(imin):
    """The shared home, whose worker keeps a process warm until the module ends."""
    home = copy(imin)
    home.variables = imin.variables | {"IMIN_WARM": "1"}
    home("up")
    yield home
    imin("up")
