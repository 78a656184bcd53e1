"""Makes the filled databases that every later release must open.

Run `python -m tests.database.make_fixture` when a release has a new schema revision. It keeps two
backups of real runs, and what the commands said about them: REVISION has the usual states, and
REVISION-rare the others. Never remake a released one.
"""

import csv
import hashlib
import json
import random
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from db.postgres.schema import HEAD
from db.queries.lookup import find_run
from db.store.datasets import get_dataset
from db.store.runs import start_run
from tests.support.postgres import private_home
from tests.support.service import wait_for

FIXTURES = Path(__file__).with_name("fixtures")
RELEASED = ("0001", "0002", "0003")  # Add a revision when it is released.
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
TROUBLED_METHODS = """\
import pathlib, time

def fails(problem):
    raise ValueError("Zoë's mistake")

def waits(problem):
    if (gate := pathlib.Path(__file__).with_name("gate")).exists():
        gate.write_text("reached")
        time.sleep(600)
    return sorted(problem.candidates)[:1]
"""
TROUBLED_STUDY = """
datasets = [{source = "ties.csv", name = "friends", undirected = true}]
sources = ["Zoë", "007"]
simulations = 200
target_ratio = 0.1
labels = {degree = "Out-degree"}
bypass_cache = true

[[grid]]
method = ["degree", "troubled.py:fails"]
k = 1

[[grid]]
method = "troubled.py:waits"
k = 1
time_limit = 1

[[grid]]
method = "lhga"
budget = 2.5
costs = {3 = 2}
values_file = ["", "audience.csv"]
"""
STOPPED_STUDY = STUDY.replace('["lhga", "degree"]', '["pagerank", "troubled.py:waits", "random"]')
_IMIN = (sys.executable, "-m", "cli.main")


def imin(arguments, stdin=None, check=True, cwd=None):
    command = [*_IMIN, *arguments.split()]
    return subprocess.run(
        command, input=stdin, stdout=subprocess.PIPE, text=True, check=check, cwd=cwd
    ).stdout


def samples_digest(rows):
    columns = ("stream", "sample", "node", "dominator", "target", "from", "to")
    values = sorted([row[name] for name in columns] for row in rows)
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def random_arcs(rng):
    names = ["Zoë", "李雷", "007", *map(str, range(1, 28))]
    return sorted({(rng.choice(names), rng.choice(names)) for _ in range(90)})


def fill(folder):
    rng = random.Random(0)
    arcs = random_arcs(rng)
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
    with start_run(get_dataset("plain"), find_run("first").asked, versions={}):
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


def fill_rare(folder):
    """Rows of the first schema beside those of other files, other problems and other endings."""
    imin(f"db restore {FIXTURES / '0001.zip'}")
    imin("rerun first -k 1 --name upgraded")
    arcs = random_arcs(random.Random(0))
    fill_other_files(folder, arcs)
    fill_other_problems(next(f"{tail}->{head}" for tail, head in arcs if tail == "007"))
    fill_other_endings(folder)
    for name in ("friends", "counts", "chances"):
        imin(f"db prune --dataset {name}")
    imin("rerun ties --method gsbm --max-hops 2 --name sampled")


def fill_other_files(folder, arcs):
    def save(name, header, line, encoding="utf-8"):
        lines = (line.format(*arc, 1 + place % 7) for place, arc in enumerate(arcs + arcs[:5]))
        (folder / name).write_text("\n".join([header, *lines]) + "\n", encoding=encoding)

    save("ties.csv", "source,target", "{},{}")
    save("counts.txt", "n;reader;writer", "{2};{1};{0}", "utf-16")
    save("chances.csv", "source,target,probability", "{},{},0.{}")
    for arguments in (
        "ingest ties.csv --name friends --undirected",
        "ingest ties.csv --name old --reverse --drop-self-loops --header yes --verbatim-labels",
        "ingest counts.txt --columns writer,reader --weight-column n --encoding utf-16",
        "ingest chances.csv --probability-column 3 --repeated-arcs combine --skip-incomplete",
        f"run ties.csv --undirected -k 1 --method lhga --sources 007 --name from-file {QUICK}",
        f"run old -k 1 --method lhga --sources 007 --name orphan {QUICK}",
        "datasets rename old gone",
        "datasets remove gone --yes",
    ):
        imin(arguments, cwd=folder)


