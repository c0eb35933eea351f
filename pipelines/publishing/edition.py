"""What decides a run's figures, and the stages that compute them from the warehouse."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from estimators.results import Results
from pipelines.analysis.advice import advise
from pipelines.analysis.estimates import estimate
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Config
from pipelines.publishing.periodic import Due
from pipelines.timeline.build import build_timeline
from pipelines.timeline.doubting.refused import refused_files
from pipelines.warehouse.state import State
from pipelines.warehouse.workspace import Workspace
from pipelines.workers import Workers


@dataclass(frozen=True)
class Edition:
    """All that decides a run's figures: the configuration, the step of the warehouse, and the period asked for.

    `refused_logs` has the logs that each of the run's refused files would have fed, which put those figures in doubt.
    """

    config: Config
    step: int
    first: date | None = None
    last: date | None = None
    periodic: Due | None = None
    from_inbox: bool = False
    refused_logs: Mapping[str, Sequence[str]] = field(default_factory=dict)


class Timelines(NamedTuple):
    """The period's timeline, and that of the period before if there are records before it."""

    fleet: Fleet
    earlier: Fleet | None


def build_timelines(
    state: State, edition: Edition, workers: Workers | None = None, built: Fleet | None = None
) -> Timelines:
    """The timeline stage. `built`, of the same step and configuration, is used if it is of the period before."""

    def build(first: date | None, last: date | None) -> Fleet:
        timeline = build_timeline(state, edition.config, first, last, workers)
        doubts = (*refused_files(edition.refused_logs, timeline.plan), *timeline.doubts)
        return Fleet(replace(timeline, doubts=doubts), edition.config)

    fleet = build(edition.first, edition.last)
    plan = fleet.plan
    has_past = any(len(extent.count) and extent.span[0] < plan.span[0] for extent in plan.extents.values())
    if not (plan.period and has_past):
        return Timelines(fleet, None)
    before = plan.period.before()
    return Timelines(fleet, built if built and built.plan.period == before else build(before.first, before.last))


def timelines(workspace: Workspace, edition: Edition, workers: Workers | None = None) -> Timelines:
    """`build_timelines`, on a connection of its own."""
    with workspace.connect() as connection:
        return build_timelines(State(connection, edition.step, edition.config.fleet), edition, workers)


def results_of(built: Timelines) -> Results:
    """The stages between the timeline and the report, at one go."""
    results = estimate(built.fleet, built.earlier)
    advise(built.fleet, results)
    return results


def analyse(workspace: Workspace, edition: Edition) -> tuple[Fleet, Results]:
    """The stages between loading and reporting, from the stored rows alone: nothing kept from earlier runs is used."""
    with workspace.connect() as connection:
        built = build_timelines(State(connection, edition.step, edition.config.fleet, afresh=True), edition)
    return built.fleet, results_of(built)
