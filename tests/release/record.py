"""Makes the records from a released imin: `python -m tests.release.record ITS_PYTHON`.

Never remake them from unreleased code. A later release's records may only hold more.
"""

import json
import sys
import tempfile
from pathlib import Path

import psycopg

from tests.support.service import Imin

RECORDS = Path(__file__).with_name("records")
BACKUP = Path(__file__).parents[1] / "database" / "fixtures" / "0001.zip"
_OBSERVE = Path(__file__).with_name("observe.py")
_COLUMNS = """
    SELECT table_name, column_name, udt_name FROM information_schema.columns
    WHERE table_schema = 'public' ORDER BY table_name, ordinal_position
"""


def released(name):
    return json.loads((RECORDS / f"{name}.json").read_text(encoding="utf-8"))


def observed(home, what, python=sys.executable):
    return json.loads(home(what, program=(python, _OBSERVE)).stdout)


def views_at(url):
    views = {}
    with psycopg.connect(url) as database:
        for view, column, kind in database.execute(_COLUMNS):
            views.setdefault(view, {})[column] = kind
    return views


def deployments_of(api):
    """Each deployment's parameters as JSON schemas, without their wording."""
    found = {}
    for deployment in api.send("POST", "deployments/filter", {}).raise_for_status().json():
        flow = api.get(f"flows/{deployment['flow_id']}")["name"]
        schema = deployment["parameter_openapi_schema"]
        found[f"{flow}/{deployment['name']}"] = {
            name: {k: v for k, v in field.items() if k not in ("title", "description", "position")}
            | {"required": name in schema.get("required", ())}
            for name, field in schema["properties"].items()
        }
    return found


def fields_of(value, path=""):
    """Every (path, type) in a JSON value, such as ("[].stages[].name", "str")."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from fields_of(item, f"{path}.{name}")
    elif isinstance(value, list):
        for item in value:
            yield from fields_of(item, f"{path}[]")
    if value is not None:
        yield path, "number" if type(value) in (int, float) else type(value).__name__
    else:
        yield path, "null"


def main(python):
    program = {"program": (Path(python).with_name("imin"),)}
    with tempfile.TemporaryDirectory() as folder:
        service = Imin(Path(folder, "service"), PYTHONPATH="")
        try:
            service("up", **program)
            home = Imin(Path(folder, "user"), PYTHONPATH="", **service.as_outside_server)
            try:
                home("db", "restore", BACKUP, **program)
                records = {
                    what: observed(home, what, python)
                    for what in ("library", "commands", "answers", "tour")
                }
                records["views"] = views_at(home("db", "url", **program).stdout.strip())
                records["deployments"] = deployments_of(service.api)
            finally:
                home("down", **program)
        finally:
            service("down", **program)
    said = records.pop("tour")
    records["files"] = {"reports": said.pop("files")}
    records["fields"] = {
        command: sorted({f"{path} {kind}" for path, kind in fields_of(value)})
        for command, value in said.items()
    }
    for name, record in records.items():
        lines = (
            f"{json.dumps(key, ensure_ascii=False)}: {json.dumps(value, ensure_ascii=False)}"
            for key, value in record.items()
        )
        (RECORDS / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
