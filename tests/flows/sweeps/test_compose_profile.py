import json

from tests.flows.service.test_compose import PASSWORDS, compose_config


def services(**variables):
    checked = compose_config(**PASSWORDS, **variables)
    assert checked.returncode == 0, checked.stderr
    return json.loads(checked.stdout)["services"]


def test_the_dask_profile_is_optional_and_publishes_no_port():
    plain, full = services(), services(COMPOSE_PROFILES="dask", IMIN_DASK_WORKERS="3")
    assert full.keys() - plain.keys() == {"dask-scheduler", "dask-worker"}
    worker = full["dask-worker"]
    assert "ports" not in worker and "ports" not in full["dask-scheduler"]
    assert worker["deploy"]["replicas"] == 3
    assert worker["environment"].items() >= full["worker"]["environment"].items()
