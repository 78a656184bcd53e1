"""Runs the real engine into the database, without Prefect."""

from dataclasses import replace

from flows.listener import Listener
from flows.runs.performing import perform
from flows.runs.requests import new_request


def real_run(dataset, options, **changes):
    """Return its id. `changes` are to the request, such as `bypass_cache`."""
    request = new_request(dataset.name, options, None, Listener())
    return perform(replace(request, **changes), Listener())[0]
