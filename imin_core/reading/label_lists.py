"""Lists of sources, blockers and protected accounts, typed or in a file."""

import csv
from pathlib import Path

from imin_core.labels import Labels


def parse_labels(text: str, known: Labels | None = None) -> list[str]:
    rows = csv.reader(text.splitlines(), skipinitialspace=True)
    return [cell.strip() for row in rows for cell in row if cell.strip()]


def read_labels(path: str | Path, known: Labels | None = None) -> list[str]:
    return parse_labels(Path(path).read_text("utf-8-sig"), known)
