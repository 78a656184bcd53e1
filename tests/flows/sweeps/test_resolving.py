"""A sweep file's lists and tables, held against its graph."""

import pytest

from flows.sweeps.graphs import StudyGraph, points_of
from flows.sweeps.jobs import expand
from flows.sweeps.study import parse_study
from imin_core import Graph, InputError
from imin_core.running.resolve import LazyGraph

GRAPH = Graph.from_edges([("s", "a"), ("s", "b"), ("a", "c"), ("b", "c"), ("c", "a")])


@pytest.fixture
def jobs(tmp_path):
    (tmp_path / "values.csv").write_text("account,value\nc,3\n")

    def expanded(text):
        study = parse_study(f'datasets = ["g"]\n{text}', "study", "study.toml", tmp_path)
        (entry,) = study.grids[0].datasets
        return expand(
            study, {entry: StudyGraph("g", "g", points_of(study, entry, LazyGraph.of(GRAPH)))}
        )

    return expanded


def test_files_are_axes_and_cells_follow_their_content(jobs, tmp_path):
    text = 'values_file = ["", "values.csv"]'
    plain, valued = jobs(text)
    assert (plain.grid["values"], valued.grid["values"]) == (None, "values.csv")
    assert plain.key == jobs("")[0].key and valued.key == jobs("values = {c = 3}")[0].key
    (tmp_path / "values.csv").write_text("c,4\n")
    assert jobs(text)[1].key != valued.key


def test_pairs_are_read_for_each_thing_that_is_blocked(jobs):
    text = 'block = ["arcs", "ties"]\nprotect = ["c->a"]\ncosts = {"c->a" = 2.5}\nbudget = 3'
    arcs, ties = jobs(text)
    assert (arcs.grid["protect"], ties.grid["protect"]) == (["c->a"], ["a->c"])
    assert dict(ties.parameters.costs) == {("a", "c"): 2.5}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("values = {e = 1}", "on 'g': Unknown account 'e'"),
        ('sources = [["s"], ["c"]]\nsuspects = {c = 0.5}', "both a source and a suspect"),
        ('block = ["ties", "arcs"]\nalready_blocked = ["a->s"]', "opposite arc"),
        ('model = "threshold"\nscale = [1, 1.5]', "weight-share"),
        ('probability = "per-contact:0.1"', "no weights"),
    ],
)
def test_a_fault_of_any_cell_is_found_before_the_first_runs(jobs, text, complaint):
    with pytest.raises(InputError, match=complaint):
        jobs(text)
