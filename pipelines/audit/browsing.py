"""Looks into a workspace for the local page. It takes no lock, and holds the warehouse only for a query's moment."""

import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path

import polars as pl

from estimators.cards import VehicleCard
from estimators.results import Results, RunFacts
from estimators.text import Text
from pipelines.analysis.cards import card_of, in_local_time, vehicle_rows
from pipelines.definitions.errors import InputError, WorkspaceBusyError
from pipelines.definitions.operation import Runtime
from pipelines.loading.inbox import stamp
from pipelines.publishing.pruning import rebuild_outputs
from pipelines.publishing.stored import read_output, stored_results
from pipelines.warehouse.durable import sha256_of
from pipelines.warehouse.loads import next_number, retract, stored_files
from pipelines.warehouse.results import load_results
from pipelines.warehouse.runs import RunRecord, all_runs
from pipelines.warehouse.sql import Connection, execute
from pipelines.warehouse.state import State
from pipelines.warehouse.workspace import Workspace

# Someone is watching, so a busy workspace is reported at once.
IMPATIENT = Runtime(wait_seconds=0.5)
# For so long after finding it busy, the rest of the same view does not wait for it again.
BUSY_SECONDS = 0.3
RUNS_REMEMBERED = 3


@dataclass(frozen=True)
class LoadedFile:
    """The latest version of a file's name. `loaded_at` is in UTC, and `n_versions` counts its different contents."""

    name: str
    sha256: str
    size: int
    loaded_at: datetime
    logs: tuple[str, ...]
    n_rows: int
    n_versions: int
    is_retracted: bool

    def is_at(self, path: Path) -> bool:
        """Whether this is the file there. Only one that was written after its load is read to tell."""
        size, written_ns = stamp(path) or (None, 0)
        is_older = written_ns / 1e9 < self.loaded_at.replace(tzinfo=UTC).timestamp()
        return size == self.size and (is_older or sha256_of(path) == self.sha256)


@dataclass(frozen=True)
class Ledger:
    """A workspace's runs and files, the newest first. `step` is the latest change to what it knows.

    `changes` has, for each run, the names of the files that were new to it, by action: load, retract or restore.
    """

    runs: list[RunRecord] = field(default_factory=list)
    files: list[LoadedFile] = field(default_factory=list)
    step: int = 0
    changes: dict[int, dict[str, list[str]]] = field(default_factory=dict)

    def run(self, number: int | None) -> RunRecord | None:
        """A run by its number, or the latest that is not a periodic report."""
        return next((run for run in self.runs if (run.label is None if number is None else run.run == number)), None)


class Archive:
    """What the workspace at `root` has stored. Its methods may be called from several threads."""

    def __init__(self, root: Path) -> None:
        self.workspace = Workspace(root, IMPATIENT)
        # DuckDB lets one process open a file under only one set of settings at a time.
        self._turn = threading.Lock()
        self._known: tuple[object, Ledger] | None = None
        self._busy_until = 0.0

    def ledger(self) -> Ledger:
        """The runs and files. While a run holds the warehouse, they are those that were last seen."""
        database = self.workspace.database
        now = stamp(database), stamp(database.with_name(f"{database.name}.wal"))
        if now[0] is None:
            self._known = now, Ledger()
        if not self._known or (self._known[0] != now and time.monotonic() > self._busy_until):
            try:
                with self._connected() as connection:
                    self._known = now, _read_ledger(connection)
            except WorkspaceBusyError:
                if not self._known:
                    raise
                self._busy_until = time.monotonic() + BUSY_SECONDS
        return self._known[1]

    def results(self, run: RunRecord) -> tuple[Results, RunFacts] | None:
        """What a run found; None for a run of release 0.1.0, which stored only its files."""
        path = stored_results(self.workspace, run)
        return _remembered_results(path, stamp(path)) if path else None

    def output(self, run: RunRecord, name: str, language: str) -> bytes:
        """One of a run's files. It is made again if it was pruned, or was written in another language."""
        has_results = stored_results(self.workspace, run) is not None
        is_as_asked = not has_results or run.configuration().report.language == language
        if is_as_asked and (content := read_output(self.workspace, run, name)) is not None:
            return content
        with tempfile.TemporaryDirectory(prefix="fleetrel-") as folder:
            rebuild_outputs(self.workspace, run, Path(folder), language if has_results else None)
            return Path(folder, name).read_bytes()

    def card(self, run: RunRecord, results: Results, vehicle_id: str) -> tuple[VehicleCard, pl.DataFrame]:
        """A vehicle's card as the run knew it, and its source rows in local time."""
        fleet = run.configuration().fleet
        with self._connected() as connection:
            rows = vehicle_rows(State(connection, run.step, fleet), results, [vehicle_id])
        return card_of(vehicle_id, rows, results, fleet.timezone), in_local_time(rows, fleet.timezone)

    def archived(self, name: str) -> Path:
        """The kept copy of the latest version of a loaded file."""
        for file in self.ledger().files:
            if file.name == name:
                return self.workspace.archived(file.sha256)
        raise InputError(Text("No file named “{name}” is here.", name=name))

    def retract(self, name: str, undo: bool) -> None:
        """As `fleetrel retract`. This alone takes the workspace, and only for that moment."""
        self.workspace.require_warehouse()
        with self._turn, self.workspace.held("retract"), self.workspace.connect() as connection:
            retract(connection, name, undo)

    @contextmanager
    def _connected(self) -> Iterator[Connection]:
        with self._turn, self.workspace.reading() as readable, readable.connect() as connection:
            yield connection


@lru_cache(RUNS_REMEMBERED)
def _remembered_results(path: Path, version: object) -> tuple[Results, RunFacts]:
    return load_results(path)


def _read_ledger(connection: Connection) -> Ledger:
    sql = """SELECT file_id, list(DISTINCT log ORDER BY log), max(rows)
             FROM (SELECT file_id, log, sum(rows_read) AS rows FROM loads GROUP BY file_id, step, log
                   QUALIFY step = max(step) OVER (PARTITION BY file_id)) GROUP BY file_id"""
    loads = {file_id: (tuple(logs), int(n_rows)) for file_id, logs, n_rows in execute(connection, sql)}
    latest: dict[str, LoadedFile] = {}
    for file in stored_files(connection):
        n_versions = latest.pop(file.name).n_versions + 1 if file.name in latest else 1
        logs, n_rows = loads.get(file.file_id, ((), 0))
        latest[file.name] = LoadedFile(
            file.name, file.sha256, file.size, file.loaded_at, logs, n_rows, n_versions, file.retracted
        )
    changes: dict[int, dict[str, list[str]]] = {}
    sql = """SELECT run, action, list(DISTINCT name ORDER BY name) FROM steps JOIN files USING (file_id)
             GROUP BY ALL ORDER BY ALL"""
    for run, action, names in execute(connection, sql):
        changes.setdefault(run, {})[action] = names
    return Ledger(
        all_runs(connection)[::-1], list(latest.values())[::-1], next_number(connection, "steps", "step") - 1, changes
    )
