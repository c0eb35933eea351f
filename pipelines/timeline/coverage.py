"""When the logs speak for each vehicle: when a failure of it would have been seen, and when its downtime would."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from estimators.estimate import Bools
from pipelines.definitions.logs import LOGS
from pipelines.timeline.assignments import Spells
from pipelines.timeline.clock import EARLIEST, LATEST, Span, days_span, local_day, merged, next_month
from pipelines.timeline.extents import IS_STORAGE
from pipelines.timeline.origins import among
from pipelines.timeline.plan import DOWNTIME_END, STATE_LOGS, Plan
from pipelines.timeline.stretches import Stretches
from pipelines.warehouse.state import State

# The times of a row that show its log to have been kept then.
TIMES = {
    "failures": "failed_at",
    "downtime": f"CASE WHEN kind <> 'storage' THEN started_at END, {DOWNTIME_END}",
    "status": "CASE WHEN status <> 'storage' THEN changed_at END",
}


@dataclass(frozen=True)
class Coverage:
    """The stretches in which the failure log speaks for each vehicle, and those in which the logs of states do."""

    watched: Stretches
    stated: Stretches


def find_coverage(state: State, plan: Plan, spells: Spells, ids: pl.Series) -> Coverage:
    """Over all time, and not only the period.

    A failure log that says nothing is taken to hold every failure. A downtime log is trusted only for the months
    in which it has rows, since "no downtime" is too easy to get by accident.
    """
    watched = _covered(state, plan, spells, ids, {"failures"}, trusted=True)
    return Coverage(watched, _covered(state, plan, spells, ids, STATE_LOGS, False) if plan.has_downtime else watched)


def any_vehicle(stretches: Stretches) -> list[Span]:
    """The times that are covered for at least one vehicle."""
    return merged(stretches.frame().select("start", "end").unique().rows())


def _covered(
    state: State, plan: Plan, spells: Spells, ids: pl.Series, logs: Collection[str], trusted: bool
) -> Stretches:
    origins = {load: origin for load, origin in plan.origins.items() if origin.log in logs}
    declared = [origin for origin in origins.values() if origin.covers]
    undeclared = [load for load, origin in origins.items() if not origin.covers]
    scopes = {repr(origin.applies_to): origin.applies_to for origin in declared}
    applies = np.array([spells.matching(scope, ids) for scope in scopes.values()], bool)
    is_scoped = any(scopes.values())

    # Spells to which the same sources apply have the same spans.
    kinds, kind = np.unique(applies.reshape(len(scopes), len(spells.vehicle)), axis=1, return_inverse=True)
    found = Stretches.none()
    for place, kind_applies in enumerate(kinds.T):
        chosen = kind.ravel() == place
        own = {scope for scope, holds in zip(scopes, kind_applies, strict=True) if holds}
        spans = [origin.covers for origin in declared if origin.covers and repr(origin.applies_to) in own]
        if trusted and not spans and (undeclared or not origins):
            spans = [(EARLIEST, LATEST)]
        else:
            spans += _spans_of_rows(state, plan, undeclared, _in_spells(spells, chosen) if is_scoped else None)
        for span in merged(spans):
            found = found.plus(spells.stretches.where(chosen).within(*span))
    return found.merged()


RowFilter = Callable[[pl.DataFrame], Bools]


def _in_spells(spells: Spells, chosen: Bools) -> RowFilter:
    return lambda rows: chosen[spells.at(rows["vehicle_key"].to_numpy(), rows["first"].to_numpy())]


def _spans_of_rows(state: State, plan: Plan, loads: list[int], only: RowFilter | None) -> list[Span]:
    """For each log, the whole months from the first to the last time in these loads.

    A daily sheet of all vehicles has a row for every day that it knows, so it gives just those days.
    """
    by_day = {load for load, sheet in plan.daily_sheets.items() if sheet.lists_all}
    parts: dict[tuple[str, bool], list[int]] = {}
    for load in loads:
        parts.setdefault((plan.origins[load].log, load in by_day), []).append(load)
    spans = []
    for (log, in_days), own in parts.items():
        start, end = plan.extents[log].span
        sql = f"""SELECT vehicle_key, epoch(least({TIMES[log]}))::BIGINT AS first,
                         epoch(greatest({TIMES[log]}))::BIGINT AS last
                  FROM {state.rows(log)} WHERE {among(own)}
                  AND (epoch({LOGS[log].time}) BETWEEN {start} AND {end} OR {IS_STORAGE.get(log, "false")})"""
        if not only:
            sql = f"SELECT min(first) AS first, max(last) AS last FROM ({sql})"
        rows = state.query(sql).drop_nulls()
        if len(rows := rows.filter(only(rows)) if only else rows):
            first = local_day(int(rows["first"].to_numpy().min()), plan.zone)
            last = local_day(int(rows["last"].to_numpy().max()), plan.zone)
            if not in_days:
                first, last = first.replace(day=1), next_month(last) - timedelta(days=1)
            spans.append(days_span(first, last, plan.zone))
    return spans
