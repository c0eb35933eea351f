"""The commands, as functions."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipelines.orchestration.night import launch
from pipelines.orchestration.request import Options, PathLike

if TYPE_CHECKING:
    from fleetrel._tables import Estimates, Table


def _no_rows() -> Table:
    import polars as pl

    from fleetrel._tables import Table

    return Table(pl.DataFrame())


@dataclass(frozen=True)
class RunResult:
    """A run's tables, as in its CSV files. `refused` has a message for each file that was not loaded."""

    number: int | None
    period: tuple[date, date] | None
    report: Path
    estimates: Estimates
    curves: Table
    vehicles: Table
    findings: Table
    alerts: tuple[str, ...]
    refused: tuple[str, ...]
    doubts: Table = field(default_factory=_no_rows)
    actions: Table = field(default_factory=_no_rows)


def run(
    *paths: PathLike | list[PathLike] | tuple[PathLike, ...],
    workspace: PathLike | None = None,
    config: PathLike | None = None,
    from_date: date | str | None = None,
    to_date: date | str | None = None,
    known_at: int | None = None,
    out: PathLike | None = None,
    direct: bool = False,
    dask: str | None = None,
    pull: bool = False,
    reread: bool = False,
) -> RunResult:
    """`fleetrel run`. A refused file gives a warning; InputError is raised if nothing can be reported."""
    given = [path for item in paths for path in (item if isinstance(item, list | tuple) else [item])]
    outcome = launch(
        Options(given, workspace, config, from_date, to_date, known_at, out, dask, pull=pull, reread=reread), direct
    )
    # Imported only now, since polars must not start before the configuration has set its threads.
    from fleetrel._tables import Estimates, Table
    from reports.tables import output_tables

    facts, tables = outcome.published.facts, output_tables(outcome.results)
    for message in facts.refused:
        warnings.warn(f"Refused {message}", stacklevel=2)
    return RunResult(
        facts.number,
        outcome.results.period,
        outcome.published.folder / "report.html",
        Estimates(tables["estimates"]),
        Table(tables["curves"]),
        Table(tables["vehicles"]),
        Table(tables["findings"]),
        tuple(str(alert.message) for alert in facts.alerts),
        tuple(facts.refused),
        Table(tables["doubts"]),
        Table(tables["actions"]),
    )


def model(file: PathLike, *, out: PathLike | None = None) -> Estimates:
    """`fleetrel model`: evaluates the model tables of a TOML file."""
    from fleetrel._tables import Estimates
    from pipelines.orchestration.scenarios import evaluate_file
    from reports.tables import estimates_table

    return Estimates(estimates_table(evaluate_file(Path(file), out)))


def simulate(
    folder: PathLike,
    *,
    vehicles: int = 60,
    years: float = 3,
    seed: int = 0,
    dirty: bool = False,
    typos: float = 0,
    features: Iterable[str] = (),
) -> dict[str, Any]:
    """`fleetrel simulate`: writes a simulated depot's logs, and returns the content of its truth.json.

    `features` are the names that `--with` takes, such as "hard_winters" or "usage_log".
    """
    from pipelines.orchestration.running import plain_disk_faults
    from pipelines.simulation.files import write_simulation

    with plain_disk_faults():
        return write_simulation(Path(folder), vehicles, years, seed, dirty, typos, features=features)
