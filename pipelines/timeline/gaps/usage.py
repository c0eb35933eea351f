"""Gaps in the logs of usage, and logs that are shorter than the period."""

from collections.abc import Sequence

import numpy as np

from estimators.estimate import divide, sum_by
from estimators.text import Text
from pipelines.timeline.assignments import Spells
from pipelines.timeline.clock import DAY, EARLIEST, LATEST, local_day, overlap
from pipelines.timeline.gaps.gap import Gap, group_scope
from pipelines.timeline.grouping import Grouping
from pipelines.timeline.plan import PREDICTED_RECORDS, STATE_LOGS, USAGE_LOGS, Plan
from pipelines.timeline.rows import Frames
from pipelines.timeline.stretches import Stretches

# Readings may be monthly, so a group's have started late or stopped only if this long is missing.
SHORTEST_AT_EDGE = 45 * DAY
# Vehicles without usage may be parked. They ran if they had this many failures, at this share of their usual rate.
FEWEST_FAILURES, RUNNING_RATE = 5, 0.4


def unmeasured(plan: Plan, frames: Frames, spells: Spells, groupings: Sequence[Grouping]) -> list[Gap]:
    """Stretches in which no vehicle of the fleet, or of a group, has any usage on record, while they go on failing."""
    measured, failures = Stretches.of(frames["measured"]), frames["failure_records"]
    if not len(measured):
        return []
    failed_vehicle, failed_at = failures["vehicle"].to_numpy(), failures["time"].to_numpy()
    log = max(plan.logs & USAGE_LOGS)
    origins = {load: origin for load, origin in plan.origins.items() if origin.log == log}
    covers = [origin.covers for origin in origins.values() if origin.covers]
    everyone, whole = np.arange(len(frames["vehicles"])), (int(measured.start.min()), int(measured.end.max()))
    at_end = spells.at(everyone, plan.span[1] - 1)
    gaps: list[Gap] = []
    for grouping in (Grouping("", [""], 0 * everyone), *(grouping.of_rows(at_end) for grouping in groupings)):
        # Here each group stands in the place of a vehicle.
        groups = np.unique(grouping.code[measured.vehicle])
        known = Stretches.ordered(grouping.code[measured.vehicle], measured.start, measured.end).merged()
        holes = (
            Stretches(groups, np.full(len(groups), whole[0]), np.full(len(groups), whole[1])).without(known).merged()
        )
        if not len(holes):
            continue
        failed_group, n_groups = grouping.code[failed_vehicle], len(grouping.labels)
        known_time = sum_by(known.vehicle, known.end - known.start, n_groups)
        usual_rate = divide(sum_by(failed_group, known.holds(failed_group, failed_at), n_groups), known_time)
        n_failures = np.bincount(holes.find(failed_group, failed_at) + 1, minlength=len(holes) + 1)[1:]
        due = usual_rate[holes.vehicle] * (holes.end - holes.start)
        for place in np.flatnonzero(n_failures >= np.maximum(RUNNING_RATE * due, FEWEST_FAILURES)):
            group, hole = int(holes.vehicle[place]), (int(holes.start[place]), int(holes.end[place]))
            at_edge, stopped = hole[0] == whole[0] or hole[1] == whole[1], hole[1] == whole[1]
            if (at_edge and hole[1] - hole[0] < SHORTEST_AT_EDGE) or overlap([hole], covers) == [hole]:
                continue
            scope = group_scope(grouping, group) if grouping.name else ""
            detail = Text(
                "From {first} to {last} {scope} has no usage on record, but {count} failures.",
                first=local_day(hole[0], plan.zone),
                last=local_day(hole[1] - 1, plan.zone),
                scope=scope or Text("the fleet"),
                count=int(n_failures[place]),
            )
            for start, end in overlap([hole], [plan.span]):
                gap = Gap(
                    log=log,
                    scope=scope,
                    key=f"{log} {scope} {hole[0] // DAY if hole[0] > whole[0] else 'start'}",
                    first=local_day(start, plan.zone),
                    last=local_day(end - 1, plan.zone),
                    expected=0,
                    share=0 if at_edge else (end - start) / (plan.span[1] - plan.span[0]),
                    ongoing=stopped or end == plan.span[1],
                    vehicles=tuple(np.flatnonzero(grouping.code == group).tolist()) if scope else (),
                    load_id=min(origins),
                    detail=detail,
                )
                gaps += [] if any(gap.is_part_of(told) for told in gaps) else [gap]
    return gaps


def short_logs(plan: Plan) -> list[Gap]:
    """Odometer and downtime logs that are much shorter than the period. Their figures rest on the time they have."""
    gaps = []
    for log in sorted(plan.logs & {*USAGE_LOGS, *STATE_LOGS}):
        extent, loads = plan.extents[log], [load for load, origin in plan.origins.items() if origin.log == log]
        n_records, (first, last) = int(extent.count.sum()), extent.span
        others = [plan.extents[other] for other in plan.logs & (USAGE_LOGS if log in USAGE_LOGS else STATE_LOGS)]
        if n_records < 2 or any(plan.origins[load].covers for load in loads):
            continue
        rate = (n_records - 1) / max(last - first, DAY)
        # Readings come in rounds, so a log may lack up to one round at each end.
        usual_pause = np.median(extent.first[1:] - extent.last[:-1]) if len(extent.count) > 1 else 0
        spans = [other.span for other in others if len(other.count)]
        before, after = (EARLIEST, min(span[0] for span in spans)), (max(span[1] for span in spans) + DAY, LATEST)
        for stopped, stretch, is_own in ((False, before, before[1] == first), (True, after, after[0] == last + DAY)):
            for low, high in overlap([stretch], [plan.span]) if is_own else ():
                expected = rate * (high - low)
                if expected < PREDICTED_RECORDS or high - low <= 1.1 * usual_pause:
                    continue
                facts = {"log": log, "day": local_day(last if stopped else first, plan.zone), "count": round(expected)}
                detail = (
                    Text("The {log} log stops on {day}, but its own rate predicts {count} records after that.", **facts)
                    if stopped
                    else Text(
                        "The {log} log starts on {day}, but its own rate predicts {count} records before that.", **facts
                    )
                )
                days = local_day(low, plan.zone), local_day(high - 1, plan.zone)
                key = f"{log} {last // DAY if stopped else 'start'}"
                gaps.append(Gap(log, "", key, *days, expected, 0, stopped, (), loads[-1 if stopped else 0], detail))
    return gaps
