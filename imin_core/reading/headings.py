"""What a heading states: which columns are the two ends, and which hold numbers or times."""

import re
from collections import defaultdict
from collections.abc import Sequence

from imin_core.reading.measures import PROBABILITY, TIME, WEIGHT, Measure


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# The word for an arc's source, and those that go with it for its target.
_PAIRS = {
    "source": _set("target destination dest sink"),
    "src": _set("dst dest tgt trg target"),
    "from": _set("to"),
    "origin": _set("destination dest"),
    "sender": _set("receiver recipient"),
    "caller": _set("callee"),
    "infector": _set("infectee"),
    "influencer": _set("influencee influenced"),
    "parent": _set("child"),
    "start": _set("end"),
    "von": _set("nach"),
    "quelle": _set("ziel"),
    "origen": _set("destino"),
    "u": _set("v"),
    "i": _set("j"),
    "a": _set("b"),
    "1": _set("2"),
}
_MEASURES = {
    PROBABILITY: _set("probability probabilities prob proba p chance"),
    WEIGHT: _set("weight weights wt w count counts n frequency freq strength"),
    TIME: _set("time times timestamp ts t date datetime timestep createdat sentat"),
}
# These leave a heading's meaning as it is: edge_weight, Time (UTC).
_QUALIFIERS = _set(
    "edge arc link tie contact event message interaction transmission trans infection activation "
    "propagation influence unix epoch utc s sec seconds ms percent"
)
ACCOUNT_WORDS = _set(
    "node nodes vertex vertices account accounts user users username handle id ids nodeid userid "
    "label labels name names screen person actor member author case patient address"
)
# No column is chosen for one of these. They only tell a header from a row of names.
_OTHER_HEADINGS = _set(
    "follower followee followed following follows friend retweeter retweeted original mentioner "
    "mentioned citing cited voter rater rated truster trustee ego alter head tail relation type "
    "seed seeds sources blocker blockers blocked protected suspect suspects value cost x"
)
_HEADING_WORDS = _OTHER_HEADINGS.union(
    ACCOUNT_WORDS,
    (
        word
        for words in (_PAIRS, *_PAIRS.values(), *_MEASURES.values())
        for word in words
        if word[1:]
    ),
)
# For pyarrow, which finds among millions of labels the few that `is_heading` need look at.
HEADING_LIKE = f"(?i)^(({'|'.join(sorted(_HEADING_WORDS))})[ _.-]?)+$"
_INDEX = re.compile(
    r"(?i)|#|unnamed: \d+(\.\d+)?|\.\.\.1|__index_level_\d+__|index|row|no\.?|nr\.?|rank|position"
)


def words_of(heading: str) -> tuple[str, ...]:
    """FromNodeId2 and from_node_id_2 both give from, node, id, 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:100]).lower()
    spaced = re.sub(r"\b(from|to|source|target|src|dst)(?=node|id\b|user|name)", r"\1 ", spaced)
    return tuple(re.findall(r"[^\W\d_]+|\d+", spaced))


def is_heading(cell: str) -> bool:
    """Whether a cell is made of the words that columns are called by, as hardly any name is."""
    words = words_of(cell)
    return bool(words) and (_HEADING_WORDS.issuperset(words) or words[-1] == "id")


def is_index(heading: str) -> bool:
    return _INDEX.fullmatch(heading) is not None


def is_numbering(headings: Sequence[str]) -> bool:
    """Whether the headings only count the columns, as 0, 1, 2 or R's V1, V2, V3 do."""
    digits = [re.sub(r"(?i)^(v|x|f|_c|col(umn)?[ _]?)", "", heading) for heading in headings]
    counts = ([str(first + place) for place in range(len(digits))] for first in (0, 1))
    return bool(digits) and digits in counts


def measure_of(heading: str) -> Measure | None:
    word = "".join(word for word in words_of(heading) if word not in _QUALIFIERS)
    return next((measure for measure, words in _MEASURES.items() if word in words), None)


def log_columns(headings: Sequence[str]) -> dict[str, list[int]]:
    """The columns that are headed as those of a log of cascades, such as cascade or cascade_id."""
    words = [[word for word in words_of(heading) if word != "id"] for heading in headings]
    roles = ("cascade", "account", "parent")
    found = {role: [i for i, these in enumerate(words) if these == [role]] for role in roles}
    return found | {"time": [i for i, text in enumerate(headings) if measure_of(text) is TIME]}


def known_pairs(headings: Sequence[str]) -> list[tuple[int, int]]:
    """Each source and target whose headings differ in just one word, such as from_id and to_id."""
    places = defaultdict(list)
    for index, heading in enumerate(headings[:200]):
        places[words_of(heading)].append(index)
    found: list[tuple[int, int]] = []
    for words, sources in places.items():
        for at, word in enumerate(words):
            before, after = words[:at], words[at + 1 :]
            if word in ("1", "a") and any((*before, n, *after) in places for n in ("3", "c")):
                continue  # They only count the columns.
            targets = [
                i for end in _PAIRS.get(word, ()) for i in places.get((*before, end, *after), ())
            ]
            pairs = ((source, target) for source in sources for target in targets)
            found += (pair for pair in pairs if _are_ends(pair, word, {*before, *after}, headings))
    return found


def _are_ends(pair: tuple[int, int], word: str, stem: set[str], headings: Sequence[str]) -> bool:
    """Ages or countries also come in pairs, but behind the accounts that they describe."""
    if word == "start":  # Alone, start and end are times.
        return bool(stem) and stem <= ACCOUNT_WORDS
    others = (heading for i, heading in enumerate(headings[: max(pair)]) if i not in pair)
    leading = all(is_index(other) or measure_of(other) for other in others)
    return stem <= ACCOUNT_WORDS or (leading and not any(map(measure_of, stem)))
