"""The usage log: how long each row lasts, which rows count where they overlap, and the ages that they add up to."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from estimators.estimate import Bools, Floats, Ints, divide, sum_by
from estimators.histories import run_starts
from estimators.text import Text
from pipelines.definitions.findings.collector import Findings, worded
from pipelines.timeline.clock import DAY, HOUR, LATEST, day_starts, is_midnight, local_times, moment, seconds, shifted
from pipelines.timeline.origins import Origin, among, loads_by_source
from pipelines.timeline.stretches import Stretches
from pipelines.timeline.track import Track
from pipelines.warehouse.sql import execute
from pipelines.warehouse.state import State

A_DAY, A_WEEK, A_MONTH, A_QUARTER = "1d", "1w", "1mo", "3mo"
# Rows that usually lie this far apart are weekly, or monthly.
WEEKLY_FROM, MONTHLY_FROM = 6 * DAY, 25 * DAY
# Rows that open months are quarterly if they usually lie between these times apart.
QUARTERLY = (89 * DAY, 93 * DAY)
# A source dates its rows by the first, or the last, day of a month if this share of them is so dated.
HABIT_SHARE = 0.9
# A trip that starts this long after another is a further one, and not the same trip in a second file.
NEXT_SHIFT = 4 * HOUR
# Rows are ranked by fineness: trips, days, and then those from each of these lengths up.
COARSE_FROM = (WEEKLY_FROM, 14 * DAY, 45 * DAY, 120 * DAY)
BY_THE_DAY = 1
# A pause this short is parking, and no lack of rows.
LONGEST_PAUSE = 7 * DAY
# A pause that may be a missing export is this long, and this many times the vehicle's usual one.
SHORTEST_HOLE, HOLE_FACTOR = 27 * DAY, 3


@dataclass(frozen=True)
class UsageShape:
    """How a source dates its rows: the `step` of a row with no end, and whether an end's own day is included.

    A monthly report that `closes_months` dates each row by the last day of the month that it sums up.
    """

    step: str
    includes_last_day: bool
    closes_months: bool = False


def usage_shapes(state: State, origins: Mapping[int, Origin], zone: str) -> dict[int, UsageShape]:
    """The shape of each load of the usage log, judged from all the rows of its source."""

    def judged(loads: list[int]) -> tuple[UsageShape, bool]:
        spacing, first, exclusive = execute(
            state.connection,
            f"""SELECT median(epoch(following - started_at)), epoch(min(started_at))::BIGINT,
                       avg(coalesce(ended_at = following, day(ended_at) = day(started_at))::INT)
                           FILTER (ended_at > started_at)
                FROM (SELECT *, lead(started_at) OVER (PARTITION BY vehicle_key ORDER BY started_at) AS following
                      FROM (SELECT vehicle_key, started_at, max(ended_at) AS ended_at FROM {state.rows("usage")}
                            WHERE {among(loads)} GROUP BY ALL))""",
        )[0]
        if spacing is None:
            step = A_MONTH if first is not None and local_times(np.array([first]), zone)[0].day == 1 else A_DAY
        else:
            step = A_MONTH if spacing >= MONTHLY_FROM else A_WEEK if spacing >= WEEKLY_FROM else A_DAY
        opens_months, closes_months = _on_month_edges(state, loads, zone) if step == A_MONTH else (False, False)
        is_quarterly = QUARTERLY[0] <= (spacing or 0) <= QUARTERLY[1]
        if opens_months and is_quarterly:
            step = A_QUARTER
        # "1 to 31 March" includes its last day, and "1 March to 1 April" does not. Nor does "5 March to 5 March" end
        # before it starts, so a source that writes a day so includes its last days.
        one_day = f"SELECT count(*) FROM {state.rows('usage')} WHERE {among(loads)} AND ended_at = started_at"
        inclusive = (exclusive or 0) <= 0.5 or execute(state.connection, one_day)[0][0] > 0
        return UsageShape(step, inclusive, closes_months and not is_quarterly), spacing is not None

    shapes: dict[int, UsageShape] = {}
    lone: list[int] = []
    for loads in loads_by_source(origins, "usage").values():
        shape, spaced = judged(loads)
        shapes |= dict.fromkeys(loads, shape)
        lone += [] if spaced else loads
    # Files with one row to a vehicle, such as january.csv and february.csv, show their step only together.
    return shapes | (dict.fromkeys(lone, judged(lone)[0]) if lone else {})


def _on_month_edges(state: State, loads: list[int], zone: str) -> tuple[bool, bool]:
    """Whether the rows that have no end are dated by the first days of months, and whether by the last."""
    sql = f"SELECT started_at FROM {state.rows('usage')} WHERE {among(loads)} AND ended_at IS NULL"
    days = local_times(seconds(state.query(sql)["started_at"]), zone).dt.date()
    first, last = (
        0 < HABIT_SHARE * len(days) <= (days == edge).sum() for edge in (days.dt.month_start(), days.dt.month_end())
    )
    return first, last


def row_starts(rows: pl.DataFrame, shapes: Mapping[int, UsageShape], zone: str) -> Ints:
    """When each row starts: at its own date, or at the start of the month that this date closes."""
    start = seconds(rows["started_at"])
    closing = [load for load, shape in shapes.items() if shape.closes_months]
    closes = (rows["load_id"].is_in(closing) & rows["ended_at"].is_null()).to_numpy()
    if closes.any():
        days_back = (1 - local_times(start[closes], zone).dt.day()).cast(pl.String) + "d"
        start = start.copy()
        start[closes] = day_starts(shifted(start[closes], zone, days_back), zone)
    return start


def row_ends(rows: pl.DataFrame, shapes: Mapping[int, UsageShape], zone: str) -> tuple[Ints, Bools]:
    """When each row ends, and whether it is dated by whole days and not by the clock."""
    start, stated = row_starts(rows, shapes, zone), seconds(rows["ended_at"])
    has_end = (stated < LATEST) & (stated >= start)
    steps = rows["load_id"].replace_strict({load: shape.step for load, shape in shapes.items()})
    inclusive = rows["load_id"].is_in([load for load, shape in shapes.items() if shape.includes_last_day]).to_numpy()
    first_day = day_starts(start, zone)
    in_days = ~has_end | ((first_day == start) & is_midnight(stated, zone))
    stated = np.where(in_days & inclusive, day_starts(stated, zone, days_later=1), stated)
    return np.maximum(np.where(has_end, stated, shifted(first_day, zone, steps)), start + 1), in_days


@dataclass(frozen=True)
class Runs:
    """Stretches that do not overlap, and the usage within each."""

    times: Stretches
    usage: Floats

    def plus(self, other: "Runs") -> "Runs":
        """Both sets in one order."""
        both = self.times, other.times
        order = np.argsort(np.concatenate([moment(times.vehicle, times.start) for times in both]), kind="stable")
        return Runs(self.times.plus(other.times), np.append(self.usage, other.usage)[order])

    def track(self, vehicles: int) -> Track:
        """Ages that count from each vehicle's first run, and rise evenly within each."""
        runs = pl.DataFrame({"vehicle": self.times.vehicle, "usage": self.usage})
        after = runs.select(pl.col("usage").cum_sum().over("vehicle")).to_series().to_numpy()
        before = np.where(run_starts(self.times.vehicle), 0, np.roll(after, 1))
        vehicle, time = np.repeat(self.times.vehicle, 2), np.column_stack([self.times.start, self.times.end]).ravel()
        points = run_starts(vehicle, time)
        ages = np.column_stack([before, after]).ravel()[points]
        return Track(vehicles, vehicle[points], time[points], ages, np.full(len(ages), np.nan))


