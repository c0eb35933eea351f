"""Is a reliability program worth its cost? The first entry is the baseline, which the others may scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.estimate import Floats
from estimators.models.entries import MEASURED, Program
from estimators.models.evidence import UNKNOWN, Evidence, TimeShares, group_key
from estimators.models.quantity import Quantity, apply, exp, missing
from estimators.models.result import CONFIGURED, ESTIMATED, ModelResult
from estimators.models.sheet import Sheet
from estimators.text import Digits, Text

FACTORS = frozenset({"omega_factor", "downtime_factor"})
SCALED = Text("The baseline's value, scaled by this entry's factors.")
NO_EFFECT = Text("The measured effect of the diagnostic system needs a run on logs.")


@dataclass(frozen=True)
class Utilization:
    """A K_ti. An estimated one keeps the hours behind it, since fewer failures do not shorten the services."""

    k_ti: Quantity
    time: TimeShares | None = None
    repair_factor: Quantity = UNKNOWN

    @staticmethod
    def estimated(time: TimeShares, repair_factor: Quantity) -> "Utilization":
        """From the observed hours, with those in repair multiplied by the factor."""
        return Utilization(time.utilization(repair_factor), time, repair_factor)

    def scaled(self, factor: Quantity) -> "Utilization":
        """With the downtime of failures multiplied by the factor. All of a configured downtime counts as such."""
        if self.time is not None:
            return Utilization.estimated(self.time, self.repair_factor * factor)
        return Utilization(self.k_ti / (self.k_ti + factor * (1 - self.k_ti)))


@dataclass(frozen=True)
class Period:
    """A stretch of life after the first failure. With no `intensity` it has the program's."""

    length: Quantity
    p: Quantity
    utilization: Utilization
    origin: str
    intensity: float | None = None


class ProgramSheet(Sheet):
    """A program's sheet. It takes from the baseline, scaled by its own factors, what its entry leaves out."""

    entry: Program

    def __init__(self, entry: Program, evidence: Evidence, baseline: "ProgramSheet | None") -> None:
        super().__init__("program", entry, evidence)
        self.baseline: ProgramSheet = baseline or self
        self.periods: list[Period] = []
        self.utilization = Utilization(UNKNOWN)

    def shares(self, origin: str) -> bool:
        """Whether it takes over the baseline's inputs of this origin. Another group has estimates of its own."""
        same_group = not self.entry.group or group_key(self.entry.group) == group_key(self.baseline.entry.group)
        return self.baseline is not self and (same_group or origin != ESTIMATED)

    def inherits(self, key: str) -> bool:
        """Whether this input is left out here, and the baseline has it."""
        known = self.baseline.inputs.get(key)
        return getattr(self.entry, key) is None and known is not None and self.shares(known.origin)

    def inherit(self, key: str, scaled: Quantity | None = None) -> Quantity:
        """Take the baseline's input as it is, or as `scaled`."""
        value, origin = self.baseline[key], self.baseline.inputs[key].origin
        if scaled is None:
            return self.set_input(key, value, origin)
        return self.set_input(key, scaled, origin, SCALED if FACTORS & self.entry.model_fields_set else "")


def evaluate_programs(entries: Sequence[Program], evidence: Sequence[Evidence]) -> list[ModelResult]:
    """Work out the `[[program]]` entries, each with its own evidence, and rank them."""
    sheets: list[ProgramSheet] = []
    for entry, seen in zip(entries, evidence, strict=True):
        sheet = ProgramSheet(entry, seen, sheets[0] if sheets else None)
        _take_factors(sheet)
        _take_first_period(sheet)
        _take_later_periods(sheet)
        _add_results(sheet)
        sheets.append(sheet)
    _rank(sheets)
    return [sheet.finished() for sheet in sheets]


def _take_factors(sheet: ProgramSheet) -> None:
    entry, seen = sheet.entry, sheet.evidence
    sheet.take("cost")
    scales_baseline = sheet.baseline is not sheet and FACTORS & entry.model_fields_set
    if scales_baseline and "intensity" not in entry.model_fields_set:
        sheet.inherit("intensity")
    else:
        sheet.take("intensity")
    if entry.omega_factor == MEASURED:
        effect = seen.system_effect if seen.from_logs else missing(NO_EFFECT)
        sheet.set_input("omega_factor", effect, ESTIMATED)
    else:
        sheet.take("omega_factor")
    sheet.take("downtime_factor")


