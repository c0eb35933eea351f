"""The record of runs: what each knew, what it was asked, and what it wrote."""

import json
from dataclasses import asdict, dataclass
from datetime import date, datetime

import polars as pl

from pipelines.definitions.config import Config
from pipelines.definitions.errors import InputError
from pipelines.warehouse.sql import Connection, append, execute, query, transaction


@dataclass(frozen=True)
class RunRecord:
    """`step` is the state that it used, and `last_step` all that was loaded by then. Periodic ones have a `label`."""

    run: int
    step: int
    last_step: int
    made_at: datetime
    label: str | None
    revision: int | None
    asked_from: date | None
    asked_to: date | None
    period_from: date | None
    period_to: date | None
    config: str
    outputs: str
    fingerprint: str | None
    version: str

    def configuration(self) -> Config:
        """The configuration that the run had, less any address that was written in it."""
        return Config.model_validate(json.loads(self.config))

    def output_hashes(self) -> dict[str, str]:
        """The SHA-256 of each file that the run wrote, by name."""
        return json.loads(self.outputs)


def all_runs(connection: Connection) -> list[RunRecord]:
    """Every run, the oldest first."""
    return [RunRecord(**row) for row in query(connection, "FROM runs ORDER BY run").iter_rows(named=True)]


def find_run(connection: Connection, number: int | None) -> RunRecord:
    """A run by its number, or the latest that is not a periodic report."""
    runs = all_runs(connection)
    if not runs:
        raise InputError("This workspace has no run yet. Run `fleetrel run` first.")
    found = [run for run in runs if (run.label is None if number is None else run.run == number)]
    if not found:
        raise InputError(f"There is no run {number}: runs go from 1 to {runs[-1].run}. `fleetrel history` lists them.")
    return found[-1]


def record_run(connection: Connection, record: RunRecord, estimates: pl.DataFrame) -> None:
    """Append a run and its estimates, in one transaction."""
    values = asdict(record)
    with transaction(connection):
        execute(
            connection,
            f"INSERT INTO runs ({', '.join(values)}) VALUES ({', '.join('?' * len(values))})",
            *values.values(),
        )
        append(connection, "estimates", estimates.with_columns(run=record.run))


def estimates_of(connection: Connection, run: int) -> pl.DataFrame:
    """The columns of the run's estimates.csv, and `operands`: the numbers in each formula, as JSON."""
    return query(connection, "SELECT * EXCLUDE (run) FROM estimates WHERE run = ? ORDER BY rowid", run)
