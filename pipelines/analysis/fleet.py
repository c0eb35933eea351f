"""A timeline as the estimators take it: cells and their sums, failures, histories and groupings."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints, sum_by
from estimators.events import Windows, histories_of
from estimators.histories import Histories, run_starts
from estimators.results import FLEET
from estimators.text import Text
from pipelines.definitions.config import Config
from pipelines.definitions.logs import plain_name
from pipelines.ingest.zones import to_utc
from pipelines.timeline.build import Timeline
from pipelines.timeline.cells import MEASURES, RECENT, Cells
from pipelines.timeline.clock import seconds
from pipelines.timeline.grouping import DEFAULT_GROUPINGS, UNKNOWN, Grouping, grouping_of
from pipelines.timeline.rows import Cause, RepairClass
from pipelines.timeline.stretches import Stretches

__all__ = [
    "NO_DOWNTIME_LOG",
    "NO_FAILURE_LOG",
    "UNKNOWN",
    "Cause",
    "Cells",
    "Failures",
    "Fleet",
    "Grouping",
    "LastKnown",
    "RepairClass",
    "Repairs",
    "Sums",
    "grouping_of",
]

Sums = dict[str, Floats]
NO_FAILURE_LOG = Text("There is no failure log.")
NO_DOWNTIME_LOG = Text("There is no downtime log.")


@dataclass(frozen=True)
class Failures:
    """The period's rows of the failure log, of every cause, in order of vehicle and time. An empty number is NaN."""

    vehicle: Ints
    # An events log's failures are not `dated`, and have the time 0.
    time: Ints
    dated: Bools
    # The cell that holds its time, and its window of usage or -1. Its own odometer may put `age` outside the cell.
    cell: Ints
    window: Ints
    age: Floats
    # Values of Cause and RepairClass.
    cause: Ints
    repair_class: Ints
    # Hours from the start of work to its end, and from the failure to that end.
    duration: Floats
    outage: Floats
    # Whether the repair is still going on, and for how many hours it has been.
    open: Bools
    open_hours: Floats
    labor_hours: Floats
    # Less any credits.
    cost: Floats
    # False where the `covers` of the failure log leave out its time on purpose.
    covered: Bools
    # Whether the hours around it are counted, so that it belongs in MTBF in hours.
    timed: Bools
    # Whether the vehicle had the improved diagnostic system.
    improved: Bools
    # Whether its subsystem was read from the description.
    from_text: Bools
    road_call: Bools
    # When the order was entered. Where that is not known, it is the failure's own time.
    entered_at: Ints
    has_entered_at: Bools
    component: pl.Series
    position: pl.Series

    def __len__(self) -> int:
        return len(self.vehicle)

    @cached_property
    def technical(self) -> Bools:
        """The rows that are failures in the strict sense."""
        return self.cause == Cause.TECHNICAL

    @cached_property
    def counted(self) -> Bools:
        """The failures behind the flow: technical, and inside a window of usage."""
        return self.technical & (self.window >= 0)


@dataclass(frozen=True)
class Repairs:
    """The repairs behind MTTR. `duration` is in hours, and NaN unless the repair is finished."""

    vehicle: Ints
    time: Ints
    cell: Ints
    duration: Floats
    open: Bools


@dataclass(frozen=True)
class LastKnown:
    """Vehicle-by-month tables of the last reading that a run at the month's start would have had, and believed.

    With none, the time is EARLIEST and the age NaN.
    """

    time: Ints
    age: Floats


