"""What a run was asked to do, checked before any heavy library is imported."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pipelines.definitions.config import CONFIG_NAME, Config, read_config
from pipelines.definitions.errors import InputError

PathLike = str | os.PathLike[str]
# Dotted dates are day first wherever they are written. With slashes the order would be a guess.
DOTTED_DATE = re.compile(r"(?P<day>\d{1,2})\.(?P<month>\d{1,2})\.(?P<year>\d{4})")
YEAR_FIRST_DATE = re.compile(r"(?P<year>\d{4})[./-](?P<month>\d{1,2})[./-](?P<day>\d{1,2})")
FIRST_YEAR, LAST_YEAR = 1900, 2200


@dataclass(frozen=True)
class Options:
    """The options of `fleetrel run`, as they were given."""

    paths: Sequence[PathLike] = ()
    workspace: PathLike | None = None
    config: PathLike | None = None
    first: date | str | None = None
    last: date | str | None = None
    known_at: int | None = None
    out: PathLike | None = None
    dask: str | None = None
    pull: bool = False
    reread: bool = False

    @property
    def is_night(self) -> bool:
        """A night is a run of the inbox up to the present. Nobody watches it, so it tries again and notifies."""
        return not self.paths and self.last is None and self.known_at is None


@dataclass(frozen=True)
class Request:
    """Options that have been checked. No `paths` means the inbox, and no `config_file` that none was found."""

    paths: tuple[Path, ...]
    workspace: Path
    config: Config
    config_file: Path | None
    first: date | None = None
    last: date | None = None
    known_at: int | None = None
    out: Path | None = None
    dask: str | None = None
    pull: bool = False
    reread: bool = False
    is_night: bool = False


def checked(options: Options) -> Request:
    """Read the configuration, and raise InputError for a wrong option."""
    paths, workspace = tuple(map(Path, options.paths)), workspace_folder(options.workspace)
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
    if options.known_at is not None and (options.pull or options.reread):
        other = "--pull" if options.pull else "--reread"
        raise InputError(f"--known-at uses only what had been loaded then, so {other} would add nothing. Drop one.")
    first, last = period_asked(options.first, options.last)
    config_file = find_config(options.config, workspace, paths)
    config = read_config(config_file) if config_file else Config()
    if options.pull and not any(source.query for source in config.source):
        raise InputError("--pull: no [[source]] has a query. Add one with name, database and query, or check --config.")
    if config.runtime.threads:
        # Polars reads this once, when it is imported.
        os.environ.setdefault("POLARS_MAX_THREADS", str(config.runtime.threads))
    return Request(
        paths,
        workspace,
        config,
        config_file,
        first,
        last,
        options.known_at,
        output_folder(options.out, workspace),
        options.dask,
        pull=options.pull or (not paths and options.known_at is None),
        reread=options.reread,
        is_night=options.is_night,
    )


def workspace_folder(given: PathLike | None) -> Path:
    """The folder that was named, else FLEETREL_WORKSPACE, else ./workspace."""
    return Path(given or os.environ.get("FLEETREL_WORKSPACE") or "workspace")


def find_config(given: PathLike | None, workspace: Path, paths: Sequence[Path] = ()) -> Path | None:
    """The file that was named, else fleetrel.toml in the workspace, else in one of the folders to load."""
    if given is not None:
        return Path(given)
    return next((folder / CONFIG_NAME for folder in (workspace, *paths) if (folder / CONFIG_NAME).is_file()), None)


def period_asked(first: date | str | None, last: date | str | None) -> tuple[date | None, date | None]:
    """The days of --from and --to."""
    start, end = _day(first, "--from"), _day(last, "--to")
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    return start, end


def _day(value: date | str | None, option: str) -> date | None:
    if value is None:
        return None
    try:
        day = _parsed_day(value.strip()) if isinstance(value, str) else date(value.year, value.month, value.day)
    except ValueError:
        raise InputError(f'{option} "{value}" is not a date. Write it as 2024-03-31 or 31.03.2024.') from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise InputError(f"{option} {day} is outside {FIRST_YEAR} to {LAST_YEAR}. Correct the year.")
    return day


def _parsed_day(text: str) -> date:
    if parts := DOTTED_DATE.fullmatch(text) or YEAR_FIRST_DATE.fullmatch(text):
        return date(int(parts["year"]), int(parts["month"]), int(parts["day"]))
    return date.fromisoformat(text)


def output_folder(out: PathLike | None, workspace: Path | None = None) -> Path | None:
    """The folder of --out, if writing a run's files there would lose nothing of the user's."""
    if out is None:
        return None
    folder = Path(out)
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"--out {folder}: is not a folder. Name a folder.")
    if workspace and folder.resolve().is_relative_to((workspace / "runs").resolve()):
        raise InputError(
            f"--out {folder}: is among the workspace's own runs, which must not change. Name another folder."
        )
    if (folder / "vehicles.csv").exists() and not (folder / "run.json").exists():
        raise InputError(
            f"--out {folder}: holds a vehicles.csv that is not a run's, and would lose it. Name another folder."
        )
    return folder
