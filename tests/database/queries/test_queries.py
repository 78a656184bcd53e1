import signal
import statistics
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from cli.main import COMMANDS, build_app
from cli.output.render import Format, csv_cell, size
from cli.output.run_view import print_run
from db.postgres.connection import transaction
from tests.database.made_up import BEFORE, begin, command, finished_run, python, sql, stored

FIELDS = """id status dataset method k sources blockers spread_before spread_after saved saved_low
    saved_high paper_ratio certified_ratio optimum_bound stages"""
HISTORY = "import sys; sys.argv = ['imin', 'history']; from cli.main import main; main()"
HOSTILE = ["=1+1", "[bold]x[/bold]", "\x1b[2J", 'a,"b"\r\nc', "李雷" * 30, "'; DROP TABLE run; --"]


@pytest.fixture
def runs(tiny):
    asked = {"probability": 0.25, "protect": ["c", "d"]}
    finished_run(*tiny, name="pilot_1", certified=0.8)
    finished_run(*tiny, name="pilot21", certified=0.9, after=[1] * 8, random_seed=1)
    finished_run(*stored("twin"), method="gsbm", k=3, after=[2] * 8, certified=0.7, **asked)
    with begin(tiny[0], method="lsbm") as run:
        run.end("failed", "It broke.")
    with begin(tiny[0]):
        pass
    sql("UPDATE imin_store.run SET started_at = '2020-05-17 12:00' WHERE id = 1")


def test_history_filters_and_sorts(runs):
    for options, ids in {
        "": [5, 4, 3, 2, 1],
        "--dataset twin": [3],
        "--method lsbm --status completed": [2, 1],
        "-k 3": [3],
        "-k 0": [],
        "--status crashed": [5],
        "--status running": [],
        "--name pilot_1": [1],
        "--name pilot*": [2, 1],
        "--name %": [],
        "--probability .250": [3],
        "--probability in-degree --random-seed 0": [5, 4, 1],
        "--protect d,c --sources s": [3],
        "--protect c --protect a": [],
        "--with protect": [3],
        "--with random-seed": [2],
        "--until 2020-05-18": [1],
        "--since 2020-05-16T10:00Z --until 2020-05-19T00:00": [1],
        f"--since {date.today() - timedelta(1)} --until {date.today()}": [5, 4, 3, 2],
        "--sort saved": [2, 1, 3, 5, 4],
        "--sort certified-ratio --reverse": [3, 1, 2, 5, 4],
        "--reverse --limit 2": [1, 2],
        "--limit 0": [5, 4, 3, 2, 1],
    }.items():
        listed = command("history", *options.split(), "--format", "json").json
        assert [run["id"] for run in listed] == ids, options
        assert all(run.keys() >= set(FIELDS.split()) for run in listed)


def test_bad_queries_get_one_message(runs):
    for arguments, words in {
        "history --dataset twim": "Did you mean 'twin'",
        "ratios --method lsmb": "Did you mean 'lsbm'",
        "history --since yesterday": "--since must be a date",
        "history --until 9999-12-31": "--until must be a date",
        "history --probability in-degre": "--probability must be",
        "history --with protcet": "Did you mean 'protect'",
        "show 99": "no run '99'",
        "show --all --source": "only one of",
        "compare 1": "at least two",
        "export 4": "imin rerun 4",
        "export twin": "--dataset",
    }.items():
        printed = command(*arguments.split())
        assert (printed.code, printed.out, printed.err.count("\n")) == (1, "", 1)
        assert words in printed.err


def test_a_cached_run_is_not_the_fastest(tiny):
    for _ in range(2):
        finished_run(*tiny)
    sql("UPDATE imin_store.run SET seconds = 10.0 / id")
    first, second = command("history", "--sort", "seconds", "--format", "json").json
    assert (first["id"], second["used_cache"]) == (1, True)
    assert {(stage["status"], stage["seconds"]) for stage in second["stages"]} == {("cached", 0)}
    assert "(used the cache)" in command("show", 2).out