def fill_other_problems(arc):
    for name, asked in {
        "unused-probabilities": "chances -k 1 --method lsbm",
        "unused-weights": "counts -k 1 --method opbm",
        "shares": "counts -k 2 --probability weight-share --scale 0.5 --method refined",
        "constant": "friends -k 2 --probability 0.15 --protect 3,5 --method sandimin-minus",
        "trivalency": "friends -k 1 --probability trivalency --method ag --worlds 200",
        "nobody": "friends -k 0",
        "amount": "friends --until-saved 0.9value --costs 3=0.5 --default-value 2 --method lhga",
        "stopped-outright": "counts -k 25 --method gr --worlds 100",
        "ceiling": "friends -k 2 --max-work 20000 --max-memory 1MB --threads 1 --delta 0.05",
        "ties": f"friends --block ties --budget 2 --costs {arc}=0.5 --method gsbm",
        "fewer-arcs": f"counts --block arcs -k 1 --already-blocked {arc} --method gsbm",
    }.items():
        imin(f"run {asked} --sources Zoë,007 --name {name} {QUICK}")
    imin(f"run friends -k 1 --suspects Zoë=0.5,7=0.25 --method gsbm --name suspected {QUICK}")
    imin(f"score ties --blockers {arc} --name given-tie")
    imin("score constant --probability 0.3 --name rescored")
    imin("rerun constant --force score --name forced")


def fill_other_endings(folder):
    (folder / "troubled.py").write_text(TROUBLED_METHODS, encoding="utf-8")
    (folder / "audience.csv").write_text("account,value\n李雷,4\n", encoding="utf-8")
    (folder / "troubled.toml").write_text(TROUBLED_STUDY, encoding="utf-8")
    imin("rerun constant --method troubled.py:fails --name own-failed", check=False, cwd=folder)
    (folder / "gate").touch()
    imin("sweep troubled.toml", check=False, cwd=folder)
    for name, ending in (("cancelled", signal.SIGINT), ("killed", signal.SIGKILL)):
        (folder / f"{name}.toml").write_text(STOPPED_STUDY)
        stop_at_gate(f"sweep {name}.toml", ending, folder)
        stop_at_gate(f"rerun constant --method troubled.py:waits --name {name}", ending, folder)


def stop_at_gate(arguments, ending, folder):
    (folder / "gate").write_text("")
    # A shell's background job would hand down that Ctrl-C is ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen([*_IMIN, *arguments.split()], cwd=folder) as process:
        wait_for((folder / "gate").read_text)
        process.send_signal(ending)


def keep(name, fill):
    with tempfile.TemporaryDirectory() as home, private_home(home):
        try:
            fill(Path(home))
            runs = json.loads(imin("history --reverse --limit 0 --format json"))
            sweeps = json.loads(imin("sweeps --format json"))
            queries = ["datasets", "ratios", "compare 1 2"]
            queries += [f"sweeps {sweep['name']}" for sweep in sweeps]
            queries += [f"show {run['id']}" for run in runs]
            said = {query: json.loads(imin(f"{query} --format json")) for query in queries}
            samples = csv.DictReader(imin("export first --what samples").splitlines())
            (FIXTURES / f"{name}.samples").write_text(samples_digest(samples) + "\n")
            imin(f"db backup {home}/backup.zip")
            (FIXTURES / f"{name}.zip").write_bytes(Path(home, "backup.zip").read_bytes())
        finally:
            imin("down")
    (FIXTURES / f"{name}.json").write_text(json.dumps(said) + "\n")


def main():
    if HEAD in RELEASED:
        sys.exit(f"Schema {HEAD} is released, and its fixtures stay as they are.")
    keep(HEAD, fill)
    keep(f"{HEAD}-rare", fill_rare)


if __name__ == "__main__":
    main()
