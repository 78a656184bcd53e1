"""Commands and deployments may be added to, and never taken from."""

from tests.release.record import deployments_of, observed, released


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
