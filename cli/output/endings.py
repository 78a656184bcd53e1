"""File endings that promise a format, so that none is ever given another in silence."""

from pathlib import Path

from imin_core.errors import InputError

# Other programs choose their reader by these.
_PROMISING = {
    *("csv", "tsv", "json", "jsonl", "ndjson", "yaml", "yml", "toml", "xml", "sql", "sqlite", "db"),
    *("xlsx", "xlsm", "xls", "ods", "parquet", "feather", "arrow", "pkl", "npy", "npz", "h5"),
    *("gexf", "graphml", "gephi", "gml", "dot", "gv", "net", "mtx", "mat", "rds"),
    *("gz", "bz2", "xz", "zst", "zip", "tar", "tgz", "7z"),
    *("html", "htm", "md", "tex", "pdf", "doc", "docx", "odt", "rtf", "pptx"),
    *("png", "svg", "jpg", "jpeg", "eps"),
}


def ending_of(path: Path | None) -> str:
    return path.suffix.lower().lstrip(".") if path else ""


def refuse_promise(path: Path, fix: str) -> None:
    """Call it once the ending is known to name none of the formats on offer."""
    if ending_of(path) in _PROMISING:
        raise InputError(f"imin cannot write this as a {path.suffix} file. {fix}")
