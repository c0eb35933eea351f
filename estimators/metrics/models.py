"""The results of the five reliability models."""

from estimators.doubts import Basis
from estimators.metrics.declaration import FLOW, Counted, Section
from estimators.text import Text

# fmt: off
_FROM_AVAILABILITY = {"0.2.0": "In a run it now starts from the observed availability, and not with all in order."}
_SCALED = {"0.2.0": "Factors now scale the baseline's own inputs, and the first failure follows ageing.beta."}
_LABOR = {"0.2.0": "Labor now has the recorded mean, counts values rounded to zero, and grows with age."}
_DUE_SINCE = {"0.2.0": "It now counts from each vehicle's last recorded medium repair or overhaul."}
_WITHIN_VEHICLES = {"0.2.0": "It now rests on ageing.beta, and allows for overhauls that renew only in part."}

_ESTIMATES = (*FLOW, Basis.STATES)
metric = Section(Text("A constant failure flow, exponential repair times, and vehicles that fail independently."),
                  *_ESTIMATES, prefix="task.", counts=Counted.ANY_CAUSE)
metric("p_technical", "Technically in order", "share",
       "mtbf_hours / (mtbf_hours + mttr) + mttr / (mtbf_hours + mttr) * exp(-hours * (1 / mtbf_hours + 1 / mttr))",
       "The chance that a vehicle which starts in order is so at the end of the task.")
metric("p_operational", "Not lost to accidents", "share", "1 - operational_loss_share * (1 - restored_share)",
       "The chance that no accident or misuse has it out at the end of the task.")
metric("p_vehicle", "Vehicle serviceable", "share", "p_technical * p_operational", "The chance of both.")
metric("p_task", "Task supported", "share", "p_vehicle * other_systems",
       "The chance that the vehicle and the systems around it all do their part.")
metric("expected_vehicles", "Expected vehicles", "", "vehicles * p_vehicle", "The mean number that are serviceable.")
metric("suitable", "Suitable", "flag",
       "p_planned >= required_probability and vehicles * p_planned >= required_vehicles",
       "Whether both the probability and the mean number meet the requirement.", corrected=_FROM_AVAILABILITY)
metric("p_enough", "Chance of enough vehicles", "share",
       "binomial_at_least(required_vehicles, vehicles, p_planned, correlation)",
       "The chance that at least the required number are serviceable.", corrected=_FROM_AVAILABILITY)
metric("vehicles_needed", "Vehicles needed", "count",
       "least(binomial_at_least(required_vehicles, n, p_planned, correlation) >= required_probability)",
       "The fewest vehicles that give the required number with the required probability.", corrected=_FROM_AVAILABILITY)
metric("vehicles_assured", "Vehicles to count on", "count",
       "most(binomial_at_least(k, vehicles, p_planned, correlation) >= required_probability)",
       "The most vehicles that are serviceable with the required probability.", corrected=_FROM_AVAILABILITY)
metric("p_vehicle_from_availability", "Serviceable, from today's availability", "share",
       "(mtbf_hours / (mtbf_hours + mttr) + (availability - mtbf_hours / (mtbf_hours + mttr))"
       " * exp(-hours * (1 / mtbf_hours + 1 / mttr))) * p_operational",
       "The same chance, if vehicles start as available as the fleet has been.")
metric("p_planned", "Serviceable, as planned on", "share", "min(p_vehicle_from_availability, ceiling)",
       "The chance on which the verdict and the numbers of vehicles rest. It is at most the observed availability.")
metric("days_met", "Past days with enough vehicles", "share", "met / days",
       "The share of days, in up to the last year, on which the required number was available at noon.")

metric = Section(Text("All programs have the same life, and their costs and effects are as stated."), *_ESTIMATES,
                  prefix="program.", corrected=_SCALED)
metric("a", "Generalized reliability", "", "p_first * first_length + later_time",
       "The expected time in working order over the life.", "A")
metric("w", "Effectiveness", "", "intensity * p_first * first_length + later_work", "The work done over the life.", "W")
metric("delta_w", "Gain in effectiveness", "", "w / baseline_w - 1", "The relative change from the baseline.", "ΔW")
metric("delta_c", "Extra cost", "", "cost / baseline_cost - 1", "The relative change from the baseline.", "ΔC")
metric("efficiency", "Cost-effectiveness", "", "max(0, 1 - exp(-delta_w / delta_c))",
       "From 0 to 1. Above 0.63, the work done rises faster than the cost.")
metric("rank", "Rank", "count", "rank(efficiency)",
       "Programs that dominate come first, then the others by cost-effectiveness.")

metric = Section(Text("Repairs come in proportion to usage, and their labor follows the stated distribution."),
                  *_ESTIMATES, prefix="demand.", counts=Counted.ANY_CAUSE)
