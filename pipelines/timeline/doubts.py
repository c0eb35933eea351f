"""The doubts that the timeline raises: about what the readings are, whose the failures are, and gaps in the logs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from estimators.digits import percent
from estimators.doubts import Basis, Doubt
from estimators.estimate import Bools, Floats, divide, sum_by
from estimators.metrics import METRICS
from estimators.text import Text, listed, sentences
from pipelines.timeline.assignments import Spells
from pipelines.timeline.clock import Period
from pipelines.timeline.gaps import Gap
from pipelines.timeline.habits import split_visits
from pipelines.timeline.plan import MOST_PER_DAY, STATE_LOGS, USAGE_LOGS, Plan
from pipelines.timeline.rows import Cause, Frames

# A fault is worth a doubt if it touches this share of the usage or of the failures.
MATERIAL = 0.05
# A gap is known to take records away, so a smaller one counts. Below this share only its own months are doubted.
MATERIAL_GAP = 0.02
# With over this share of failures at the windows' edges, the windows hold mostly the vehicles that fail often.
EDGE_SHARE = 0.1
# Vehicles that never exceed 24 a day count hours, if they fail this many times oftener per unit than the others.
HOURS_FACTOR = 8
# Readings pass for distances if this many rows rise and hardly any falls, and they imply this share of the most a day.
RISING_ROWS, FALLING_SHARE, BUSY_SHARE = 20, 0.02, 0.2
COVERAGE_FIX = Text(
    "Load the missing export. If there is none, set covers for its source, with applies_to if it is for some "
    "of the vehicles only."
)


@dataclass(frozen=True)
class Evidence:
    """What the doubts are drawn from. `edge_failures` are those left out because they made their own window."""

    plan: Plan
    frames: Frames
    ids: pl.Series
    registered: Bools
    spells: Spells
    gaps: Sequence[Gap]
    edge_failures: pl.DataFrame

    @cached_property
    def usage(self) -> Floats:
        """By vehicle."""
        cells = self.frames["cells"]
        return sum_by(cells["vehicle"].to_numpy(), cells["usage"].to_numpy(), len(self.ids))

    @cached_property
    def failures(self) -> Floats:
        """By vehicle: the period's technical failures, placed or not."""
        failures = self.frames["failures"]
        return sum_by(failures["vehicle"].to_numpy(), failures["cause"].to_numpy() == Cause.TECHNICAL, len(self.ids))

    def column(self, name: str) -> np.ndarray:
        """By vehicle."""
        return self.frames["vehicles"][name].to_numpy()

    def share(self, chosen: Bools) -> float:
        """The part of the usage or of the failures that some vehicles hold, whichever is larger."""
        return float(max(divide(values[chosen].sum(), values.sum()) for values in (self.usage, self.failures)))

    def named(self, chosen: Bools) -> tuple[str, ...]:
        """The ids of some vehicles, those with the most failures and usage first."""
        rows = np.flatnonzero(chosen)
        return tuple(self.ids.gather(rows[np.lexsort((-self.usage[rows], -self.failures[rows]))]))

    def files(self, *logs: str) -> str:
        """The names of the files of some logs."""
        return listed(sorted({origin.file for origin in self.plan.origins.values() if origin.log in logs}), 3)


def timeline_doubts(evidence: Evidence) -> tuple[Doubt, ...]:
    """All the doubts that the rows raise once they are in order of time."""
    checks = [_gaps, _idle_scopes, _split_visits]
    if evidence.plan.has_usage and evidence.plan.unit != "days":
        checks = [_readings, _readings_as_usage, _hour_meters, _other_units, _unknown_ids, _read_at_repairs, *checks]
    return tuple(doubt for check in checks for doubt in check(evidence))


