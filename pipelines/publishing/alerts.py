"""What needs attention: a figure past its threshold, a rise in the failure flow, a log that has gone silent."""

import time

import numpy as np

from estimators.flow_details import RecentFlow
from estimators.results import FLEET, Alert, Results
from estimators.text import Text, rounded, sentences
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.operation import Threshold
from pipelines.timeline.clock import DAY, local_day

# In a large fleet even the slow rise of ordinary wear is more than chance explains, and that is no news.
LEAST_RISE = 1.1


def find_alerts(fleet: Fleet, results: Results, up_to_date: bool, from_inbox: bool) -> list[Alert]:
    """Silence matters only to a run that is meant to be `up_to_date`, and not to one about the past."""
    settings = fleet.config.alerts
    alerts = [Alert("threshold", message) for limit in settings.threshold if (message := _past(limit, results))]
    if settings.omega_rise and (message := _rise(results.detail(RecentFlow))):
        alerts.append(Alert("omega_rise", message))
    if up_to_date:
        silent = [*_silent_logs(fleet, from_inbox), *_silent_parts(fleet)]
        alerts += [Alert("silent_log", message) for message in silent]
    return alerts


def _rise(recent: RecentFlow | None) -> str:
    """No alert rests on a doubted change."""
    if recent is None or recent.change.value is None or recent.change.doubt:
        return ""
    if recent.change.value < LEAST_RISE or (recent.change.lower or 0) <= 1:
        return ""
    message = Text(
        "Since {day} the failure flow is {ratio} times what it was before, more than chance explains.",
        day=recent.since,
        ratio=rounded(recent.change.value, 2),
    )
    unknown = "" if recent.allows_for_season else Text("With under a year of data, the season may be the cause.")
    return sentences(message, unknown)


def _past(limit: Threshold, results: Results) -> str:
    group_by, label = next(iter(limit.group.items()), FLEET)
    group = next((group for group in results.groups(group_by.lower()) if group[1].lower() == label.lower()), FLEET)
    name = limit.metric + (f" ({group_by} = {label})" if limit.group else "")
    value = results.value(limit.metric, group) if (group != FLEET) == bool(limit.group) else None
    if value is None:
        return Text("{name} has a threshold, but no value to check against it.", name=name)
    if limit.above is not None and value > limit.above:
        return Text("{name} is {value}, above its threshold of {limit}.", name=name, value=value, limit=limit.above)
    if limit.below is not None and value < limit.below:
        return Text("{name} is {value}, below its threshold of {limit}.", name=name, value=value, limit=limit.below)
    return ""


def _silent_logs(fleet: Fleet, from_inbox: bool) -> list[str]:
    """Silent for longer than `silent_days`, and than twice its longest pause in its last year.

    A nightly run counts up to now. A run on given files counts up to their latest record, since they may be old.
    """
    extents = {log: extent for log, extent in fleet.plan.extents.items() if len(extent.count)}
    now = time.time() if from_inbox else max((extent.span[1] for extent in extents.values()), default=0)
    silent: list[str] = []
    for log, extent in extents.items():
        last = extent.span[1]
        pauses = (extent.first[1:] - extent.last[:-1])[extent.first[1:] > last - 365 * DAY]
        if now - last > max(fleet.config.alerts.silent_days * DAY, 2 * np.max(pauses, initial=0)):
            silent.append(
                Text("The log “{log}” has had no record since {day}.", log=log, day=local_day(last, fleet.plan.zone))
            )
    return silent


def _silent_parts(fleet: Fleet) -> list[str]:
    """Each source or group of vehicles whose records have stopped, while the rest of its log goes on."""
    return [
        Text("The log “{log}” has had no record from {part} since {day}.", log=gap.log, part=gap.scope, day=gap.first)
        for gap in fleet.timeline.gaps
        if gap.ongoing and gap.scope and (gap.last - gap.first).days >= fleet.config.alerts.silent_days
    ]