_EXPECTED = "The number expected over the coming days."
metric("usage", "Usage", "usage", "vehicles * daily_usage * days", "The fleet's usage over the coming days.")
metric("current", "Current repairs", "", "usage / usage_per_current_repair", _EXPECTED)
metric("medium", "Medium repairs", "", "usage * harshness / (medium_share * usage_to_overhaul)", _EXPECTED)
metric("overhaul", "Overhauls", "", "usage * harshness / usage_to_overhaul", _EXPECTED)
metric("write_off", "Write-offs", "", "usage * harshness / usage_to_write_off", _EXPECTED)
metric("total", "All repairs and write-offs", "", "current + medium + overhaul + write_off", _EXPECTED)
metric("current_band.*", "Current repairs by labor", "", "repairs * band_share", _EXPECTED, corrected=_LABOR)
metric("medium_band.*", "Medium repairs by labor", "", "repairs * band_share", _EXPECTED, corrected=_LABOR)
metric("medium_within.*", "Medium repairs finished in time", "", "medium * finished_share", _EXPECTED,
       corrected={"0.2.0": "The fit of durations now counts values rounded to zero, and has a stricter test."})
metric("current_labor_hours", "Labor of current repairs", "hours", "current * current_each", "The expected labor.",
       corrected=_LABOR)
metric("labor_hours", "Labor of current and medium repairs", "hours", "current_labor_hours + medium * medium_each",
       "The expected labor.", corrected=_LABOR)
_DUE = "count(crossing(usage_to_overhaul / harshness, days))"
_PASSING = "Vehicles that will have run the norm since their last one, or have done so already."
metric("medium_due", "Due for a medium repair", "count", _DUE, _PASSING, corrected=_DUE_SINCE)
metric("overhaul_due", "Due for an overhaul", "count", _DUE, _PASSING, corrected=_DUE_SINCE)

metric = Section(Text("Poisson counts of repairs. Each level takes the shortest jobs first."), *_ESTIMATES,
                  prefix="workshop.", counts=Counted.ANY_CAUSE, corrected=_LABOR)
metric("repaired", "Repaired here", "", "total / rounds", _EXPECTED)
metric("passed_on", "Passed on", "", "total / rounds", _EXPECTED)
metric("labor_hours", "Labor", "hours", "total / rounds", "The expected labor.")

metric = Section(Text("Every step of a stage has the same a and b, which are judgments and not measurements."),
                  *FLOW, prefix="life_cycle.")
metric("p.*", "Reliability after", "share", "repeat((before + (1 - before) * a) * b, steps)",
       "Each step removes the share a of the faults, and is itself free of defects with chance b.")
metric("p_final", "Final reliability", "share", "after", "The reliability after the last stage.")
metric("limit", "Limit of more steps", "share", "a * b / (1 - b * (1 - a))",
       "What any number of steps of the last stage tends to.")
metric("loss_cost", "Cost of losses", "", "weighted_losses",
       "Each stage's 1 − P, weighted by the growing cost of a fix.")
metric("cost_saved", "Cost saved", "", "first_loss_cost - loss_cost", "The cost of losses, against the first entry.")
metric("observed_p", "Observed reliability", "share", "exp(-omega * mission_usage / 1000)",
       "The fleet's chance of running the mission without a failure.")
metric("implied_b", "Implied quality of operation", "share",
       "solve(repeat((before + (1 - before) * a) * b, steps) == observed_p)",
       "The last stage's b that would give the observed reliability.")

metric = Section(Text("A constant failure flow, except in the age of overhaul. A service does not lower that flow."),
                  *FLOW, prefix="service_interval.")
_NONE = "The chance of no failure over the stated usage."
metric("usage", "Service interval", "usage", "-1000 * ln(required_probability) / omega",
       "The usage that is free of failures with the required probability.")
metric("p0_poisson", "Chance of no failure, by Poisson", "share", "exp(-a)", _NONE)
metric("p0_charlier", "Chance of no failure, by Charlier", "share", "exp(-a) * (1 + (count_variance - a) / 2)", _NONE)
metric("p0_negative_binomial", "Chance of no failure, by the negative binomial", "share",
       "(a / count_variance) ** (a ** 2 / (count_variance - a))", _NONE)
metric("overhaul_usage", "Cheapest age to overhaul", "usage",
       "(overhaul_cost / (power_law_lambda * wear_factor * (power_law_beta - 1) * failure_cost))"
       " ** (1 / power_law_beta)",
       "The usage between overhauls with the least cost per unit of usage.", corrected=_WITHIN_VEHICLES)
# fmt: on


def member_title(name: str) -> str:
    """The title of one member of a family of metrics, such as "demand.medium_within.24"; empty for any other name."""
    table, family, member = (*name.split(".", 2), "", "")[:3]
    if (table, family) == ("life_cycle", "p"):
        return Text("Reliability after “{stage}”", stage=member)
    if (table, family) == ("demand", "medium_within"):
        return Text("Medium repairs finished within {hours} h", hours=float(member))
    if (table, family) == ("demand", "current_band"):
        return Text("Current repairs with {hours} of labor", hours=band_title(member))
    if (table, family) == ("demand", "medium_band"):
        return Text("Medium repairs with {hours} of labor", hours=band_title(member))
    return ""


def band_title(band: str) -> str:
    """A band of labor in words, from its name: "0_5", "5_20" or "30_up"."""
    low, high = band.split("_")
    if high == "up":
        return Text("over {hours} h", hours=float(low))
    if low == "0":
        return Text("up to {hours} h", hours=float(high))
    return Text("{lower} to {upper} h", lower=float(low), upper=float(high))
