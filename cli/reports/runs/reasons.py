"""Why each blocker is on the list, as a table for both reports."""

from collections.abc import Sequence
from dataclasses import replace

from cli.output.formats import percent
from cli.output.render import Column, Row
from cli.reports.model import Table
from cli.reports.runs.subject import Subject
from imin_core.wording.figures import accounts


def picks_table(
    subject: Subject, name: str, caption: str, figures: Sequence[Column], most: int | None = None
) -> Table:
    """The first `most` picks with these figures."""
    picks = subject.run.picks[:most]
    records = [pick.as_json() for pick in picks]
    columns = [Column("position", "#"), Column("name", subject.noun), *figures]
    if subject.costs:
        columns.insert(2, Column("cost", "cost"))
        records = [row | {"cost": cost} for row, cost in zip(records, subject.costs, strict=False)]
    rows = [row | {"name": subject.named(p.name)} for row, p in zip(records, picks, strict=True)]
    columns = [replace(column, title=subject.words(column.title)) for column in columns]
    return Table(name, subject.words(caption), columns, rows, records)


def reasons_table(
    subject: Subject, most: int | None = None, most_shielded: int = 3, least: float = 0
) -> Table:
    """Shielded accounts are named if their chance is at least `least`."""

    def shielded(shields: Sequence[Row]) -> str:
        likely = [shield for shield in shields[:most_shielded] if shield["chance"] >= least]
        named = (f"{subject.named(s['label'])}: {percent(s['chance'])}" for s in likely)
        return "; ".join(named) or ("nobody in particular" if shields else "nobody else")

    hearing = "hearing" if subject.noun == "account" else "carrying"
    figures = [
        Column("heard", f"chance of {hearing} the rumour", percent),
        Column("loss", "lost if left out", accounts),
        Column("shields", "shields most", shielded),
    ]
    more = "how much more value" if subject.unit == "value" else "how many more accounts"
    caption = (
        f"The chance is the one before blocking. “Lost if left out” is {more} the rumour "
        "reaches, on average, if only that one is left out. Each account that it shields comes "
        "with the chance of being reached for that reason. Blocks work together, so the losses "
        "need not add up to the saving."
    )
    return picks_table(subject, "reasons", caption, figures, most)
