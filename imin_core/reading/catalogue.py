"""The data sets of SNAP (https://snap.stanford.edu/data) that imin knows by name."""

from dataclasses import dataclass

from imin_core.reading.summary import ReadSummary


@dataclass(frozen=True)
class Entry:
    name: str
    path: str  # Below SNAP's address.
    nodes: int
    distinct_lines: int  # Self-loops included.
    undirected: bool = False
    first_contact: str = ""  # The first line of a log whose third column is the time.
    note: str = ""

    @property
    def file_name(self) -> str:
        return self.path.rpartition("/")[2]

    def matches(self, summary: ReadSummary) -> bool:
        return (summary.nodes, summary.distinct_lines) == (self.nodes, self.distinct_lines)


_COMMUNITIES = "bigdata/communities"
CATALOGUE = (
    Entry("email-Eu-core", "email-Eu-core.txt.gz", 1_005, 25_571),
    Entry("ego-Facebook", "facebook_combined.txt.gz", 4_039, 88_234, undirected=True),
    Entry("wiki-Vote", "wiki-Vote.txt.gz", 7_115, 103_689),
    Entry("email-EuAll", "email-EuAll.txt.gz", 265_214, 420_045),
    Entry("com-DBLP", f"{_COMMUNITIES}/com-dblp.ungraph.txt.gz", 317_080, 1_049_866, True),
    Entry(
        "ego-Twitter",
        "twitter_combined.txt.gz",
        81_306,
        1_768_149,
        note="In ego-Twitter 'u v' means that u follows v. The paper lets news run from u to v; "
        "reverse the arcs to let it run from an account to its followers.",
    ),
    Entry("web-Stanford", "web-Stanford.txt.gz", 281_903, 2_312_497),
    Entry("com-Youtube", f"{_COMMUNITIES}/com-youtube.ungraph.txt.gz", 1_134_890, 2_987_624, True),
    Entry("soc-Pokec", "soc-pokec-relationships.txt.gz", 1_632_803, 30_622_564),
    Entry("email-Enron", "email-Enron.txt.gz", 36_692, 367_662, undirected=True),
    Entry("soc-Epinions1", "soc-Epinions1.txt.gz", 75_879, 508_837),
    Entry("CollegeMsg", "CollegeMsg.txt.gz", 1_899, 20_296, first_contact="1 2 1082040961"),
    Entry(
        "email-Eu-core-temporal",
        "email-Eu-core-temporal.txt.gz",
        986,
        24_929,
        first_contact="582 364 0",
    ),
)


def entry_named(name: str) -> Entry | None:
    return next((entry for entry in CATALOGUE if entry.name.lower() == name.lower()), None)


def entry_of_file(file_name: str) -> Entry | None:
    """The entry whose file has this name, packed or not."""
    stem = file_name.lower().partition(".txt")[0]
    return next((e for e in CATALOGUE if e.file_name.lower().partition(".txt")[0] == stem), None)