def _take_first_period(sheet: ProgramSheet) -> None:
    seen, baseline, flow = sheet.evidence, sheet.baseline, sheet["omega_factor"]
    # A power law whose β may well be 1 says little of new vehicles, so the constant flow stands in for it.
    beta, scale = (seen.ageing.beta, seen.ageing.scale) if seen.ageing.changes_with_age else (1, seen.omega)
    if sheet.inherits("first_length"):
        length = sheet.inherit("first_length")
    else:
        length = sheet.take("first_length", (scale ** (-1 / beta)).finite(Text("No failure was seen.")))
    same_length = length.value == baseline["first_length"].value
    if sheet.inherits("p_first") and (same_length or not baseline.is_estimated("p_first")):
        stretch = 1 if same_length else length / baseline["first_length"]
        sheet.inherit("p_first", baseline["p_first"] ** (flow * stretch))
    else:
        # An estimated length is that within which one failure is expected.
        failures = apply(np.ones_like, length) if sheet.is_estimated("first_length") else scale * length**beta
        sheet.take("p_first", exp(-flow * failures))


def _take_later_periods(sheet: ProgramSheet) -> None:
    """The periods as stated; else as the baseline has them; else those between overhauls; else one for all the life."""
    entry, baseline = sheet.entry, sheet.baseline
    states_life = (entry.life, entry.p, entry.k_ti) != (None, None, None)
    if entry.periods:
        sheet.periods = [
            Period(
                Quantity.of(own.length),
                Quantity.of(own.p),
                Utilization(Quantity.of(own.k_ti)),
                CONFIGURED,
                own.intensity,
            )
            for own in entry.periods
        ]
    elif baseline.periods and entry.p is None and entry.k_ti is None:
        origin, flow = baseline.periods[0].origin, sheet["omega_factor"]
        if sheet.shares(origin) and (origin == CONFIGURED or entry.mission_usage is None):
            downtime = flow * sheet["downtime_factor"]
            sheet.periods = [
                Period(period.length, period.p**flow, period.utilization.scaled(downtime), origin, period.intensity)
                for period in baseline.periods
            ]
        else:
            sheet.periods = _periods_between_overhauls(sheet)
    elif baseline is sheet and not states_life:
        sheet.periods = _periods_between_overhauls(sheet)

    for number, period in enumerate(sheet.periods, 1):
        for key, value in (("length", period.length), ("p", period.p), ("k_ti", period.utilization.k_ti)):
            sheet.set_input(f"{number}: {key}", value, period.origin)
    if sheet.periods:
        sheet.name("life", sum((period.length for period in sheet.periods), sheet["first_length"]))
    else:
        _take_whole_life(sheet)


def _mission(sheet: ProgramSheet) -> Quantity:
    """The usage over which an estimated p is the chance of no failure."""
    if sheet.inherits("mission_usage"):
        return sheet.inherit("mission_usage")
    return sheet.take("mission_usage", sheet.evidence.daily_usage)


def _periods_between_overhauls(sheet: ProgramSheet) -> list[Period]:
    spans, flow = sheet.evidence.spans, sheet["omega_factor"]
    if not spans:
        return []
    mission, downtime = _mission(sheet), flow * sheet["downtime_factor"]
    # The first span begins with the usage to the first failure, which is counted by itself.
    lengths = [apply(np.maximum, spans[0].length - sheet["first_length"], 0), *(span.length for span in spans[1:])]
    return [
        Period(length, exp(-flow * span.omega * mission), Utilization.estimated(span.time, downtime), ESTIMATED)
        for length, span in zip(lengths, spans, strict=True)
    ]


def _take_whole_life(sheet: ProgramSheet) -> None:
    entry, seen, baseline, flow = sheet.entry, sheet.evidence, sheet.baseline, sheet["omega_factor"]
    if sheet.inherits("life"):
        sheet.inherit("life")
    elif entry.life is None and baseline.periods:
        sheet.set_input("life", baseline["life"], baseline.periods[0].origin)
    else:
        sheet.take("life")

    if sheet.inherits("p") and (entry.mission_usage is None or not baseline.is_estimated("p")):
        sheet.inherit("p", baseline["p"] ** flow)
    else:
        sheet.take("p", exp(-flow * seen.omega * _mission(sheet)) if entry.p is None else UNKNOWN)
    if "p" in sheet.inputs:
        sheet.check(seen.trend, "p")

    downtime = flow * sheet["downtime_factor"]
    if sheet.inherits("k_ti"):
        sheet.utilization = baseline.utilization.scaled(downtime)
        sheet.inherit("k_ti", sheet.utilization.k_ti)
    else:
        estimated = Utilization.estimated(seen.time, downtime)
        k_ti = sheet.take("k_ti", estimated.k_ti)
        sheet.utilization = estimated if entry.k_ti is None else Utilization(k_ti)


