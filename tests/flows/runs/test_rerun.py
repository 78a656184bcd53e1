"""A rerun computes exactly the stages that changed, and leaves the old run as it was."""

import json
import re

import pytest

from db.queries.lookup import find_run
from flows.runs.requests import rerun_request
from tests.database.made_up import command, python, sql
from tests.flows.answers import answer_of, flags, quick_options, solved
from tests.flows.copies import copy_source
from tests.support.service import computed

AFTER_A_CANDIDATE = ["choose", "score", "certify"]
OPTIONS = quick_options(sources=None)
# What an edited copy of the source makes of run 1, and of the sweep if there is one.
RERUN = """
import json, sys
from db.queries.lookup import find_run
from flows.listener import Listener
from flows.runs.forecast import forecast
from flows.runs.performing import perform
from flows.runs.requests import rerun_request

request = rerun_request(old := find_run(1), {})
why = {stage.name: stage.why for stage in forecast(request, old) if stage.status == "run"}
run = find_run(perform(request, Listener())[0]).as_json() if PERFORMS else None
print(json.dumps([why, run, find_run(1).notes]))
"""


def imin(*arguments):
    return command(*arguments, "--format", "json").json


@pytest.fixture
def base(no_prefect):
    return imin("run", "demo", *flags(OPTIONS), "--name", "base")


@pytest.fixture
def copy(tmp_path):
    copy_source(tmp_path / "copy")
    return tmp_path / "copy"


def append(file, line="EDITED = True"):
    file.write_text(f"{file.read_text('utf-8')}\n{line}\n", "utf-8")


def in_copy(copy, script):
    out, err = python(script, cwd=copy).communicate()
    assert out, err
    return json.loads(out)


def rerun_in(copy, performs=True):
    return in_copy(copy, RERUN.replace("PERFORMS", str(performs)))


def forecast(*arguments):
    """Why each stage that is not cached would run."""
    stages = imin("rerun", 1, "--dry-run", *arguments)["stages"]
    return {stage["name"]: stage["why"] for stage in stages if stage["status"] == "run"}


def reused_chunks(run):
    return {stage["name"]: stage["reused_chunks"] for stage in run["stages"]}


def test_the_same_request_computes_nothing(base):
    again = imin("rerun", 1)

    assert computed(again) == []
    assert (again["repeats"], again["name"]) == (1, "base")
    assert answer_of(again) == answer_of(base)
    assert imin("show", "base")["id"] == 2 and imin("show", 1) == base


def test_a_new_k_keeps_spread_and_reuses_samples(base):
    expected = forecast("-k", 4)
    run = imin("rerun", 1, "-k", 4)

    assert computed(run) == list(expected) == ["lsbm", "gsbm", "lhga", *AFTER_A_CANDIDATE]
    assert expected["lhga"] == "k changed from 3 to 4"
    assert reused_chunks(run)["lsbm"] > 0 and reused_chunks(run)["gsbm"] > 0
    assert answer_of(run) == solved(OPTIONS | {"k": 4})


def test_a_new_epsilon_keeps_spread_and_a_new_gamma_the_candidates(base):
    run = imin("rerun", 1, "--epsilon", 0.15)

    assert computed(run) == ["lsbm", "gsbm", *AFTER_A_CANDIDATE]
    assert reused_chunks(run)["lsbm"] > 0 and reused_chunks(run)["gsbm"] > 0
    assert computed(imin("rerun", 1, "--gamma", 0.2)) == AFTER_A_CANDIDATE


def test_force_recomputes_a_stage_and_its_readers_from_fresh_samples(base):
    run = imin("rerun", 1, "--force", "lsbm")

    assert computed(run) == ["lsbm", *AFTER_A_CANDIDATE]
    assert not any(reused_chunks(run).values())
    assert answer_of(run) == answer_of(base)