class Fleet:
    """One period of a fleet. Arrays are by vehicle unless their name or description says otherwise."""

    def __init__(self, timeline: Timeline, config: Config) -> None:
        self.timeline, self.config, self.plan = timeline, config, timeline.plan
        self.size, self.confidence = len(timeline.ids), config.estimate.confidence
        self.robust = config.estimate.interval == "robust"
        self.whole = Grouping(FLEET[0], [FLEET[1]], np.zeros(self.size, np.int64))
        self.cells = Cells.of(timeline.cells)
        self.failures = _failures(timeline.failures, self.cells)
        self.technical = self.failures.technical
        self.services, self.major_repairs = timeline.services, timeline.major_repairs
        self.replacements = timeline.replacements
        window = np.where(self.technical, self.failures.window, -1)
        # `placed` gives the row among `failures` of each failure in `histories`.
        self.histories, self.placed = histories_of(timeline.windows, self.size, window, self.failures.age)
        self._spell_groupings: dict[str, Grouping] = {}
        self.pager = timeline.pager
        self.pager.watch(self)
        self.pager.page_out()

    # What the logs can tell.

    @cached_property
    def no_usage(self) -> str:
        """Why usage cannot be known, if so."""
        if self.plan.unit != "days" and not (self.plan.has_usage or "events" in self.plan.logs):
            return Text("There is no odometer log.")
        return ""

    @cached_property
    def no_flow(self) -> str:
        """Why the failure flow cannot be known, if so."""
        return self.no_usage if self.plan.logs & {"failures", "events"} else NO_FAILURE_LOG

    @cached_property
    def no_states(self) -> str:
        """Why hours out of use cannot be known, if so."""
        return "" if self.plan.has_states else Text("There is no downtime log, and the failure log has no durations.")

    @cached_property
    def age_caution(self) -> str:
        """What figures by age must say, if some vehicles' ages count from their first row of usage."""
        n_relative = int(np.sum(self.column("age_is_relative") & (self.sums["usage"] > 0)))
        if self.plan.unit == "days" or not n_relative:
            return ""
        return Text(
            "Vehicles with no odometer reading: {count}. Their age counts from their first row of usage, so figures by "
            "age take them for new. One reading of each would set that right.",
            count=n_relative,
        )

    @property
    def has_road_calls(self) -> bool:
        """Whether any row of the period says if it was a road call."""
        return self.timeline.failures["road_call"].null_count() < len(self.failures)

    @cached_property
    def whole_months(self) -> Bools:
        """Which months the period holds in full."""
        period, whole = self.plan.period, np.ones(len(self.timeline.month_names), bool)
        if period:
            whole[0] &= period.first.day == 1
            whole[-1] &= period.last.month != (period.last + period.last.resolution).month
        return whole

    # Vehicles and their rows.

    def column(self, name: str) -> Any:
        """A column of the timeline's vehicles; or with `recent_`, a measure over the period's last year."""
        if (measure := name.removeprefix("recent_")) in MEASURES:
            is_recent = self.cells.dated & (self.cells.start >= self.plan.span[1] - RECENT)
            counts = is_recent if measure != name else 1
            return sum_by(self.cells.vehicle, self.timeline.cells[measure].to_numpy() * counts, self.size)
        return self.timeline.vehicles[name].to_numpy()

    @cached_property
    def repairs(self) -> Repairs:
        """The failure log's technical repairs if it has durations, else the downtime log's episodes of repair."""
        if self.plan.failure_durations:
            return Repairs(*(getattr(self.failures, field.name)[self.technical] for field in fields(Repairs)))
        episodes = {column.name: column.to_numpy() for column in self.timeline.episodes}
        return Repairs(**episodes, cell=self.cells.at(episodes["vehicle"], episodes["time"]))

    @cached_property
    def month(self) -> Ints:
        """The month of each row of `failures`, or -1 if it has no date."""
        return self.cells.month[self.failures.cell]

    def age_at_last(self, repair_class: RepairClass) -> Floats:
        """Each vehicle's age at its last medium repair or overhaul, even one before the period. NaN if none."""
        last = self.major_repairs.filter(repair_class=repair_class.value).unique("vehicle", keep="last")
        ages = np.full(self.size, np.nan)
        ages[last["vehicle"].to_numpy()] = last["age"].to_numpy()
        return ages

    @cached_property
    def last_known(self) -> LastKnown:
        """What a backtest may use of each vehicle's usage."""
        shape = self.size, len(self.timeline.month_names)
        return LastKnown(*(self.timeline.last_known[name].to_numpy().reshape(shape) for name in ("time", "age")))

    def available_by_day(self, chosen: Bools | None = None) -> pl.DataFrame:
        """For each `day` whose states are known, the vehicles `observed` at local noon, and those `available`."""
        period = self.plan.period
        days = pl.date_range(period.first, period.last, eager=True) if period else pl.Series(dtype=pl.Date)
        noon = seconds(to_utc(days.cast(pl.Datetime("us")).dt.offset_by("12h"), self.plan.zone))

        def count(times: Stretches) -> Ints:
            times = times.where(
                self.plan.has_states & (np.ones(self.size, bool) if chosen is None else chosen)[times.vehicle]
            )
            return np.searchsorted(np.sort(times.start), noon, "right") - np.searchsorted(
                np.sort(times.end), noon, "right"
            )

        stated = self.timeline.stated
        counts = {"observed": count(stated), "available": count(stated.without(self.timeline.outages))}
        return pl.DataFrame({"day": days, **counts}).filter(pl.col("observed") > 0)

    # Groups.

    def attribute(self, name: str) -> Grouping | None:
        """The vehicles by an attribute, as it stood at the period's end. Its labels are all those of the period."""
        name = plain_name(name)
        if name == "vehicle_id":
            return Grouping(name, self.timeline.ids.to_list(), np.arange(self.size))
        if name not in self._attributes.columns:
            return None
        return self._of_spells(name).of_rows(self._spells[2])

    @cached_property
    def groupings(self) -> list[Grouping]:
        """The vehicle attributes to report by."""
        names = self.config.fleet.group_by
        return [found for name in (DEFAULT_GROUPINGS if names is None else names) if (found := self.attribute(name))]

    @cached_property
    def changing_attributes(self) -> list[str]:
        """The attributes that change for some vehicle within the period."""
        if len(self._spells[0]) <= self.size:
            return []
        same_vehicle = ~run_starts(self.timeline.spells.vehicle[self._spells[0]])
        return [
            name for name in self._attributes.columns if (same_vehicle & run_starts(self._of_spells(name).code)).any()
        ]

    def moves(self, grouping: Grouping) -> bool:
        """Whether any vehicle changes its group within the period."""
        return grouping.name in self.changing_attributes

    def by_cell(self, grouping: Grouping) -> Grouping:
        """A grouping of the vehicles as one of the cells, each in the group of its own time."""
        if self.moves(grouping):
            return self._of_spells(grouping.name).of_rows(self._spells[1])
        return grouping.of_rows(self.cells.vehicle)

    def by_failure(self, grouping: Grouping) -> Grouping:
        """A grouping of the vehicles as one of `failures`, each in the group of its own time."""
        return self.by_cell(grouping).of_rows(self.failures.cell)

    def stays(self, grouping: Grouping) -> tuple[Grouping, Sums]:
        """One row for each vehicle in each group that it has been in: the rows' groups, and their sums."""
        if not self.moves(grouping):
            return grouping, self.sums
        stays, stay = np.unique(self._stay_keys(grouping), return_inverse=True)
        return Grouping(grouping.name, grouping.labels, stays % len(grouping.labels)), self._with_observed(
            stay, len(stays)
        )

    def stay_vehicles(self, grouping: Grouping) -> Ints:
        """The vehicle of each row of `stays`."""
        if not self.moves(grouping):
            return np.arange(self.size)
        return np.unique(self._stay_keys(grouping)) // len(grouping.labels)

    @cached_property
    def subsystems(self) -> Grouping | None:
        """The rows of `failures` by subsystem, if any has one."""
        column = self.timeline.failures["subsystem"]
        return grouping_of("subsystem", column) if column.null_count() < len(column) else None

    @cached_property
    def _spells(self) -> tuple[Ints, Ints, Ints]:
        """The spells of attributes that lie in the period; and among them, each cell's and each vehicle's last."""
        spells, last_second = self.timeline.spells, self.plan.span[1] - 1
        of_cell = spells.at(self.cells.vehicle, np.minimum(self.cells.start, last_second))
        at_end = spells.at(np.arange(self.size), last_second)
        is_used = np.bincount(np.append(of_cell, at_end), minlength=len(spells.vehicle)) > 0
        place = np.cumsum(is_used) - 1
        return np.flatnonzero(is_used), place[of_cell], place[at_end]

    @cached_property
    def _attributes(self) -> pl.DataFrame:
        """Of the period's spells."""
        columns = (column.gather(self._spells[0]) for column in self.timeline.spells.attributes)
        return pl.DataFrame([column for column in columns if column.null_count() < len(column)])

    def _of_spells(self, name: str) -> Grouping:
        if name not in self._spell_groupings:
            self._spell_groupings[name] = grouping_of(name, self._attributes[name])
        return self._spell_groupings[name]

    def _stay_keys(self, grouping: Grouping) -> Ints:
        return self.cells.vehicle.astype(np.int64) * len(grouping.labels) + self.by_cell(grouping).code

    # Sums.

    @cached_property
    def cell_sums(self) -> Sums:
        """All that adds up, by cell: the timeline's measures, and the failures and repairs."""
        failures, repairs, n_cells = self.failures, self.repairs, len(self.cells)
        finished = np.isfinite(repairs.duration)
        finished_cell, duration = repairs.cell[finished], repairs.duration[finished]
        measured = {name: self.timeline.cells[name].to_numpy() for name in MEASURES if name != "observed_storage"}
        return measured | {
            "failures": sum_by(failures.cell, failures.counted, n_cells),
            "unplaced": sum_by(failures.cell, failures.technical & ~failures.counted, n_cells),
            "timed": sum_by(failures.cell, failures.technical & failures.timed, n_cells),
            "repairs": sum_by(finished_cell, None, n_cells),
            "duration": sum_by(finished_cell, duration, n_cells),
            "duration_squared": sum_by(finished_cell, duration**2, n_cells),
            "open": sum_by(repairs.cell, repairs.open, n_cells),
        }

    def summed(self, code: Ints, n_codes: int, where: Bools | None = None) -> Sums:
        """The cells' sums by any code of the cells, over those `where` says."""
        code = code.astype(np.intp) if where is None else np.where(where, code, n_codes)
        sums = ((name, sum_by(code, values, n_codes + 1)[:n_codes]) for name, values in self.cell_sums.items())
        return {name: self.pager.paged(values) for name, values in sums}

    @cached_property
    def sums(self) -> Sums:
        """By vehicle. `observed` is 1 for a vehicle that has a window of usage."""
        return self._with_observed(self.cells.vehicle, self.size)

    @cached_property
    def monthly_sums(self) -> Sums:
        """As vehicle-by-month tables."""
        return self._table(self.cells.month, len(self.timeline.month_names))

    @cached_property
    def month_start_ages(self) -> Floats:
        """The age with which each vehicle starts each month, as a vehicle-by-month table."""
        cells, shape = self.cells, (self.size, len(self.timeline.month_names))
        return cells.start_age[run_starts(cells.vehicle, cells.month) & cells.dated].reshape(shape)

    @cached_property
    def phase_sums(self) -> Sums:
        """As vehicle-by-2 tables: before the improved diagnostic system, or never with it; and since."""
        return self._table(self.cells.fitted, 2)

    def _with_observed(self, code: Ints, n_codes: int) -> Sums:
        is_seen = (self.cell_sums["days"] > 0) | (self.cell_sums["usage"] > 0)
        return self.summed(code, n_codes) | {"observed": (sum_by(code, is_seen, n_codes) > 0) * 1.0}

    def _table(self, column: Ints | Bools, n_columns: int) -> Sums:
        place = self.cells.vehicle.astype(np.int64) * n_columns + column
        sums = self.summed(place, self.size * n_columns, self.cells.dated)
        return {name: values.reshape(self.size, n_columns) for name, values in sums.items()}

    # Histories.

    def split_histories(self, code: Ints) -> tuple[Histories, Ints, Ints]:
        """The histories with their windows cut wherever a code of the cells changes.

        Also gives each failure's row among `failures`, and each window's code.
        """
        return self._pieces(code, np.ones(len(code), bool))

    def histories_in(self, chosen: Bools) -> tuple[Histories, Ints]:
        """The histories of some cells only, and each failure's row among `failures`."""
        return self._pieces(chosen.astype(np.int64), chosen)[:2]

    def _pieces(self, code: Ints, chosen: Bools) -> tuple[Histories, Ints, Ints]:
        cells, failures = self.cells, self.failures
        seen = np.flatnonzero((cells.window >= 0) & ((self.cell_sums["days"] > 0) | ~cells.dated))
        opens = run_starts(cells.window[seen], code[seen])
        first, last = seen[opens], seen[np.roll(opens, -1)]
        # A failure in the very second of a window's end may have a later cell, so it goes by the last piece begun.
        rows = np.flatnonzero(failures.counted)
        piece = np.searchsorted(first, failures.cell[rows], "right") - 1
        age = np.clip(failures.age[rows], cells.start_age[first][piece], cells.end_age[last][piece])
        kept = chosen[first]
        first, last, number = first[kept], last[kept], np.where(kept, np.cumsum(kept) - 1, -1)
        windows = Windows(cells.vehicle[first], cells.start_age[first], cells.end_age[last], first[:0])
        histories, placed = histories_of(windows, self.size, number[piece], age)
        return histories, rows[placed], code[first]


