"""Which files a run is given, in the order in which they load."""

import re
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipelines.definitions.config import Config
from pipelines.definitions.sources import without_copy_number
from pipelines.warehouse.lock import LOCK_NAME
from pipelines.warehouse.workspace import DATABASE_NAME

EXPORT_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".gz", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet"}
OWN_SUFFIXES = {".toml", ".json", ".md"}
UNFINISHED_SUFFIXES = {".part", ".partial", ".filepart", ".tmp", ".crdownload"}


def _walk(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$")) or path.name in ("Thumbs.db", "desktop.ini", "__MACOSX"):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink() and not _is_ours(path):
            yield from _walk(path)


def _is_ours(folder: Path) -> bool:
    """A workspace or a run's outputs, whose CSV files are not logs."""
    return any((folder / name).exists() for name in (DATABASE_NAME, LOCK_NAME, "estimates.csv"))


def find_exports(paths: Sequence[Path], config: Config) -> tuple[list[Path], list[Path]]:
    """The exports, in order of name, and the other files in those folders that a user might have meant as exports."""
    exports, passed_over = [], []
    for path in paths:
        if not path.is_dir():
            exports.append(path)
            continue
        for file in _walk(path):
            suffix = file.suffix.lower()
            if suffix in UNFINISHED_SUFFIXES:
                passed_over.append(file)
            elif suffix in EXPORT_SUFFIXES:
                exports.append(file)
            elif suffix not in OWN_SUFFIXES:
                (exports if any(source.matches(file.name) for source in config.source) else passed_over).append(file)
    distinct = {path.absolute(): path for path in exports}
    return sorted(distinct.values(), key=_load_order), passed_over


def copy_number(name: str) -> int:
    """The number that a browser gave to a repeated download: 2 for "orders (2).csv", and 0 for "orders.csv"."""
    return int(re.findall(r"\((\d+)\)", name)[-1]) if without_copy_number(name) != name else 0


def _load_order(path: Path) -> tuple[str, int, str]:
    return without_copy_number(path.name), copy_number(path.name), path.as_posix()


def stamp(path: Path) -> tuple[int, int] | None:
    """Changes when a file is written to; None if it is gone or out of reach."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def still_changing(files: Sequence[Path], quiet_seconds: float) -> set[Path]:
    """Wait until the newest file could have been quiet for so long, and name those that were not."""
    before = {file: stamp(file) for file in files}
    newest = max(map(last_touched, files), default=0)
    time.sleep(min(max(newest + quiet_seconds - time.time(), 0), quiet_seconds))
    return {file for file in files if stamp(file) != before[file]}


def last_touched(path: Path) -> float:
    """When a file was last written or copied, in Unix seconds. A copy may set its mtime back, but not its ctime."""
    try:
        status = path.stat()
    except OSError:
        return 0
    return max(status.st_ctime, status.st_mtime)
