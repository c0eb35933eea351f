"""The charts of each model."""

from collections.abc import Mapping, Sequence

import numpy as np

from estimators.digits import DOUBT_MARK, percent, plain, with_limits
from estimators.estimate import Estimate
from estimators.metrics import METRICS
from estimators.metrics.models import band_title
from estimators.models.labels import input_label
from estimators.models.result import CountLaws, DaysAvailable, IntervalByAge, ModelResult, TaskCurve
from estimators.text import Text
from reports.blocks import Block, Cell, Table
from reports.charts.plot import Mark, Plot
from reports.charts.rows import RowChart
from reports.sections.context import Context, number_cell, sides, without_empty_columns

COUNT_LAWS = {"poisson": Text("Poisson"), "charlier": Text("Charlier"), "negative_binomial": Text("Negative binomial")}
# The chances of a law add up to 1, but for rounding and small negative terms.
MOST_IN_ALL = 1.05
# The charts have this many colors for lines, and the next is for what was recorded.
LINE_COLORS = RECORDED_COLOR = 4


def across_entries(table: str, sheets: Sequence[ModelResult]) -> list[Block]:
    """The charts that compare the entries of a program, a workshop or a life cycle."""

    def bars(metric: str, axis: str, among: Sequence[ModelResult] = sheets) -> list[Block]:
        return _bars(METRICS[f"{table}.{metric}"].title, axis, [(sheet.name, sheet.results[metric]) for sheet in among])

    if table == "program":
        return bars("w", Text("Work done over the life")) + bars("efficiency", Text("From 0 to 1"))
    if table == "workshop":
        return bars("repaired", Text("Repairs")) + bars("passed_on", Text("Repairs"))
    staged = [sheet for sheet in sheets if sheet.stages]
    return [_reliability_by_step(staged), _gain_by_step(staged)] if staged else []


def of_entry(context: Context, sheet: ModelResult) -> list[Block]:
    """The charts of one entry."""
    blocks: list[Block] = []
    if sheet.days_available:
        blocks.append(_days_available(sheet.days_available, sheet))
    if sheet.over_task:
        blocks.append(_over_task(context, sheet.over_task))
    if sheet.table == "demand":
        blocks += _demand(sheet)
    if sheet.stages:
        blocks += _stages(sheet)
    if sheet.counts:
        blocks.append(_counts(context, sheet.counts))
    if sheet.by_age:
        blocks.insert(0, _interval_by_age(context, sheet.by_age))
    if sheet.table == "service_interval" and not blocks:
        blocks += _bars(Text("Service interval"), context.usage_unit, [(sheet.name, sheet.results["usage"])])
    if any(estimate.doubt for estimate in sheet.results.values()):
        for plot in (block for block in blocks if isinstance(block, Plot)):
            plot.title = Text("{first} {rest}", first=plot.title, rest=DOUBT_MARK)
    return blocks


def _bars(title: str, axis: str, rows: Sequence[tuple[str, Estimate]], note: str = "") -> list[Block]:
    known = [(name, estimate) for name, estimate in rows if estimate.value is not None]
    return [RowChart(title, axis, known, note=note)] if known else []


def _days_available(past: DaysAvailable, sheet: ModelResult) -> Plot:
    marks = [Mark("bars", past.vehicles - 0.4, 100 * past.days, Text("Past days"), RECORDED_COLOR, past.vehicles + 0.4)]
    hints = [
        (count, Text("At least {count} vehicles: {share} of days", count=int(count), share=percent(share)))
        for count, share in zip(past.vehicles, past.days, strict=True)
    ]
    note, met = "", sheet.results.get("days_met")
    if met and met.value is not None:
        required = sheet.inputs["required_vehicles"].estimate.value or 0
        marks.append(Mark("line", [required, required], [0, 100], Text("Vehicles required"), 1))
        if met.is_sound:
            note = Text(
                "At least {count} vehicles were available on {share} of the past days.",
                count=int(required),
                share=percent(met.value),
            )
    title, axis = Text("How often so many vehicles were available"), Text("Vehicles available, at least")
    return Plot(title, axis, Text("Percent of days"), marks, hints, y_range=(0, 100), whole_x=True, note=note)


def _over_task(context: Context, curve: TaskCurve) -> Plot:
    value, lower, upper = 100 * sides(curve.chance)
    marks = [Mark("line", curve.hours, value, Text("A vehicle that starts in order"))]
    if np.isfinite(lower).any():
        marks.append(Mark("band", curve.hours, lower, context.limits_name, 0, upper))
    hints = [
        (hour, Text("{name}: {value}", name=plain(hour), value=with_limits(chance.scaled(100))))
        for hour, chance in zip(curve.hours, curve.chance, strict=True)
    ]
    title, axis = Text("The chance of being in order, over the task"), Text("Hours into the task")
    return Plot(title, axis, Text("Percent"), marks, hints, from_zero=False)


def _demand(sheet: ModelResult) -> list[Block]:
    classes = ("current", "medium", "overhaul", "write_off")
    repairs = [(METRICS[f"demand.{name}"].title, sheet.results[name]) for name in classes]
    bands = [
        (band_title(name.removeprefix("current_band.")), estimate)
        for name, estimate in sheet.results.items()
        if name.startswith("current_band.")
    ]
    by_labor = METRICS["demand.current_band.*"].title
    # Without recorded labor, the bands come from a reference value, whose note says so.
    mean = sheet.inputs.get("current_labor_mean")
    note = (
        Text("{name}: {value}", name=input_label("demand", "current_labor_mean"), value=mean.estimate.note)
        if mean and mean.estimate.note
        else ""
    )
    return _bars(Text("Expected repairs"), Text("Repairs"), repairs) + _bars(by_labor, Text("Repairs"), bands, note)