def _failures(rows: pl.DataFrame, cells: Cells) -> Failures:
    vehicle, dated = rows["vehicle"].to_numpy(), rows["time"].is_not_null().to_numpy()
    time, window = rows["time"].fill_null(0).to_numpy(), rows["window"].to_numpy()
    cell = np.zeros(len(rows), np.int64)
    cell[dated] = cells.at(vehicle[dated], time[dated])
    if not dated.all():
        # An undated failure has its window's cell, or if it lies in none, its vehicle's last.
        cell_of_window = np.zeros(cells.window.max() + 2, np.int64)
        cell_of_window[cells.window] = np.arange(len(cells))
        last_cell = np.searchsorted(cells.vehicle, vehicle, "right") - 1
        cell = np.where(dated, cell, np.where(window >= 0, cell_of_window[window], last_cell))
    worked_out: dict[str, Any] = {
        "time": time,
        "dated": dated,
        "cell": cell,
        "road_call": rows["road_call"].fill_null(False).to_numpy(),
        "entered_at": rows["entered_at"].fill_null(rows["time"]).fill_null(0).to_numpy(),
        "has_entered_at": rows["entered_at"].is_not_null().to_numpy(),
        "component": rows["component"],
        "position": rows["position"],
    }
    names = [field.name for field in fields(Failures) if field.name not in worked_out]
    stored: dict[str, Any] = {name: rows[name].to_numpy() for name in names}
    return Failures(**(stored | worked_out))
