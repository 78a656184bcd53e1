"""The compose file is valid and safe, and its commands work as plain processes."""

import json
import os
import shlex
import subprocess
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import psycopg
import pytest

from tests.flows.answers import answer_of, quick_options, solved
from tests.flows.snap_site import serving
from tests.support.data import ROOT, blocks, missing
from tests.support.postgres import outside_postgres
from tests.support.programs import program
from tests.support.service import COMMAND, Imin, PrefectApi, free_port, wait_for

PASSWORDS = {"IMIN_POSTGRES_PASSWORD": "for the database", "IMIN_UI_PASSWORD": "for/the@ui"}


@cache
def compose():
    command = [program("docker-compose", "docker")]
    command += ["compose"] * (Path(command[0]).name == "docker")
    version = subprocess.run([*command, "version", "--short"], capture_output=True, text=True)
    if version.returncode or version.stdout.startswith("1."):
        missing("Docker Compose 2 is not installed")
    return command


def compose_config(env_file=os.devnull, **variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("IMIN_")}
    return subprocess.run(
        [*compose(), "--env-file", env_file, "config", "--format", "json"],
        cwd=ROOT,
        env=inherited | variables,
        capture_output=True,
        text=True,
    )


@pytest.fixture(scope="module")
def config():
    checked = compose_config(**PASSWORDS)
    assert checked.returncode == 0, checked.stderr
    return json.loads(checked.stdout)


@pytest.mark.parametrize("left_out", PASSWORDS)
def test_there_is_no_default_password(left_out):
    checked = compose_config(**{**PASSWORDS, left_out: ""})
    assert checked.returncode != 0 and left_out in checked.stderr


def test_ports_are_on_loopback_images_pinned_and_services_checked(config):
    services = config["services"]
    ports = [port for service in services.values() for port in service.get("ports", [])]
    dockerfile = (ROOT / "Dockerfile").read_text().splitlines()
    images = [line.split()[1] for line in dockerfile if line.startswith("FROM")]

    assert {port["host_ip"] for port in ports} == {"127.0.0.1"}
    assert all("." in image.split(":")[1] for image in [*images, services["postgres"]["image"]])
    assert "USER imin" in dockerfile and services["postgres"]["user"] == "postgres"
    assert all("healthcheck" in services[name] for name in ("postgres", "server", "worker"))
    assert services["postgres"]["volumes"][0]["type"] == "volume"


def test_a_lab_can_publish_its_servers_and_has_room_for_many_runs(config):
    services = json.loads(compose_config(**PASSWORDS, IMIN_LAB_ADDRESS="192.0.2.1").stdout)[
        "services"
    ]
    ports = {(p["host_ip"], p["published"]) for s in services.values() for p in s.get("ports", [])}

    assert ports == {("192.0.2.1", "4200"), ("192.0.2.1", "5432")}
    assert services["server"]["environment"]["PREFECT_UI_URL"] == "http://192.0.2.1:4200"
    assert "max_connections=500" in config["services"]["postgres"]["command"]


def test_postgres_can_read_the_script_that_makes_prefects_database(config):
    (script,) = config["services"]["postgres"]["configs"]
    assert script["mode"] in ("0444", 0o444)


@pytest.mark.parametrize(
    ("typed", "password"),
    [("ab$cd", None), ('"$ab"', None), ("$ab", None), ("'ab$cd'", "ab$cd"), ("ab#c", "ab#c")],
)
def test_a_password_arrives_whole_or_nothing_starts(tmp_path, typed, password):
    env_file = tmp_path / ".env"
    env_file.write_text(f"# $\nIMIN_POSTGRES_PASSWORD=x\nIMIN_UI_PASSWORD={typed}\n")
    services = json.loads(compose_config(env_file, ab="x").stdout)["services"]
    _, *check = services["passwords"]["entrypoint"]
    check = [word.replace("$$", "$").replace("/project", str(tmp_path)) for word in check]

    checked = subprocess.run([program("sh"), *check], capture_output=True, text=True)

    if password is None:
        assert checked.returncode == 1 and "single quotes" in checked.stderr
    else:
        login = services["server"]["environment"]["PREFECT_API_AUTH_STRING"]
        assert (checked.returncode, login.replace("$$", "$")) == (0, f"imin:{password}")
    waiting = services["postgres"]["depends_on"]["passwords"]
    assert waiting["condition"] == "service_completed_successfully"


