"""The figures that every group has: usage, the failure flow, and hours by state with their ratios."""

from estimators.doubts import Basis
from estimators.metrics.declaration import ALL_DOWN, ALL_LOGGED, FLOW, Counted, Scope, Section
from estimators.text import Text

# fmt: off
metric = Section(Text("Usage rises evenly between accepted readings. Nothing is extrapolated."), Basis.USAGE)
metric("vehicles", "Vehicles observed", "count", "count(windows)", "Vehicles that were observed for some time.", "N")
metric("usage", "Usage", "usage", "total(end - start)", "How far, or how long, the vehicles ran while observed.", "L")

metric = Section(ALL_LOGGED, *FLOW)
metric("failures", "Failures", "count", "count(technical)", "Technical failures inside the windows of usage.", "r")
metric("failures_unplaced", "Failures outside the windows", "count", "count(unplaced)",
       "Technical failures in the period at a time when the vehicle's usage is unknown.", counts=Counted.UNPLACED)
metric("omega", "Failure flow", "rate", "1000 * failures / usage",
       "How often the fleet fails, on average over all its ages. Lower is better.", "ω")
metric("mtbf", "Mean usage between failures", "usage", "usage / failures",
       "The average usage from one failure to the next. It is not a vehicle's life.", "MTBF")

metric = Section(ALL_DOWN, Basis.STATES, counts=Counted.DOWN)
_STATE = "total(end - start)"
metric("hours_up", "Up", "hours", "windows - down", "Hours in which no downtime is recorded.")
metric("hours_repair", "Repair", "hours", _STATE, "Hours under repair.")
metric("hours_maintenance", "Numbered services", "hours", _STATE, "Hours in planned maintenance, unless under repair.")
metric("hours_diagnostic", "Control inspections", "hours", _STATE, "Hours in inspection, unless in repair or service.")
metric("hours_waiting", "Waiting", "hours", _STATE, "Hours waiting for parts, staff or a bay.")
metric("hours_storage", "Storage", "hours", _STATE, "Hours in storage, with no work going on.")
metric("k_ti", "Technical utilization", "share", "up / (up + repair + maintenance + diagnostic)",
       "The share of time in working order, against repairs, services and inspections.", Text("K_ti"))
metric("k_g", "Inherent availability", "share", "up / (up + repair)",
       "The share of time in working order, against repairs alone.", Text("K_g"))
metric("availability", "Availability", "share", "up / (up + repair + maintenance + diagnostic + waiting)",
       "The share of all time out of storage in which a vehicle could be used.")
metric("k_pr", "Serviceability after storage", "share", "up / (up + repair)",
       "The share of time in working order, against repairs, once a vehicle has come out of storage.", Text("K_pr"),
       scope=Scope.STORED)
metric = Section(ALL_DOWN, Basis.STATES, Basis.FAILURES)
metric("mtbf_hours", "Hours between failures", "hours", "up / failures",
       "Hours in working order per technical failure.", counts=Counted.TIMED)
# fmt: on
