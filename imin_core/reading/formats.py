"""Tell the format from the content, call its reader and sum up."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

from imin_core.errors import InputError, option
from imin_core.graphs.graph import Graph
from imin_core.reading import columnar
from imin_core.reading.arrow import system_memory
from imin_core.reading.delimited import adjacency
from imin_core.reading.delimited.edge_lists import read_edge_list
from imin_core.reading.delimited.sniffing import MARK, Head, read_head
from imin_core.reading.documents import pajek, parsed, xml_graphs
from imin_core.reading.file_contents import FileContents
from imin_core.reading.measures import PROBABILITY, WEIGHT
from imin_core.reading.phrases import FORMATS, MissingEnd, Undecided, shown, skip_them
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.summary import ReadSummary
from imin_core.reading.unpack.containers import AUTHORS_BINARY, Content, opened
from imin_core.reading.unpack.foreign import after_comments, foreign_kind
from imin_core.reading.unpack.metered import Stream
from imin_core.reading.unpack.text import Text
from imin_core.reading.unpack.workbooks import sheet_as_csv
from imin_core.records import OnProgress, Progress

_XML_FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}
_JSON = r"""\{\s*["'][^\n]*["']\s*:|\{\s*\}|\[\s*[\[{\]]|\[\s*\(|\[\s*\n"""
_GML = r"((Creator|Version|comment)\s.*\n\s*)*graph\s*\["
_PAJEK = r"(?im)^\s*\*vertices\s+\d"
_OF_TABLES = ("input_format", "header", "delimiter")
_OF_TEXT = (*_OF_TABLES, "encoding")
_COLUMNAR = {rb"PAR1[\x00-\x1f]": "Parquet", rb"ARROW1\x00|\xff{4}...\x00": "Arrow"}


@system_memory()
def read(
    source: Path | BinaryIO, options: ReadOptions, progress: OnProgress | None
) -> tuple[Graph, ReadSummary]:
    with (
        opened(source, options.member, _reporter(source, progress)) as content,
        _skipping_advised(options),
    ):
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
        arcs.remarks.append(f"The file marks {which} as undirected, so they run both ways.")
    first, second = findings.ends or (None, None)
    if options.reverse:
        first, second = second, first
        arcs.remarks.append("Every arc was reversed.")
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
        notes=(*content.notes, *arcs.notes, *filter(None, [findings.suspicion])),
        remarks=tuple(arcs.remarks),
        first_arcs=tuple(arcs.first_arcs),
    )


@contextmanager
def _skipping_advised(options: ReadOptions) -> Iterator[None]:
    try:
        yield
    except MissingEnd as error:
        if options.skip_incomplete or options.input_format in ("adjacency", "matrix"):
            raise
        raise InputError(f"{error} {skip_them()}") from None


def _note_idle(
    options: ReadOptions, findings: FileContents, names: Sequence[str] = _OF_TABLES
) -> FileContents:
    """Say which options of text tables were given for a format that has no use for them."""
    for name in names:
        if getattr(options, name) != ReadOptions.model_fields[name].default:
            findings.arcs.notes.append(f"It is {findings.format}, so {option(name)} had no effect.")
    return findings


def _refuse_label_attribute(options: ReadOptions) -> None:
    if options.label_attribute:
        raise InputError(
            "it is a table of arcs, whose nodes have no attributes. Leave out "
            f"{option('label_attribute')}, and name the columns of labels with {option('columns')}."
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


def _read_content(content: Content, options: ReadOptions) -> FileContents:
    if content.workbook:
        with sheet_as_csv(content.workbook, content.member, content.notes) as stream:
            as_csv = options.model_copy(update={"delimiter": ",", "encoding": "utf-8"})
            findings = _read_text(stream, as_csv, content.notes)
        return _note_idle(
            options, replace(findings, format="an xlsx workbook"), ("delimiter", "encoding")
        )
    if content.member:
        raise InputError(
            f"it holds no file or sheet {shown(content.member)}. Leave out {option('member')}."
        )
    stream = content.stream
    if content.name == AUTHORS_BINARY and b"\x00" in stream.head:
        _refuse_label_attribute(options)
        return _note_idle(options, columnar.read_authors_binary(stream, options), _OF_TEXT)
    for magic, format in _COLUMNAR.items():
        if re.match(magic, stream.head, re.DOTALL):
            _refuse_label_attribute(options)
            return _note_idle(
                options, columnar.read_columnar(content.parts(), format, options), _OF_TEXT
            )
    return _read_text(stream, options, content.notes)


def _read_text(stream: Stream, options: ReadOptions, notes: list[str]) -> FileContents:
    said: list[str] = []  # XML names its own encoding.
    text = Text(stream, options.encoding, said)
    start = text.start.lstrip()
    if start.startswith("<") and (root := re.search(r"<(?:\w+:)?(graphml|gexf)[\s>]", start)):
        chunks = iter(partial(stream.read, 2**20), b"")
        return _note_idle(
            options, xml_graphs.read_xml(chunks, _XML_FORMATS[root[1]], options), _OF_TEXT
        )
    notes += said
    if kind := foreign_kind(stream.head, start, delimited=bool(options.delimiter)):
        raise InputError(f"it is {kind}, not a graph that can be read. {FORMATS}")
    if not options.delimiter and re.match(_JSON, after_comments(start)[:2000]):
        return _note_idle(options, parsed.read_json(text.blocks(), options))
    head = read_head(text.blocks())
    start = "\n".join(line[:200] for _, line in head.lines[:20] if not MARK.match(line)).lstrip()
    if re.search(_PAJEK, start):
        return _note_idle(options, pajek.read_pajek(head.blocks, options))
    if re.match(_GML, start):
        return _note_idle(options, parsed.read_gml(head.blocks, options))
    _refuse_label_attribute(options)
    if options.input_format != "matrix" and options.header != "no":
        adjacency.refuse_metis(head)
    try:
        return _read_table(head, options)
    except Undecided as doubt:
        ways = (
            text for text, way in doubt.ways.items() if _reads(head, options.model_copy(update=way))
        )
        raise InputError(f"{doubt} {next(ways, doubt.otherwise)}") from None


def _read_table(head: Head, options: ReadOptions) -> FileContents:
    readers = {"adjacency": adjacency.read_adjacency_list, "matrix": adjacency.read_matrix}
    return readers.get(options.input_format, read_edge_list)(head, options)


def _reads(head: Head, options: ReadOptions) -> bool:
    """Whether the first lines give a plausible graph with these options."""
    try:
        findings = _read_table(head.on_its_own(), options)
        findings.arcs.labels()
    except InputError:
        return False
    # The first rows of a sorted edge list need not hold a path.
    excused = not head.whole and options.input_format != "adjacency"
    return findings.arcs.rows > 0 and (excused or not findings.suspicion)
