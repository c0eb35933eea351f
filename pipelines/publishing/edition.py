"""What decides a run's figures, and the stages that compute them from the warehouse."""

from dataclasses import dataclass
from datetime import date

from estimators.results import Results
from pipelines.analysis.advice import advise
from pipelines.analysis.estimates import estimate
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Config
from pipelines.publishing.periodic import Due
from pipelines.timeline.build import build_timeline
from pipelines.timeline.shards import ShardRunner
from pipelines.warehouse.state import State
from pipelines.warehouse.workspace import Workspace


@dataclass(frozen=True)
class Edition:
    """All that decides a run's figures: the configuration, the step of the warehouse, and the period asked for."""

    config: Config
    step: int
    first: date | None = None
    last: date | None = None
    periodic: Due | None = None
    from_inbox: bool = False


def timelines(workspace: Workspace, edition: Edition, cluster: ShardRunner | None = None) -> tuple[Fleet, Fleet | None]:
    """The period's timeline, and that of the period before if there are records before it."""
    with workspace.connect() as connection:
        state = State(connection, edition.step)

        def build(first: date | None, last: date | None) -> Fleet:
            return Fleet(build_timeline(state, edition.config, first, last, cluster), edition.config)

        fleet = build(edition.first, edition.last)
        plan = fleet.plan
        if plan.period and any(len(extent.count) and extent.span[0] < plan.span[0] for extent in plan.extents.values()):
            return fleet, build(plan.period.before().first, plan.period.before().last)
        return fleet, None


def analyse(workspace: Workspace, edition: Edition) -> tuple[Fleet, Results]:
    """The stages between loading and reporting, at one go."""
    fleet, earlier = timelines(workspace, edition)
    results = estimate(fleet, earlier)
    advise(fleet, results)
    return fleet, results
