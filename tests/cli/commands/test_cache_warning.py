import json

import pytest

from flows.runs.keys import parts_of
from imin_core.running.parameters import Parameters
from tests.cli.reports.made_up import scored_run
from tests.database.made_up import command, sql, stored


@pytest.fixture
def warning(here):
    def dry_run(text, *options):
        (here / "s.toml").write_text(f'datasets = ["tiny"]\nsources = ["s"]\n{text}')
        printed = command("sweep", "s.toml", "--dry-run", *options)
        assert printed.code == 0, printed.err
        return printed.err

    dry_run.graph = stored()
    return dry_run


def test_cells_that_share_samples_are_foreseen(warning):
    grid = 'method = ["sandimin", "gr"]\nk = [1, 2, 3]\nrepeats = 2'
    assert "4 of these 12 cells" in (said := warning(grid)) and "times of sandimin will" in said
    assert warning(grid, "--bypass-cache") == ""
    assert warning('method = ["sandimin", "gr", "degree"]\nrepeats = 3') == ""
    targets = 'method = ["lsbm", "degree"]\nuntil_saved = ["10%", "20%"]'
    assert "1 of these 4 cells" in warning(targets)


def test_earlier_runs_count_if_they_solved_the_same_problem(warning):
    scored_run(*warning.graph, method="degree")
    assert warning('method = "degree"\nk = 2') == ""  # It ran with other code.
    parameters = Parameters.checked({"method": "degree"})
    parts = json.dumps(parts_of(parameters.stages(evaluate=False)[-1], parameters, "", {}))
    sql(f"UPDATE imin_store.stage_run SET parts = '{parts}'")
    assert "1 of these 1 cells" in warning('method = "degree"\nk = 2')
    assert warning('method = "degree"\nk = 3') == ""
    assert warning('method = "degree"\nk = 2\nprobability = 0.5') == ""
