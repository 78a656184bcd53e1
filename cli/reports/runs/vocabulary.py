"""Puts imin's sentences into a manager's words, or into those of infection control.

Claims are worded once, in `imin_core.wording`, and only their terms are exchanged here. A user's
text never passes through this.
"""

import re
from dataclasses import dataclass
from functools import partial

# Each is applied in turn.
_Terms = tuple[tuple[str, str], ...]
_PLAIN: _Terms = (
    (r"\bcascades\b", "outbreaks"),
    (r"\ban (arc|tie)\b", "a link"),
    (r"\b(?:arc|tie)(s?)\b", r"link\1"),
    (r"a further Poisson number with a mean of", "a random number more, on average"),
    (r"a further geometric number, ending", "more, until it gets through,"),
    (r"\bhop(s?)\b", r"step\1"),
    (r"\b(is|are) protected\b", r"\1 protected and may not be blocked"),
)
_INFECTION: _Terms = (
    (r"the rumour's reach", "the outbreak"),
    (r"the (?:reach|spread) beyond", "the outbreak beyond"),
    (r"saves ([\d.,]+) accounts", r"prevents \1 cases"),
    (r"accounts(?= on average| or more)", "cases"),
    (r"accounts reached", "cases"),
    (r"how many more accounts the rumour reaches", "how many more cases there are"),
    (r"hears it waits (.*?) before it tells", r"catches it is infectious after \1"),
    (r"hearing the rumour", "being infected"),
    (r"rumour", "infection"),
    (r"\bsource(s?)\b", r"first case\1"),
    (r"\bsuspect(s?)\b", r"suspected case\1"),
    (r"\bstarts at\b", "starts with"),
    (r"\band at\b", "and with"),
    (r"\ban account that\b", "a person who"),
    (r"\ban account\b", "a person"),
    (r"\baccounts\b", "people"),
    (r"\baccount\b", "person"),
    (r"\blink(s?)\b", r"contact\1"),
    (r"\b(is|are) protected and ", ""),
    (r"\bunprotected\b", "eligible"),
    (r"\bthese blocks\b", "these measures"),
    (r"\bblock(s?)(?= (?:adds|saves|prevents|does|still|cost|work|are|leave))", r"measure\1"),
    (r"\b(\d[\d,]*) block(s?)\b", r"\1 measure\2"),
)
_OF_PEOPLE: _Terms = (
    (r"\bany ([\w, ]+? )blockers\b", r"isolating any \1people"),
    (r"\bany (single [\w ]*?)blocker\b", r"isolating any \1person"),
    (r"\bblocking (?=these|this)", "isolating or vaccinating "),
    (r"\bwhat to block\b", "whom to isolate or vaccinate"),
    (r"\bblock(ing|ed)\b", r"isolat\1"),
    (r"\bblock\b", "isolate"),
)
_OF_CONTACTS: _Terms = ((r"\bblock(ing|ed)\b", r"stopp\1"), (r"\bblock\b", "stop"))


@dataclass(frozen=True)
class Vocabulary:
    terms: _Terms = ()

    @classmethod
    def of(cls, about: str, block: str) -> "Vocabulary":
        if about != "infection":
            return cls(_PLAIN)
        return cls((*_PLAIN, *_INFECTION, *(_OF_PEOPLE if block == "nodes" else _OF_CONTACTS)))

    def __call__(self, text: str) -> str:
        for term, replacement in self.terms:
            text = re.sub(term, partial(_in_same_case, replacement), text, flags=re.IGNORECASE)
        return text


def _in_same_case(replacement: str, found: re.Match[str]) -> str:
    text = found.expand(replacement)
    return text[:1].upper() + text[1:] if found[0][0].isupper() else text
