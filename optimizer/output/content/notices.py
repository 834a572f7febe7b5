"""Warnings that know how much they matter. One that is plain text has the rank `INPUT`."""

from collections.abc import Iterable
from enum import IntEnum


class Rank(IntEnum):
    """The order of the report's warnings. A terminal shows those up to `INPUT`."""

    ALERT = 0  # the result may not work: it stands beside the verdict
    DESIGN = 1  # the design causes it
    INPUT = 2  # the inputs or the method deserve a second look
    EXISTING = 3  # the network has it whatever is built
    ROUTINE = 4  # nothing to decide, such as a note on an exported file


HEADINGS = {
    Rank.DESIGN: "Caused by the design",
    Rank.INPUT: "About the inputs and the method",
    Rank.EXISTING: "In parts that the design leaves as they are",
    Rank.ROUTINE: "For the record",
}


class Notice(str):
    """A warning's text with its rank. It goes wherever a warning goes."""

    rank: Rank

    def __new__(cls, text: str, rank: Rank = Rank.INPUT) -> "Notice":
        notice = super().__new__(cls, text)
        notice.rank = rank
        return notice


def rank_of(warning: str) -> Rank:
    return warning.rank if isinstance(warning, Notice) else Rank.INPUT


def by_rank(warnings: Iterable[str], alerts: Iterable[str] = ()) -> dict[Rank, list[str]]:
    """The ranks in use, the weightiest first. No warning is told twice."""
    ranks = {each: rank_of(each) for each in warnings} | dict.fromkeys(alerts, Rank.ALERT)
    groups = {rank: [text for text in ranks if ranks[text] == rank] for rank in Rank}
    return {rank: texts for rank, texts in groups.items() if texts}
