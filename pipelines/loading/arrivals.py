"""Copies, reads and types new files on the workers, while the loader stores those that came before them."""

import shutil
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from pipelines.definitions.errors import InputError
from pipelines.definitions.operation import Runtime
from pipelines.ingest.parts import Spill
from pipelines.ingest.reader import Reading, read_export
from pipelines.loading.inbox import stamp
from pipelines.loading.pulls import Pull
from pipelines.loading.sightings import unreadable
from pipelines.warehouse.connection import DEFAULT_MEMORY
from pipelines.warehouse.loads import StoredFile
from pipelines.warehouse.workspace import Workspace
from pipelines.workers import Workers

# Polars spreads each file over the cores by itself, so more files at once would mostly take more memory.
MOST_THREADS = 2
MEMORY_SHARE_A_FILE = 1 / 8
# A remote worker's rows have to pass through the disk anyway, and in parts they are stored with less memory.
REMOTE_BYTES = 32 * 2**20
# What was read, or why the file is refused, or None if it changed while it was copied.
ReadingOutcome = list[Reading] | InputError | None


@dataclass(frozen=True)
class Arrival:
    """A file to read from `path`, whose stamp was `before`. `pull` is set if it is the result of a query."""

    file: StoredFile
    path: Path
    before: tuple[int, int] | None = None
    pull: Pull | None = None

    def copy_in(self, scratch: Path) -> Path:
        """The rows are read from a copy, so that they are those of the archived bytes whatever happens to the file."""
        return self.path if self.pull else scratch / f"incoming-{self.file.file_id}"


def spill_to(folder: Path, runtime: Runtime) -> Spill:
    """Where a file's rows wait if they would take too much of the run's memory."""
    return Spill(folder, int((runtime.memory_limit or DEFAULT_MEMORY) * MEMORY_SHARE_A_FILE))


def read_file(file: StoredFile, path: Path, spill: Spill) -> list[Reading]:
    """Read a file under its own mapping. The caller removes the folder of `spill` once the rows are stored."""
    context = replace(file.mapping.context(file.loaded_at, file.name), spill=spill)
    return read_export(path, file.mapping.sources, context)


def read_arrivals(arrivals: Sequence[Arrival], workspace: Workspace, workers: Workers) -> Generator[ReadingOutcome]:
    """Each file's outcome, in order. Store its rows before asking for the next."""
    scratch = workspace.scratch

    def spill_of(arrival: Arrival) -> Spill:
        folder = (workers.folder or scratch) / f"rows-{arrival.file.file_id}"
        return Spill(folder, REMOTE_BYTES) if workers.are_remote else spill_to(folder, workspace.runtime)

    def job_for(arrival: Arrival) -> Callable[[], ReadingOutcome]:
        copy = arrival.copy_in(scratch)
        if not arrival.pull:
            refusal = _copy(arrival.path, copy)
            if refusal or stamp(arrival.path) != arrival.before:
                return lambda: refusal
        return partial(_read_or_refuse, arrival.file, workers.visible(copy), spill_of(arrival))

    if not workers.are_remote:
        workers = replace(workers, count=min(workers.count, MOST_THREADS))
    with closing(workers.map(job_for, arrivals)) as outcomes:
        for arrival, outcome in zip(arrivals, outcomes, strict=True):
            try:
                yield outcome
            finally:
                shutil.rmtree(spill_of(arrival).folder, ignore_errors=True)


def _copy(path: Path, copy: Path) -> InputError | None:
    try:
        shutil.copyfile(path, copy)
    except OSError as error:
        if isinstance(error, FileNotFoundError | PermissionError) and error.filename != str(copy):
            return unreadable(error)
        raise
    return None


def _read_or_refuse(file: StoredFile, path: Path, spill: Spill) -> ReadingOutcome:
    try:
        return read_file(file, path, spill)
    except InputError as error:
        return error
