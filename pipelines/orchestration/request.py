"""What a run was asked to do, checked before any heavy library is imported."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pipelines.definitions.config import CONFIG_NAME, Config, read_config
from pipelines.definitions.errors import InputError

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class Request:
    """No `paths` means the inbox. `configured` says whether a configuration file was found."""

    paths: tuple[Path, ...]
    workspace: Path
    config: Config
    configured: bool
    first: date | None = None
    last: date | None = None
    known_at: int | None = None
    out: Path | None = None
    dask: str | None = None


def workspace_folder(given: PathLike | None) -> Path:
    return Path(given or os.environ.get("FLEETREL_WORKSPACE") or "workspace")


def find_config(given: PathLike | None, workspace: Path, paths: Sequence[Path] = ()) -> Path | None:
    if given is not None:
        return Path(given)
    return next((folder / CONFIG_NAME for folder in (workspace, *paths) if (folder / CONFIG_NAME).is_file()), None)


def _day(value: date | str | None, option: str) -> date | None:
    if value is None:
        return None
    try:
        day = date.fromisoformat(value) if isinstance(value, str) else date(value.year, value.month, value.day)
    except ValueError:
        raise InputError(f'{option} "{value}" is not a date. Write it as 2024-03-31.') from None
    if not 1900 <= day.year <= 2200:
        raise InputError(f"{option} {day} is outside 1900 to 2200. Correct the year.")
    return day


def period_asked(first: date | str | None, last: date | str | None) -> tuple[date | None, date | None]:
    start, end = _day(first, "--from"), _day(last, "--to")
    if start and end and start > end:
        raise InputError(f"--from {start} is after --to {end}. Swap them.")
    return start, end


def output_folder(out: PathLike | None) -> Path | None:
    if out is None:
        return None
    folder = Path(out)
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
        raise InputError(f"--out {folder}: is not a folder. Name a folder.")
    if (folder / "vehicles.csv").exists() and not (folder / "run.json").exists():
        raise InputError(
            f"--out {folder}: holds a vehicles.csv that is not a run's, and would lose it. Name another folder."
        )
    return folder


def make_request(
    paths: Sequence[PathLike] = (),
    workspace: PathLike | None = None,
    config: PathLike | None = None,
    first: date | str | None = None,
    last: date | str | None = None,
    known_at: int | None = None,
    out: PathLike | None = None,
    dask: str | None = None,
) -> Request:
    given, root = tuple(map(Path, paths)), workspace_folder(workspace)
    for path in given:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
    start, end = period_asked(first, last)
    found = find_config(config, root, given)
    settings = read_config(found) if found else Config()
    if settings.runtime.threads:
        # Polars reads this once, when it is imported.
        os.environ.setdefault("POLARS_MAX_THREADS", str(settings.runtime.threads))
    return Request(given, root, settings, found is not None, start, end, known_at, output_folder(out), dask)
