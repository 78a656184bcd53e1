"""Commands, deployments and views may be added to, and never taken from."""

from tests.release.record import deployments_of, observed, released, views_at


def test_commands_and_flags(imin):
    commands = observed(imin, "commands")
    for command, then in released("commands").items():
        now = commands[command]
        required = [word for word in now["arguments"] if not word.startswith("[")]
        assert len(now["arguments"]) >= len(then["arguments"]), command
        assert len(required) <= sum(not word.startswith("[") for word in then["arguments"]), command
        for flag, old in then["flags"].items():
            new = now["flags"][flag]
            assert new["takes_value"] == old["takes_value"], (command, flag)
            if new["choices"]:
                assert old["choices"] and {*old["choices"]} <= {*new["choices"]}, (command, flag)


def test_deployments_and_their_parameters(imin):
    deployments = deployments_of(imin.api)
    for deployment, names in released("deployments").items():
        assert set(names) <= set(deployments[deployment]), deployment


def test_views_and_their_columns(toured):
    home, _ = toured
    views = views_at(home("db", "url").stdout.strip())
    for view, then in released("views").items():
        # `SELECT *` finds them in their old places.
        assert list(views[view].items())[: len(then)] == list(then.items()), view


def test_defaults_of_a_run(toured):
    _, said = toured
    parameters = next(run for command, run in said.items() if command.startswith("run "))
    defaults = {
        "k": 10, "method": "sandimin", "probability": "in-degree", "draw_sources": 10,
        "epsilon": 0.2, "beta": 0.1, "gamma": 0.1, "delta": 0.01, "worlds": 10_000,
        "random_seed": 0, "protect": [],
    }  # fmt: skip
    assert parameters["parameters"].items() >= defaults.items()
