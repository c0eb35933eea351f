"""The one list of a run's stages. The Prefect flow and `--direct` differ only in the runner that calls each."""

from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, field

from estimators.results import Alert, Results
from pipelines.analysis.advice import advise
from pipelines.analysis.estimates import estimate
from pipelines.loading.files import Loaded
from pipelines.orchestration.intake import take_in
from pipelines.orchestration.night import under_way
from pipelines.orchestration.request import Request
from pipelines.orchestration.runner import Progress, Stage, StageRunner
from pipelines.publishing.edition import timelines
from pipelines.publishing.index import write_index
from pipelines.publishing.out_folder import copy_outputs
from pipelines.publishing.periodic_reports import latest_reports, write_periodic_reports
from pipelines.publishing.pruning import prune
from pipelines.publishing.runs import Published, publish, publish_unrecorded
from pipelines.warehouse.runs import RunRecord
from pipelines.warehouse.workspace import Workspace
from pipelines.workers import Workers, threads

__all__ = ["Outcome", "Progress", "run_stages"]


@dataclass(frozen=True)
class Outcome:
    """What a run found, where it wrote that, what became of its files, and the periodic reports that it added.

    `all_reports` has the workspace's periodic reports, for a night that notifies.
    """

    results: Results
    published: Published
    loaded: Loaded
    periodic: list[Published] = field(default_factory=list)
    all_reports: list[RunRecord] = field(default_factory=list)


def run_stages(request: Request, run: StageRunner, command: str = "run") -> Outcome:
    """Take the workspace, and run every stage. Whoever finds it taken is told the name of the `command`."""
    workspace, out = Workspace(request.workspace, request.config.runtime), request.out
    with ExitStack() as holding:
        run(Stage.OPEN, lambda: holding.enter_context(workspace.held(command)))
        alerts: list[Alert] = holding.enter_context(under_way(workspace.root)) if request.is_night else []
        workers = holding.enter_context(_workers(workspace, request, run))

        intake = run(Stage.LOAD, lambda: take_in(workspace, request, workers))
        loaded, edition, config = intake.loaded, intake.edition, intake.edition.config
        built = run(Stage.TIMELINE, lambda: timelines(workspace, edition, workers))
        fleet = built.fleet
        results = run(Stage.ESTIMATE, lambda: estimate(fleet, built.earlier, workers))
        run(Stage.MODELS, lambda: advise(fleet, results))
        if intake.all_refused and out:
            return Outcome(results, publish_unrecorded(out, edition, results, loaded, run.seconds), loaded)

        published = run(Stage.REPORT, lambda: publish(workspace, edition, fleet, results, loaded, run.seconds, alerts))
        run(Stage.INDEX, lambda: write_index(workspace, config))
        periodic: list[Published] = []
        if config.report.periods and not (request.first or request.last or request.known_at):
            periodic = run(Stage.PERIODS, lambda: write_periodic_reports(workspace, edition, fleet))
        if out:
            run(Stage.OUT, lambda: copy_outputs(published.folder, out))
        if request.is_night and (keep := config.schedule.keep_runs):
            loaded.notices += run(Stage.PRUNE, lambda: prune(workspace, keep)).problems
        notifies = request.is_night and config.alerts.notify
        to_tell = run(Stage.NEWS, lambda: latest_reports(workspace)) if notifies else []
        return Outcome(results, published, loaded, periodic, to_tell)


def _workers(workspace: Workspace, request: Request, run: StageRunner) -> AbstractContextManager[Workers]:
    if not request.dask:
        return nullcontext(Workers(threads(workspace.runtime)))
    from pipelines.orchestration.cluster import dask_workers

    return dask_workers(request.dask, workspace, as_prefect_tasks=run.uses_prefect)
