"""Learning and replaying through the commands, as the manual shows them."""

import csv
import shlex
from pathlib import Path

import pytest

from tests.database.made_up import command, sql
from tests.support.data import blocks
from tests.support.service import computed

QUICK = ("--target-ratio", 0.3, "--simulations", 300)
HEADER = "cascade,account,time,parent\n"
# Ann starts three cascades in four, and Bo the rest. Cy passes on each of Ann's.
SHARES = HEADER + "".join(
    f"c{n},bo,{10 * n},\nc{n},di,{10 * n + 1},bo\n"
    if n % 4 == 3
    else f"c{n},ann,{10 * n},\nc{n},cy,{10 * n + 1},ann\nc{n},ed,{10 * n + 2},cy\n"
    for n in range(16)
)
APRIL = HEADER + "x,flo,1,\nx,ann,2,flo\nx,gus,3,ann\n=y,gus,4,\n"


def as_json(*arguments):
    return command(*arguments, "--format", "json").json


@pytest.fixture
def learned(no_prefect):
    (no_prefect / "shares.csv").write_text(SHARES)
    (no_prefect / "april.csv").write_text(APRIL)
    return command("learn", "shares.csv")


def test_a_run_leads_with_the_cascades_that_it_never_saw(learned):
    assert "held out the 4 that began last" in " ".join(learned.out.split())
    assert "nothing changed" in command("learn", "shares.csv").out

    said = " ".join(command("run", "shares", "-k", 1, *QUICK).out.split())

    assert said.index("prevented 81.8%") < said.index("In the model, blocking this account")
    run = as_json("show", 1)
    assert (run["blockers"], run["replayed"]) == (["ann"], 9 / 11)
    assert sql("SELECT log, cascades, plain_count FROM replays") == [(None, 4, 9 / 11)]
    assert computed(as_json("rerun", 1)) == []
    assert as_json("rerun", 1, "--sources", "ann")["replayed"] is None
    assert as_json("score", 1, "--blockers", "cy")["replay"]["from_starters"] == 0
    assert "81.8%" in command("history").out and "81.8%" in command("compare", 1, 4).out
    for more in ((), ("--brief",)):
        assert command("report", 1, *more, "-o", "page.html", "--overwrite").code == 0
        page = Path("page.html").read_text("utf-8")
        assert page.index("81.8%") < page.index("In the model")


def test_any_list_is_judged_on_any_log(learned, no_prefect):
    as_json("run", "shares", "-k", 2, *QUICK)

    own = as_json("replay", 1, "april.csv")
    assert (own["blockers"], own["replayed"], own["replay"]["absent"]) == (["ann", "bo"], 0.5, 1)
    rows = csv.DictReader(command("export", "last", "--what", "replay").out.splitlines())
    assert [tuple(row.values()) for row in rows] == [("x", "3", "2"), ("'=y", "1", "0")]

    given = command("replay", 1, "april.csv", "--blockers", "gus,cy,nobody", "--format", "json")
    assert (given.json["blockers"], given.json["replayed"]) == (["cy"], 0.5)
    assert "neither the log nor the graph has: 1" in given.err
    assert "flatters" in command("replay", 1, "shares.csv").err

    assert as_json("rerun", 3, "--force", "replay")["replayed"] == 0.5
    (no_prefect / "april.csv").write_text(SHARES)
    assert as_json("rerun", 3)["replayed"] == 0.5
    assert "no longer there" in command("rerun", 3, "--force", "replay").err


def test_a_log_without_parents_takes_a_graph(no_prefect):
    rows = (line.rpartition(",")[0] for line in SHARES.splitlines())
    (no_prefect / "plain.csv").write_text("\n".join(rows))
    (no_prefect / "follows.csv").write_text("source,target\nann,cy\ncy,ed\ned,di\n")

    assert "can only be replayed" in command("learn", "plain.csv").err
    assert "imin learn" in command("ingest", "plain.csv").err
    assert sql("SELECT FROM datasets") == []
    assert as_json("learn", "plain.csv", "--graph", "follows.csv")["nodes"] == 5
    assert as_json("run", "plain", "-k", 1, "--protect", "ann", *QUICK)["replayed"] == 6 / 11


def test_the_manuals_way_from_tweets_runs(no_prefect):
    tweets = ["tweet_id,user_id,created_at,retweeted_id"]
    for n in range(10**18, 10**18 + 80, 10):
        day = f"2026-04-0{n % 100 // 10 + 1}"
        tweets += [f"{n},7,{day} 09:00,", f"{n + 1},8,{day} 10:00,{n}", f"{n + 2},9,{day} 11:00,1"]
    (no_prefect / "tweets.csv").write_text("\n".join(tweets))
    (no_prefect / "april.csv").write_text(APRIL)
    for example in blocks("docs/problems.md", "python"):
        exec(example, {})
    for line in blocks("docs/problems.md", "sh")[0].splitlines():
        assert command(*shlex.split(line, comments=True)[1:]).code == 0
    assert as_json("show", 1)["replayed"] == 1


def test_the_form_learns_as_a_flow(imin):
    (path := imin.folder / "from the form.csv").write_text(SHARES)
    flow_run = imin.api.submit("learn", log=str(path), hold_out="50%").json()["id"]
    assert imin.api.await_state(flow_run)["type"] == "COMPLETED"
    assert "held out the 8 that began last" in imin.api.log_of(flow_run)
