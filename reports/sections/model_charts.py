"""The charts and extra tables of each model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from estimators.digits import plain, with_limits
from estimators.metrics import METRICS
from estimators.models.result import ModelResult
from estimators.text import Text
from reports.blocks import Table
from reports.charts.plot import Mark, Plot
from reports.charts.rows import RowChart
from reports.sections.context import Context, number_cell, sides, without_empty_columns
from reports.wording import band_name

COUNT_LAWS = {"poisson": Text("Poisson"), "charlier": Text("Charlier"), "negative_binomial": Text("Negative binomial")}


def _bars(title: str, axis: str, rows: list[Any]) -> list[Any]:
    known = [(name, estimate) for name, estimate in rows if estimate.value is not None]
    return [RowChart(title, axis, known)] if known else []


def across_entries(table: str, sheets: Sequence[ModelResult]) -> list[Any]:
    def of(metric: str, among: Sequence[ModelResult] = sheets) -> list[Any]:
        return [(sheet.name, sheet.results[metric]) for sheet in among]

    if table == "program":
        efficiency, work = METRICS["program.efficiency"], METRICS["program.w"]
        return _bars(work.title, work.symbol, of("w")) + _bars(efficiency.title, Text("From 0 to 1"), of("efficiency"))
    if table == "workshop":
        repairs = Text("Repairs")
        return _bars(Text("Repaired here"), repairs, of("repaired")) + _bars(
            Text("Passed on"), repairs, of("passed_on")
        )
    return []


def of_entry(context: Context, sheet: ModelResult) -> list[Any]:
    draw = {"task": _task, "demand": _demand, "life_cycle": _life_cycle, "service_interval": _service_interval}
    return draw[sheet.table](context, sheet) if sheet.table in draw else []


def _task(context: Context, sheet: ModelResult) -> list[Any]:
    if not (series := sheet.over_task):
        return []
    x, (value, lower, upper) = series.hours, sides(series.chance)
    marks = [Mark("line", x, value, "P(t)")]
    marks += [Mark("band", x, lower, context.limits_name, 0, upper)] if np.isfinite(lower).any() else []
    hints = [
        (t, Text("{name}: {value}", name=plain(t), value=with_limits(p))) for t, p in zip(x, series.chance, strict=True)
    ]
    title, axis = Text("The chance of being in order, over the task"), Text("Hours into the task")
    return [Plot(title, axis, Text("Probability"), marks, hints, from_zero=False)]


def _demand(context: Context, sheet: ModelResult) -> list[Any]:
    classes = [
        (METRICS[f"demand.{name}"].title, sheet.results[name])
        for name in ("current", "medium", "overhaul", "write_off")
    ]
    bands = [
        (band_name(name.removeprefix("current_band.")), estimate)
        for name, estimate in sheet.results.items()
        if name.startswith("current_band.")
    ]
    repairs = Text("Repairs")
    return _bars(Text("Expected repairs"), repairs, classes) + _bars(
        METRICS["demand.current_band.*"].title, repairs, bands
    )


def _life_cycle(context: Context, sheet: ModelResult) -> list[Any]:
    if not (stages := sheet.stages):
        return []
    names = {
        "loss": Text("Loss, 1 − P"),
        "difference": Text("Against the first entry"),
        "gain_a": Text("Gain from a + 0.01"),
        "gain_b": Text("Gain from b + 0.01"),
    }
    rows = [
        [stage, *("" if stages[key][k] is None else number_cell(round(stages[key][k], 4)) for key in names)]
        for k, stage in enumerate(stages["name"])
    ]
    table = Table(Text("Losses, and gains in the final reliability"), [Text("Stage"), *names.values()], rows)
    bars = [(stage, sheet.results[f"p.{stage}"]) for stage in stages["name"]]
    return [*_bars(Text("Reliability after each stage"), Text("Probability"), bars), without_empty_columns(table)]


def _service_interval(context: Context, sheet: ModelResult) -> list[Any]:
    blocks = []
    if sheet.counts:
        k, counts = sheet.counts.failures, sheet.counts.chances
        laws = {name: counts[key] for key, name in COUNT_LAWS.items() if np.isfinite(counts.get(key, np.nan)).any()}
        marks = [Mark("line", k, chances, name, color) for color, (name, chances) in enumerate(laws.items())]
        if "observed" in counts:
            laws[Text("Observed")] = counts["observed"]
            marks.append(Mark("bars", k - 0.4, counts["observed"], Text("Observed"), 4, k + 0.4))
        hints = [
            (count, _chances(count, {name: p[place] for name, p in laws.items()})) for place, count in enumerate(k)
        ]
        title = Text("A vehicle's failures over {usage} {unit}", usage=sheet.counts.span, unit=context.usage_unit)
        blocks.append(Plot(title, Text("Failures"), Text("Probability"), marks, hints, whole_x=True))
    if by_age := sheet.by_age:
        age, interval = by_age.age, by_age.interval
        hints = [
            (x, Text("{name}: {value}", name=float(x), value=float(y))) for x, y in zip(age, interval, strict=True)
        ]
        axis = context.heading("service_interval.usage")
        blocks.append(Plot(Text("The interval by age"), context.age_title, axis, [Mark("line", age, interval)], hints))
    return blocks or _bars(Text("Service interval"), context.usage_unit, [(sheet.name, sheet.results["usage"])])


def _chances(count: int, chances: dict[Text, float]) -> str:
    said: str = Text("Failures: {count}", count=int(count))
    for name, chance in chances.items():
        said = Text("{first}; {name} {value}", first=said, name=name, value=plain(round(float(chance), 4)))
    return said
