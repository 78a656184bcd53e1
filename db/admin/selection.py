"""Which rows a backup of chosen runs and sweeps holds: theirs, and nobody else's."""

from collections.abc import Collection
from dataclasses import dataclass

from psycopg import sql

from db.postgres.schema import STORE

_CELLS = "sweep_id = ANY({sweeps}) AND in_grid"
_RUNS = f"SELECT unnest({{runs}}) UNION SELECT run_id FROM {STORE}.sweep_cell WHERE {_CELLS}"
_OF_RUNS = f"FROM {STORE}.run WHERE id IN ({_RUNS})"
_KEYS = f"SELECT key FROM {STORE}.stage_run WHERE run_id IN ({_RUNS})"
# A removed data set's graph may be stored again under another name.
_DATASETS = f"""
    SELECT unnest(ARRAY[used.id, CASE WHEN used.removed_at IS NOT NULL THEN (
        SELECT min(id) FROM {STORE}.dataset WHERE digest = used.digest AND removed_at IS NULL
    ) END])
    FROM {STORE}.dataset AS used WHERE used.id IN (SELECT dataset_id {_OF_RUNS})
"""
_ROWS = {
    "dataset": f"id IN ({_DATASETS})",
    "graph_array": f"owner IN (SELECT digest FROM {STORE}.dataset WHERE id IN ({_DATASETS}))",
    "account_table": f"digest IN (SELECT (json_each(parameters)).value ->> 'digest' {_OF_RUNS})",
    "run": f"id IN ({_RUNS})",
    "stage_run": f"run_id IN ({_RUNS})",
    "stage_result": f"key IN ({_KEYS})",
    "result_array": f"owner IN ({_KEYS})",
    **dict.fromkeys(("result_round", "result_blocker", "result_reason"), f"key IN ({_KEYS})"),
    "sweep": "id = ANY({sweeps})",
    "sweep_cell": _CELLS,
    "sample_chunk": "false",
}


@dataclass(frozen=True)
class Selection:
    runs: Collection[int]
    sweeps: Collection[int]

    def rows(self, table: str) -> sql.Composable:
        return self._filled(_ROWS[table])

    def value(self, table: str, column: str) -> sql.Composable:
        if (table, column) == ("run", "sweep_id"):  # A run may come without its sweep.
            return self._filled("CASE WHEN sweep_id = ANY({sweeps}) THEN sweep_id END")
        return sql.Identifier(column)

    def _filled(self, template: str) -> sql.Composable:
        runs, sweeps = (
            sql.SQL("{}::integer[]").format(list(ids)) for ids in (self.runs, self.sweeps)
        )
        return sql.SQL(template).format(runs=runs, sweeps=sweeps)
