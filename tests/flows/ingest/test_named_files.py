"""A file that is named is the file that is solved."""

import os
import time

import pytest

from db.store.datasets import get_dataset, load_graph, store_dataset
from flows.ingest.finding import dataset_for
from flows.ingest.named_files import options_for
from flows.ingest.origins import find_origin
from flows.listener import Listener
from flows.runs.requests import new_request
from flows.sweeps.graphs import StudyGraphs
from flows.sweeps.study import parse_study
from imin_core import InputError, read_graph
from tests.database.made_up import finished_run, run_json
from tests.flows.answers import shown

QUICK = ("--sources", "s", "-k", 1, "--method", "lhga", "--target-ratio", 0.1)


@pytest.mark.parametrize("name", ["bare-edges", "ending-edges.csv"])
def test_an_edited_file_is_read_again_as_before_and_the_old_runs_stay(imin, name):
    file, stored = imin.folder / name, name.removesuffix(".csv")
    file.write_text("a,s\nb,a\n")
    imin("ingest", name, "--reverse")
    with imin.inside():
        dataset = get_dataset(stored)
        first = run_json(finished_run(dataset, load_graph(dataset)))
    file.write_text("x,s\ny,x\nz,x\n")

    said = imin("run", name, *QUICK).stderr

    second = shown(imin)
    assert (second["dataset"], second["blockers"]) == (f"{stored}-2", ["x"])
    assert "was: --reverse" in said and f"{stored!r} is another graph" in said
    assert shown(imin, first["id"]) == first
    with imin.inside():
        study = parse_study(f'datasets = ["{name}"]', "study", "The text", imin.folder)
        (graph,) = StudyGraphs(study).preview().values()
        assert graph.digest == second["dataset_digest"]
        (warning,) = new_request(stored, {}, None, Listener()).warnings
        assert "was edited after" in warning


@pytest.fixture
def store(imin, tmp_path):
    """Stores the one file under a name, as an ingest with these options does."""
    (file := tmp_path / "edges.csv").write_text("a,s\nb,a\n")
    os.utime(file, (0, 0))

    def store(name, **options):
        graph = read_graph(file, **options)
        name = f"{name}-{tmp_path.name}"
        store_dataset(name, graph, origin=str(file), summary={}, repeats=0, read_options=options)
        return name

    store.file = file
    with imin.inside():
        yield store


def remembered(path, **typed):
    return options_for(find_origin(str(path)), typed)[0].given


def edit(file):
    os.utime(file, (time.time() + 60,) * 2)


def test_options_are_remembered_under_any_name_and_by_any_path(store, tmp_path):
    store("other", reverse=True)
    (tmp_path / "link.csv").symlink_to(store.file)
    (tmp_path / "copy.csv").write_bytes(store.file.read_bytes())

    assert remembered(store.file) == remembered(tmp_path / "link.csv") == {"reverse": True}
    assert remembered(tmp_path / "copy.csv") == {}
    assert remembered(store.file, columns="1,2") == {"columns": "1,2"}
    assert remembered(store.file, header="no") == {"header": "no", "reverse": True}


def test_a_file_that_was_read_in_two_ways_is_asked_about(store):
    store("back", reverse=True)
    store("both", undirected=True)

    for _ in ("as stored", "edited"):
        with pytest.raises(InputError, match=r"both.*undirected.*back.*reverse"):
            remembered(store.file)
        assert remembered(store.file, reverse=True) == {"reverse": True}
        edit(store.file)


def test_the_answers_that_an_edit_needed_stand_for_the_earlier_ones(store):
    store("first", reverse=True)
    store.file.write_text("a,s\nb,a\nc,\n")
    store("second", reverse=True, skip_incomplete=True)
    edit(store.file)

    assert remembered(store.file) == {"reverse": True, "skip_incomplete": True}


def test_answers_are_remembered_where_they_give_the_stored_graph(store):
    store("edges")
    store("edges", columns="1,2")

    assert remembered(store.file) == {"columns": "1,2"}


def test_a_stored_name_takes_no_other_options(store):
    name = store("other", reverse=True)

    assert dataset_for(name, {"reverse": True}, Listener())[0].name == name
    with pytest.raises(InputError, match="undirected cannot change"):
        dataset_for(name, {"undirected": True}, Listener())
