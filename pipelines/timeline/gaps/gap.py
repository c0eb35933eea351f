"""What is told of a gap in a log."""

from dataclasses import dataclass
from datetime import date

from estimators.text import Text
from pipelines.timeline.grouping import Grouping

# An attribute with more groups than this, or a log with more sources, is not searched one by one.
MOST_SUBJECTS = 200
SAME_VEHICLES = 0.8


@dataclass(frozen=True)
class Gap:
    """The days from `first` to `last` of the period, in which a log lacks the `expected` records.

    `scope` is empty for the whole log, and otherwise names the source or group, whose `vehicles` are given by number.
    `share` is the part of their records in the period that is missing. It is 0 where the figures leave the gap out.
    An `ongoing` gap lasts to the period's end. `key` stays the same from night to night.
    """

    log: str
    scope: str
    key: str
    first: date
    last: date
    expected: float
    share: float
    ongoing: bool
    vehicles: tuple[int, ...]
    load_id: int
    detail: str

    def is_part_of(self, other: "Gap") -> bool:
        """Whether most of its days, and nearly all of its vehicles, are those of another gap."""
        days = (min(other.last, self.last) - max(other.first, self.first)).days + 1
        shared = len(set(other.vehicles) & set(self.vehicles)) if other.scope else len(self.vehicles)
        return 2 * days > (self.last - self.first).days + 1 and shared >= SAME_VEHICLES * len(self.vehicles)


def group_scope(grouping: Grouping, place: int) -> str:
    """A group as the scope of a gap."""
    return Text("{attribute} “{label}”", attribute=grouping.name, label=grouping.labels[place])
