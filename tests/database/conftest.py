import pytest

from db.postgres.connection import ensure_ready
from db.store import tables
from flows.service import control
from tests.database.made_up import sql, stored
from tests.support.postgres import environment, outside_postgres, private_home


@pytest.fixture(scope="session")
def shared_home(tmp_path_factory):
    path = tmp_path_factory.mktemp("home")
    with environment(IMIN_HOME=path, IMIN_DATABASE_URL=None):
        ensure_ready()
    yield path
    with private_home(path):
        assert not control.down(), "A test started Prefect here. Teach `no_prefect` its command."


@pytest.fixture
def database(shared_home):
    """The shared private database, emptied."""
    with environment(IMIN_HOME=shared_home, IMIN_DATABASE_URL=None):
        sql(f"TRUNCATE {', '.join(tables.metadata.tables)} RESTART IDENTITY")
        yield


@pytest.fixture
def tiny(database):
    """A stored data set and its graph."""
    return stored()


@pytest.fixture(scope="session")
def outside_server(tmp_path_factory):
    with outside_postgres(tmp_path_factory.mktemp("outside")) as server:
        yield server


@pytest.fixture
def outside(outside_server, tmp_path):
    """An outside database without tables, in IMIN_DATABASE_URL."""
    with environment(IMIN_HOME=tmp_path / "home", IMIN_DATABASE_URL=outside_server.new_database()):
        yield outside_server
