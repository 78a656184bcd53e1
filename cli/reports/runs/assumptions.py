"""A run's assumptions for the brief, in sentences that need no manual."""

import re
from collections.abc import Iterator

from cli.reports.runs.subject import Subject
from imin_core.model.account_table import NO_TABLE, AccountTable
from imin_core.model.probabilities import Constant, PerContact, probabilities_of
from imin_core.running.parameters import Parameters
from imin_core.wording.problem import describe_problem

_ROOM_FOR_A_LIST = 150  # Characters.
_MODELS = {
    "cascade": "An account that has the rumour gets one try at passing it along each link.",
    "threshold": "An account takes the rumour up once those who have it carry enough weight with "
    "it. How much is enough varies by chance.",
}
_CHANCES = {
    "in-degree": "1 divided by the number of links that lead to its receiver",
    "trivalency": "10%, 1% or 0.1%, drawn at random",
    "column": "the one that the data gives it",
    "weight-share": "its share of all the recorded activity that reaches its receiver",
}


def assumptions(subject: Subject) -> Iterator[str]:
    asked, words = subject.run.asked, subject.words
    sources, suspects = subject.run.sources or (), asked.suspects or NO_TABLE
    # The lists follow on their own, so that no label is taken for a term.
    weights = asked.one_of or NO_TABLE
    nameless = AccountTable({str(place): weight for place, weight in enumerate(weights.values())})
    unnamed = asked.model_copy(update={"one_of": nameless})
    start, _, *rest = describe_problem(unnamed, ["source"] * len(sources))
    sentences = [words(re.sub(r" \([^()]*\)", "", start))]
    if subject.run.has_drawn_sources:
        sentences.append("As they were drawn at random, this is an exercise and not advice.")
    for title, names, chances in (
        ("The sources:", sources, NO_TABLE),
        ("The suspects:", sorted(suspects, key=lambda label: -suspects[label]), suspects),
        ("It is one of:", sorted(weights, key=lambda label: -weights[label]), NO_TABLE),
        ("Blocked earlier:", asked.already_blocked, NO_TABLE),
    ):
        if names:
            sentences.append(f"{words(title)} {subject.listed(names, _ROOM_FOR_A_LIST, chances)}.")
    yield " ".join(sentences)
    yield words(
        " ".join([_spreading(asked), *rest])
        + " The blocks are in place before the rumour spreads, nothing passes them, and the "
        "network is as it was recorded."
    )


def _spreading(asked: Parameters) -> str:
    way = probabilities_of(asked.probability)
    if isinstance(way, PerContact):
        each = f"{100 * way.chance:g}%"
        if (asked.model, asked.scale) == ("cascade", 1):
            return f"Each recorded contact passes the rumour on with a chance of {each}."
        meaning = f"built up from {each} for each recorded contact"
    else:
        meaning = f"{100 * way.chance:g}%" if isinstance(way, Constant) else _CHANCES[way.name]
    scale = f", times {asked.scale:g}" * (asked.scale != 1)
    if asked.follows_times:
        return f"A link's chance of passing the rumour on is {meaning}{scale}."
    number = "A link's weight" if asked.model == "threshold" else "The chance of a try"
    return f"{_MODELS[asked.model]} {number} is {meaning}{scale}."
