"""A workspace's layout, its lock, and connections to its warehouse. It stores no absolute path, so it can be moved."""

import os
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import filelock

from pipelines.definitions.config import CONFIG_NAME
from pipelines.definitions.errors import InputError, WorkspaceBusyError
from pipelines.definitions.now import utc_now
from pipelines.definitions.operation import Runtime
from pipelines.warehouse.durable import put_in_place
from pipelines.warehouse.schema import migrate
from pipelines.warehouse.sql import Connection, execute

DATABASE_NAME = "fleet.duckdb"


@dataclass(frozen=True)
class Workspace:
    root: Path
    runtime: Runtime = Runtime()  # noqa: RUF009

    @property
    def database(self) -> Path:
        return self.root / DATABASE_NAME

    @property
    def inbox(self) -> Path:
        return self.root / "inbox"

    @property
    def config(self) -> Path:
        return self.root / CONFIG_NAME

    @property
    def scratch(self) -> Path:
        """Holds whatever is unfinished. It is emptied whenever the workspace is taken."""
        return self.root / ".scratch"

    def archived(self, sha256: str) -> Path:
        return self.root / "archive" / sha256

    def run_folder(self, run: int) -> Path:
        return self.root / "runs" / f"{run:05}"

    def require_warehouse(self) -> None:
        if not self.database.exists():
            raise InputError(
                f"{self.root}: nothing has been loaded here. Run `fleetrel run PATH`, or check --workspace."
            )

    @contextmanager
    def held(self, purpose: str) -> Iterator[None]:
        """Take the workspace for one command. A new one to which nothing is written is removed again."""
        new = not self.root.exists()
        try:
            self.root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self.root}: cannot be a workspace: {error.strerror}. Choose another --workspace."
            ) from None
        lock, holder = filelock.FileLock(self.root / ".lock"), self.scratch / "holder"
        try:
            lock.acquire(timeout=self.runtime.wait_seconds)
        except filelock.Timeout:
            who = "another process"
            with suppress(OSError):
                who = holder.read_text(encoding="utf-8") or who
            raise WorkspaceBusyError(f"{self.root} is held by {who}. Try again when it has finished.") from None
        try:
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir()
            who = f"`fleetrel {purpose}` (process {os.getpid()} on {socket.gethostname()}, since {utc_now()} UTC)"
            holder.write_text(who, encoding="utf-8")
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            if new and {path.name for path in self.root.iterdir()} <= {".lock"}:
                shutil.rmtree(self.root, ignore_errors=True)
            lock.release()

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Open the warehouse, creating or migrating it as needed. Hold it briefly: it locks analysts out."""
        if not self.database.exists():
            self._create()
        connection = self._open(self.database)
        try:
            migrate(connection, str(self.database))
            yield connection
        finally:
            connection.close()

    def _create(self) -> None:
        self.scratch.mkdir(parents=True, exist_ok=True)
        self.inbox.mkdir(exist_ok=True)
        with self._open(self.scratch / DATABASE_NAME) as connection:
            execute(connection, "CREATE TABLE IF NOT EXISTS format (version INTEGER)")
            migrate(connection, str(self.database))
        put_in_place(self.scratch / DATABASE_NAME, self.database)

    def _open(self, path: Path) -> Connection:
        settings: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "temp_directory": str(self.scratch / "spill"),
            "memory_limit": f"{(self.runtime.memory_limit or 4 * 2**30) // 4 // 2**20}MiB",
        }
        if self.runtime.threads:
            settings["threads"] = self.runtime.threads
        deadline = time.monotonic() + self.runtime.wait_seconds
        while True:
            try:
                connection = duckdb.connect(str(path), config=settings)
                execute(connection, "SET enable_progress_bar = false")
                return connection
            except (duckdb.IOException, duckdb.ConnectionException, duckdb.ResourceInUseException) as error:
                cause = str(error).splitlines()[0]
                if isinstance(error, duckdb.IOException) and "lock" not in cause.replace("block", ""):
                    raise InputError(
                        f"{path}: cannot be opened: {cause}. Check the disk, or restore a backup."
                    ) from None
                if time.monotonic() > deadline:
                    raise WorkspaceBusyError(f"{path} is open in another program. Close it there. ({cause})") from None
                time.sleep(0.2)