@pytest.mark.parametrize(
    "lines", ["", "IMIN_LAB_ADDRESS=192.0.2.1\nIMIN_UI_PORT=8080\nIMIN_POSTGRES_PORT=6543\n"]
)
def test_the_recipe_for_joining_leads_to_the_published_ports(tmp_path, lines):
    (tmp_path / ".env").write_text(f"IMIN_POSTGRES_PASSWORD='a $b'\nIMIN_UI_PASSWORD=c\n{lines}")
    services = json.loads(compose_config(tmp_path / ".env").stdout)["services"]
    postgres, server = (
        "{host_ip}:{published}".format(**services[name]["ports"][0])
        for name in ("postgres", "server")
    )
    (recipe,) = (block for block in blocks("docs/operating.md", "sh") if "PGPASSWORD" in block)

    shell = [program("sh"), "-c", f"{recipe}export -p"]
    exported = shlex.split(subprocess.check_output(shell, cwd=tmp_path, env={}, text=True))

    assert set(exported) >= {
        f"IMIN_DATABASE_URL=postgresql://imin@{postgres}/imin",
        f"PREFECT_API_URL=http://{server}/api",
        *("PGPASSWORD=a $b", "PREFECT_API_AUTH_STRING=imin:c"),
    }


def test_the_commands_serve_a_lab_from_an_outside_database_and_past_its_proxy(config, tmp_path):
    services, port = config["services"], free_port()
    with ExitStack() as stack:
        proxy = stack.enter_context(serving())  # Compose hands the host's to every container.
        postgres = stack.enter_context(outside_postgres(tmp_path / "postgres"))
        with psycopg.connect(postgres.url, autocommit=True) as admin:
            if not admin.execute(
                "SELECT FROM pg_available_extensions WHERE name = 'pg_trgm'"
            ).rowcount:
                missing("Prefect needs an installed PostgreSQL that has pg_trgm")
            admin.execute(f"CREATE DATABASE {services['postgres']['environment']['POSTGRES_DB']}")
            admin.execute(config["configs"]["prefect-database"]["content"])
        on_this_machine = {
            "imin@postgres:5432": f"lab@127.0.0.1:{postgres.port}",
            PASSWORDS["IMIN_POSTGRES_PASSWORD"]: postgres.password,
            "0.0.0.0": "127.0.0.1",
            "$$": "$",
        }

        def local(text):
            # 127.1 is this machine too, but imin takes it for the name of another.
            text = text.replace("server:4200", "127.1:4200").replace("4200", str(port))
            for old, new in on_this_machine.items():
                text = text.replace(old, new)
            return text

        def container(name):
            variables = {k: local(v) for k, v in services[name]["environment"].items() if v}
            variables |= {"http_proxy": proxy.url, "HTTP_PROXY": proxy.url, "no_proxy": ""}
            path = f"{COMMAND.parent}{os.pathsep}{os.environ['PATH']}"
            return Imin(tmp_path / name, PATH=path, **variables)

        def start_until_healthy(name):
            home, log = container(name), stack.enter_context((tmp_path / f"{name}.log").open("w"))
            words = [local(word) for word in services[name]["command"]]
            process = home.start(program=words, stdout=log, stderr=log)
            stack.callback(process.kill)
            stack.callback(process.wait, 60)
            stack.callback(process.terminate)
            kind, *check = map(local, services[name]["healthcheck"]["test"])
            check = [program("sh"), "-c", *check] if kind == "CMD-SHELL" else check

            def is_healthy():
                assert process.poll() is None, (tmp_path / f"{name}.log").read_text()
                with home.start(program=check) as checking:
                    checking.communicate()
                return checking.returncode == 0

            wait_for(is_healthy)
            return home

        container("migrate")(program=services["migrate"]["command"])
        start_until_healthy("server")
        worker = start_until_healthy("worker")

        api = PrefectApi(f"http://127.0.0.1:{port}", f"imin:{PASSWORDS['IMIN_UI_PASSWORD']}")
        options = quick_options(method="lhga")
        submitted = api.submit("run", **options | {"sources": ",".join(options["sources"])})
        state = api.await_state(submitted.raise_for_status().json()["id"])
        assert state["type"] == "COMPLETED", state["message"]
        assert answer_of(worker.json("rerun", "last")) == solved(options)
        refused = worker("rerun", "last", env={"PREFECT_API_AUTH_STRING": "imin:no"}, ok=False)
        assert "refused the login" in refused.stderr

        assert not (worker.home / "postgres").exists() and proxy.requests == []
        with psycopg.connect(postgres.url_of("prefect")) as prefect:
            assert prefect.execute("SELECT count(*) FROM flow_run").fetchone() == (3,)
    logs = "".join(path.read_text() for path in tmp_path.glob("*.log"))
    assert postgres.password not in logs and PASSWORDS["IMIN_UI_PASSWORD"] not in logs