def _through_stages(sheet: ModelResult) -> np.ndarray:
    """Each step's place on an axis where every stage is 1 wide, so that entries with different steps line up."""
    return np.concatenate([place + stage.steps / stage.steps[-1] for place, stage in enumerate(sheet.stages)])


def _stage_names(sheets: Sequence[ModelResult]) -> list[tuple[float, str]]:
    longest = max(sheets, key=lambda sheet: len(sheet.stages))
    return [(place + 0.5, stage.name) for place, stage in enumerate(longest.stages)]


def _reliability_by_step(sheets: Sequence[ModelResult]) -> Plot:
    marks, at_ends = [], dict[float, dict[str, float]]()
    for number, sheet in enumerate(sheets):
        x = np.append(0, _through_stages(sheet))
        y = np.concatenate(
            [[sheet.inputs["initial"].estimate.value or 0], *(stage.reliability for stage in sheet.stages)]
        )
        color = number % LINE_COLORS
        marks += [Mark("line", x, y, sheet.name if len(sheets) > 1 else "", color), Mark("dots", x, y, "", color)]
        for place, stage in enumerate(sheet.stages):
            at_ends.setdefault(place + 0.5, {})[sheet.name] = stage.reliability[-1]
    names = _stage_names(sheets)
    hints = [(x, _values(name, at_ends[x])) for x, name in names]
    title, axis = Text("Reliability after each step"), Text("Stage")
    return Plot(title, axis, Text("Probability"), marks, hints, names, from_zero=False)


def _gain_by_step(sheets: Sequence[ModelResult]) -> Plot:
    marks, at_steps = [], dict[float, dict[str, float]]()
    for number, sheet in enumerate(sheets):
        x, gains = _through_stages(sheet), np.concatenate([stage.step_gain for stage in sheet.stages])
        marks.append(
            Mark(
                "crosses" if number % 2 else "dots",
                x,
                gains,
                sheet.name if len(sheets) > 1 else "",
                number % LINE_COLORS,
            )
        )
        for place, gain in zip(x, gains, strict=True):
            at_steps.setdefault(float(place), {})[sheet.name] = gain
    # The axis spans whole stages, as in the chart beside it.
    marks.append(Mark("line", [0, max(at_steps)], [0, 0], "", RECORDED_COLOR))
    names = _stage_names(sheets)
    hints = [(x, _values(names[int(np.ceil(x)) - 1][1], gains_there)) for x, gains_there in sorted(at_steps.items())]
    return Plot(Text("The gain from each step"), Text("Stage"), Text("Gain in reliability"), marks, hints, names)


def _stages(sheet: ModelResult) -> list[Block]:
    savings = [(stage.name, Estimate(stage.saving)) for stage in sheet.stages]
    rows: list[list[Cell | str]] = []
    for stage in sheet.stages:
        numbers = (1 - stage.reliability[-1], stage.loss_cost, stage.saving, stage.gain_a, stage.gain_b)
        rows.append([stage.name, *("" if number is None else number_cell(round(number, 4)) for number in numbers)])
    columns = [Text("Stage"), Text("Loss, 1 − P"), Text("Cost of losses"), Text("Cost saved")]
    columns += [Text("Gain from a + 0.01"), Text("Gain from b + 0.01")]
    table = Table(Text("Losses, and gains in the final reliability"), columns, rows)
    chart = _bars(Text("The saving by stage, against the first entry"), Text("Cost saved"), savings)
    return [*chart, without_empty_columns(table)]


def _counts(context: Context, counts: CountLaws) -> Plot:
    failures, chances = counts.failures, counts.chances
    # Where vehicles differ much, Charlier's series turns negative in places, and what is left of it is no law.
    laws = {name: chances[key] for key, name in COUNT_LAWS.items() if 0 < np.nansum(chances.get(key, 0)) < MOST_IN_ALL}
    marks = [Mark("line", failures, chance, name, color) for color, (name, chance) in enumerate(laws.items())]
    if "observed" in chances:
        laws[Text("Observed")] = chances["observed"]
        marks.append(
            Mark("bars", failures - 0.4, chances["observed"], Text("Observed"), RECORDED_COLOR, failures + 0.4)
        )
    hints = [
        (count, _values(Text("Failures: {count}", count=int(count)), {name: law[place] for name, law in laws.items()}))
        for place, count in enumerate(failures)
    ]
    title = Text("A vehicle's failures over {usage} {unit}", usage=counts.span, unit=context.usage_unit)
    return Plot(title, Text("Failures"), Text("Probability"), marks, hints, whole_x=True)


def _interval_by_age(context: Context, curve: IntervalByAge) -> Plot:
    hints = [
        (age, Text("{name}: {value}", name=float(age), value=float(interval)))
        for age, interval in zip(curve.age, curve.interval, strict=True)
    ]
    marks, axis = [Mark("line", curve.age, curve.interval)], context.heading("service_interval.usage")
    note = Text("After a recorded overhaul, age counts from that.") if curve.since_overhaul else ""
    return Plot(Text("The interval by age"), context.age_title, axis, marks, hints, note=note)


def _values(heading: str, values: Mapping[str, float]) -> str:
    """A hint: its heading, and then each name with its value."""
    for name, value in values.items():
        heading = Text("{first}; {name} {value}", first=heading, name=name, value=plain(round(float(value), 4)))
    return heading
