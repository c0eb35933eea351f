"""The load stage: settles the configuration, takes in files and queries, and says which step to report on."""

from dataclasses import dataclass

from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.loading.files import Loaded, load_files, still_copying
from pipelines.loading.inbox import find_exports, still_changing
from pipelines.orchestration.request import Request
from pipelines.publishing.edition import Edition
from pipelines.warehouse.runs import all_runs, find_run
from pipelines.warehouse.workspace import Workspace
from pipelines.workers import Workers


@dataclass(frozen=True)
class Intake:
    """What came in, and what to report on. A call whose every file is refused leaves the workspace as it was."""

    loaded: Loaded
    edition: Edition
    all_refused: bool


def take_in(workspace: Workspace, request: Request, workers: Workers) -> Intake:
    """Raises InputError if there is nothing to report on."""
    replayed_step = _replayed_step(workspace, request.known_at)
    config, notices = _configuration(workspace, request)
    loaded = _load(workspace, request, config, workers)
    loaded.notices[:0] = notices
    all_refused = bool(request.paths and loaded.refused and not (loaded.stored or loaded.unchanged))
    if all_refused and not request.out:
        raise InputError("\n".join(loaded.refused))
    step = replayed_step or _latest_step(workspace, loaded)
    edition = Edition(
        config, step, request.first, request.last, from_inbox=not request.paths, refused_logs=loaded.refused_logs
    )
    return Intake(loaded, edition, all_refused)


def _replayed_step(workspace: Workspace, known_at: int | None) -> int | None:
    if known_at is None:
        return None
    workspace.require_warehouse()
    with workspace.connect() as connection:
        return find_run(connection, known_at).last_step


def _configuration(workspace: Workspace, request: Request) -> tuple[Config, list[str]]:
    """With no configuration file, stored data keep the unit and the time zone of the last run. A notice says so."""
    if request.config_file or not workspace.database.exists():
        return request.config, []
    with workspace.connect() as connection:
        runs = all_runs(connection)
    fleet = (runs[-1].configuration() if runs else Config()).fleet
    kept = fleet.model_dump(include={"usage_unit", "timezone"}, exclude_defaults=True)
    if not kept:
        return request.config, []
    keys = ", ".join(f'{key} = "{value}"' for key, value in kept.items())
    notice = f"No configuration was found, so this run keeps {keys} from run {runs[-1].run}."
    return Config.model_validate({"fleet": kept}), [notice]


def _load(workspace: Workspace, request: Request, config: Config, workers: Workers) -> Loaded:
    replay = request.known_at is not None
    folders = request.paths or ((workspace.inbox,) if workspace.inbox.is_dir() and not replay else ())
    files, passed_over = find_exports(folders, config)
    if request.paths and not files and not request.pull:
        raise InputError(
            f"{request.paths[0]}: holds no export. fleetrel reads CSV, TSV, Excel, OpenDocument and Parquet files."
        )
    changing = set() if request.paths else still_changing(files, config.schedule.settle_seconds)
    settled = [file for file in files if file not in changing]
    config_file = request.config_file
    loaded = load_files(
        workspace,
        settled,
        config,
        configured=config_file is not None,
        reread=not replay,
        renew=request.reread,
        pull_from=config_file.absolute().parent if config_file and request.pull else None,
        workers=workers,
    )
    loaded.notices += [still_copying(file.name) for file in sorted(changing)]
    loaded.notices += [
        f"{file.name}: was passed over, since its ending is not that of an export." for file in passed_over
    ]
    return loaded


def _latest_step(workspace: Workspace, loaded: Loaded) -> int:
    if loaded.step is not None:
        return loaded.step
    advice = f"Give `fleetrel run` a file or folder, or put exports into {workspace.inbox}."
    causes = [*loaded.refused, *loaded.unreachable]
    raise InputError("\n".join(causes or [*loaded.notices, f"There is nothing to report on. {advice}"]))
