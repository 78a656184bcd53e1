"""Every option of the problem through the commands. The engine and PostgreSQL are real."""

import pytest

import imin_core
from db.store.datasets import store_dataset
from tests.database.made_up import command, sql

ARCS = [("s", "a"), ("s", "b"), ("a", "c"), ("b", "c"), ("c", "d"), ("t", "x, y"), ("x, y", "s")]
WEIGHTS = [3, 1, 2, 2, 5, 1, 1]
QUICK = {"simulations": 300, "target_ratio": 0.3, "method": "lsbm"}
BASE = ("run", "net", "--simulations", 300, "--target-ratio", 0.3, "--method", "lsbm")
FILES = {
    "suspects.csv": "account,chance\nt,50%\n",
    "values.csv": "account;value\r\nd;2,5\r\nb;0\r\n",
    "costs.csv": "a,2\nc,3\n",
    "arc costs.csv": "from,to,cost\ns,a,2.5\n",
    "blocked.txt": "b\n",
}
TABLES = {"suspects": {"t": 0.5}, "values": {"d": 2.5, "b": 0}, "costs": {"a": 2, "c": 3}}
MONDAY = (
    *("--sources", "s", "--probability", "per-contact:0.3", "--budget", 2),
    *(word for name in TABLES for word in (f"--{name}-file", f"{name}.csv")),
)


@pytest.fixture(autouse=True)
def graph(no_prefect, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    graph = imin_core.Graph.from_edges(ARCS, weights=WEIGHTS)
    store_dataset("net", graph, origin="a test", summary={}, repeats=0)
    return graph


def imin(*arguments):
    return command(*arguments, "--format", "json").json


def test_a_table_is_read_by_its_named_column_and_without_unknown_accounts(tmp_path):
    (tmp_path / "users.csv").write_text("id,age,followers\nd,31,2.5\nb,45,0\nzed,22,9\n")
    run = (*BASE, "--sources", "s", "-k", 1, "--values-file")

    assert "FILE:COLUMN" in command(*run, "users.csv").err
    assert "--skip-unknown" in command(*run, "users.csv:followers").err
    skipped = imin(*run, "users.csv:followers", "--skip-unknown")
    assert skipped["parameters"]["values"] == imin(*run, "values.csv")["parameters"]["values"]
    assert any("lacks them: 1" in note for note in skipped["notes"])


def test_a_question_stores_nothing_and_its_answer_is_remembered(tmp_path):
    (tmp_path / "follows.csv").write_text("follower,followee\na,s\nb,a\n")
    run = ("run", "follows.csv", "--sources", "s", "-k", 1, "--method", "degree")

    assert "--columns 2,1" in command(*run).err
    assert sql("SELECT name FROM datasets") == [("net",)]
    assert imin(*run, "--columns", "2,1")["blockers"] == imin(*run)["blockers"] == ["a"]


def answer(run):
    run = run if isinstance(run, dict) else vars(run)
    names = ("k", "blockers", "blocked_arcs", "cost", "budget_needed_at_least", "candidates")
    return {name: run[name] for name in (*names, "spread_before", "parameters", "problem")}


def refusal(*arguments):
    stored = "SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM imin_store.account_table)"
    before, printed = sql(stored), command(*arguments)
    assert printed.code == 1 and printed.err.count("\n") == 1 and sql(stored) == before
    return printed.err


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        (MONDAY[2:], {**TABLES, "probability": "per-contact:0.3", "budget": 2}),
        (
            ("--until-saved", "50%", "--already-blocked-file", "blocked.txt", "--scale", 0.9),
            {"until_saved": "50%", "already_blocked": ["b"], "scale": 0.9},
        ),
        (
            ("--block", "arcs", "--costs-file", "arc costs.csv", "--budget", 3.5),
            {"block": "arcs", "costs": {("s", "a"): 2.5}, "budget": 3.5},
        ),
        (
            ("--block", "ties", "--protect", 'a->s, "x, y"->s', "--default-value", 2, "-k", 1),
            {"block": "ties", "protect": [("s", "a"), ("s", "x, y")], "default_value": 2, "k": 1},
        ),
        (
            ("--model", "threshold", "--max-hops", 2, "--values", "a=3", "--values", "c=4"),
            {"model": "threshold", "max_hops": 2, "values": {"a": 3, "c": 4}},
        ),
    ],
)
def test_the_command_solves_what_the_library_does(graph, flags, keywords):
    run = imin(*BASE, "--sources", "s", *flags)
    assert answer(run) == answer(imin_core.solve(graph, ["s"], **QUICK, **keywords))
    assert [row.get("from") and [row["from"], row["to"]] for row in run["savings"]] == (
        run["blocked_arcs"] or [None] * len(run["blockers"])
    )
    for query in (("show", 1), ("history",), ("ratios",), ("compare", 1, 1)):
        printed = command(*query)
        assert printed.code == 0 and "None" not in printed.out and "['" not in printed.out