def test_show(runs):
    shown = command("show", "pilot21", "--format", "json").json
    saved = BEFORE.mean() - 1
    assert [row["added"] for row in shown["savings"]] == pytest.approx(
        [saved * 0.5**0.5, saved * (1 - 0.5**0.5)]
    )
    assert [row["saved_margin"] for row in shown["savings"]] == [0.1, 0.2]
    assert [row["samples"] for row in shown["rounds"]["lsbm"]] == [100, 200]
    assert shown["gains"] == {"lsbm": [1.0, 0.5]} and shown["lsbm_ratio"] == 0.5
    text = " ".join(command("show", "pilot21", "--all").out.split())
    for words in ("at least 90% of the best", "further blocker", "from run 1", "random-seed 1"):
        assert words in text
    assert "Error: It broke." in command("show", 4).out
    assert command("show", 2, "--format", "csv").csv[0]["blockers"] == '["a", "b"]'


def test_show_fits_two_screens_and_all_gives_the_rest(database):
    labels = [f"b{number}x" for number in range(100)]
    finished_run(*stored("wide", [("s", label) for label in labels]), blockers=labels, k=100)
    short, whole = command("show"), command("show", "--all")
    assert short.out.count("\n") <= 48 and "the first 10 of 100" in short.out
    assert "imin show 1 --all" in short.err
    assert whole.out.count("b99x") == 2 and "Bounds by round" in whole.out


def test_every_answer_names_its_start_and_its_probabilities(tiny, capsys):
    print_run(finished_run(*tiny), Format.TABLE)
    for text in (capsys.readouterr().out, command("show").out):
        text = " ".join(text.split())
        assert "starts at 1 source (s)" in text and "1 / the receiver's in-degree" in text


def test_a_narrow_terminal_names_the_columns_that_it_leaves_out(tiny):
    finished_run(*tiny, name="a-run-with-a-rather-long-name")
    printed = command("history")
    assert printed.out.count("started") == 1 and "Too narrow for: started, paper." in printed.out


def test_ratios(runs):
    tiny, twin = command("ratios", "--format", "json").json
    assert (tiny["dataset"], tiny["method"], tiny["k"], tiny["runs"]) == ("tiny", "lsbm", 2, 2)
    assert tiny["certified_ratio_mean"] == pytest.approx(0.85)
    assert tiny["certified_ratio_sd"] == pytest.approx(statistics.stdev([0.8, 0.9]))
    assert (tiny["paper_ratio_count"], tiny["lsbm_ratio_count"]) == (0, 2)
    assert (twin["gsbm_ratio_mean"], twin["gsbm_ratio_sd"]) == (0.5, None)
    assert "0.850±0.071" in command("ratios").out


def test_compare_pairs_only_the_same_worlds(tiny):
    rng = np.random.default_rng(0)
    before, other = rng.integers(50, 500, (2, 400)).astype(np.int32)
    ours, theirs, elsewhere = (w - rng.integers(0, 40, 400) for w in (before, before, other))
    finished_run(*tiny, before=before, after=ours)
    finished_run(*tiny, before=before[:300], after=theirs[:300], blockers=("a", "c"), epsilon=0.1)
    finished_run(*tiny, before=other, after=elsewhere, random_seed=1)
    finished_run(*tiny, before=before, after=theirs, problem="another", probability=0.5)

    compared = command("compare", 1, 2, 3, 4, "--format", "json").json
    paired, unpaired, apart = compared["pairs"][:3]

    assert set(compared["differences"]) == {"epsilon", "random_seed", "probability"}
    assert (paired["paired"], paired["shared"], paired["overlap"]) == (True, 1, 1 / 3)
    expected = stats.ttest_rel(ours[:300], theirs[:300]).confidence_interval()
    assert (paired["low"], paired["high"]) == pytest.approx(expected, rel=1e-5)
    welch = stats.ttest_ind(other - elsewhere, before - ours, equal_var=False).confidence_interval()
    assert unpaired["paired"] is False
    assert welch.low - 0.01 < unpaired["low"] <= welch.low
    assert apart["difference"] is None and apart["shared"] == 2
    assert len(command("compare", 1, 2, 3, "--format", "csv").csv) == 3


def test_lists_that_save_the_same_by_luck_get_an_interval(tiny):
    for blockers in (("a", "b"), ("a", "c"), ("b", "a")):
        finished_run(*tiny, blockers=blockers)
    other, same, _ = command("compare", 1, 2, 3, "--format", "json").json["pairs"]
    assert other["low"] < other["difference"] == 0 < other["high"]
    assert same["low"] == same["high"] == 0


