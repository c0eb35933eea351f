"""The stages of a run, in order. The Prefect flow and `--direct` differ only in how they call each one."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from estimators.results import Results
from pipelines.analysis.advice import advise
from pipelines.analysis.estimates import estimate
from pipelines.analysis.fleet import Fleet
from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.loading.files import Loaded, load_files, still_copying
from pipelines.loading.inbox import find_exports, still_changing
from pipelines.orchestration.request import Request
from pipelines.publishing.edition import Edition, analyse, timelines
from pipelines.publishing.periodic import due_reports
from pipelines.publishing.runs import Published, copy_outputs, publish, publish_unrecorded
from pipelines.warehouse.loads import next_number
from pipelines.warehouse.runs import all_runs, find_run
from pipelines.warehouse.workspace import Workspace

Result = TypeVar("Result")
Caller = Callable[[str, Callable[[], Any]], Any]
Progress = Callable[[str, float | None], None]


def call_directly(name: str, stage: Callable[[], Result]) -> Result:
    return stage()


@dataclass(frozen=True)
class Outcome:
    results: Results
    published: Published
    loaded: Loaded
    periodic: list[Published] = field(default_factory=list)


def run_stages(request: Request, call: Caller = call_directly, progress: Progress | None = None) -> Outcome:
    """The caller holds the workspace. `progress` hears of each stage as it starts, and again with its seconds."""
    workspace, seconds = Workspace(request.workspace, request.config.runtime), {}

    def stage(name: str, work: Callable[[], Result]) -> Result:
        if progress:
            progress(name, None)
        started = time.perf_counter()
        result = call(name, work)
        seconds[name] = time.perf_counter() - started
        if progress:
            progress(name, seconds[name])
        return result

    config, step, notices = _starting_point(workspace, request)
    loaded = stage("load", partial(load, workspace, request, config))
    loaded.notices[:0] = notices
    # A call whose every file is refused leaves the workspace as it was: only --out still gets a report.
    in_vain = bool(request.paths and loaded.refused and not (loaded.stored or loaded.unchanged))
    if in_vain and not request.out:
        raise InputError("\n".join(loaded.refused))
    edition = Edition(
        config, step or _latest_step(workspace, loaded), request.first, request.last, from_inbox=not request.paths
    )
    cluster = None
    if request.dask:
        from pipelines.orchestration.cluster import DaskShards

        cluster = DaskShards(request.dask, workspace, as_prefect_tasks=call is not call_directly)
    fleet, earlier = stage("timeline", partial(timelines, workspace, edition, cluster))
    results = stage("estimate", partial(estimate, fleet, earlier))
    stage("models", partial(advise, fleet, results))
    if in_vain and request.out:
        return Outcome(results, publish_unrecorded(request.out, config, results, loaded, seconds), loaded)
    published = stage("report", partial(publish, workspace, edition, fleet, results, loaded, seconds))
    if request.out:
        copy_outputs(published.folder, request.out)
    periodic = []
    if config.report.periods and not (request.first or request.last or request.known_at):
        periodic = stage("periods", partial(write_periodic_reports, workspace, edition, fleet))
    return Outcome(results, published, loaded, periodic)


def _starting_point(workspace: Workspace, request: Request) -> tuple[Config, int | None, list[str]]:
    """The configuration, and the step to replay if any. With no configuration file, stored data keep their meaning."""
    config, step, notices = request.config, None, []
    if request.known_at is not None:
        workspace.require_warehouse()
    if workspace.database.exists():
        with workspace.connect() as connection:
            step = find_run(connection, request.known_at).last_step if request.known_at is not None else None
            earlier = all_runs(connection)[-1:] if not request.configured else []
        for run in earlier:
            if kept := run.configuration().fleet.model_dump(include={"usage_unit", "timezone"}, exclude_defaults=True):
                config = Config.model_validate({"fleet": kept})
                keys = ", ".join(f'{key} = "{value}"' for key, value in kept.items())
                notices.append(f"No configuration was found, so this run keeps {keys} from run {run.run}.")
    return config, step, notices


def load(workspace: Workspace, request: Request, config: Config) -> Loaded:
    replay = request.known_at is not None
    folders = request.paths or ((workspace.inbox,) if workspace.inbox.is_dir() and not replay else ())
    files, passed_over = find_exports(folders, config)
    if request.paths and not files:
        raise InputError(
            f"{request.paths[0]}: holds no export. fleetrel reads CSV, TSV, Excel, OpenDocument and Parquet files."
        )
    changing = set() if request.paths else still_changing(files, config.schedule.settle_seconds)
    loaded = load_files(
        workspace, [file for file in files if file not in changing], config, request.configured, not replay
    )
    loaded.notices += [still_copying(file.name) for file in sorted(changing)]
    loaded.notices += [
        f"{file.name}: was passed over, since its ending is not that of an export." for file in passed_over
    ]
    return loaded


def _latest_step(workspace: Workspace, loaded: Loaded) -> int:
    if workspace.database.exists():
        with workspace.connect() as connection:
            step = next_number(connection, "steps", "step") - 1
            if connection.execute("SELECT count(*) FROM current_loads").fetchall()[0][0]:
                return step
    advice = f"Give `fleetrel run` a file or folder, or put exports into {workspace.inbox}."
    raise InputError("\n".join(loaded.refused or [*loaded.notices, f"There is nothing to report on. {advice}"]))


def write_periodic_reports(workspace: Workspace, nightly: Edition, fleet: Fleet) -> list[Published]:
    with workspace.connect() as connection:
        runs = all_runs(connection)
    written = []
    for due in due_reports(fleet, runs):
        edition = replace(nightly, first=due.period.first, last=due.period.last, periodic=due, from_inbox=False)
        written.append(publish(workspace, edition, *analyse(workspace, edition), Loaded(), {}))
    return written
