"""Why each blocker is on the list, as a table for both reports."""

from collections.abc import Sequence

from cli.output.formats import percent
from cli.output.render import Column, Row
from cli.reports.model import Table
from cli.reports.runs.subject import Subject, name_of
from imin_core.running.wording import accounts


def picks_table(
    subject: Subject,
    name: str,
    caption: str,
    figures: Sequence[Column],
    most: int | None = None,
    longest: int = 300,
) -> Table:
    """The first `most` picks with these figures. Labels are cut to `longest` characters."""
    records = [dict(row) for row in subject.run["savings"][:most]]
    columns = [Column("position", "#"), Column("shown", subject.noun), *figures]
    if subject.costs:
        columns.insert(2, Column("cost", "cost"))
        for record, cost in zip(records, subject.costs, strict=False):
            record["cost"] = cost
    rows = [record | {"shown": subject.named(name_of(record), longest)} for record in records]
    return Table(name, caption, columns, rows, records)


def reasons_table(
    subject: Subject, most: int | None = None, most_shielded: int = 3, longest: int = 60
) -> Table:
    def shielded(shields: Sequence[Row]) -> str:
        named = (
            f"{subject.named(one['label'], longest)}: {percent(one['chance'])}"
            for one in shields[:most_shielded]
        )
        return "; ".join(named) or "nobody else"

    hearing = "hearing" if subject.noun == "account" else "carrying"
    figures = [
        Column("heard", f"chance of {hearing} the rumour", percent),
        Column("loss", "lost if left out", accounts),
        Column("shields", "shields most", shielded),
    ]
    more = "how much more value" if subject.unit == "value" else "how many more accounts"
    caption = (
        f"The chance is the one before blocking. “Lost if left out” is {more} the rumour "
        "reaches, on average, if only that one stays open. Each account that it shields comes with "
        "the chance of being reached for that reason. Blocks work together, so the losses need not "
        "add up to the saving."
    )
    return picks_table(subject, "reasons", caption, figures, most, longest)
