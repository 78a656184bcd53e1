"""Tells a name typed into the UI's "Run Name" box from one that Prefect made up."""

import re
from typing import Any

from coolname.data import config as word_lists

from flows.orchestration import PROCESS_LABEL, current_flow_run, retitle

# The form prefills one of these and an animal of up to six letters.
_FROM_THE_FORM = re.compile(
    "(Awesome|Ergonomic|Fantastic|Generic|Gorgeous|Handcrafted|Handmade|Incredible|Intelligent"
    "|Licensed|Practical|Refined|Rustic|Sleek|Small|Tasty|Unbranded)-[A-Z][^0-9]{1,5}"
)


def typed_name() -> str | None:
    """The name that somebody gave the current flow run, if any."""
    flow_run = current_flow_run()
    if PROCESS_LABEL in flow_run.labels:  # A command has put imin's own title there.
        return None
    name = flow_run.name.strip()
    return None if is_made_up(name) else name or None


def entitle(title: str) -> None:
    """Give the current flow run this title, followed by its typed name."""
    if not current_flow_run().name.startswith(title):  # As it does on a second attempt.
        retitle(f'{title} "{name}"' if (name := typed_name()) else title)


def is_made_up(name: str) -> bool:
    first, _, second = name.partition("-")
    from_the_server = first in _words("adj_any") and second in _words("subj")
    return from_the_server or _FROM_THE_FORM.fullmatch(name) is not None


def _words(name: str) -> set[str]:
    entry: Any = word_lists[name]
    return set(entry.get("words", ())).union(*map(_words, entry.get("lists", ())))