def _readings(evidence: Evidence) -> Iterator[Doubt]:
    """Readings that are not those of one odometer."""
    if "odometer" not in evidence.plan.logs:
        return
    is_read = evidence.column("has_usage") & ~evidence.column("age_is_relative")
    second_meter, files = evidence.column("second_meter"), evidence.files("odometer")
    stands_still = (
        is_read
        & (evidence.column("daily_usage") == 0)
        & (evidence.column("known_until") > evidence.column("known_from"))
    )
    unsound = (evidence.column("erratic") | (stands_still & (evidence.failures > 0))) & ~second_meter
    if 2 * unsound.sum() > is_read.sum():
        detail = Text(
            "The readings in {files} do not rise as an odometer's do, for {count} of {total} vehicles.",
            files=files, count=int(unsound.sum()), total=int(is_read.sum()),
        )  # fmt: skip
        fix = Text(
            'If they are the distances of trips, days or months, give their source log = "usage". '
            'If they are in metres, set unit = "m". Otherwise check which column is the odometer.'
        )
        yield Doubt("not_an_odometer", detail, fix, (Basis.USAGE,))
    elif evidence.share(unsound) >= MATERIAL:
        names = evidence.named(unsound)
        detail = Text(
            "Most readings of {names} do not fit one odometer, and they hold {share} of the usage or failures.",
            names=listed(names), share=percent(evidence.share(unsound)),
        )  # fmt: skip
        fix = Text(
            "Correct their readings, which findings.csv lists, or leave out ids that are no vehicles with unless."
        )
        yield Doubt("unsure_usage", detail, fix, (Basis.USAGE,), vehicles=names)
    if evidence.share(second_meter) >= MATERIAL or 2 * second_meter.sum() > is_read.sum():
        names = evidence.named(second_meter)
        detail = Text(
            "In {files}, {names} each have two series of readings, such as kilometres and engine hours.",
            files=files, names=listed(names),
        )  # fmt: skip
        fix = Text("Map the column that tells the meters apart to unit, or keep one meter's rows with where.")
        yield Doubt("mixed_units", detail, fix, (Basis.USAGE,), vehicles=names)


def _readings_as_usage(evidence: Evidence) -> Iterator[Doubt]:
    """An odometer that was mapped as a usage log."""
    rises, falls = evidence.column("usage_rises"), evidence.column("usage_falls")
    if rises.sum() < RISING_ROWS or falls.sum() > FALLING_SHARE * rises.sum():
        return
    daily = evidence.column("daily_usage")[rises > 0]
    # Rows too large to be true were set aside, and leave a vehicle with no usage.
    if np.mean((daily == 0) | (daily > BUSY_SHARE * evidence.plan.per_day)) >= 0.5:
        detail = Text("The values in {files} only ever rise, as an odometer's do.", files=evidence.files("usage"))
        fix = Text('If they are readings, give their source log = "odometer".')
        yield Doubt("not_a_distance", detail, fix, (Basis.USAGE,))


def _hour_meters(evidence: Evidence) -> Iterator[Doubt]:
    """Machines with an hour meter among vehicles with an odometer, in a log that names no unit."""
    daily, usage, failures = evidence.column("daily_usage"), evidence.usage, evidence.failures
    slow = (daily > 0) & (daily <= MOST_PER_DAY["h"]) & ~evidence.column("unit_is_stated")
    slow &= ~evidence.column("erratic") & ~evidence.column("second_meter")
    fast = daily > MOST_PER_DAY["h"]
    if not (slow.any() and failures[fast].any()) or failures[slow].sum() < max(2 * MATERIAL * failures.sum(), 5):
        return
    if failures[slow].sum() * usage[fast].sum() >= HOURS_FACTOR * failures[fast].sum() * usage[slow].sum():
        names = evidence.named(slow)
        detail = Text(
            "The meters of {names} never average over 24 a day, and may count hours where the others count distance.",
            names=listed(names),
        )
        fix = Text("Give the rows a unit column. If all are distances, say so with unit in their source.")
        yield Doubt("mixed_units", detail, fix, (Basis.USAGE,), vehicles=names)


def _other_units(evidence: Evidence) -> Iterator[Doubt]:
    """Every row of usage was set aside for its unit, so the fleet's own is the wrong one."""
    if evidence.column("has_other_unit").any() and not evidence.column("daily_usage").any():
        detail = Text(
            "No row of {files} is in a unit that converts to {unit}.",
            files=evidence.files(*USAGE_LOGS), unit=evidence.plan.unit,
        )  # fmt: skip
        fix = Text("Set [fleet] usage_unit to the unit of those rows.")
        yield Doubt("mixed_units", detail, fix, (Basis.USAGE,))


def _unknown_ids(evidence: Evidence) -> Iterator[Doubt]:
    """Failures of ids that no other log knows may belong to the vehicles that are observed."""
    failures = evidence.failures
    unknown = (failures > 0) & ~evidence.registered & ~evidence.column("has_usage") & (evidence.usage == 0)
    if failures[unknown].sum() >= max(MATERIAL * failures.sum(), 2) and "failures" in evidence.plan.logs:
        detail = Text(
            "{count} of {total} failures are of ids that have no readings and are not in the vehicles log: {names}.",
            count=int(failures[unknown].sum()), total=int(failures.sum()), names=listed(evidence.named(unknown)),
        )  # fmt: skip
        fix = Text(
            "If they are other names of your vehicles, join them with [fleet] aliases. "
            "If they are other vehicles, load their usage, or list them in the vehicles log."
        )
        yield Doubt("unknown_ids", detail, fix, metrics=_flow_metrics())


