"""Starts the `imin` command, from a module whose name no file of a user's is likely to have."""

import gc
import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

# Namespace packages, so that a user's own folders of these names still import.
PACKAGES = ("cli", "db", "flows", "migrations")
_YOUNG_OBJECTS = 20_000  # Between two searches for garbage. Python's 700 are made in no time.


def source_root() -> Path:
    """The folder that holds imin's packages."""
    import imin_core

    return Path(imin_core.__file__).resolve().parents[1]


def source_digest(*folders: str) -> str:
    """Of the Python files in these folders of imin, whichever line ends a checkout gave them."""
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted((source_root() / folder).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@contextmanager
def loading_code() -> Iterator[None]:
    """For imports: what they make lives for ever, so the collector need never scan it."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_YOUNG_OBJECTS)
        gc.enable()


def main() -> None:
    if sys.platform == "win32":
        sys.exit("On Windows the imin command needs WSL; `import imin_core` works without it.")
    # Python prefers any cli.py or db/__init__.py on the path to a namespace package.
    for name in PACKAGES:
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = [str(source_root() / name)]
        sys.modules[name] = module_from_spec(spec)
    from cli.main import main as run_command

    run_command()
