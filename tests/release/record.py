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
    """The names of each deployment's parameters. One in a group is taken by its name too."""
    found = {}
    for deployment in api.send("POST", "deployments/filter", {}).raise_for_status().json():
        flow = api.get(f"flows/{deployment['flow_id']}")["name"]
        fields = deployment["parameter_openapi_schema"]["properties"]
        groups = [kind for field in fields.values() for kind in field.get("anyOf", ())]
        members = [name for group in groups for name in group.get("properties", ())]
        found[f"{flow}/{deployment['name']}"] = [*fields, *members]
    return found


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
    records["files"] = {"reports": records.pop("tour")["files"]}
    for name, record in records.items():
        lines = (
            f"{json.dumps(key, ensure_ascii=False)}: {json.dumps(value, ensure_ascii=False)}"
            for key, value in record.items()
        )
        (RECORDS / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
