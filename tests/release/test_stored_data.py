"""What the release stored can still be repeated, scored, reported and resumed."""

import pytest

from tests.release.record import released, views_at

ANSWER = ("problem", "sources", "blockers", "spread_before", "spread_after", "saved", "simulations")


def answer(run):
    return {name: run[name] for name in ANSWER}


@pytest.mark.parametrize(
    ("command", "run_id"),
    [("rerun 1", 1), ("rerun 4", 4), ("rerun 8", 1), ("score 1 --blockers 李雷,5", 3)],
)
def test_a_new_run_answers_as_the_released_one(toured, command, run_id):
    _, said = toured
    (old,) = (run for run in said["history"] if run["id"] == run_id)
    assert said[command]["status"] == "completed"
    assert said[command]["id"] > max(run["id"] for run in said["history"])
    assert answer(said[command]) == answer(old)


def test_a_dry_run_foretells_the_rerun(toured):
    _, said = toured
    foretold = {s["name"]: s["status"] == "cached" for s in said["rerun 1 --dry-run"]["stages"]}
    assert foretold == {s["name"]: s["status"] == "cached" for s in said["rerun 1"]["stages"]}


def test_reports_have_their_files(toured):
    home, said = toured
    assert set(said["files"]) >= set(released("files")["reports"])
    (page,) = (home.folder / "run").glob("*.html")
    assert all(label in page.read_text(encoding="utf-8") for label in said["show 1"]["blockers"])
    (page,) = (home.folder / "sweep").glob("*.html")
    assert "lhga" in page.read_text(encoding="utf-8").lower()


def test_a_sweep_resumes_with_its_old_answers(toured):
    _, said = toured
    old, new = (said[command] for command in ("sweeps study", "sweep study.toml"))
    assert new["id"] == old["id"] and said["sweep study.toml --dry-run"]["cells"] == 3
    assert [cell["status"] for cell in new["cells"]] == ["completed"] * 3
    saved = [{cell["method"]: cell["saved"] for cell in sweep["cells"]} for sweep in (old, new)]
    assert len(saved[0]) == 2 and saved[0].items() <= saved[1].items()


def test_views_and_their_columns(toured):
    home, _ = toured
    views = views_at(home("db", "url").stdout.strip())
    for view, then in released("views").items():
        # `SELECT *` finds them in their old places.
        assert list(views[view].items())[: len(then)] == list(then.items()), view


def test_defaults_of_a_run(toured):
    _, said = toured
    parameters = next(run for command, run in said.items() if command.startswith("run "))
    defaults = {
        "k": 10, "method": "sandimin", "probability": "in-degree", "draw_sources": 10,
        "epsilon": 0.2, "beta": 0.1, "gamma": 0.1, "delta": 0.01, "worlds": 10_000,
        "random_seed": 0, "protect": [],
    }  # fmt: skip
    assert parameters["parameters"].items() >= defaults.items()
