"""Name the kinds of file that are not read, so that none is taken for a table."""

import re

_BINARY = {
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|RIFF....WEBP|II\*\x00|MM\x00\*": "a picture",
    rb"%PDF-|%!PS": "a PDF or PostScript document",
    rb"\xd0\xcf\x11\xe0": "an old Office file (xls) or a workbook with a password",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18": "packed with 7z, rar, zstd or lz4",
    rb"\x80[\x02-\x05]": "a pickle, which could run code",
    rb"\x93NUMPY": "a NumPy array (load it and use Graph.from_edges)",
    rb"SQLite format|\x89HDF|MATLAB \d|RD[XA]\d\n|X\n\x00\x00": "a SQLite, HDF5, MATLAB or R file",
    rb"version https://git-lfs": "a Git LFS pointer (run git lfs pull)",
}
_TEXT = {
    r"(?i)<(!doctype html|html|head|body|title|h1|meta|script|div|table)\b": (
        "an HTML page (from a failed download, or a link to a web page)"
    ),
    r"<\?xml|<(svg|error)\b[^\n]*>|<\w+( [^\n>]*)?>\s*<[^\n]*</": "XML, but not GraphML or GEXF",
    r"\{\\rtf": "rich text (RTF)",
    r'(?i)(strict\s+)?(di)?graph(\s+("[^"\n]*"|[\w.]+))?\s*\{': "a Graphviz (DOT) file",
    r"(?i)nodedef>|dl[\s,]+(n[rc]?|format)\s*=|dl\s+n \d|\*node data": "a GDF, UCINET or VNA file",
    r"LEDA\.GRAPH|\(tlp\s|>>(graph6|sparse6|digraph6)<<": "a LEDA, Tulip or graph6 file",
    r"(c\b.*\n\s*)*+p [a-z]+ +\d+ +\d+\s": "a DIMACS file",
    r"(\d+([ \t]+[^\d\s].*)?\n)++#[ \t]*\n\d+[ \t]+\d+\b": "in the Trivial Graph Format (TGF)",
    r"(?i)(error:? )?[45]\d\d:? (not found|forbidden|unauthorized|bad |internal|service|too many)"
    r"|(not found|access denied|bad (gateway|request))\s*\Z": (
        "a web server's error message (from a failed download)"
    ),
}
_LEADING_COMMENTS = re.compile(r"(?:\s*+(?:(?:#|%|//|```|comment\s).*|/\*(?s:.*?)\*/))*+\s*+")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1e]")


def after_comments(text: str) -> str:
    return _LEADING_COMMENTS.sub("", text, count=1)


def foreign_kind(head: bytes, start: str, *, delimited: bool = False) -> str | None:
    """What a file is that begins with the bytes `head`, which decode to `start`.

    With `delimited`, the user has said that it is a table, and no text is foreign.
    """
    for magic, kind in _BINARY.items():
        if re.match(magic, head, re.DOTALL):
            return kind
    if len(_CONTROL.findall(start[:4096])) > max(1, len(start[:4096]) // 50):
        return "a binary file"
    text = after_comments(re.sub(r"\r\n?", "\n", start))[:20_000]
    kinds = (kind for pattern, kind in _TEXT.items() if re.match(pattern, text))
    return None if delimited else next(kinds, None)