def _read_at_repairs(evidence: Evidence) -> Iterator[Doubt]:
    """Leaving out the failures at the edges mends the count, but not which vehicles and months are seen."""
    n_edges, n_failures = len(evidence.edge_failures), len(evidence.frames["failure_records"])
    if n_edges > EDGE_SHARE * n_failures:
        detail = Text(
            "The readings in {files} are taken at repairs: {count} of {total} failures open or close a vehicle's "
            "window. They are left out, but vehicles are still seen only between failures.",
            files=evidence.files("odometer"), count=n_edges, total=n_failures,
        )  # fmt: skip
        fix = Text(
            "Add readings that do not depend on a failure: from services, refuelling, or the ends of the period."
        )
        yield Doubt("read_at_repairs", detail, fix, metrics=_flow_metrics(but=("life.", "spares.")))


def _flow_metrics(but: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The metrics that set failures against usage, less those whose names start so."""
    flow = {Basis.USAGE, Basis.FAILURES}
    return tuple(name for name, metric in METRICS.items() if flow <= set(metric.rests_on) and not name.startswith(but))


def _split_visits(evidence: Evidence) -> Iterator[Doubt]:
    split = split_visits(evidence.plan, evidence.frames)
    if split and split.excess >= MATERIAL * split.n_failures:
        example = split.rows.row(0, named=True)
        detail = Text(
            "{count} of {total} failures have the same vehicle and nearly the same time as the one before, as on line "
            "{line} of {file}. They may be the lines of one visit.",
            count=len(split.rows), total=split.n_failures,
            line=str(example["line"]), file=evidence.plan.origins[example["load_id"]].file,
        )  # fmt: skip
        fix = Text(
            "Set [estimate] merge_within_hours = 1 to count each visit once. "
            "If each row is a failure of its own, set keep_duplicates = true for its source."
        )
        vehicles = tuple(evidence.ids.gather(split.rows["vehicle"].unique().sort()))
        yield Doubt("split_visits", detail, fix, (Basis.FAILURES,), vehicles=vehicles)


def _gaps(evidence: Evidence) -> Iterator[Doubt]:
    plan = evidence.plan
    for gap in evidence.gaps:
        nearest = Text("The nearest rows are in {file}.", file=plan.origins[gap.load_id].file)
        vehicles = tuple(evidence.ids.gather(gap.vehicles)) if gap.vehicles else ()
        doubt = Doubt("log_coverage", sentences(gap.detail, nearest), COVERAGE_FIX, vehicles=vehicles)
        if gap.share:
            lacking = (Basis.STATES, Basis.SERVICES) if gap.log in STATE_LOGS else (Basis.FAILURES,)
            # With no log of downtime, the hours out of use are those of the missing failures.
            lacking += () if plan.has_downtime else (Basis.STATES,)
            months = tuple(("month", f"{month:%Y-%m}") for month in Period(gap.first, gap.last, plan.zone).months)
            groups = () if gap.share >= MATERIAL_GAP else months
            yield replace(doubt, questions=lacking, days=(gap.first, gap.last), groups=groups)
        elif gap.scope and gap.ongoing:
            # The flow leaves out the time without usage, but the forecast would take those vehicles to have left.
            yield replace(doubt, detail=gap.detail, metrics=("forecast.*",))


def _idle_scopes(evidence: Evidence) -> Iterator[Doubt]:
    """An `applies_to` that fits no vehicle is a slip, and leaves its `covers` without effect."""
    scoped = {origin.source: origin for origin in evidence.plan.origins.values() if origin.covers and origin.applies_to}
    for name, origin in scoped.items():
        if not evidence.spells.matching(origin.applies_to, evidence.ids).any():
            detail = Text("No vehicle fits applies_to of the source “{name}”.", name=name)
            fix = Text("Use an attribute of the vehicles log, and one of its values.")
            yield Doubt(
                "applies_to_nothing", detail, fix, (Basis.STATES if origin.log in STATE_LOGS else Basis.FAILURES,)
            )