def counted_runs(
    rows: pl.DataFrame, shapes: Mapping[int, UsageShape], zone: str, per_day: float, findings: Findings
) -> Runs:
    """The usage of a shard's rows, with each stretch of time counted once."""
    rows = rows.with_columns(start=row_starts(rows, shapes, zone))
    rows = rows.sort("vehicle", "start", "ended_at", "usage", "load_id", "line")
    end, in_days = row_ends(rows, shapes, zone)
    rows = rows.with_columns(end=end, in_days=in_days)
    days = ((pl.col("end") - pl.col("start")) / DAY).ceil()
    impossible = ~pl.col("usage").is_between(0, per_day * days)
    sentence = Text("{value} cannot be the usage of this row's time. Correct it, or raise max_usage_per_day.")
    findings.add(rows.filter(impossible), "usage_outlier", "ignored", worded(sentence, value=pl.col("usage").round(1)))

    # An end that the calendar gave yields to the next row of the same file.
    following = pl.col("start").shift(-1).over("vehicle", "load_id")
    implied = pl.col("ended_at").is_null() & (following > pl.col("start"))
    rows = rows.filter(~impossible)
    length = (rows["end"] - rows["start"]).to_numpy()
    rank = np.where(length < WEEKLY_FROM, rows["in_days"].to_numpy(), 1 + np.searchsorted(COARSE_FROM, length, "right"))
    rows = rows.with_columns(rank=rank).with_columns(
        end=pl.when(implied & (pl.col("rank").shift(-1).over("vehicle", "load_id") == pl.col("rank")))
        .then(pl.min_horizontal("end", following))
        .otherwise("end")
    )
    runs = Runs(Stretches.none(), np.empty(0))
    for level in np.unique(rank):
        of_level = rows.filter(pl.col("rank") == level)
        if level == BY_THE_DAY:
            of_level = _until_next_shift(of_level, zone)
        own, first_row = _apart(of_level, findings)
        runs = runs.plus(_beside_finer(own, runs, of_level[first_row], zone, findings))
    return runs


