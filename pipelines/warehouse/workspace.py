"""A workspace's layout, and the two ways to use one: held for writing, or only read."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from pipelines.definitions.config import CONFIG_NAME
from pipelines.definitions.errors import InputError
from pipelines.definitions.operation import Runtime
from pipelines.warehouse.connection import copy_database, open_database, opens_in_old_clients, writable_path
from pipelines.warehouse.durable import put_in_place
from pipelines.warehouse.lock import locked
from pipelines.warehouse.schema import is_up_to_date, migrate
from pipelines.warehouse.sql import Connection, execute

DATABASE_NAME = "fleet.duckdb"


@dataclass(frozen=True)
class Workspace:
    """The folder `root`. It stores no absolute path, so it can be moved.

    `temporary` is set by `reading`: it is the folder that takes whatever would have been written to the workspace.
    """

    root: Path
    runtime: Runtime = Runtime()  # noqa: RUF009
    temporary: Path | None = None

    @property
    def database(self) -> Path:
        """The warehouse's file."""
        return self.root / DATABASE_NAME

    @property
    def inbox(self) -> Path:
        """The folder whose exports a run loads when it is given no path."""
        return self.root / "inbox"

    @property
    def config(self) -> Path:
        """The workspace's own configuration file, which need not exist."""
        return self.root / CONFIG_NAME

    @property
    def scratch(self) -> Path:
        """Holds whatever is unfinished. It is emptied whenever the workspace is taken."""
        return self.temporary or self.root / ".scratch"

    def archived(self, sha256: str) -> Path:
        """The kept copy of the loaded file that has this hash."""
        return self.root / "archive" / sha256

    def run_folder(self, run: int) -> Path:
        """The folder of a run's outputs."""
        return self.root / "runs" / f"{run:05}"

    def require_warehouse(self) -> None:
        """Raise InputError unless something has been loaded here."""
        if not self.database.exists():
            raise InputError(
                f"{self.root}: nothing has been loaded here. Run `fleetrel run PATH`, or check --workspace."
            )

    def held(self, purpose: str) -> AbstractContextManager[None]:
        """Take the workspace for one command that writes to it. `purpose` is told to any other that has to wait."""
        return locked(self.root, self.scratch, purpose, self.runtime.wait_seconds)

    @contextmanager
    def reading(self) -> Iterator["Workspace"]:
        """This workspace in a form that writes nothing to its folder, not even a lock."""
        self.require_warehouse()
        with tempfile.TemporaryDirectory(prefix="fleetrel-", ignore_cleanup_errors=True) as folder:
            yield replace(self, temporary=Path(folder))

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Open the warehouse, creating or migrating it as needed. Hold it briefly: it locks other programs out."""
        if self.temporary:
            with self._open(self._readable_database(), read_only=True) as connection:
                yield connection
            return
        if not self.database.exists():
            self.inbox.mkdir(parents=True, exist_ok=True)
            self._write_anew(None)
        with writable_path(self.database) as path, self._open(path) as connection:
            if opens_in_old_clients(connection) or is_up_to_date(connection, str(self.database)):
                migrate(connection, str(self.database))
                yield connection
                return
        self._write_anew(self.database)
        with writable_path(self.database) as path, self._open(path) as connection:
            yield connection

    def _write_anew(self, earlier: Path | None) -> None:
        """Put an up-to-date warehouse in place: an empty one, or a copy of one that DuckDB 1.x cannot open."""
        self.scratch.mkdir(parents=True, exist_ok=True)
        fresh = self.scratch / DATABASE_NAME
        fresh.unlink(missing_ok=True)
        with writable_path(fresh) as path, self._open(path) as connection:
            if earlier:
                copy_database(earlier, connection)
            execute(connection, "CREATE TABLE IF NOT EXISTS format (version INTEGER)")
            migrate(connection, str(self.database))
        put_in_place(fresh, self.database)

    def _readable_database(self) -> Path:
        """The warehouse itself, or a migrated copy of one that an earlier release wrote."""
        copy = self.scratch / DATABASE_NAME
        if copy.exists():
            return copy
        with self._open(self.database, read_only=True) as connection:
            if is_up_to_date(connection, str(self.database)):
                return self.database
            # The open connection keeps writers out. A killed run may have left its last commits in the journal.
            for path in (self.database, self.root / f"{DATABASE_NAME}.wal"):
                if path.exists():
                    shutil.copyfile(path, self.scratch / path.name)
        with self._open(copy) as connection:
            migrate(connection, str(self.database))
        return copy

    def _open(self, path: Path, read_only: bool = False) -> Connection:
        return open_database(path, self.runtime, self.scratch, read_only)
