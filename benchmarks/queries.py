"""Times the query commands on 10 and on 10,000 stored runs, against importing their libraries.

Two real runs are copied in SQL, each copy with stage results of its own, over 10 data set names,
5 methods and 10 budgets. Run it with `python -m benchmarks.queries`.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from unittest import mock

from sqlalchemy import Table, text

from cli.output.render import Column, Format, Row, render, say
from db.postgres import connection, server
from db.store import tables
from db.store.datasets import store_dataset

FEW = 10
_IMPORTS = "import sqlalchemy, psycopg"
_QUERIES = (
    "history",
    "history --format json",
    "history --status completed --sort saved",
    "show last",
    "ratios",
    "compare 1 2",
    "export 1",
    "datasets",
)
_METHODS = "ARRAY['sandimin', 'sandimin-minus', 'refined', 'lsbm', 'gsbm']"


def _store_real_runs() -> None:
    from flows.listener import Listener
    from flows.runs.performing import perform
    from flows.runs.requests import new_request
    from imin_core.graphs.demo import demo_graph

    for number in range(10):
        store_dataset(f"demo-{number}", demo_graph(), origin="demo", summary={}, repeats=0)
    for k in (10, 20):
        perform(new_request("demo-0", {"k": k, "target_ratio": 0.8}, None, Listener()), Listener())


def _copy_runs(first: int, last: int) -> None:
    """Add runs with these ids. Arrays are not copied: only compare reads them, for runs 1 and 2."""

    def copy(table: Table, original: str, **changed: str) -> str:
        values = ", ".join(changed.get(column.name, f"old.{column.name}") for column in table.c)
        return (
            f"INSERT INTO {table.fullname} ({', '.join(table.c.keys())}) "
            f"WITH old AS MATERIALIZED (SELECT * FROM {table.fullname} WHERE {original}) "
            f"SELECT {values} FROM generate_series({first}, {last}) AS n, old"
        )

    key, of_run_2 = (
        "n || '/' || old.key",
        "key IN (SELECT key FROM imin_store.stage_run WHERE run_id = 2)",
    )
    varied = {"dataset_id": "1 + n % 10", "method": f"({_METHODS})[1 + n / 10 % 5]"}
    with connection.transaction() as transaction:
        for statement in (
            copy(tables.run, "id = 2", id="n", k="20 + n / 50 % 10 * 10", **varied),
            copy(tables.stage_result, of_run_2, key=key, run_id="n"),
            copy(tables.result_round, of_run_2, key=key),
            copy(tables.result_blocker, of_run_2, key=key),
            copy(tables.stage_run, "run_id = 2", key=key, run_id="n"),
            "ANALYZE",
        ):
            transaction.execute(text(statement))
    with connection.connect(autocommit=True) as idle:
        idle.execute("VACUUM")  # Else the server does so while the commands are timed.


@contextmanager
def _home_with(runs: int) -> Iterator[dict[str, str]]:
    """The environment of a temporary home that holds this many runs."""
    with tempfile.TemporaryDirectory(prefix="imin-") as home:
        environment = {**os.environ, "IMIN_HOME": home, "IMIN_DATABASE_URL": ""}
        try:
            with mock.patch.dict(os.environ, environment):
                _store_real_runs()
                _copy_runs(3, runs)
            groups = json.loads(_time("ratios --format json", environment)[1])
            if sum(group["runs"] + group["repeated_runs"] for group in groups) != runs:
                raise RuntimeError(f"The database does not hold {runs:,} completed runs")
            yield environment
        finally:
            connection.close()
            with mock.patch.dict(os.environ, environment):
                server.stop()


def _time(query: str, environment: dict[str, str]) -> tuple[float, bytes]:
    arguments = ["-c", query] if query == _IMPORTS else ["-m", "cli.main", *query.split()]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, check=True
    )
    return time.perf_counter() - start, done.stdout


def _measure(query: str, few: dict[str, str], many: dict[str, str], repeats: int) -> Row:
    """The three are timed in turn, so that a busy moment slows them alike."""
    turns = [
        (_time(query, few)[0], _time(query, many)[0], _time(_IMPORTS, many)[0])
        for _ in range(repeats)
    ]
    return {
        "query": query,
        "few": statistics.median(small for small, _, _ in turns),
        "many": statistics.median(large for _, large, _ in turns),
        "growth": statistics.median(large / small for small, large, _ in turns),
        "overhead": statistics.median(large / imports for _, large, imports in turns),
    }


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args(arguments)
    with _home_with(FEW) as few, _home_with(options.runs) as many:
        rows = [_measure(query, few, many, options.repeats) for query in _QUERIES]
    seconds, times = "{:.2f} s".format, "{:.2f}×".format
    columns = (
        Column("query", "command"),
        Column("few", f"{FEW} runs", seconds),
        Column("many", f"{options.runs:,} runs", seconds),
        Column("growth", "growth", times),
        Column("overhead", "of imports", times),
    )
    render(rows, columns, Format.TABLE)
    say(f"Medians of {options.repeats} processes each. The imports are `{_IMPORTS}`.")


if __name__ == "__main__":
    main(sys.argv[1:])
