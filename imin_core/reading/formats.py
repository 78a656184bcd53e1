"""Tell the format from the content, call its reader and sum up."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from imin_core.errors import InputError, option
from imin_core.graphs.graph import Graph
from imin_core.reading import columnar, documents
from imin_core.reading.arrow import system_memory
from imin_core.reading.delimited import adjacency
from imin_core.reading.delimited.edge_lists import read_edge_list
from imin_core.reading.delimited.sniffing import MARK, read_head
from imin_core.reading.findings import Findings
from imin_core.reading.measures import PROBABILITY, WEIGHT
from imin_core.reading.phrases import FORMATS, shown
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.summary import ReadSummary
from imin_core.reading.unpack.containers import AUTHORS_BINARY, Content, opened
from imin_core.reading.unpack.foreign import foreign_kind
from imin_core.reading.unpack.metered import Stream
from imin_core.reading.unpack.text import Text
from imin_core.reading.unpack.workbooks import sheet_as_csv
from imin_core.records import OnProgress, Progress

_XML_FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}
_JSON = r"""\{\s*["'][^\n]*["']\s*:|\{\s*\}|\[\s*[\[{\]]|\[\s*\(|\[\s*\n"""


@system_memory()
def read(
    source: Path | BinaryIO, options: ReadOptions, progress: OnProgress | None
) -> tuple[Graph, ReadSummary]:
    with opened(source, options.member, _reporter(source, progress)) as content:
        findings = _read_content(content, options)
        if content.authors_counts and columnar.check_authors_counts(
            findings.arcs, content.authors_counts
        ):
            findings = replace(findings, format="the SandIMIN authors' folder")
        if not findings.arcs.rows:
            raise InputError("it holds no arcs. Check the export that made it.")
        if progress:
            progress(Progress("ingest", "Sorting the arcs"))
        graph, tally = findings.arcs.build(findings.undirected)

    arcs = findings.arcs
    undirected = options.undirected or findings.undirected or not arcs.has_directed_rows
    if arcs.has_undirected_rows and not options.undirected:
        which = "its edges" if undirected else "some edges"
        arcs.notes.append(f"The file marks {which} as undirected, so they run both ways.")
    first, second = findings.ends or (None, None)
    if options.reverse:
        first, second = second, first
        arcs.notes.append("Every arc was reversed.")
    weights_from = "the number of lines" if options.count_repeats else findings.numbers.get(WEIGHT)
    return graph, ReadSummary(
        format=findings.format,
        **asdict(tally),
        nodes=graph.nodes,
        arcs=graph.arcs,
        undirected=undirected,
        self_loops_dropped=options.drop_self_loops,
        source_column=first,
        target_column=second,
        probability_column=findings.numbers.get(PROBABILITY),
        weights_from=weights_from,
        countlike_column=None if weights_from else findings.countlike or None,
        columns_left_out=findings.left_out,
        notes=(*content.notes, *arcs.notes),
    )


def _reporter(source: Path | BinaryIO, progress: OnProgress | None) -> Callable[[int], None]:
    total, due = 0, 0.0
    with suppress(OSError, ValueError):
        total = source.stat().st_size if isinstance(source, Path) and source.is_file() else 0

    def report(done: int) -> None:
        nonlocal due
        if progress and time.monotonic() >= due:
            due = time.monotonic() + 0.2
            progress(Progress("ingest", "Reading", min(done, total or done), total))

    return report


def _read_content(content: Content, options: ReadOptions) -> Findings:
    if content.workbook:
        with sheet_as_csv(content.workbook, content.member, content.notes) as stream:
            as_csv = options.model_copy(update={"delimiter": ",", "encoding": "utf-8"})
            findings = _read_text(stream, as_csv, content.notes)
        return replace(findings, format="an xlsx workbook")
    if content.member:
        raise InputError(
            f"it holds no file or sheet {shown(content.member)}. Leave out {option('member')}."
        )
    stream = content.stream
    if content.name == AUTHORS_BINARY and b"\x00" in stream.head:
        return columnar.read_authors_binary(stream, options)
    if re.match(rb"PAR1[\x00-\x1f]|ARROW1\x00", stream.head):
        format = "Parquet" if stream.head.startswith(b"PAR1") else "Arrow"
        return columnar.read_columnar(content.seekable(), format, options)

    return _read_text(stream, options, content.notes)


def _read_text(stream: Stream, options: ReadOptions, notes: list[str]) -> Findings:
    said: list[str] = []  # XML names its own encoding.
    text = Text(stream, options.encoding, said)
    start = text.start.lstrip()
    if start.startswith("<") and (root := re.search(r"<(?:\w+:)?(graphml|gexf)[\s>]", start)):
        chunks = iter(partial(stream.read, 2**20), b"")
        return documents.read_xml(chunks, _XML_FORMATS[root[1]], options)
    notes += said
    kind = foreign_kind(stream.head, start, delimited=bool(options.delimiter))
    if not options.delimiter and re.match(_JSON, start[:2000]):
        kind = "JSON"
    if kind:
        raise InputError(f"it is {kind}, not a graph that can be read. {FORMATS}")
    head = read_head(text.blocks())
    start = "\n".join(line[:200] for _, line in head.lines[:20] if not MARK.match(line)).lstrip()
    if re.match(r"(?i)(\*network.*\n\s*)?\*vertices\s", start):
        return documents.read_pajek(head.blocks, options)
    if re.match(r"((Creator|Version)\s.*\n\s*)*graph\s*\[", start):
        return documents.read_gml(head.blocks, options)
    if options.input_format == "adjacency":
        return adjacency.read_adjacency_list(head, options)
    if options.input_format == "matrix":
        return adjacency.read_matrix(head, options)
    return read_edge_list(head, options)
