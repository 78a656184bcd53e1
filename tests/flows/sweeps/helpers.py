"""Small sweeps on a small graph, and what the database says of them."""

import random

from db.store.sweeps import find_sweep
from imin_core.errors import InputError
from tests.support.service import wait_for

QUICK = "simulations = 200\ntarget_ratio = 0.1\n"
# AG would draw for hours, so a test decides when this cell ends.
ENDLESS = 'method = "ag"\nk = 3\nworlds = 1e8\nmax_work = 1e18\n'


def write_sweep(folder, name, text):
    """A sweep file beside a graph of 300 nodes, which it names by a relative path."""
    folder.mkdir(exist_ok=True)
    draw = random.Random(1)
    arcs = (f"n{draw.randrange(300)} n{draw.randrange(300)}\n" for _ in range(1500))
    (folder / "sweep-graph.txt").write_text("".join(arcs))
    path = folder / f"{name}.toml"
    path.write_text(f'datasets = ["sweep-graph.txt"]\n{QUICK}{text}')
    return path


def cells_of(imin, name):
    with imin.inside():
        try:
            return find_sweep(name).cells
        except InputError:
            return []


def await_cell(imin, name, index, status):
    def reached():
        cells = cells_of(imin, name)
        return cells and cells[index].status == status and cells[index]

    return wait_for(reached)


def run_statuses(imin, name):
    rows = imin.sql("SELECT status FROM runs WHERE sweep = %s ORDER BY id", name)
    return [status for (status,) in rows]
