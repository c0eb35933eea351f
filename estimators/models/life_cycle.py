"""Where is reliability won and lost, from design to operation?"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize.elementwise import find_root

from estimators.estimate import Floats
from estimators.models.entries import LifeCycle, Stage
from estimators.models.evidence import Evidence
from estimators.models.quantity import Quantity, apply, exp, missing
from estimators.models.result import CONFIGURED, ModelResult, StageOutcome
from estimators.models.sheet import Sheet
from estimators.text import Text, rounded

# The report shows what this much more of a stage's a or b would give.
IMPROVEMENT = 0.01
USEFUL_STEPS = 12
MOST_STEPS_DRAWN = 50


def after_stage(before: Any, a: Any, b: Any, steps: Any) -> Any:
    """The reliability after these steps. Each finds the share `a` of faults, and is free of defects with chance `b`.

    A step is P ← (P + (1 − P)·a)·b, which keeps the share b·(1 − a) of P and adds a·b: a geometric series.
    """
    kept = b * (1 - a)
    series = np.where(kept < 1, -special.powm1(kept, steps) / np.where(kept < 1, 1 - kept, 1), steps)
    return before * kept**steps + a * b * series


def evaluate_life_cycles(entries: Sequence[LifeCycle], evidence: Sequence[Evidence]) -> list[ModelResult]:
    """Work out the `[[life_cycle]]` entries. Each later one is compared with the first."""
    found: list[ModelResult] = []
    for entry, seen in zip(entries, evidence, strict=True):
        sheet = Sheet("life_cycle", entry, seen)
        _add_stages(sheet, entry)
        if found:
            first = found[0].results["loss_cost"]
            first_cost = missing(first.note) if first.value is None else Quantity.of(first.value)
            sheet.add("cost_saved", first_cost - sheet["loss_cost"], first_loss_cost=first_cost)
        if seen.from_logs:
            _compare_with_fleet(sheet)
        stages = _stage_outcomes(entry, found[0].stages if found else ())
        _advise(sheet, stages)
        found.append(replace(sheet.finished(), stages=stages))
    return found


def _add_stages(sheet: Sheet, entry: LifeCycle) -> None:
    """Afterwards `before`, `a`, `b` and `steps` on the sheet are those of the last stage."""
    reliability, losses = sheet.take("initial"), Quantity.of(0)
    growth = sheet.take("fix_cost_growth")
    if not entry.stages:
        reliability = losses = missing("", *reliability.lacks, "stages")
        for name in ("before", "a", "b", "steps"):
            sheet.name(name, reliability)
    for place, stage in enumerate(entry.stages):
        for key, value in (("a", stage.a), ("b", stage.b), ("steps", stage.steps)):
            sheet.name(key, sheet.set_input(f"{stage.name}: {key}", Quantity.of(value), CONFIGURED))
        before = sheet.name("before", reliability)
        reliability = sheet.add(f"p.{stage.name}", apply(after_stage, before, stage.a, stage.b, stage.steps))
        losses = losses + (1 - reliability) * growth**place
    if sum(stage.steps for stage in entry.stages) > USEFUL_STEPS:
        sheet.warn(Text("More than twelve steps, in all stages together, rarely pay."))
    a, b = sheet["a"], sheet["b"]
    sheet.add("p_final", reliability, after=reliability)
    sheet.add("limit", a * b / (1 - b * (1 - a)), Text("With a = 0 and b = 1 a step changes nothing."))
    sheet.add("loss_cost", losses, weighted_losses=losses)


def _compare_with_fleet(sheet: Sheet) -> None:
    omega = sheet.name("omega", 1000 * sheet.evidence.omega)
    observed = sheet.add("observed_p", exp(-omega * sheet.take("mission_usage") / 1000))
    implied = apply(_implied_b, sheet["before"], sheet["a"], sheet["steps"], observed)
    sheet.add("implied_b", implied, Text("The fleet does better than any b up to 1 would give."))
    if observed.known:
        sheet.warn(sheet.evidence.trend)


def _implied_b(before: Floats, a: Floats, steps: Floats, observed_p: Floats) -> Floats:
    """The last stage's b that gives the observed reliability; infinite where even 1 falls short."""
    found = find_root(lambda b, p: after_stage(before[0], a[0], b, steps[0]) - p, (0.0, 1.0), args=(observed_p,))
    return np.where(found.success, found.x, np.inf)


def _final(initial: float, stages: Sequence[Stage]) -> float:
    for stage in stages:
        initial = float(after_stage(initial, stage.a, stage.b, stage.steps))
    return initial


def _stage_outcomes(entry: LifeCycle, compared_with: Sequence[StageOutcome]) -> tuple[StageOutcome, ...]:
    if entry.initial is None:
        return ()
    outcomes, before, final = [], entry.initial, _final(entry.initial, entry.stages)
    first_costs = {stage.name: stage.loss_cost for stage in compared_with}
    for place, stage in enumerate(entry.stages):
        # The first steps gain the most, so a long stage keeps those and its last.
        steps = np.unique(np.append(np.arange(1.0, min(stage.steps, MOST_STEPS_DRAWN)), stage.steps))
        reliability = after_stage(before, stage.a, stage.b, steps)
        with np.errstate(over="ignore", invalid="ignore"):
            cost = float((1 - reliability[-1]) * np.float64(entry.fix_cost_growth) ** place)
        better_a = stage.model_copy(update={"a": min(stage.a + IMPROVEMENT, 1)})
        better_b = stage.model_copy(update={"b": min(stage.b + IMPROVEMENT, 1)})
        later = entry.stages[place + 1 :]
        outcomes.append(
            StageOutcome(
                name=stage.name,
                steps=steps,
                reliability=reliability,
                step_gain=reliability - np.append(before, after_stage(before, stage.a, stage.b, steps[1:] - 1)),
                loss_cost=cost,
                saving=first_costs[stage.name] - cost if stage.name in first_costs else None,
                gain_a=_final(before, [better_a, *later]) - final,
                gain_b=_final(before, [better_b, *later]) - final,
            )
        )
        before = _final(before, [stage])
    return tuple(outcomes)


def _advise(sheet: Sheet, stages: Sequence[StageOutcome]) -> None:
    gains = [(gain, key, stage.name) for stage in stages for key, gain in (("a", stage.gain_a), ("b", stage.gain_b))]
    gain, key, stage = max(gains, default=(0.0, "", ""))
    if gain <= 0:
        return
    if key == "a":
        advice = Text(
            "Find more faults in the stage “{stage}” first: 0.01 more of a adds {gain} to the final reliability.",
            stage=stage,
            gain=rounded(gain, 2),
        )
    else:
        advice = Text(
            "Raise the quality of work in the stage “{stage}” first: "
            "0.01 more of b adds {gain} to the final reliability.",
            stage=stage,
            gain=rounded(gain, 2),
        )
    sheet.advise(advice)
