"""What a brief needs beyond its run: a start that was named, scenarios, and the obvious list."""

from cli.output.progress import QuietListener
from cli.output.render import note
from db.comparing.scenarios import stored_busiest, stored_scenarios
from db.queries.stored_run import StoredRun
from db.store.datasets import find_by_digest
from flows.ingest.origins import DEMO
from flows.runs.performing import perform
from flows.runs.what_if import busiest_request, usual_requests
from imin_core.errors import InputError
from imin_core.reading.catalogue import entry_named
from imin_core.running.plan import BUSIEST


def prepare_brief(run: StoredRun) -> None:
    """Store the runs that it is compared with, unless they are stored or its graph is gone."""
    if run.saving is None:
        raise InputError(
            f"Run {run.id} ({run.status}) has no answer to act on. Without --brief, the report "
            "shows how far it got."
        )
    if run.has_drawn_sources and not (run.dataset == DEMO or entry_named(run.dataset)):
        raise InputError(
            f"The sources of run {run.id} were drawn at random, so its list is an exercise and not "
            "advice: another draw gives another list. Name the start, as in `imin rerun "
            f"{run.id} --sources A,B`, or use --one-of or --anyone-starts, and brief that run."
        )
    if not run.answer or find_by_digest(run.dataset_digest, run.dataset) is None:
        return
    requests, refusals = ([], []) if stored_scenarios(run) else usual_requests(run)
    for sentence in refusals:
        note(sentence)
    if run.method != BUSIEST and stored_busiest(run) is None:
        requests.append(busiest_request(run))
    for request in requests:
        with QuietListener() as listener:
            note(f"Stored run {perform(request, listener)[0]} ({request.name}).")
