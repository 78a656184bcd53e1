"""The rumour's reach over time, with and without the blocks."""

from functools import partial
from typing import Any

from matplotlib.figure import Figure as Canvas

from cli.reports.canvas import BLUE, RED, plain_numbers, set_size
from cli.reports.model import Figure
from cli.reports.runs.subject import Subject
from imin_core.wording.figures import accounts

_UNITS = {"Days": 86_400, "Hours": 3_600, "Minutes": 60}


def reach_over_time(subject: Subject, height: float) -> Figure | None:
    """None unless the run was scored with times or delays."""
    if "reach_times" not in (subject.score or ()):
        return None
    caption = "The rumour's reach over time, on average and with its sources."
    return Figure("over-time", subject.words(caption), partial(_draw, subject, height))


def _draw(subject: Subject, height: float, canvas: Canvas) -> None:
    assert subject.score is not None
    set_size(canvas, 5.2, height)
    axes, times = canvas.subplots(), subject.score["reach_times"]
    title, length = _time_axis(subject, times[-1])
    for name, label, colour, dashes in (
        ("reach_before", "Without these blocks", RED, (0, (4, 1.5))),
        ("reach_after", "With them", BLUE, "-"),
    ):
        reach, label = subject.score[name], subject.words(label)
        look: dict[str, Any] = {
            "color": colour,
            "linestyle": dashes,
            "label": label,
            "clip_on": False,
        }
        axes.step(times / length, reach, where="post", **look)
        end = times[-1] / length, reach[-1]
        axes.annotate(accounts(end[1]), end, (5, -3), textcoords="offset points", color=colour)
    axes.set(xlim=(0, times[-1] / length or 1), xlabel=title)
    axes.set_ylim(0, 1.08 * subject.score["reach_before"][-1] or 1)
    axes.set_ylabel(subject.words(f"{subject.unit.capitalize()} reached"))
    plain_numbers(axes.xaxis, whole=bool(subject.run.asked.delay))
    plain_numbers(axes.yaxis)
    canvas.legend(loc="outside upper center", ncols=2)


def _time_axis(subject: Subject, span: float) -> tuple[str, float]:
    """Its title, and its unit in the data's own."""
    asked, dataset = subject.run.asked, subject.dataset
    if asked.delay:
        return "Steps since the start", 1
    has_dates = dataset is not None and dataset.time_kind != "numbers"
    # A duration with a suffix says that numbers are seconds.
    if not (has_dates or isinstance(asked.deadline, str) or isinstance(asked.latency, str)):
        return "Time since the start, in the log's units", 1
    name = next((name for name, length in _UNITS.items() if span >= 3 * length), "Seconds")
    return f"{name} since the start", _UNITS.get(name, 1)
