import pytest

from tests.flows.held import holder
from tests.support.service import imin

__all__ = ["imin"]


@pytest.fixture
def hold(imin, tmp_path):
    with holder(imin, tmp_path) as start:
        yield start