def test_users_text_stays_text_and_tables_fit_80_columns(database):
    from rich.cells import cell_len

    dataset, graph = stored(HOSTILE[4], [("s", label) for label in HOSTILE])
    for name in HOSTILE:
        finished_run(dataset, graph, name=name, blockers=HOSTILE, k=6)
    for arguments in (
        "datasets",
        "history",
        "ratios",
        "compare 1 2 3 4 5",
        "export --format table",
    ):
        table = command(*arguments.split()).out
        assert max(map(cell_len, table.splitlines())) <= 80, table
        assert all(line.isprintable() for line in table.split("\n"))
    shown = command("show", HOSTILE[2]).out
    assert "\x1b" not in shown and "\\x1b[2J" in shown and "[bold]x[/bold]" in shown
    assert command("show", "--format", "json").json["blockers"] == HOSTILE
    guarded = ["'=1+1", *HOSTILE[1:]]
    assert [row["label"] for row in command("export").csv] == guarded
    assert "apostrophe" in command("export").err and not command("ratios", "--format", "csv").err
    assert [
        row["name"] for row in command("history", "--reverse", "--format", "csv").csv
    ] == guarded


def test_csv_guards_formulas_but_not_numbers():
    for text in ("=A1", "+A1", "-1+1", "@x", "\t=1", " =1"):
        assert csv_cell(text) == f"'{text}"
    assert [csv_cell(value) for value in ("-5", "007", -1.5, "a=b")] == ["-5", "007", -1.5, "a=b"]


def test_sizes():
    assert [size(n) for n in (0, 999, 1000, 999_999, 12_345_678)] == [
        *("0 Bytes", "999 Bytes", "1.0 kB", "1.0 MB", "12.3 MB")
    ]


def test_an_empty_database_gives_empty_results(database):
    for name in ("history", "ratios", "datasets"):
        assert command(name, "--format", "json").json == []
        assert command(name, "--format", "csv").csv == []
        printed = command(name)
        assert (printed.code, printed.out) == (0, "") and "imin" in printed.err


def test_queries_import_nothing_heavy(runs):
    child = python(
        "import sys, contextlib\n"
        "from cli.main import main\n"
        "def run(*commands):\n"
        "    for command in commands:\n"
        "        sys.argv = ['imin', *command.split()]\n"
        "        try: main()\n"
        "        except SystemExit as end: assert not end.code\n"
        "    heavy = {'prefect', 'numba', 'numpy', 'alembic', 'scipy', 'flows'}\n"
        "    print('imported', sorted(heavy & set(sys.modules)))\n"
        "run('history', 'show 1', 'ratios', 'datasets', 'export 1')\n"
        "run('compare 1 4')\n"
    )
    out, err = child.communicate()
    imported = [line for line in out.splitlines() if line.startswith("imported")]
    assert imported == ["imported []", "imported ['numpy']"], err


def test_a_closed_pipe_or_full_output_gives_no_traceback(runs):
    child = python(HISTORY)
    child.stdout.close()
    assert child.stderr.read() == "" and child.wait() != 0
    child.stderr.close()
    if Path("/dev/full").exists():
        with Path("/dev/full").open("w") as full:
            error = python(HISTORY, stdout=full).communicate()[1]
        assert error.startswith("Error: The disk is full") and error.count("\n") == 1


def test_ctrl_c_ends_a_waiting_query_quietly(runs):
    with transaction() as holder:
        holder.exec_driver_sql("LOCK TABLE imin_store.run")
        child = python(HISTORY, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        while not sql("SELECT 1 FROM pg_locks WHERE NOT granted"):
            assert child.poll() is None
            time.sleep(0.02)
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=60)
    assert (child.returncode, out, err.strip()) == (130, "", "")


def test_the_table_of_commands_is_what_the_modules_register():
    for commands in COMMANDS.values():
        app = build_app(commands[0])
        names = [c.name or c.callback.__name__ for c in app.registered_commands]
        assert sorted(names + [group.name for group in app.registered_groups]) == sorted(commands)
    assert command("--version").out.startswith("imin 0.")
