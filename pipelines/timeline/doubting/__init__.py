"""The doubts that the records raise by themselves, before anything is estimated."""

from estimators.doubts import Doubt
from pipelines.timeline.doubting.amounts import mixed_currencies, refunds_as_failures, too_many_failures
from pipelines.timeline.doubting.coverage import gaps_in_logs, idle_scopes
from pipelines.timeline.doubting.durations import doubtful_durations, statuses_without_length
from pipelines.timeline.doubting.flow import read_at_repairs, unknown_ids, visits_of_many_rows
from pipelines.timeline.doubting.joins import absent_from_sheet, counted_twice, moves_of_unknown_ids, unlike_distances
from pipelines.timeline.doubting.lost_rows import lost_rows
from pipelines.timeline.doubting.records import Records
from pipelines.timeline.doubting.repeats import equal_trips
from pipelines.timeline.doubting.stated import grave_findings, unconfirmed_guesses
from pipelines.timeline.doubting.usage import (
    failing_while_parked,
    hour_meters,
    no_odometer,
    no_usable_unit,
    readings_as_usage,
    running_totals,
)

__all__ = ["Records", "record_doubts"]

# Causes come before what follows from them.
CHECKS = (
    unconfirmed_guesses,
    grave_findings,
    no_odometer,
    readings_as_usage,
    running_totals,
    failing_while_parked,
    hour_meters,
    no_usable_unit,
    unlike_distances,
    equal_trips,
    unknown_ids,
    moves_of_unknown_ids,
    read_at_repairs,
    lost_rows,
    doubtful_durations,
    statuses_without_length,
    mixed_currencies,
    refunds_as_failures,
    too_many_failures,
    counted_twice,
    visits_of_many_rows,
    gaps_in_logs,
    absent_from_sheet,
    idle_scopes,
)


def record_doubts(records: Records) -> tuple[Doubt, ...]:
    """What every check finds, in a fixed order."""
    return tuple(doubt for check in CHECKS for doubt in check(records))