def test_tables_are_stored_once_and_outlive_files_backups_and_other_runs(tmp_path):
    monday = imin(*BASE, *MONDAY)
    imin("rerun", 1, "--values", "a=7")
    for name in FILES:
        (tmp_path / name).unlink()
    count = "SELECT count(*) FROM imin_store.account_table"
    assert sql(count) == [(4,)]
    for upkeep in (("backup", "all.zip"), ("prune",), ("restore", "all.zip", "--overwrite")):
        assert command("db", *upkeep).code == 0
    assert command("runs", "remove", 2, "--yes").code == 0 and sql(count) == [(3,)]
    assert answer(imin("rerun", 1)) == answer(monday)
    assert sql(
        "SELECT kind, label, number FROM account_numbers WHERE run_id = 3 ORDER BY 1, 2"
    ) == [(kind, *entry) for kind in sorted(TABLES) for entry in sorted(TABLES[kind].items())]
    columns = "probability, model, k, budget, suspects, own_values, own_costs, protected"
    assert sql(f"SELECT {columns} FROM problems WHERE run_id = 1") == [
        ("per-contact:0.3", "cascade", None, 2, 1, 2, 2, 0)
    ]


def test_a_damaged_table_is_noticed_and_mended():
    imin(*BASE, "--sources", "s", "--values", "a=2")
    sql("""UPDATE imin_store.account_table SET entries = '[["a", 3.0]]'""")
    assert "table of values is damaged" in refusal("rerun", 1)
    assert answer(imin("rerun", 1, "--values", "a=2")) == answer(imin("rerun", 1))


def test_keeping_blockers_adds_up_and_needs_an_answer_of_the_same_kind():
    first = imin(*BASE, "--sources", "s", "-k", 1, "--probability", 1)
    second = imin("rerun", 1, "--keep-blockers")
    third = imin("rerun", 2, "--keep-blockers")
    assert second["spread_before"] == first["spread_after"]
    assert third["parameters"]["already_blocked"] == sorted(first["blockers"] + second["blockers"])
    assert "blocked nodes" in refusal("rerun", 1, "--keep-blockers", "--block", "arcs")
    assert "--without already-blocked" in refusal("rerun", 2, "--block", "arcs")
    replaced = command("rerun", 2, "--already-blocked", "d")
    assert f"Run 2 had {first['blockers'][0]} blocked already" in replaced.err
    scored = imin("score", 1)["id"]
    assert "--method sandimin" in refusal("rerun", scored, "--keep-blockers")


def test_a_new_limit_replaces_the_old_one_and_options_can_be_dropped():
    def limits(*arguments):
        asked = imin("rerun", "last", *arguments)["parameters"]
        return asked["k"], asked["budget"], asked["until_saved"], bool(asked["costs"])

    imin(*BASE, *MONDAY)
    assert "--without costs" in refusal("rerun", 1, "-k", 2)
    assert "--without suspects" in refusal("rerun", 1, "--draw-sources", 10)
    assert "Did you mean 'costs'" in refusal("rerun", 1, "--without", "cost")
    assert "Give one" in refusal("rerun", 1, "--without", "budget", "--budget", 1)
    forecast = imin("rerun", 1, "--budget", 3, "--dry-run")["stages"]
    assert {stage["name"]: stage["why"] for stage in forecast}["spread"] == "nothing changed"
    assert limits("--until-saved", "0.5 in value") == (None, None, 0.5, True)
    assert limits("-k", 2, "--without", "costs-file") == (2, None, None, False)
    assert limits("--without", "budget") == (2, None, None, False)
    assert limits("--budget", 1) == (None, 1, None, False)
    assert imin("rerun", 1, "--without", "sources")["sources"] == []
    assert imin("score", "last")["sources"] == []
    assert "Name the --sources" in refusal("score", "last", "--without", "suspects")


