"""The status log, turned into intervals of downtime."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.histories import run_starts
from pipelines.timeline.clock import DAY, HOUR, LATEST, as_times, day_numbers, is_midnight, seconds, shifted
from pipelines.timeline.origins import Origin, among, loads_by_source
from pipelines.warehouse.sql import execute
from pipelines.warehouse.state import State

EVERY_DAY = "1111111"
# A day apart, give or take the hour at which the sheet was filled in.
NEXT_DAY = f"BETWEEN {18 * HOUR} AND {30 * HOUR}"
# In a log of changes only about half of the rows can be followed the next day: those that start a short repair.
DAILY_SHARE = 0.7
# The days of rows after which a weekend that never shows is taken to have no sheet: with all vehicles listed, or not.
DAYS_TO_SHOW_WEEKENDS = {True: 10, False: 30}


@dataclass(frozen=True)
class DailySheet:
    """`weekdays` has a 1 for each day from Monday on which the sheet is filled in. It may list only vehicles down."""

    weekdays: str
    lists_all: bool


def daily_sheets(state: State, origins: Mapping[int, Origin], zone: str) -> dict[int, DailySheet]:
    """The loads of the status log that are daily sheets, and not logs of changes."""
    sheets: dict[int, DailySheet] = {}
    if not (sources := loads_by_source(origins, "status")):
        return sheets
    counts = state.query(
        f"""SELECT load_id, count(gap) AS pairs, count(*) FILTER (gap {NEXT_DAY}) AS next_day,
                   count(*) FILTER (same) AS repeats, count(*) FILTER (same AND gap {NEXT_DAY}) AS next_day_repeats,
                   count(*) FILTER (status = 'up') AS ups
            FROM (SELECT load_id, status, epoch(lead(changed_at) OVER own - changed_at) AS gap,
                         lead(status) OVER own = status AS same
                  FROM {state.rows("status")} WINDOW own AS (PARTITION BY vehicle_key ORDER BY changed_at, status))
            GROUP BY load_id""",
    )
    for loads in sources.values():
        own = counts.filter(pl.col("load_id").is_in(loads)).sum().row(0, named=True)
        sql = f"SELECT DISTINCT changed_at FROM {state.rows('status')} WHERE {among(loads)}"
        times, pairs = seconds(state.query(sql)["changed_at"]), max(own["pairs"], 2)
        # A list of the vehicles that are down never says "up", and has dates alone.
        down_list = not counts["ups"].sum() and own["repeats"] > 0 and is_midnight(times, zone).all()
        if own["next_day"] >= DAILY_SHARE * pairs or 2 * own["next_day_repeats"] >= pairs or down_list:
            days, lists_all = np.unique(day_numbers(times, zone)), own["ups"] > 0
            weekdays = EVERY_DAY
            if len(days) >= DAYS_TO_SHOW_WEEKENDS[lists_all]:
                # 1 January 1970 was a Thursday.
                seen = set((days + 3) % 7)
                weekdays = "11111" + "".join(str(int(day in seen)) for day in (5, 6))
            sheets |= dict.fromkeys(loads, DailySheet(weekdays, lists_all))
    return sheets


def usual_status_seconds(state: State) -> dict[str, float]:
    """The median time from a row of each status to the vehicle's next row."""
    rows = execute(
        state.connection,
        f"""SELECT status, median(gap) FROM (
                SELECT status, epoch(lead(changed_at) OVER (PARTITION BY vehicle_key ORDER BY changed_at, status)
                                     - changed_at) AS gap
                FROM {state.rows("status")}) GROUP BY status""",
    )
    return dict(rows)


def as_downtime(rows: pl.DataFrame, sheets: Mapping[int, DailySheet], zone: str) -> pl.DataFrame:
    """One row of downtime for each run of one status, named by the row that starts it. An open one has no end."""
    # Of two rows of one instant, the later line stands.
    rows = rows.sort("vehicle", "changed_at", "load_id", "line")
    vehicle, start = rows["vehicle"].to_numpy(), seconds(rows["changed_at"])
    end = np.where(np.roll(run_starts(vehicle), -1), LATEST, np.roll(start, -1))
    is_down = (rows["status"] != "up").to_numpy() & (end > start)
    rows, vehicle, start, end = rows.filter(is_down), vehicle[is_down], start[is_down], end[is_down]
    for weekdays in sorted({sheet.weekdays for sheet in sheets.values()}):
        loads = [load for load, sheet in sheets.items() if sheet.weekdays == weekdays]
        daily = np.flatnonzero(rows["load_id"].is_in(loads).to_numpy())
        day = day_numbers(start[daily], zone)
        next_sheet = np.busday_offset(day.astype("datetime64[D]") + 1, 0, "forward", weekdays).astype(np.int64)
        absent = np.where(end[daily] < LATEST, day_numbers(end[daily], zone), LATEST // DAY) > next_sheet
        days_on = (pl.Series(next_sheet - day).cast(pl.String) + "d").filter(absent)
        end[daily[absent]] = shifted(start[daily[absent]], zone, days_on)
    kind = rows["status"].rank("dense").to_numpy()
    opens = run_starts(vehicle, kind) | (start != np.roll(end, 1))
    return rows.filter(opens).select(
        "load_id", "line", "vehicle", started_at="changed_at", kind="status", ended_at=as_times(end[np.roll(opens, -1)])
    )
