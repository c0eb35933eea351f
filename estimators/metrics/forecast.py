"""The failures to come, and how the same forecast did in the past."""

from estimators.doubts import Basis
from estimators.metrics.declaration import FLOW, Section
from estimators.text import Text

# fmt: off
metric = Section(Text("Vehicles keep their recent daily usage, and the fitted flow holds. Seasons are not modelled."),
                  *FLOW, prefix="forecast.")
metric("failures", "Failures to come", "", "total(θ * (Ω(age + daily_usage * days) - Ω(age)))",
       "Technical failures expected of the active vehicles, with the range in which the count should fall.")
metric("labor_hours", "Labor to come", "hours", "failures * mean_labor", "The labor that those failures will take.",
       rests_on=[*FLOW, Basis.LABOR])
metric("backtest_coverage", "Backtest: share of months inside the interval", "share", "inside / months",
       "How often the same forecast, made from earlier data only, held the month's true count.")
metric("backtest_error", "Backtest: error of the forecast", "", "absolute_errors / months",
       "The mean miss, in failures a month.")
metric("naive_error", "Backtest: error of “same as last month”", "", "absolute_errors / months",
       "The mean miss, in failures a month.")
# fmt: on
