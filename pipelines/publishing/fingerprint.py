"""A hash of what one period's report is made from. When it changes, the report is due for a new revision.

Its form is part of the workspace's format: another form would revise every past report on the night after an upgrade.
So columns are named here, and a new kind of fact enters only where the period has some of it.
"""

import hashlib
import json
from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Bools
from estimators.histories import run_starts
from pipelines.analysis.fleet import Fleet
from pipelines.timeline.clock import Period

DECIMALS = 6
SUMS = (
    *("usage", "days", "hours_up", "hours_repair", "hours_maintenance", "hours_diagnostic", "hours_waiting"),
    *("hours_storage", "after_storage_up", "after_storage_repair", "covered_up", "failures", "unplaced", "timed"),
    *("repairs", "duration", "duration_squared", "open"),
)
FAILURE_COLUMNS = (
    *("vehicle", "subsystem", "labor_hours", "cost", "time", "cause", "repair_class", "age", "timed", "improved"),
    *("duration", "outage", "open", "from_text"),
)
OPTIONAL_FAILURE_COLUMNS = ("component", "position", "road_call", "entered_at")
NO_EFFECT_ON_FIGURES: dict[str, Any] = {
    "alerts": True,
    "schedule": True,
    "runtime": True,
    "source": True,
    "report": {"periods", "periods_from"},
}


def fingerprint(fleet: Fleet, data: Period, period: Period) -> str:
    """Changes only with the period's own records, groups or configuration: not with every file.

    `fleet` is of all the `data`, and `period` is whole months.
    """
    months = [place for place, month in enumerate(data.months) if period.first <= month <= period.last]
    in_period = (fleet.cells.month >= months[0]) & (fleet.cells.month <= months[-1])
    settings = fleet.config.model_dump(mode="json", exclude=NO_EFFECT_ON_FIGURES, exclude_defaults=True)
    always = [_vehicles(fleet, months, in_period), _failures(fleet, period)]
    optional = [*_moves(fleet, in_period), _within(fleet, fleet.services, period)]
    tables = "".join(table.write_csv() for table in [*always, *filter(len, optional)])
    return hashlib.sha256((tables + json.dumps(settings, sort_keys=True)).encode()).hexdigest()


def _vehicles(fleet: Fleet, months: list[int], in_period: Bools) -> pl.DataFrame:
    """Each vehicle that the period saw: its age and groups at the start, and its sums."""
    # Adding zero turns -0.0, which would be written with its sign, into 0.0.
    sums = {name: np.round(fleet.monthly_sums[name][:, months].sum(axis=1), DECIMALS) + 0.0 for name in SUMS}
    cells = np.flatnonzero(in_period)
    first_cell = cells[run_starts(fleet.cells.vehicle[cells])]
    ages = np.round(np.where(sums["days"] > 0, fleet.cells.start_age[first_cell], 0), DECIMALS)
    groups = {
        f"group {grouping.name}": pl.Series(grouping.labels).gather(fleet.by_cell(grouping).code[first_cell])
        for grouping in fleet.groupings
    }
    vehicles = pl.DataFrame({"id": fleet.timeline.ids, "age": ages, **sums, **groups})
    return vehicles.filter(np.any(list(sums.values()), axis=0))


def _failures(fleet: Fleet, period: Period) -> pl.DataFrame:
    failures = _within(fleet, fleet.timeline.failures, period)
    filled = [name for name in OPTIONAL_FAILURE_COLUMNS if failures[name].null_count() < len(failures)]
    return failures.select(*FAILURE_COLUMNS, *filled)


def _moves(fleet: Fleet, in_period: Bools) -> list[pl.DataFrame]:
    """For each grouping, when vehicles changed their group within the period."""
    cells, moves = np.flatnonzero(in_period), []
    vehicle = fleet.cells.vehicle[cells]
    for grouping in filter(fleet.moves, fleet.groupings):
        code = fleet.by_cell(grouping).code[cells]
        moved = np.flatnonzero(run_starts(code) & ~run_starts(vehicle))
        columns = {
            "id": fleet.timeline.ids.gather(vehicle[moved]),
            "time": fleet.cells.start[cells[moved]],
            f"group {grouping.name}": pl.Series(grouping.labels).gather(code[moved]),
        }
        moves.append(pl.DataFrame(columns))
    return moves


def _within(fleet: Fleet, rows: pl.DataFrame, period: Period) -> pl.DataFrame:
    """The period's rows, with ids in place of the vehicles' numbers, which shift when a vehicle is added."""
    rows = rows.filter(pl.col("time").is_between(*period.span, closed="left"))
    return rows.with_columns(pl.col(pl.Float64).round(DECIMALS), vehicle=fleet.timeline.ids.gather(rows["vehicle"]))
