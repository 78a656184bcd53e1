import re
import sys
from pathlib import Path

import pytest

from db.store.sweeps import Cell
from flows.listener import Listener
from flows.sweeps.graphs import StudyGraph, points_of
from flows.sweeps.jobs import expand
from flows.sweeps.study import parse_study, read_study
from flows.sweeps.tally import Tally
from flows.sweeps.worker_check import check_scheduler
from imin_core.errors import IminError, InputError
from imin_core.reading.catalogue import entry_named
from tests.support.data import ROOT
from tests.support.postgres import environment

DEMO = 'datasets = ["demo"]\n'


@pytest.fixture(autouse=True, scope="module")
def home(tmp_path_factory):
    with environment(IMIN_HOME=tmp_path_factory.mktemp("home")):
        yield


def parse(text):
    return parse_study(text, "study", "study.toml", Path("/nowhere"))


def jobs_of(study):
    entries = [entry for grid in study.grids for entry in grid.datasets]
    return expand(
        study, {e: StudyGraph(e.source, e.source, points_of(study, e, None)) for e in entries}
    )


def cell(status, *, bypassed=False, time_limit=None):
    return Cell(1, "key", 1, {}, status, 1, bypassed, time_limit, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "datasets is missing"),
        (f"{DEMO}labels = {{sandimn = 'Ours'}}", "Did you mean 'sandimin'"),
        (f"{DEMO}[labels]\nsandimin = 'Ours'\nk = 5", "below [labels] is a label"),
        (f"{DEMO}labels = {{sandimin = 5}}", "must be text in quotes"),
        (f"{DEMO}method = ['ag', 'gr']\nlabels = {{ag = 'G', gr = 'G'}}", "its own label"),
        ("k = [1,", "study.toml is not valid TOML"),
        ('dataset = "demo"', "no key 'dataset'. Did you mean 'datasets'"),
        (DEMO + "epsilonn = 0.1", "no key 'epsilonn'. Did you mean 'epsilon'"),
        (DEMO + 'method = ["lsbm", "sandimn"]', "Did you mean 'sandimin'"),
        (DEMO + 'method = "given"', "method"),
        (DEMO + "k = [10, -1]", "k must be at least 0"),
        (DEMO + "k = [1.5]", "k must be a whole number"),
        (DEMO + "k = true", "k takes numbers or text in quotes, not true"),
        (DEMO + "k = [[1, 2]]", "k takes numbers"),
        (DEMO + "k = []", "k is an empty list"),
        (DEMO + "epsilon = nan", "epsilon must be"),
        (DEMO + "repeats = 0", "repeats must be"),
        (DEMO + "repeats = [1, 2]", "repeats must be"),
        (DEMO + "repeats = 10_000_000", "10,000,000 cells"),
        (DEMO + 'time_limit = "1h"', "time_limit must be one number of seconds"),
        (DEMO + "time_limit = inf", "time_limit must be"),
        (DEMO + 'bypass_cache = "yes"', "bypass_cache must be true or false"),
        (DEMO + 'name = "last"', "name: A sweep cannot be named 'last'"),
        (DEMO + "sources = []", "The list of sources is empty"),
        (DEMO + "suspects = {}", "The list of suspects is empty"),
        (DEMO + "until_saved = 0.9", "Write 90% for the share"),
        (DEMO + "sources = [1]\ndraw_sources = 2", "sources or draw_sources, not both"),
        (DEMO + 'sources_file = "s.txt"', "sources_file: There is no file '/nowhere/s.txt'"),
        (DEMO + "draw_sources = 2\ndraw-sources = 3", "draw_sources is set twice"),
        (DEMO + "random_seed = [0, 1]\nrepeats = 2", "random_seed: each repeat adds 1"),
        (DEMO + "[[grid]]\n[[grid]]\nbeta = 2", "[[grid]] number 2: beta must be"),
        (DEMO + "[[grid]]\nbypass_cache = true", "bypass_cache is for the whole sweep"),
        (DEMO + "k = 5\nbudget = 5", "Set k or budget, not both"),
        (DEMO + "costs = {a = 2}", "Costs do not go with k"),
        (DEMO + "costs = {a = 0}\nbudget = 1", "costs has 0 for 'a'"),
        (DEMO + 'values = "audience.csv"', "For a file, set values_file"),
        (DEMO + "values = {a = true}", "values takes numbers"),
        (DEMO + "suspects = {a = 1}\ndraw_sources = 10", "no sources are drawn"),
        (DEMO + 'method = ["lsbm", "ag"]\nmax_hops = ["", 2]', "ag cannot serve"),
        (DEMO + "grid = 3", "grid must be a table"),
        ("datasets = [3]", "datasets: Each item is a name or a path"),
        ('datasets = [{source = "a", undirectd = true}]', "Did you mean 'undirected'"),
    ],
)
def test_a_mistake_is_named_with_its_key(text, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        parse(text)
    assert str(caught.value).startswith("study.toml")


def test_passwords_are_refused_and_not_repeated():
    with pytest.raises(InputError, match="no password") as url:
        parse('datasets = ["https://me:hunter2@example.org/graph.txt"]')
    with pytest.raises(InputError, match="tcp://HOST:PORT") as address:
        check_scheduler("tcp://me:hunter2@127.0.0.1:8786")
    assert "hunter2" not in f"{url.value} {address.value}"


def test_dask_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    with pytest.raises(IminError, match="needs the extra 'dask'"):
        check_scheduler("tcp://127.0.0.1:8786")


def test_the_grid_is_a_product_and_each_repeat_has_its_seed():
    text = 'method = ["lsbm", "gsbm"]\nk = [1, 2, 2]\nrepeats = 2\nrandom-seed = 7'
    jobs = jobs_of(parse(DEMO + text))
    assert [(j.parameters.random_seed, j.parameters.method, j.parameters.k) for j in jobs] == [
        (seed, method, k) for seed in (7, 8) for method in ("lsbm", "gsbm") for k in (1, 2)
    ]


def test_a_flat_list_of_sources_is_one_value():
    def sources(text):
        return [job.parameters.sources for job in jobs_of(parse(DEMO + text))]

    assert sources('sources = [1, "b"]') == [("1", "b")]
    assert sources('sources = [[1], ["b", "c"]]') == [("1",), ("b", "c")]
    assert sources("sources = [1]\n[[grid]]\n[[grid]]\ndraw_sources = 3") == [("1",), None]


def test_grids_add_up_and_share_their_overlap():
    jobs = jobs_of(parse(DEMO + "k = [1, 2]\n[[grid]]\n[[grid]]\nk = [2, 3]\nrepeats = 2"))
    assert [(job.repeat, job.grid["k"]) for job in jobs] == [(1, 1), (1, 2), (1, 3), (2, 2), (2, 3)]


def test_a_grids_limit_replaces_the_one_at_the_top():
    jobs = jobs_of(parse(DEMO + 'k = 3\n[[grid]]\n[[grid]]\nuntil_saved = ["50%", 4]'))
    assert [job.title.split(", ")[-1] for job in jobs] == [
        *("k = 3", "until_saved = 50%", "until_saved = 4.0")
    ]


def test_a_cell_keeps_its_key_through_edits():
    (before,) = jobs_of(parse(DEMO + "k = 5"))
    after = jobs_of(parse(DEMO + "epsilon = [0.3, 0.2]\nk = [9, 5]\nrepeats = 2\ntime_limit = 1"))
    (same,) = (job for job in after if job.key == before.key)
    assert (same.repeat, same.grid["k"], same.grid["epsilon"]) == (1, 5, 0.2)


@pytest.mark.parametrize(
    ("text", "stored", "answered"),
    [
        ("", cell("completed"), True),
        ("", cell("completed", bypassed=True), True),
        ("bypass_cache = true", cell("completed"), False),
        ("time_limit = 5", cell("inf", time_limit=5), True),
        ("time_limit = 6", cell("inf", time_limit=5), False),
        ("", cell("inf", time_limit=5), False),
        *(("", cell(status), False) for status in ("pending", "failed", "crashed", "cancelled")),
    ],
)
def test_which_cells_count_as_done(text, stored, answered):
    (job,) = jobs_of(parse(DEMO + text))
    assert job.is_answered_by(stored) == answered


def test_time_left_follows_each_method_and_the_workers():
    jobs = jobs_of(parse(DEMO + 'method = ["ag", "lhga"]\nrepeats = 3'))
    tally = Tally(jobs, len(jobs), Listener())
    assert tally.seconds_left() is None
    tally.finished(jobs[0], cell("inf"), 100.0)
    tally.finished(jobs[1], cell("inf"), 1.0)
    assert tally.seconds_left() == 202
    tally.workers = 2
    assert tally.seconds_left() == 101


def test_the_studies_have_the_papers_settings():
    sizes = {}
    for path in (ROOT / "studies").glob("*.toml"):
        jobs = jobs_of(read_study(path))
        sizes[path.stem] = len(jobs)
        assert all(entry_named(job.grid["dataset"]) for job in jobs)
        assert {(job.parameters.simulations, job.time_limit) for job in jobs} == {(10**5, 86_400)}
    assert sizes == {
        "defaults": 9 * 4 * 10,
        "vary-sources": 5 * 4 * 5 * 10,
        "vary-k": 5 * 4 * 5 * 10,
        "vary-epsilon": 3 * 2 * 5 * 10,
        "components": 6 * 3 * 5 * 10,
        "sample-counts": 2 * 5 * 10,
        "ratios": 9 * 3 * 2 * 10,
    }


def test_each_limited_study_is_a_part_of_its_full_one():
    def points(path):
        settings = {"method", "k", "draw_sources", "epsilon", "gamma", "random_seed", "worlds"}
        return {
            (job.grid["dataset"], *job.parameters.model_dump(include=settings).values())
            for job in jobs_of(read_study(path))
        }

    for full in (ROOT / "studies").glob("*.toml"):
        assert points(full.parent / "limited" / full.name) < points(full)