def _until_next_shift(rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    """A trip with a time of day and no end yields to a much later one of another file, such as the next shift's."""
    following = pl.col("start").shift(-1)
    yields = (pl.col("vehicle").shift(-1) == pl.col("vehicle")) & (pl.col("load_id").shift(-1) != pl.col("load_id"))
    yields &= pl.col("ended_at").is_null() & following.is_between(pl.col("start") + NEXT_SHIFT, pl.col("end"), "left")
    if not rows.select(yields.any()).item():
        return rows
    is_timed = pl.lit(pl.Series(~is_midnight(rows["start"].to_numpy(), zone)))
    return rows.with_columns(end=pl.when(yields & is_timed).then(following).otherwise("end"))


def _apart(rows: pl.DataFrame, findings: Findings) -> tuple[Runs, Ints]:
    """Rows of one fineness as runs that do not overlap, and the first row of each run.

    Two waybills of one day in one file add up. Where other rows overlap, the earlier keeps the shared time.
    """
    times, load = Stretches.of(rows), rows["load_id"].to_numpy()
    adds_up = (times.overlap_seconds() > 0) & ~run_starts(load) & rows["in_days"].to_numpy()
    adds_up |= ~run_starts(times.vehicle, times.start, times.end, load)
    first = np.flatnonzero(~adds_up)
    times = Stretches(times.vehicle[first], times.start[first], np.maximum.reduceat(times.end, first))
    usage, length = np.add.reduceat(rows["usage"].to_numpy(), first), times.end - times.start
    shared = np.clip(times.overlap_seconds(), 0, length)
    detail = Text("It overlaps an earlier row of usage. The time that they share counts once, by the earlier row.")
    findings.add(rows[first[shared > 0]], "usage_overlap", "adjusted", detail)
    left = shared < length
    times = Stretches(times.vehicle, times.start + shared, times.end).where(left)
    return Runs(times, np.where(shared > 0, usage * (1 - shared / length), usage)[left]), first[left]


def _beside_finer(coarse: Runs, finer: Runs, rows: pl.DataFrame, zone: str, findings: Findings) -> Runs:
    """What coarse runs add to finer ones: the rest of their usage, over the time that the finer do not speak for."""
    if not len(finer.times):
        return coarse
    times = coarse.times
    overlapped = finer.times.seconds_in(times) > 0
    detail = Text("Finer rows of usage cover some or all of its time. That time counts once, by the finer rows.")
    findings.add(rows.filter(overlapped), "usage_overlap", "adjusted", detail)
    track = finer.track(int(max(times.vehicle.max(), finer.times.vehicle.max())) + 1)
    rest = np.maximum(
        coarse.usage - (track.age_at(times.vehicle, times.end) - track.age_at(times.vehicle, times.start)), 0
    )

    # Waybills inside a month speak for its weekends too. A long trip that merely brushes another keeps its time.
    holder = times.find(finer.times.vehicle, finer.times.start)
    nested = (holder >= 0) & (finer.times.end <= times.end[holder])
    inner, has_inner = finer.times.where(nested), np.bincount(holder[nested], minlength=len(times)) > 0
    days = Stretches(inner.vehicle, day_starts(inner.start, zone), day_starts(inner.end - 1, zone, days_later=1))
    spoken_for = days.merged(across=LONGEST_PAUSE).plus(finer.times).merged()
    pieces = times.where(has_inner).without(spoken_for).plus(times.where(~has_inner).without(finer.times))
    run, length = times.find(pieces.vehicle, pieces.start), pieces.end - pieces.start
    return Runs(pieces, rest[run] * divide(length, sum_by(run, length, len(times))[run]))


def missing_stretches(runs: Runs, failed_vehicle: Ints, failed_at: Ints, zone: str) -> Stretches:
    """Long pauses in a vehicle's rows during which it failed. So it ran, and how far is unknown."""
    times = runs.times
    same = np.flatnonzero(times.vehicle[1:] == times.vehicle[:-1])
    pauses = pl.DataFrame({"vehicle": times.vehicle[same], "start": times.end[same], "end": times.start[same + 1]})
    length = pl.col("end") - pl.col("start")
    usual = length.quantile(0.5, "lower").over("vehicle")
    long = Stretches.of(pauses.filter(length >= SHORTEST_HOLE, length >= HOLE_FACTOR * usual))
    # The failure that sent a vehicle to a long repair may be written down the day after its last trip.
    long = Stretches(long.vehicle, day_starts(long.start - 1, zone, days_later=1), day_starts(long.end, zone))
    inside = long.within(long.start + 3 * DAY, long.end)
    found = inside.find(failed_vehicle, failed_at)
    return long.where(np.unique(found[found >= 0]))


def combined(meter: Track, runs: Runs, zone: str) -> tuple[Track, Stretches]:
    """One track from readings and rows of usage, and the stretches between the two in which usage is unknown.

    Readings set the age, and the usage from the first of them to the last. The rows carry it on to both sides.
    """
    logged = runs.track(meter.vehicles).in_whole_days(zone)
    everyone, is_read = np.arange(meter.vehicles), meter.has_points
    (first, last), (opens, closes) = meter.span, logged.span
    both = np.flatnonzero(is_read & logged.has_points)
    before = Stretches(both, closes[both], first[both])
    after = Stretches(both, last[both], opens[both])
    unknown = [side.where(side.end - side.start > LONGEST_PAUSE) for side in (before, after)]

    def shift(edge: Ints, gaps: Stretches, sign: int) -> Floats:
        """What turns the rows' own count into an age. Across a gap, the age moves at the rows' mean rate."""
        edge = np.where(is_read, edge, 0)
        shifts = np.where(is_read, meter.age_at(everyone, edge) - logged.age_at(everyone, edge), 0)
        shifts[gaps.vehicle] += sign * logged.mean_rate[gaps.vehicle] * (gaps.end - gaps.start)
        return shifts

    earlier, later = logged.time < first[logged.vehicle], logged.time > last[logged.vehicle]
    shifts = np.where(earlier, shift(first, unknown[0], -1)[logged.vehicle], shift(last, unknown[1], 1)[logged.vehicle])
    outside = earlier | later
    vehicle, time = np.append(meter.vehicle, logged.vehicle[outside]), np.append(meter.time, logged.time[outside])
    order = np.argsort(moment(vehicle, time), kind="stable")
    age = np.append(meter.age, (logged.age + shifts)[outside])[order]
    offset = np.append(meter.offset, logged.offset[outside])[order]
    vehicle = vehicle[order]
    # Rows that reach back past a meter's zero show that it is not the first meter.
    lift = np.zeros(meter.vehicles)
    np.maximum.at(lift, vehicle, -age)
    track = Track(meter.vehicles, vehicle, time[order], age + lift[vehicle], offset + lift[vehicle])
    return track, unknown[0].plus(unknown[1])