def _later_time_and_work(sheet: ProgramSheet) -> tuple[Quantity, Quantity]:
    """The expected time in working order after the first failure, and the work done in it."""
    intensity = sheet["intensity"]
    if sheet.periods:
        time = work = Quantity.of(0)
        for period in sheet.periods:
            working = period.p * period.utilization.k_ti * period.length
            time, work = time + working, work + working * (intensity if period.intensity is None else period.intensity)
        return time, work
    rest = sheet["life"] - sheet["first_length"]
    if rest.value is not None and rest.value <= 0:
        rest = missing(Text("The life is not longer than the usage to the first failure."))
    time = sheet["p"] * sheet["k_ti"] * apply(np.maximum, rest, 0)
    return time, time * intensity


def _add_results(sheet: ProgramSheet) -> None:
    baseline, first = sheet.baseline, sheet["p_first"] * sheet["first_length"]
    later_time, later_work = _later_time_and_work(sheet)
    sheet.add("a", first + later_time, later_time=later_time)
    work = sheet.add("w", sheet["intensity"] * first + later_work, later_work=later_work)

    baseline_work, life, baseline_life = baseline["w"], sheet["life"].value, baseline["life"].value
    if life and baseline_life and not np.isclose(life, baseline_life):
        baseline_work = missing(Text("Its life differs from the baseline's."))
    zero = Text("The baseline's value is zero.")
    gain = sheet.add("delta_w", work / baseline_work - 1, zero, baseline_w=baseline_work)
    cost = sheet.add("delta_c", sheet["cost"] / baseline["cost"] - 1, zero, baseline_cost=baseline["cost"])
    sheet.add("efficiency", apply(_efficiency, gain, cost), _why_no_efficiency(sheet))


def _efficiency(delta_w: Floats, delta_c: Floats) -> Floats:
    return np.where(delta_c > 0, np.maximum(-np.expm1(-delta_w / delta_c), 0), np.nan)


def _dominates(sheet: Sheet) -> bool:
    gain, cost = sheet["delta_w"].value, sheet["delta_c"].value
    return gain is not None and cost is not None and cost <= 0 <= gain and gain != cost


def _why_no_efficiency(sheet: ProgramSheet) -> str:
    if sheet.baseline is sheet:
        return Text("This is the baseline.")
    if sheet["delta_w"].doubt:
        return Text("It costs no more than the baseline.")
    if _dominates(sheet):
        return Text("It costs no more than the baseline and does no less, so it dominates.")
    return Text("It costs no more than the baseline but gains nothing, so it does not dominate.")


def _rank(sheets: Sequence[ProgramSheet]) -> None:
    """Programs that dominate come first, by gain; then the others, by efficiency."""

    def merit(sheet: Sheet) -> tuple[bool, float, float]:
        return _dominates(sheet), sheet["efficiency"].value or 0, sheet["delta_w"].value or 0

    comparable = [sheet for sheet in sheets[1:] if sheet["delta_w"].known and sheet["delta_c"].known]
    ranked, gains = sorted(comparable, key=merit, reverse=True), [sheet["delta_w"] for sheet in comparable]
    for sheet in sheets[1:]:
        # A place in the order rests on every program's gain.
        place = Quantity.of(ranked.index(sheet) + 1) if sheet in ranked else sheet["efficiency"]
        sheet.add("rank", place.doubted(" ".join(gain.doubt for gain in gains)))
        gain = sheet.results["delta_w"]
        if gain.is_sound and gain.lower is not None and gain.lower < 0 < (gain.upper or 0):
            sheet.warn(Text("The limits of the gain include zero."))
    if not ranked:
        return
    best = ranked[0]
    if _dominates(best) or best["efficiency"].value:
        advice = Text(
            "Prefer “{name}”: it changes the work done by {gain}% and the cost by {cost}%.",
            name=best.entry.name,
            gain=Digits(f"{100 * best['delta_w'].draws[0]:+.1f}"),
            cost=Digits(f"{100 * best['delta_c'].draws[0]:+.1f}"),
        )
    else:
        advice = Text("Keep the baseline: no other program does more work.")
    sheets[0].advise(advice, *gains)
