"""Gaps in the logs: stretches in which vehicles ran, but a log, a source or a group has next to no records."""

from collections.abc import Sequence

from pipelines.timeline.assignments import Spells
from pipelines.timeline.gaps.gap import MOST_SUBJECTS, Gap
from pipelines.timeline.gaps.records import Search, state_exposure, usage_exposure
from pipelines.timeline.gaps.usage import short_logs, unmeasured
from pipelines.timeline.grouping import Grouping
from pipelines.timeline.plan import STATE_LOGS, Plan
from pipelines.timeline.rows import Frames

__all__ = ["Gap", "find_gaps"]


def find_gaps(plan: Plan, frames: Frames, spells: Spells, groupings: Sequence[Grouping]) -> list[Gap]:
    """Those that no `covers` settles. `groupings` are of the spells."""
    if plan.period is None:
        return []
    groupings = [grouping for grouping in groupings if 1 < len(grouping.labels) <= MOST_SUBJECTS]
    gaps = []
    if "failures" in plan.logs:
        exposure = usage_exposure(plan, frames)
        gaps += Search(plan, ("failures",), frames["failure_records"], exposure, spells).gaps(groupings)
    if logs := sorted(plan.logs & STATE_LOGS):
        exposure = state_exposure(plan, frames)
        gaps += Search(plan, logs, frames["state_records"], exposure, spells).gaps(groupings)
    if plan.measures_usage:
        gaps += unmeasured(plan, frames, spells, groupings)
    return gaps + short_logs(plan)
