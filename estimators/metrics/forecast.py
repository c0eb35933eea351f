"""The failures to come, and how the same forecast did in the past."""

from estimators.doubts import Basis
from estimators.metrics.declaration import FLOW, Section
from estimators.text import Text

# fmt: off
_CORRECTED = {"0.2.0": "The forecast now allows for the season, bursts, overhauls, changes and orders entered late, "
                       "and its backtest uses only what was known at the time."}
metric = Section(Text("Vehicles keep their recent daily usage, and the fitted flow and season hold."),
                  *FLOW, prefix="forecast.", corrected=_CORRECTED)
metric("failures", "Failures to come", "", "season * total(θ * (Ω(age + daily_usage * days) - Ω(age)))",
       "Technical failures expected of the active vehicles, with the range in which the count should fall.")
metric("labor_hours", "Labor to come", "hours", "failures * mean_labor", "The labor that those failures will take.",
       rests_on=[*FLOW, Basis.LABOR])
metric("backtest_coverage", "Backtest: share of months inside the interval", "share", "inside / months",
       "How often the same forecast, made from earlier data only, held the month's true count.")
metric("backtest_error", "Backtest: error of the forecast", "", "absolute_errors / months",
       "The mean miss, in failures a month.")
metric("naive_error", "Backtest: error of “same as last month”", "", "absolute_errors / months",
       "The mean miss, in failures a month.")
metric("top_tenth_share", "Backtest: share of failures on the riskiest tenth", "share", "on_top_tenth / failures",
       "The share of each next month's failures that fell on the tenth of vehicles with the highest risk. Picking "
       "blindly would give 10%.")
# fmt: on
