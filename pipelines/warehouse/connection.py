"""Opens a DuckDB file within the limits of `[runtime]`, and says why when it cannot be opened."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from pipelines.definitions.errors import InputError, WorkspaceBusyError
from pipelines.definitions.operation import Runtime
from pipelines.warehouse.durable import put_in_place
from pipelines.warehouse.sql import Connection, execute, literal
from pipelines.workers import threads

MIB = 2**20
DEFAULT_MEMORY = 4096 * MIB
# The rest of a run's memory is for the frames that are read from the warehouse.
MEMORY_SHARE = 1 / 4
# DuckDB cannot spill what each of its threads needs for itself.
MEMORY_A_THREAD = 128 * MIB
OLDEST_CLIENT = "v1.0.0"
RETRY_SECONDS = 0.2

# DuckDB's own words for a file that another process holds: on POSIX, and on Windows where it can name the holder.
# The last is Windows' English wording. In other languages `_is_held_on_windows` tells.
_BUSY_WORDS = re.compile(r"could not set lock on file|file is already open in|being used by another process", re.I)


def resources(runtime: Runtime) -> tuple[int, int]:
    """DuckDB's threads and bytes of memory. A set memory limit cuts the threads, and set threads raise the default."""
    wanted = threads(runtime)
    memory = int((runtime.memory_limit or DEFAULT_MEMORY) * MEMORY_SHARE)
    if runtime.memory_limit:
        return max(min(wanted, memory // MEMORY_A_THREAD), 1), memory
    return wanted, max(memory, wanted * MEMORY_A_THREAD)


def open_database(path: Path, runtime: Runtime, scratch: Path, read_only: bool = False) -> Connection:
    """Connect to a DuckDB file, waiting up to `wait_seconds` for another program to close it."""
    n_threads, memory = resources(runtime)
    settings: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "temp_directory": str(scratch / "spill"),
        "memory_limit": f"{memory // MIB}MiB",
        "threads": n_threads,
        "storage_compatibility_version": OLDEST_CLIENT,
    }
    deadline = time.monotonic() + runtime.wait_seconds
    while True:
        try:
            connection = duckdb.connect(str(path.absolute()), read_only=read_only, config=settings)
        except (duckdb.ConnectionException, duckdb.ResourceInUseException) as error:
            cause = _first_line(error)
        except (duckdb.IOException, duckdb.SerializationException) as error:
            cause = _first_line(error)
            if not is_busy(path, str(error)):
                raise InputError(f"{path}: cannot be opened: {cause}. {_fix(path, read_only)}") from None
        else:
            execute(connection, "SET enable_progress_bar = false")
            return connection
        if time.monotonic() > deadline:
            raise WorkspaceBusyError(f"{path} is open in another program. Close it there. ({cause})")
        time.sleep(RETRY_SECONDS)


def scratch_of(connection: Connection) -> Path:
    """The folder for what does not fit in memory. DuckDB has its own inside it."""
    folder = Path(execute(connection, "SELECT current_setting('temp_directory')")[0][0]).parent
    folder.mkdir(exist_ok=True)
    return folder


@contextmanager
def writable_path(path: Path) -> Iterator[Path]:
    """A path at which DuckDB can write this file, which is nearly always the file's own.

    DuckDB takes a `?` for the start of a URL's parameters, and then misplaces its journal. Such a file is worked on
    as a temporary copy, which takes its place afterwards.
    """
    if "?" not in str(path.resolve()).removeprefix("\\\\?\\"):
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="fleetrel-") as folder:
        copy = Path(folder) / path.name
        before = Path(shutil.copy2(path, copy)).stat().st_mtime_ns if path.exists() else None
        try:
            yield copy
        finally:
            if copy.exists() and copy.stat().st_mtime_ns != before:
                put_in_place(Path(shutil.copyfile(copy, path.with_name(f".{path.name}.partial"))), path)


def opens_in_old_clients(connection: Connection) -> bool:
    """Whether the file is in the storage format that every DuckDB since 1.0 reads."""
    sql = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = current_database()"
    return str(execute(connection, sql)[0][0]).startswith(OLDEST_CLIENT)


def copy_database(path: Path, into: Connection) -> None:
    """Copy all that a DuckDB file holds into an empty one."""
    (target,) = execute(into, "SELECT current_database()")[0]
    execute(into, f"ATTACH {literal(str(path.absolute()))} AS earlier (READ_ONLY)")
    execute(into, f'COPY FROM DATABASE earlier TO "{target}"; DETACH earlier')


def is_busy(path: Path, message: str) -> bool:
    """Whether DuckDB's message about a file means that another process holds it. The path's own words do not count."""
    return bool(_BUSY_WORDS.search(message.replace(str(path.absolute()), ""))) or _is_held_on_windows(path)


def _is_held_on_windows(path: Path) -> bool:
    """Windows refuses to open a file that another process holds, although its permissions would allow it."""
    if os.name != "nt" or not os.access(path, os.W_OK):
        return False
    try:
        path.open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def _fix(path: Path, read_only: bool) -> str:
    if not os.access(path, os.R_OK if read_only else os.R_OK | os.W_OK):
        return "Check its permissions."
    return "Check the disk, or restore a backup."


def _first_line(error: Exception) -> str:
    return str(error).splitlines()[0].rstrip(".")
