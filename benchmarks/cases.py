"""The six benchmark cases: a SNAP graph and ten sources. The first two sets are the authors'."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from imin_core import Graph, InputError, read_graph


class Case(NamedTuple):
    file: str
    undirected: bool
    sources: tuple[int, ...]


CASES = {
    "email-Eu-core": Case(
        "email-Eu-core.txt.gz", False, (1, 822, 7, 82, 819, 374, 575, 545, 934, 153)
    ),
    "ego-Facebook": Case(
        "facebook_combined.txt.gz",
        True,
        (1032, 1630, 2323, 3149, 2093, 3054, 2214, 2672, 2160, 3455),
    ),
    "wiki-Vote": Case(
        "wiki-Vote.txt.gz", False, (825, 988, 1487, 1549, 2328, 2842, 2967, 5002, 5176, 6596)
    ),
    "email-Enron": Case(
        "email-Enron.txt.gz", False, (343, 370, 423, 551, 581, 1084, 1216, 2323, 3161, 3174)
    ),
    "soc-Epinions1": Case(
        "soc-Epinions1.txt.gz", False, (44, 169, 650, 1172, 1677, 3921, 3923, 4547, 6467, 6774)
    ),
    "com-DBLP": Case(
        "com-dblp.ungraph.txt.gz",
        True,
        (8847, 9449, 13830, 41815, 45962, 96321, 97287, 141841, 252697, 261762),
    ),
}


@dataclass(frozen=True)
class Settings:
    data: Path
    cases: tuple[str, ...]
    repeats: int
    sandimin: Path | None
    gr: Path | None
    ag: Path | None
    peer_limit: float
    release: Path | None = None
    tsir: Path | None = None

    def load(self, name: str) -> tuple[Graph, tuple[int, ...]]:
        case = CASES[name]
        if not (self.data / case.file).exists():
            raise InputError(
                f"{case.file} is not in {self.data}. Put SNAP's files in a folder, and name it "
                "with --data."
            )
        return read_graph(self.data / case.file, undirected=case.undirected), case.sources
