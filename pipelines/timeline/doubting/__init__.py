"""The doubts that the records raise by themselves, before anything is estimated."""

from estimators.doubts import Doubt
from pipelines.timeline.doubting.amounts import mixed_currencies, too_many_failures
from pipelines.timeline.doubting.durations import doubtful_durations
from pipelines.timeline.doubting.lost_rows import lost_rows
from pipelines.timeline.doubting.records import Records
from pipelines.timeline.doubting.stated import grave_findings, unconfirmed_guesses

__all__ = ["Records", "record_doubts"]

CHECKS = (unconfirmed_guesses, grave_findings, lost_rows, doubtful_durations, mixed_currencies, too_many_failures)


def record_doubts(records: Records) -> tuple[Doubt, ...]:
    """What every check finds, in a fixed order."""
    return tuple(doubt for check in CHECKS for doubt in check(records))
