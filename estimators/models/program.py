"""Is a reliability program worth its cost? The first entry is the baseline."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimators.estimate import Estimate, Floats, unavailable
from estimators.models.entries import Program
from estimators.models.sheet import CONFIGURED, Evidence, Missing, Sheet
from estimators.text import Digits, Text


def evaluate_programs(entries: Sequence[Program], evidence: Sequence[Evidence]) -> list[Sheet]:
    sheets: list[Sheet] = []
    for entry, facts in zip(entries, evidence, strict=True):
        sheet = Sheet("program", entry, facts)
        baseline = sheets[0] if sheets else sheet
        _take_inputs(sheet, entry, baseline)
        _add_results(sheet, entry, baseline)
        sheets.append(sheet)
    _rank(sheets)
    return sheets


def _take_inputs(sheet: Sheet, entry: Program, baseline: Sheet) -> None:
    flow, downtime = entry.omega_factor, entry.omega_factor * entry.downtime_factor

    def inherit(name: str, change: Any = lambda value: value) -> bool:
        """A later entry shares what the baseline settled, scaled by its own factors."""
        if baseline is sheet or getattr(entry, name) is not None or name not in baseline.inputs:
            return False
        sheet.set_input(name, change(baseline.values[name]), baseline.inputs[name].origin)
        return True

    for name in ("cost", "intensity", "omega_factor", "downtime_factor"):
        sheet.take(name)
    if not inherit("first_length"):
        sheet.take("first_length", lambda seen_first_failure: seen_first_failure)
    if sheet.is_estimated("first_length"):
        sheet.take("p_first", lambda first_length: np.exp(-flow) * np.ones_like(first_length))
    elif entry.first_length is not None or not inherit("p_first", lambda p: p**flow):
        sheet.take("p_first", lambda first_length, seen_cumulative: np.exp(-flow * seen_cumulative(first_length)))
    if entry.periods:
        return
    if not inherit("life"):
        sheet.take("life")
    if entry.mission_usage is not None or not inherit("p", lambda p: p**flow):
        if entry.p is None and not inherit("mission_usage"):
            sheet.take("mission_usage", lambda seen_daily_usage: seen_daily_usage)
        sheet.take("p", lambda seen_omega, mission_usage: np.exp(-flow * seen_omega * mission_usage))
    if downtime != 1 or not inherit("k_ti"):
        sheet.take(
            "k_ti",
            lambda seen_up, seen_repair, seen_service: seen_up / (seen_up + downtime * seen_repair + seen_service),
        )
    sheet.check("constant_flow", "p")


def _add_results(sheet: Sheet, entry: Program, baseline: Sheet) -> None:
    if entry.periods:
        working = [period.p * period.k_ti * period.length for period in entry.periods]
        intensities = [entry.intensity if period.intensity is None else period.intensity for period in entry.periods]
        sheet.set_input("later_time", sum(working), CONFIGURED)
        sheet.set_input("later_work", np.dot(working, intensities), CONFIGURED)
        life = sheet.compute(lambda first_length: first_length + sum(period.length for period in entry.periods))
        sheet.values["life"] = life
    else:
        later = sheet.compute(lambda p, k_ti, life, first_length: p * k_ti * np.maximum(life - first_length, 0))
        if (
            not isinstance(later, Missing)
            and later[0] == 0
            and sheet.values["life"][0] <= sheet.values["first_length"][0]
        ):
            later = Missing(cause=Text("The life is not longer than the usage to the first failure."))
        sheet.values["later_time"] = later
        sheet.values["later_work"] = sheet.compute(lambda later_time, intensity: later_time * intensity)
    sheet.add("a", lambda p_first, first_length, later_time: p_first * first_length + later_time)
    sheet.add("w", lambda intensity, p_first, first_length, later_work: intensity * p_first * first_length + later_work)

    sheet.values |= {"baseline_w": baseline.values["w"], "baseline_cost": baseline.values["cost"]}
    lives = sheet.number("life"), baseline.number("life")
    if lives[0] and lives[1] and not np.isclose(lives[0], lives[1]):
        sheet.values["baseline_w"] = Missing(cause=Text("Its life differs from the baseline's."))
    zero = Text("The baseline's value is zero.")
    sheet.add("delta_w", lambda w, baseline_w: w / baseline_w - 1, zero)
    sheet.add("delta_c", lambda cost, baseline_cost: cost / baseline_cost - 1, zero)
    sheet.add("efficiency", _efficiency, Text("This is the baseline.") if sheet is baseline else _dominance(sheet))


def _efficiency(delta_w: Floats, delta_c: Floats) -> Floats:
    return np.where(delta_c > 0, np.maximum(-np.expm1(-delta_w / delta_c), 0), np.nan)


def _dominates(sheet: Sheet) -> bool:
    gain, cost = sheet.number("delta_w"), sheet.number("delta_c")
    return gain is not None and cost is not None and cost <= 0 <= gain and gain != cost


def _dominance(sheet: Sheet) -> str:
    if _dominates(sheet):
        return Text("It costs no more than the baseline and does no less, so it dominates.")
    return Text("It costs no more than the baseline but gains nothing, so it does not dominate.")


def _rank(sheets: list[Sheet]) -> None:
    """Programs that dominate come first, by gain; then the others, by efficiency."""

    def merit(sheet: Sheet) -> tuple[bool, float, float]:
        return _dominates(sheet), sheet.number("efficiency") or 0, sheet.number("delta_w") or 0

    comparable = [s for s in sheets[1:] if s.number("delta_w") is not None and s.number("delta_c") is not None]
    ranked = sorted(comparable, key=merit, reverse=True)
    for sheet in sheets[1:]:
        known = sheet in ranked
        sheet.results["rank"] = (
            Estimate(ranked.index(sheet) + 1) if known else unavailable(sheet.results["efficiency"].note)
        )
        gain = sheet.results["delta_w"]
        if gain.lower is not None and gain.lower < 0 < (gain.upper or 0):
            sheet.warnings.append(Text("The limits of the gain include zero."))
    if ranked and any(merit(ranked[0])[:2]):
        best = ranked[0]
        sheets[0].advice = Text(
            "Prefer “{name}”: it changes the work done by {gain}% and the cost by {cost}%.",
            name=best.entry.name,
            gain=Digits(f"{100 * best.values['delta_w'][0]:+.1f}"),
            cost=Digits(f"{100 * best.values['delta_c'][0]:+.1f}"),
        )
    elif ranked:
        sheets[0].advice = Text("Keep the baseline: no other program does more work.")
