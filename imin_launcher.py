"""Starts the `imin` command, from a module whose name no file of a user's is likely to have."""

import hashlib
import sys
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path

# Namespace packages, so that a user's own folders of these names still import.
PACKAGES = ("cli", "db", "flows", "migrations")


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
