import pytest

from tests.database.conftest import database, shared_home, tiny  # noqa: F401
from tests.flows.in_process import no_prefect  # noqa: F401


@pytest.fixture
def here(database, tmp_path, monkeypatch):  # noqa: F811
    """An empty database and an empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
