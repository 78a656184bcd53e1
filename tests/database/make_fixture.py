"""Makes the filled database that every later release must open.

Run `python -m tests.database.make_fixture` when a release has a new schema revision. It keeps a
backup of real runs, and what the commands said about them. Never remake a released one.
"""

import csv
import hashlib
import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from db.postgres.schema import HEAD
from db.queries.lookup import find_run
from db.store.datasets import get_dataset
from db.store.runs import start_run
from tests.support.postgres import private_home

FIXTURES = Path(__file__).with_name("fixtures")
RELEASED = ("0001",)  # Add a revision when it is released.
QUICK = "--target-ratio 0.5 --simulations 200 --beta 0.4 --gamma 0.4"
OWN_METHOD = "def first_two(problem):\n    return sorted(problem.candidates)[:2]\n"
STUDY = """
datasets = ["plain"]
method = ["lhga", "degree"]
k = 2
draw_sources = 2
repeats = 1
simulations = 200
target_ratio = 0.1
"""


def imin(arguments, stdin=None, check=True, cwd=None):
    command = [sys.executable, "-m", "cli.main", *arguments.split()]
    return subprocess.run(
        command, input=stdin, stdout=subprocess.PIPE, text=True, check=check, cwd=cwd
    ).stdout


def samples_digest(rows):
    columns = ("stream", "sample", "node", "dominator", "target", "from", "to")
    values = sorted([row[name] for name in columns] for row in rows)
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def fill(folder):
    rng = random.Random(0)
    names = ["Zoë", "李雷", "007", *map(str, range(1, 28))]
    arcs = sorted({(rng.choice(names), rng.choice(names)) for _ in range(90)})
    plain = "".join(f"{tail}\t{head}\n" for tail, head in arcs)
    weighted = "".join(f"{tail},{head},{rng.uniform(0.1, 0.5):.2f}\n" for tail, head in arcs)
    imin("ingest - --name plain", plain)
    imin("ingest - --name weighted --probability-column p", f"source,target,p\n{weighted}")
    imin(f"run plain -k 2 --sources Zoë,007 --name first {QUICK}")
    imin("rerun first -k 3 --name wider")
    imin("score first --blockers 李雷,5 --name given")
    imin(f"run weighted -k 1 --draw-sources 2 --probability column --method gsbm {QUICK}")
    imin("rerun first --method mc-greedy --worlds 100000000 --name refused", check=False)
    (folder / "study.toml").write_text(STUDY)
    imin("sweep study.toml", cwd=folder)
    fill_second_schema(folder, arcs)
    with start_run(get_dataset("plain"), find_run("first").parameters, versions={}):
        pass  # It reads as crashed.


def fill_second_schema(folder, arcs):
    messages = "".join(f"{tail}\t{head}\n" for tail, head in arcs + arcs[::3])
    imin("ingest - --name messages --count-repeats", messages)
    tables = {"suspects": "5,0.3\n7,0.5\n", "values": "李雷,4\n9,0\n", "costs": "3,2.5\n5,2\n"}
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text(f"account,{name[:-1]}\n{rows}", encoding="utf-8")
    files = " ".join(f"--{name}-file {name}.csv" for name in tables)
    asked = f"--sources Zoë,007 --probability per-contact:0.2 {files} --budget 3 {QUICK}"
    imin(f"run messages {asked} --name monday", cwd=folder)
    imin("rerun monday --keep-blockers --budget 2 --name tuesday")
    imin("rerun first --until-saved 30% --name target")
    imin("rerun first --block arcs --model threshold --max-hops 3 --method gsbm --name arcs")
    (folder / "mine.py").write_text(OWN_METHOD)
    imin("rerun first --method mine.py:first_two --name own", cwd=folder)
    imin("rerun first -k 1 --name removed")
    imin("rerun removed --name heir")
    imin("runs remove removed --yes")
    imin("runs edit first --tag paper --tag 李雷 --note baseline")
    (folder / "study.toml").write_text(STUDY.replace("k = 2", "k = 1"))
    imin("sweep study.toml", cwd=folder)


def main():
    if HEAD in RELEASED:
        sys.exit(f"Schema {HEAD} is released, and its fixture stays as it is.")
    FIXTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as home, private_home(home):
        try:
            fill(Path(home))
            runs = json.loads(imin("history --reverse --limit 0 --format json"))
            queries = ["datasets", "ratios", "compare 1 2", "sweeps study", "sweeps study@1"]
            queries += [f"show {run['id']}" for run in runs]
            said = {query: json.loads(imin(f"{query} --format json")) for query in queries}
            samples = csv.DictReader(imin("export first --what samples").splitlines())
            (FIXTURES / f"{HEAD}.samples").write_text(samples_digest(samples) + "\n")
            imin(f"db backup {home}/backup.zip")
            (FIXTURES / f"{HEAD}.zip").write_bytes(Path(home, "backup.zip").read_bytes())
        finally:
            imin("down")
    (FIXTURES / f"{HEAD}.json").write_text(json.dumps(said) + "\n")


if __name__ == "__main__":
    main()
