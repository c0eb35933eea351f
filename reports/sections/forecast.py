"""The forecast, and how it would have done in the fleet's own past."""

import numpy as np

from estimators.digits import percent, plain, with_limits
from estimators.flow_details import ForecastDetail
from estimators.results import FLEET
from estimators.text import Text, rounded, sentences
from reports.blocks import Block, Paragraph, Section, Table
from reports.charts.plot import Mark, Plot
from reports.sections.context import TABLE_ROWS, Context, folded, sides, top_rows_note
from reports.wording import group_name

FORECASTS = ("forecast.failures", "forecast.labor_hours")
BACKTEST = ("forecast.backtest_coverage", "forecast.backtest_error", "forecast.naive_error")
RANKING = "forecast.top_tenth_share"


def section(context: Context) -> Section:
    """The failures and labor to come, then the backtest, then each group's share."""
    title, results = Text("Forecast"), context.results
    detail = results.detail(ForecastDetail)
    if not detail:
        need = Text("Failures and odometer logs that cover the same months would fill this section.")
        return Section("forecast", title, lacks=sentences(context.reason(FORECASTS[0]), need))
    horizon, count = detail.days, context.written(FORECASTS[0])
    said = [Text("Failures in the next {days} days: {range}.", days=horizon, range=count)]
    if context.has(FORECASTS[1]):
        said.append(Text("Their labor: {range} h.", range=context.written(FORECASTS[1])))
    if not context.is_sound(FORECASTS[0]):
        said.append(Text("This forecast is doubted, so the true count may stray further than its interval says."))
    elif detail.season != 1:
        said.append(Text("The season makes that {ratio} times the year's mean.", ratio=rounded(detail.season, 2)))
    groups = [FLEET, *(group for name in results.group_by for group in context.groups(name))]
    metrics = [name for name in FORECASTS if context.has(name)]
    table = Table(
        Text("By group, with prediction intervals"),
        [Text("Group"), *map(context.heading, metrics)],
        [[group_name(group), *(context.cell(name, group) for name in metrics)] for group in groups[:TABLE_ROWS]],
        top_rows_note(TABLE_ROWS, len(groups), "estimates.csv"),
    )
    backtest = folded(context.figures(Text("Backtest"), (*BACKTEST, RANKING)))
    blocks = [Paragraph(sentences(*said), "lead"), *_backtest(context, detail), table if groups[1:] else folded(table)]
    return Section("forecast", title, [*blocks, backtest])


def _backtest(context: Context, detail: ForecastDetail) -> list[Block]:
    if not (tested := [(past.month, past) for past in detail.backtest]):
        return []
    coverage, error, naive = (context.results.value(name) or 0 for name in BACKTEST)
    said = Text(
        "In past months the interval held {share} of the true counts. "
        "The forecast missed by {error} a month, and “same as last month” by {naive}.",
        share=percent(coverage),
        error=plain(float(f"{error:.2g}")),
        naive=plain(float(f"{naive:.2g}")),
    )
    x, (value, lower, upper) = np.arange(len(tested)), sides([past.forecast for _, past in tested])
    marks = [
        Mark("band", x, lower, Text("Prediction interval"), 0, upper),
        Mark("line", x, value, Text("Forecast")),
        Mark("crosses", x, [past.naive for _, past in tested], Text("Same as last month"), 3),
        Mark("dots", x, [past.actual for _, past in tested], Text("True count"), 1),
    ]
    hints = [
        (
            k,
            Text(
                "{month}: {actual}; forecast {range}",
                month=month,
                actual=plain(past.actual),
                range=with_limits(past.forecast),
            ),
        )
        for k, (month, past) in enumerate(tested)
    ]
    names = [(k, month) for k, (month, _) in enumerate(tested)]
    title = context.marked(Text("Each month, forecast from earlier data only"), FORECASTS[0])
    note = said if context.is_sound(BACKTEST[0]) else ""
    return [Plot(title, Text("Month"), Text("Failures"), marks, hints, names, note=note)]
