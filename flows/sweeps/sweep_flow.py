"""The sweep flow: ingest what is missing, store the grid, and run the cells that are left."""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.context import FlowRunContext
from prefect.logging import get_run_logger

from db.comparing.points import FAULTS, standing, summary_table
from db.postgres.locks import HeldLock
from db.store.sweeps import Sweep, cells_by_key, find_sweep, store_sweep
from flows.listener import Listener
from flows.markdown import markdown_table, markdown_text
from flows.orchestration import as_flow, as_served
from flows.sweeps.cell import Assignment, run_cell
from flows.sweeps.graphs import StudyGraphs
from flows.sweeps.jobs import Job, changes, expand
from flows.sweeps.study import Study, parse_study, read_study
from flows.sweeps.tally import Tally
from flows.sweeps.worker_check import check_scheduler
from flows.ui import artifacts, forms
from flows.ui.run_name import entitle
from flows.watch import Watch
from imin_core.errors import IminError, InputError, as_keyword, spelling
from imin_core.records import Progress

_EXAMPLE = """\
name = "first-study"
datasets = ["demo"]
method = ["sandimin", "degree"]
k = [5, 10]
target_ratio = 0.8
"""
_PAUSE_SECONDS = 0.5
_MOST_ROWS = 1_000


class CellsFailed(IminError):
    """The sweep went through its whole grid, but some cells have no result."""

    def __init__(self, stored: Sweep) -> None:
        first = next(cell for cell in stored.cells if cell.status in FAULTS)
        super().__init__(
            f"Some cells did not complete. The first says: {first.error} "
            "Running the sweep again tries only those."
        )
        self.sweep = stored


@flow(name="sweep")
@forms.with_form(
    forms.required_field(
        "text",
        f"A sweep file's text, in TOML. {forms.SIZE_LIMIT}.",
        _EXAMPLE,
        pattern=forms.WITHOUT_SECRETS,
    ),
    forms.text_field("file", "In place of that text, the absolute path of a file on the worker."),
    forms.switch_field("bypass_cache", "Compute every stage, so that all times are fresh."),
    forms.text_field(
        "scheduler",
        "A Dask scheduler's address, such as tcp://scheduler:8786, to run the cells there.",
        pattern=r"^[^@?]*$",
    ),
)
def sweep(**form: Any) -> State:
    """Run a grid of data sets and options. Cells that are already done are skipped."""

    @spelling(as_keyword)  # As the file's keys are written.
    def work() -> None:
        file, scheduler = ((form[name] or "").strip() for name in ("file", "scheduler"))
        if scheduler:
            check_scheduler(scheduler)
        if file:
            if (form["text"] or "").strip() not in ("", _EXAMPLE.strip()):
                raise InputError("Both the text and a file are given. Empty one of the two fields.")
            forms.require_absolute(file)
            study = read_study(Path(file).expanduser())
        else:
            text = forms.required(form, "text", "a file, or paste a sweep file's text")
            study = parse_study(text, "sweep", "The text", Path.cwd())
        study = replace(study, bypass_cache=study.bypass_cache or bool(form["bypass_cache"]))
        entitle(_title(study))
        _perform(study, StudyGraphs(study), scheduler, Listener())

    return as_served(work)


def run_sweep(
    file: Path, study: Study, graphs: StudyGraphs, scheduler: str, listener: Listener
) -> Sweep:
    """Run a sweep from this process, as a flow run that the UI can cancel and retry."""
    form = {
        "text": "",
        "file": str(file.absolute()),
        "bypass_cache": study.bypass_cache,
        "scheduler": scheduler,
    }
    work = partial(_perform, study, graphs, scheduler, listener)
    return as_flow(sweep.name, _title(study), form, work)


def _perform(study: Study, graphs: StudyGraphs, scheduler: str, listener: Listener) -> Sweep:
    with Watch(listener, steps=1) as watch, _detached(), ExitStack() as stack:
        run_cells = _run_here
        if scheduler:
            from flows.sweeps.cluster import connect_cluster

            run_cells = stack.enter_context(connect_cluster(scheduler)).run_cells
        jobs = expand(study, graphs.ingest(listener))
        sweep_id, to_do = _store(study, jobs, watch)
        lock = HeldLock.of_sweep(sweep_id)
        stack.callback(lock.release)
        lock.try_acquire()
        tally = Tally([assignment.job for assignment in to_do], len(jobs), watch)
        try:
            run_cells(to_do, tally)
            tally.show("")
        except BaseException:
            with suppress(Exception):  # What stopped the sweep is the news.
                _publish(sweep_id)
            raise
    stored = _publish(sweep_id)
    if any(cell.status in FAULTS for cell in stored.cells):
        raise CellsFailed(stored)
    return stored


def _store(study: Study, jobs: Sequence[Job], listener: Listener) -> tuple[int, list[Assignment]]:
    for sentence in changes(study.name, jobs):
        listener.note(sentence)
    sweep_id = store_sweep(study.name, study.document, [job.place for job in jobs])
    cells = cells_by_key(study.name)
    to_do = [
        Assignment(job, study.name, cells[job.key].id, cells[job.key].run_id)
        for job in jobs
        if not job.is_answered_by(cells[job.key])
    ]
    listener.note(
        f"Sweep {sweep_id}, {study.name!r}: {len(to_do):,} of {len(jobs):,} cells to run."
    )
    return sweep_id, to_do


def _publish(sweep_id: int) -> Sweep:
    stored = find_sweep(sweep_id)
    artifacts.publish([artifacts.Artifact("sweep", "The means over repeats", _markdown(stored))])
    get_run_logger().info("%s The table is under Artifacts.", standing(stored))
    return stored


class _CellListener(Listener):
    """Shows a cell's stage as the sweep's activity."""

    def __init__(self, tally: Tally, title: str) -> None:
        self._tally, self._title = tally, title

    def note(self, text: str) -> None:
        self._tally.listener.note(text)

    def progress(self, report: Progress) -> None:
        self._tally.show(f"{self._title}: {report.stage}")


def _run_here(to_do: Sequence[Assignment], tally: Tally) -> None:
    waiting, busy_in_a_row = deque(to_do), 0
    while waiting:
        assignment = waiting.popleft()
        tally.show(assignment.job.title)
        if ending := run_cell(assignment, _CellListener(tally, assignment.job.title)):
            tally.finished(assignment.job, ending.cell, ending.seconds)
            busy_in_a_row = 0
            continue
        waiting.append(assignment)
        busy_in_a_row += 1
        if busy_in_a_row >= len(waiting):
            tally.show("Waiting for another process that runs this sweep.")
            time.sleep(_PAUSE_SECONDS)


@contextmanager
def _detached() -> Iterator[None]:
    """Make the flow's context fit for subflows that PostgreSQL alone remembers, and for Dask.

    Otherwise a retry would take its nth subflow for the nth of the first attempt and skip it,
    and a command's flow, which holds the terminal, would be pickled with every task.
    """
    with _context().model_copy(update={"detached": True, "flow": sweep}):
        yield


def _context() -> FlowRunContext:
    context = FlowRunContext.get()
    assert context is not None
    return context


def _title(study: Study) -> str:
    return f"sweep {study.name}"


def _markdown(stored: Sweep) -> str:
    titles, rows = summary_table(stored)
    table = markdown_table(titles, rows[:_MOST_ROWS])
    rest = f"`imin sweeps {stored.id}` has every cell."
    return f"{markdown_text(standing(stored))}\n\n{table}\n\n{rest}"
