"""A rerun computes exactly the stages that changed, and leaves the old run as it was."""

import pytest

from flows.runs.code_digest import code_of
from imin_core.running.plan import stages_of
from tests.flows.answers import STAGES, answer_of, flags, quick_options, shown, solved
from tests.flows.copies import copy_source
from tests.support.service import computed

AFTER_A_CANDIDATE = ["choose", "score", "certify"]


@pytest.fixture(scope="module")
def options():
    return quick_options(sources=None)


@pytest.fixture(scope="module")
def base(imin, options):
    return imin.json("run", "demo", *flags(options), "--name", "base")


@pytest.fixture
def edited(imin, tmp_path):
    """Adds a line to a copy of the source, and returns the variables that run that copy."""
    copy_source(tmp_path)

    def edit(path, line):
        with (tmp_path / path).open("a") as file:
            file.write(f"\n{line}\n")
        return {"PYTHONPATH": tmp_path, **imin.as_outside_server}

    return edit


def forecast(imin, run, *arguments, **options):
    """Why each stage that is not cached would run."""
    stages = imin.json("rerun", run["id"], "--dry-run", *arguments, **options)["stages"]
    return {stage["name"]: stage["why"] for stage in stages if stage["status"] == "run"}


def reused_chunks(run):
    return {stage["name"]: stage["reused_chunks"] for stage in run["stages"]}


def test_the_same_request_computes_nothing(imin, base):
    again = imin.json("rerun", base["id"])

    assert computed(again) == []
    assert (again["repeats"], again["name"]) == (base["id"], "base")
    assert answer_of(again) == answer_of(base)
    assert shown(imin, "base")["id"] == again["id"] != base["id"]
    assert shown(imin, base["id"]) == base


def test_a_new_k_keeps_spread_and_reuses_samples(imin, base, options):
    expected = forecast(imin, base, "-k", 4)
    run = imin.json("rerun", base["id"], "-k", 4)

    assert computed(run) == list(expected) == ["lsbm", "gsbm", "lhga", *AFTER_A_CANDIDATE]
    assert expected["lhga"] == "k changed from 3 to 4"
    assert reused_chunks(run)["lsbm"] > 0 and reused_chunks(run)["gsbm"] > 0
    assert answer_of(run) == solved(options | {"k": 4})


def test_a_new_epsilon_keeps_spread_and_reuses_samples(imin, base):
    run = imin.json("rerun", base["id"], "--epsilon", 0.15)

    assert computed(run) == ["lsbm", "gsbm", *AFTER_A_CANDIDATE]
    assert reused_chunks(run)["lsbm"] > 0 and reused_chunks(run)["gsbm"] > 0


def test_a_new_gamma_keeps_the_candidates(imin, base):
    assert computed(imin.json("rerun", base["id"], "--gamma", 0.2)) == AFTER_A_CANDIDATE


def test_force_recomputes_a_stage_and_its_readers_from_fresh_samples(imin, base):
    run = imin.json("rerun", base["id"], "--force", "lsbm")

    assert computed(run) == ["lsbm", *AFTER_A_CANDIDATE]
    assert not any(reused_chunks(run).values())
    assert answer_of(run) == answer_of(base)


def test_drawn_sources_stay_unless_a_new_draw_is_asked_for(imin, base):
    from db.queries.lookup import find_run
    from flows.runs.requests import rerun_request

    def sources_after(**changes):
        with imin.inside():
            return rerun_request(find_run(base["id"]), changes).parameters.sources

    assert sources_after(k=5) is None  # The same draw, so that stage is cached too.
    assert list(sources_after(random_seed=1)) == base["sources"]
    assert list(sources_after(probability=0.01)) == base["sources"]
    assert sources_after(random_seed=1, draw_sources=10) is None
    assert sources_after(sources=["7"]) == ("7",)


def test_a_dry_run_sees_that_named_sources_were_drawn_for_another_run(imin, base):
    other = imin.json("rerun", base["id"], "--draw-sources", 9, "--name", "nine")
    assert list(forecast(imin, base, "--sources", ",".join(other["sources"]))) == ["sources"]


def test_an_edit_to_lhga_recomputes_it_and_what_follows(imin, base, edited):
    env = edited("imin_core/stages/lhga.py", "EDITED = True")

    expected = forecast(imin, base, env=env)
    run = imin.json("rerun", base["id"], env=env)

    assert computed(run) == list(expected) == ["lhga", *AFTER_A_CANDIDATE]
    assert expected["lhga"] == "code changed in imin_core.stages.lhga"
    assert answer_of(run) == answer_of(base)


def test_an_edit_to_a_kernel_recomputes_every_stage_that_calls_it(imin, base, edited):
    kernel = "imin_core.kernels.dominators"
    callers = [stage.name for stage in stages_of("sandimin") if kernel in code_of(stage.module)]

    expected = forecast(imin, base, env=edited(f"{kernel.replace('.', '/')}.py", "EDITED = True"))

    assert "lsbm" in callers and not {"sources", "lhga"} & set(callers)
    assert set(expected) == {*callers, *AFTER_A_CANDIDATE}
    assert all(f"code changed in {kernel}" in expected[stage] for stage in callers)


def test_an_edit_to_comments_or_the_cli_recomputes_nothing(imin, base, edited):
    for stage in STAGES:
        edited(f"imin_core/stages/{stage}.py", "# A comment.")

    run = imin.json("rerun", base["id"], env=edited("cli/commands/run.py", "EDITED = True"))

    assert computed(run) == []


def test_pruned_and_damaged_samples_are_drawn_again(imin, base, options):
    imin.sql("DELETE FROM imin_store.sample_chunk WHERE position > 0")
    imin.sql("UPDATE imin_store.sample_chunk SET data = data || 'x'::bytea")

    printed = imin("rerun", base["id"], "-k", 2)

    run = shown(imin)
    assert "Damaged chunks of stored samples were drawn again" in printed.stderr
    assert reused_chunks(run)["lsbm"] == 0
    assert answer_of(run) == solved(options | {"k": 2})
