"""A file that is named is the file that is solved."""

import os

import pytest

from db.queries.run_queries import run_json
from db.store.datasets import get_dataset, load_graph, store_dataset
from flows.ingest.named_files import file_comes_first
from flows.listener import Listener
from flows.runs.preparing import prepare_run
from flows.sweeps.graphs import StudyGraphs
from flows.sweeps.study import parse_study
from imin_core import read_graph
from tests.database.made_up import finished_run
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
    assert "was: reverse" in said and f"{stored!r} is another graph" in said
    assert shown(imin, first["id"]) == first
    with imin.inside():
        study = parse_study(f'datasets = ["{name}"]', "study", "The text", imin.folder)
        (graph,) = StudyGraphs(study).preview().values()
        assert graph.digest == second["dataset_digest"]
        (warning,) = prepare_run(stored, {}, None, Listener()).notes
        assert "was edited after" in warning


def test_a_released_data_set_stands_for_its_untouched_file(imin):
    file = imin.folder / "released-edges"
    file.write_text("a,s\nb,a\n")
    with imin.inside():
        dataset, _ = store_dataset(
            file.name, read_graph(file), origin=str(file), summary={}, repeats=0
        )
        assert not file_comes_first(dataset, file)
        assert not file_comes_first(get_dataset("demo"), file)
        assert not file_comes_first(dataset, imin.folder)
        os.utime(file)
        assert file_comes_first(dataset, file)
