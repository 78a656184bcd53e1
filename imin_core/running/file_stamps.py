"""Notes the state of the package's files before any of them is imported.

A result may be stored under a digest of a file only if that file is still the one that was loaded.
"""

from pathlib import Path


def stamp_of(file: Path) -> tuple[int, int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


AT_IMPORT = {file: stamp_of(file) for file in Path(__file__).parents[1].rglob("*.py")}
