"""How much input is accepted. soc-Pokec has 1.6 million nodes, 31 million arcs and 424 MB."""

from typing import NoReturn

from imin_core.errors import InputError

LINE_BYTES = 4_000_000
LABEL_BYTES = 1_000
COLUMNS = 20_000
NODES = 20_000_000
UNLISTED_NODES = 2_000_000  # Counted by a header, but named nowhere.
ARCS = 250_000_000
UNPACKED_BYTES = 10_000_000_000
DOCUMENT_BYTES = 250_000_000  # GML, JSON and workbooks are held in memory whole.
LIST_BYTES = 50_000_000
ARCHIVE_MEMBERS = 10_000
NESTED_CONTAINERS = 4
# Edge lists shrink about 5 times. Past the free allowance, this ratio marks a bomb.
PACKING_RATIO = 200
FREELY_UNPACKED_BYTES = 64_000_000


def refuse(what: str, limit: int, unit: str, fix: str = "Use a smaller graph.") -> NoReturn:
    raise InputError(f"{what} is beyond the limit of {limit:,} {unit}. {fix}")


def check_size(nodes: int = 0, arcs: int = 0) -> None:
    if nodes > NODES:
        refuse("the graph", NODES, "nodes")
    if arcs > ARCS:
        refuse("the graph", ARCS, "arcs")


def refuse_document() -> NoReturn:
    refuse("the file", DOCUMENT_BYTES, "bytes for its format", "Save it as CSV or Parquet.")


def check_unpacked(size: int, packed: int) -> None:
    if size > UNPACKED_BYTES:
        refuse("its unpacked size", UNPACKED_BYTES, "bytes")
    if size > max(FREELY_UNPACKED_BYTES, PACKING_RATIO * packed):
        fix = "That is typical of a decompression bomb; if you trust the file, unpack it first."
        refuse("its unpacked size", PACKING_RATIO, "times its packed size", fix)


def check_unlisted(nodes: int) -> None:
    if nodes > UNLISTED_NODES:
        refuse("its count of nodes", UNLISTED_NODES, "nodes that no line names", "Correct it.")
