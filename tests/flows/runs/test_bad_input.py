"""Bad input gets one message with the fix, before any service starts, and stores nothing."""

import pytest

from db.store.datasets import store_dataset
from tests.database.made_up import command
from tests.flows.answers import demo
from tests.support.postgres import environment
from tests.support.service import Imin, free_port


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = Imin(tmp_path_factory.mktemp("bad input"))
    try:
        with home.inside():
            store_dataset("friends", demo(), origin="generated", summary={}, repeats=0)
        yield home
    finally:
        home("down")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run freinds", "Did you mean 'friends'?"),
        ("run wiki-vot", "Did you mean 'wiki-Vote'?"),
        ("run wiki-Vote", "holds no wiki-Vote.txt.gz"),
        ("run friends --sources 1,30000", "Unknown source '30000'"),
        ("run demo --sources ,", "empty"),
        ("run friends --sources=", "empty"),
        ("run friends --suspects=", "list of suspects is empty"),
        ("run friends --until-saved 0.9", "Write 90% for the share"),
        ("run friends --reverse", "cannot change how it is read"),
        ("run friends --values values.csv", "Give it to --values-file"),
        ("run friends --sources /lists/today", "Give it to --sources-file"),
        ("run demo --sources-file absent.txt", "absent.txt"),
        ("run friends --sources 1 --sources-file a.txt", "not both"),
        ("run friends --sources 1 --draw-sources 2", "either named or drawn"),
        ("run friends --protect nobody", "Unknown protected account"),
        ("run friends -k -1", "k must be at least 0"),
        ("run demo -k 1.5", "k must be a whole number"),
        ("run demo --epsilon 0.7", "epsilon must be above 0"),
        ("run demo --beta 0", "beta must be above 0"),
        ("run demo --gamma 1", "gamma must be above 0"),
        ("run demo --delta nan", "delta must be above 0"),
        ("run demo --probability 1.5", "number from 0 to 1"),
        ("run friends --probability column", "--probability-column"),
        ("run demo --max-memory lots", "size such as"),
        ("run demo --method sandmin", "Did you mean 'sandimin'"),
        ("run demo --name last", "last"),
        ("rerun 99", "no runs yet"),
        ("score last", "no runs yet"),
        ("ingest absent.csv", "no data set or file 'absent.csv'"),
        ("ingest ftp://me:hush@127.0.0.1/a.txt", "(ftp://127.0.0.1/a.txt) is not a valid"),
        ("ingest demo --header maybe", "'auto', 'yes' or 'no'"),
    ],
)
def test_refusal(home, arguments, words):
    with home.inside():
        code, stdout, stderr = vars(command(*arguments.split())).values()

    assert (code, stdout) == (1, "")
    assert stderr.startswith("Error: ") and stderr.count("\n") == 1 and words in stderr
    assert not (home.home / "prefect" / "server.json").exists()
    assert home.sql("SELECT (SELECT count(*) FROM runs), count(*) FROM datasets") == [(0, 1)]


@pytest.mark.parametrize(
    ("variable", "url"),
    [
        ("IMIN_DATABASE_URL", "postgresql://me:hush@127.0.0.1:{}/imin"),
        ("PREFECT_API_URL", "http://me:hush@127.0.0.1:{}/api"),
    ],
)
def test_an_unreachable_server_is_named_without_its_password(home, variable, url):
    with home.inside(), environment(**{variable: url.format(free_port())}):
        code, _, stderr = vars(command("run", "friends")).values()

    assert code == 1 and variable in stderr and "hush" not in stderr
    assert home.sql("SELECT FROM runs") == []
