"""Tell a graph's format from its text, and call its reader."""

import re
from functools import partial

from imin_core.errors import InputError
from imin_core.reading.phrases import FORMATS
from imin_core.reading.read_options import ReadOptions
from imin_core.reading.sources.documents.gml import read_gml
from imin_core.reading.sources.documents.node_link import read_json
from imin_core.reading.sources.documents.pajek import read_pajek
from imin_core.reading.sources.documents.xml_graphs import read_xml
from imin_core.reading.sources.exports import is_exported_table
from imin_core.reading.sources.files import OF_TEXT_TABLES, refuse_idle
from imin_core.reading.sources.text.adjacency import adjacency_list, refuse_metis
from imin_core.reading.sources.text.edge_lists import edge_list
from imin_core.reading.sources.text.matrices import adjacency_matrix
from imin_core.reading.sources.text.sniffing import MARK, read_head, with_whole_dates
from imin_core.reading.table import Table
from imin_core.reading.unpack.foreign import after_comments, foreign_kind
from imin_core.reading.unpack.text import Text

_XML_FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}
_JSON = r"""\{\s*["'][^\n]*["']\s*:|\{\s*\}|\[\s*[\[{\]]|\[\s*\(|\[\s*\n"""
_DOCUMENTS = (
    ("Pajek", r"(?im)^\s*\*vertices\s+\d", read_pajek),
    ("GML", r"\A((Creator|Version|comment)\s.*\n\s*)*graph\s*\[", read_gml),
)


def graph_table(text: Text, options: ReadOptions) -> Table:
    start = text.start.lstrip()
    if start.startswith("<") and (root := re.search(r"<(?:\w+:)?(graphml|gexf)[\s>]", start)):
        format = _XML_FORMATS[root[1]]
        refuse_idle(options, format, (*OF_TEXT_TABLES, "encoding"))  # XML names its own.
        return read_xml(iter(partial(text.stream.read, 2**20), b""), format, options)
    if kind := foreign_kind(text.stream.head, start, delimited=bool(options.delimiter)):
        raise InputError(f"it is {kind}, not a graph that can be read. {FORMATS}")
    if not options.delimiter and re.match(_JSON, after_comments(start)[:2000]):
        refuse_idle(options, "JSON", OF_TEXT_TABLES)
        return read_json(text.blocks(), options)
    head = read_head(text.blocks())
    unmarked = [line[:200] for _, line in head.lines if not MARK.match(line)]
    for format, pattern, read in _DOCUMENTS:
        if re.search(pattern, "\n".join(unmarked[:20]).lstrip()):
            refuse_idle(options, format, OF_TEXT_TABLES)
            return read(head.blocks, options)
    if options.input_format == "matrix":
        return adjacency_matrix(head, options)
    if options.header != "no":
        refuse_metis(head)
    if options.input_format == "adjacency":
        return adjacency_list(head, options)
    table = edge_list(with_whole_dates(head), options)
    table.stated.exported = is_exported_table(table)
    return table