def test_drawn_sources_stay_unless_a_new_draw_is_asked_for(base):
    def sources_after(**changes):
        return rerun_request(find_run(1), changes).parameters.sources

    assert sources_after(k=5) is None  # The same draw, so that stage is cached too.
    assert list(sources_after(random_seed=1)) == base["sources"]
    assert list(sources_after(probability=0.01)) == base["sources"]
    assert sources_after(random_seed=1, draw_sources=10) is None
    assert sources_after(sources=["7"]) == ("7",)


def test_named_sources_share_stages_with_the_same_drawn_ones(base):
    sources = ",".join(imin("rerun", 1, "--draw-sources", 9)["sources"])
    assert list(forecast("--sources", sources)) == ["sources"]
    assert computed(imin("rerun", 1, "--sources", sources)) == ["sources"]


def test_an_edit_to_a_stage_recomputes_it_and_what_follows(base, copy):
    append(copy / "imin_core/stages/lhga.py")

    why, run, _ = rerun_in(copy)

    assert computed(run) == list(why) == ["lhga", *AFTER_A_CANDIDATE]
    assert why["lhga"] == "code changed in imin_core.stages.lhga"
    assert answer_of(run) == answer_of(base)


@pytest.mark.parametrize(
    ("kind", "first"), [("trees", ["lsbm"]), ("cones", ["spread", "lsbm", "gsbm"])]
)
def test_an_edit_to_a_sampler_recomputes_what_read_its_samples(base, copy, kind, first):
    readers = {stream["stage"] for stream in base["streams"] if stream["kind"] == kind}
    append(copy / f"imin_core/sampling/{kind}.py")

    why, _, _ = rerun_in(copy, performs=False)

    assert readers and list(why) == [*first, *AFTER_A_CANDIDATE]
    assert all(f"code changed in imin_core.sampling.{kind}" in why[stage] for stage in readers)


def test_new_words_and_checks_leave_every_stage_sample_and_cell_cached(no_prefect, copy):
    old = imin("run", "demo", *flags(OPTIONS), "--max-work", 10**5)
    (no_prefect / "study.toml").write_text(
        'datasets = ["demo"]\nmethod = "degree"\nsimulations = 9'
    )
    imin("sweep", "study.toml")
    words = copy / "imin_core/wording/notes.py"
    words.write_text(words.read_text("utf-8").replace("met its ceiling", "ran out"), "utf-8")
    for file in copy.rglob("*.py"):
        text = file.read_text("utf-8")
        is_for_users = (
            re.search(r"raise (Input|Imin)Error|class InputError", text) or "wording" in file.parts
        )
        append(file, "EDITED = True" if is_for_users or "reports" in file.parts else "# A comment.")

    why, run, old_notes = rerun_in(copy)

    assert why == {} and computed(run) == []
    old["notes"] = find_run(1).notes  # With options spelt as in Python.
    assert any("met its ceiling" in note for note in old["notes"])
    assert (
        run["notes"] == old_notes == [n.replace("met its ceiling", "ran out") for n in old["notes"]]
    )
    script = f"""
import sys
from cli.main import main
sys.argv = ["imin", "sweep", {str(no_prefect / "study.toml")!r}, "--dry-run", "--format", "json"]
main()
"""
    assert in_copy(copy, script)["to_run"] == 0
    script = """
import json
from flows.runs.code_digest import sampler_digest
print(json.dumps([sampler_digest(f"imin_core.sampling.{kind}") for kind in ("trees", "cones")]))
"""
    stored = sql("SELECT DISTINCT code FROM imin_store.sample_chunk")
    assert {code for (code,) in stored} == set(in_copy(copy, script))


def test_pruned_and_damaged_samples_are_drawn_again(base):
    sql("DELETE FROM imin_store.sample_chunk WHERE position > 0")
    sql("UPDATE imin_store.sample_chunk SET data = data || 'x'::bytea")

    printed = command("rerun", 1, "-k", 2, "--format", "json")

    assert "Damaged chunks of stored samples were drawn again" in printed.err
    assert reused_chunks(printed.json)["lsbm"] == 0
    assert answer_of(printed.json) == solved(OPTIONS | {"k": 2})