def test_drawn_sources_stay_and_keep_their_role():
    drawn = imin(*BASE, "--draw-sources", 2)["sources"]
    for change in (("--suspects", "d=0.5"), ("--already-blocked", "d"), ("--block", "ties")):
        assert imin("rerun", 1, *change)["sources"] == drawn
    assert "both a source and" in refusal("rerun", 1, "--suspects", f'"{drawn[0]}"=1')


def test_score_judges_a_runs_own_list_at_its_cost(graph):
    run = imin(*BASE, "--sources", "s", "--costs", "a=2.5,b=1.5,c=9", "--until-saved", "90%")
    scored = imin("score", 1, "--scale", 0.5)
    options = {"costs": {"a": 2.5, "b": 1.5, "c": 9}, "simulations": 300, "target_ratio": 0.3}
    assert answer(scored) == answer(
        imin_core.score(graph, ["s"], run["blockers"], scale=0.5, **options)
    )
    assert scored["parameters"]["budget"] == run["cost"] == 4
    assert "takes no --until-saved" in refusal("score", 1, "--until-saved", "50%")
    assert "over the budget of 3" in refusal("score", 1, "--budget", 3)


def test_arcs_come_back_from_their_export_and_fill_the_views():
    run = imin(*BASE, "--sources", "t", "--block", "arcs", "--probability", 1, "-k", 1)
    assert (run["blockers"], run["blocked_arcs"]) == ([], [["t", "x, y"]])
    assert command("export", 1, "--output", "arcs.csv").code == 0
    assert imin("score", 1, "--blockers-file", "arcs.csv")["saved"] == run["saved"] == 6
    assert imin("rerun", 1, "--keep-blockers")["spread_before"] == 1
    imin("score", 1, "--blockers", "c->d")
    pairs = imin("compare", 1, 2, 4)["pairs"]
    assert [(pair["shared"], pair["difference"]) for pair in pairs] == [(1, 0), (0, -5), (0, -5)]
    for view in ("blockers", "candidates"):
        assert sql(f"SELECT label, source, target FROM {view} WHERE run_id = 1") == [
            ("t->x, y", "t", "x, y")
        ]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--values", "e=1"), "Unknown account 'e'"),
        (("--values", "a=1,a=2"), "Keep one"),
        (("--values", "a=1", "--values", "a=2"), "Keep one"),
        (("--values", "a=-1"), "0 or more"),
        (("--costs", "a=0", "--budget", 1), "above 0"),
        (("--suspects", "a=1.5"), "0 to 1"),
        (("--costs-file", "costs.csv"), "Give --budget or --until-saved"),
        (("--costs-file", "costs.csv", "--costs", "a=1"), "not both"),
        (("--values-file", "absent.csv"), "Check --values-file"),
        (("--values-file", "-", "--suspects-file", "-"), "standard input"),
        (("-k", 10, "--budget", 1), "either -k or --budget"),
        (("--suspects", "s=0.5"), "both a source and a suspect"),
        (("--already-blocked", "s"), "both a source and already blocked"),
        (("--block", "arcs", "--protect", "a->s"), "opposite arc"),
        (("--block", "arcs", "--protect", "a"), "pair"),
        (("--block", "edges", "--protect", "a"), "--block"),
        (("--model", "threshold", "--probability", 0.9), "weight-share"),
        (("--max-hops", 0), "--max-hops must be at least 1"),
        (("--max-hops", 2, "--method", "ag"), "Use --method refined"),
    ],
)
def test_bad_input_gets_one_message_and_stores_nothing(flags, complaint):
    assert complaint in refusal(*BASE, "--sources", "s", *flags)


def test_suspects_are_checked_before_a_graph_is_fetched():
    flags = ("--suspects-file", "suspects.csv", "--draw-sources", 10)
    assert "no sources are drawn" in refusal("run", "wiki-Vote", *flags)


def test_help_groups_the_options():
    printed = command("score", "--help").out
    assert (
        printed.index("How it spreads:") < printed.index("--max-hops") < printed.index("--values")
    )
