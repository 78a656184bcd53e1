"""The compose file is valid and safe, and its commands work as plain processes."""

import json
import os
import subprocess
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import psycopg
import pytest

from tests.flows.answers import answer_of, quick_options, solved
from tests.support.data import ROOT, missing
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


def compose_config(**variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("IMIN_")}
    return subprocess.run(
        [*compose(), "--env-file", os.devnull, "config", "--format", "json"],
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
    assert config["services"]["worker"]["hostname"] == "imin-worker"


def test_the_commands_serve_a_lab_from_an_outside_database(config, tmp_path):
    services, port = config["services"], free_port()
    with ExitStack() as stack:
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
            text = text.replace("server:4200", "127.0.0.1:4200").replace("4200", str(port))
            for old, new in on_this_machine.items():
                text = text.replace(old, new)
            return text

        def container(name):
            variables = {k: local(v) for k, v in services[name]["environment"].items() if v}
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

        assert not (worker.home / "postgres").exists()
        with psycopg.connect(postgres.url_of("prefect")) as prefect:
            assert prefect.execute("SELECT count(*) FROM flow_run").fetchone() == (3,)
    logs = "".join(path.read_text() for path in tmp_path.glob("*.log"))
    assert postgres.password not in logs and PASSWORDS["IMIN_UI_PASSWORD"] not in logs
