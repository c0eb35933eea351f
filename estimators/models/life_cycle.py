"""Where is reliability won and lost, from design to operation?"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimators.estimate import Floats
from estimators.models.entries import LifeCycle, Stage
from estimators.models.sheet import CONFIGURED, Evidence, Missing, Sheet
from estimators.text import Text, rounded

NUDGE = 0.01
USEFUL_STEPS = 12


def after_stage(before: Any, a: Any, b: Any, steps: int) -> Any:
    """Each step finds the share `a` of the faults, and its own work is free of defects with chance `b`."""
    for _ in range(steps):
        before = (before + (1 - before) * a) * b
    return before


def _final(initial: float, stages: Sequence[Stage]) -> float:
    for stage in stages:
        initial = after_stage(initial, stage.a, stage.b, stage.steps)
    return initial


def _implied_b(before: Floats, a: float, steps: int, observed_p: Floats) -> Floats:
    low, high = np.zeros_like(observed_p), np.ones_like(observed_p)
    for _ in range(52):
        middle = (low + high) / 2
        enough = after_stage(before, a, middle, steps) >= observed_p
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(after_stage(before, a, 1.0, steps) >= observed_p, high, np.inf)


def evaluate_life_cycle(entry: LifeCycle, evidence: Evidence, first: Sheet | None = None) -> Sheet:
    """`first` is the entry that this one is compared with."""
    sheet = Sheet("life_cycle", entry, evidence)
    sheet.take("initial")
    sheet.take("fix_cost_growth")
    sheet.values["after"] = sheet.values["before"] = sheet.values["initial"]
    if not entry.stages:
        keys = ("stages",) if entry.initial is not None else ("initial", "stages")
        sheet.values |= dict.fromkeys(("after", "before", "a", "b", "steps"), Missing(keys))
    for stage in entry.stages:
        for name in ("a", "b", "steps"):
            sheet.set_input(f"{stage.name}: {name}", getattr(stage, name), CONFIGURED)
            sheet.values[name] = sheet.values[f"{stage.name}: {name}"]
        sheet.values["before"] = sheet.values["after"]
        sheet.add(f"p.{stage.name}", lambda before, a, b, steps: after_stage(before, a, b, int(steps[0])))
        sheet.values["after"] = sheet.values[f"p.{stage.name}"]
        if stage.steps > USEFUL_STEPS:
            sheet.warnings.append(Text("More than twelve steps in a stage rarely pay."))
    sheet.add("p_final", lambda after: after)
    sheet.add("limit", lambda a, b: a * b / (1 - b * (1 - a)), Text("With a = 0 and b = 1 a step changes nothing."))
    sheet.values["weighted_losses"] = sheet.compute(
        lambda after, fix_cost_growth: sum(
            (1 - sheet.values[f"p.{stage.name}"]) * fix_cost_growth**k for k, stage in enumerate(entry.stages)
        )
    )
    sheet.add("loss_cost", lambda weighted_losses: weighted_losses)
    if first is not None:
        sheet.values["first_loss_cost"] = first.values["loss_cost"]
        sheet.add("cost_saved", lambda first_loss_cost, loss_cost: first_loss_cost - loss_cost)
    if evidence.facts:
        sheet.take("mission_usage")
        sheet.values["omega"] = sheet.compute(lambda seen_omega: 1000 * seen_omega)
        sheet.add("observed_p", lambda omega, mission_usage: np.exp(-omega * mission_usage / 1000))
        sheet.add(
            "implied_b",
            lambda before, a, steps, observed_p: _implied_b(before, a[0], int(steps[0]), observed_p),
            Text("The fleet does better than any b up to 1 would give."),
        )
        if sheet.number("observed_p") is not None and evidence.facts.get("constant_flow"):
            sheet.warnings.append(evidence.facts["constant_flow"])
    if entry.initial is not None and entry.stages:
        _advise(sheet, entry.initial, entry.stages, first)
    return sheet


def _advise(sheet: Sheet, initial: float, stages: Sequence[Stage], first: Sheet | None) -> None:
    def gain(k: int, key: str) -> float:
        better = stages[k].model_copy(update={key: min(getattr(stages[k], key) + NUDGE, 1)})
        return _final(initial, [*stages[:k], better, *stages[k + 1 :]]) - _final(initial, stages)

    gains = {key: [gain(k, key) for k in range(len(stages))] for key in ("a", "b")}
    losses = [1 - sheet.values[f"p.{stage.name}"][0] for stage in stages]
    compared = [first.number(f"p.{stage.name}") if first else None for stage in stages]
    sheet.series["stages"] = {
        "name": [stage.name for stage in stages],
        "p": [1 - loss for loss in losses],
        "loss": losses,
        "difference": [None if p is None else loss - (1 - p) for loss, p in zip(losses, compared, strict=True)],
        "gain_a": gains["a"],
        "gain_b": gains["b"],
    }
    most, key, k = max((value, key, k) for key in gains for k, value in enumerate(gains[key]))
    if most > 0:
        sheet.advice = Text(
            "Improve {key} in the stage “{stage}” first: 0.01 more adds {gain} to the final reliability.",
            key=key,
            stage=stages[k].name,
            gain=rounded(most, 2),
        )
