"""Archives files and stores their rows, many small files to a transaction."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from pipelines.ingest.reader import Reading
from pipelines.warehouse.durable import flush
from pipelines.warehouse.loads import StoredFile
from pipelines.warehouse.sql import Connection
from pipelines.warehouse.storing import Store
from pipelines.warehouse.workspace import Workspace

MOST_FILES, MOST_ROWS = 500, 2_000_000
FLUSHING_THREADS = 4


class Batch:
    """A file's rows are committed whole, and only once its archived copy is safe on the disk.

    `connect` is first called when there is something to store, so files that are all refused create no warehouse.
    """

    def __init__(self, workspace: Workspace, connect: Callable[[], Connection]) -> None:
        self._workspace, self._connect = workspace, connect
        self._store: Store | None = None
        self._copies: list[tuple[Path, Path]] = []
        self._rows = 0

    @property
    def store(self) -> Store:
        """The store of the open transaction, which begins here if there is none."""
        if self._store is None:
            self._connect().begin()
            self._store = Store(self._connect())
        return self._store

    def add(self, file: StoredFile, copy: Path, readings: Sequence[Reading]) -> None:
        """Take a file's rows, and the very copy from which they were read."""
        self.store.add(file, readings)
        self._copies.append((copy, self._workspace.archived(file.sha256)))
        self._rows += sum(reading.kept for reading in readings)

    def commit_if_full(self) -> None:
        """Call this between files, so that the rows of large ones do not pile up in memory."""
        if len(self._copies) >= MOST_FILES or self._rows >= MOST_ROWS:
            self.commit()

    def commit(self) -> None:
        """Make all that was added so far last."""
        if self._store is None:
            return
        moves = [(copy, archived) for copy, archived in self._copies if copy != archived]
        with ThreadPoolExecutor(FLUSHING_THREADS) as pool:
            flushed = pool.map(flush, [copy for copy, _ in moves])
            self._store.write()
            list(flushed)
        if moves:
            archive = moves[0][1].parent
            archive.mkdir(exist_ok=True)
            for copy, archived in moves:
                copy.replace(archived)
            flush(archive)
        self._store.connection.commit()
        self._store, self._copies, self._rows = None, [], 0
