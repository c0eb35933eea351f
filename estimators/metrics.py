"""Every metric, declared once. The CSV, the report, `explain` and the reference page all draw on this table.

A formula is a Python expression over the operands that the analysis stores with each figure.
"""

from collections.abc import Container
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Literal

from estimators.text import Text

Unit = Literal["", "rate", "usage", "hours", "count", "flag", "share", "p", "money", "per_usage", "hours_per_1000"]
Rows = Literal["usage", "failures", "states", "repairs"]


@dataclass(frozen=True)
class Metric:
    """`rows` names the kinds of source rows behind it. A name that ends in `*` stands for a family of metrics."""

    name: str
    title: str
    unit: Unit
    formula: str
    meaning: str
    assumes: str
    rows: tuple[Rows, ...]
    symbol: str

    def formula_for(self, operands: Container[str]) -> str:
        """The demand entry `all` adds up the others, whatever the metric."""
        return "sum_of_entries" if "sum_of_entries" in operands else self.formula


SYMBOLS = {
    "failures": "r",
    "usage": "L",
    "omega": "ω",
    "mtbf_hours": "T_0",
    "mttr": "T_r",
    "hours": "t",
    "vehicles": "N",
    "operational_loss_share": "K_e",
    "restored_share": "K_r",
    "required_probability": "P",
    "p_first": "P_1",
    "first_length": "T_1",
    "intensity": "V",
    "delta_w": "ΔW",
    "delta_c": "ΔC",
    "usage_per_current_repair": "A_c",
    "usage_to_overhaul": "A_o",
    "usage_to_write_off": "A_w",
    "harshness": "c",
    "count_variance": "D",
    "power_law_beta": "β",
    "power_law_lambda": "λ",
}
METRICS: dict[str, Metric] = {}


class _Section:
    """Metrics that share their assumptions and their source rows."""

    def __init__(self, assumes: str, *rows: Rows, prefix: str = "") -> None:
        self.assumes, self.rows, self.prefix = assumes, rows, prefix

    def __call__(self, name: str, title: str, unit: Unit, formula: str, meaning: str, symbol: str = "") -> None:
        name = self.prefix + name
        METRICS[name] = Metric(name, Text(title), unit, formula, Text(meaning), self.assumes, self.rows, symbol)


@cache
def find_metric(name: str) -> Metric | None:
    families = (metric for key, metric in METRICS.items() if key.endswith("*") and name.startswith(key[:-1]))
    return METRICS.get(name) or next(families, None)


def metric_names() -> list[str]:
    return list(METRICS)


def logs_behind(rows: tuple[Rows, ...], present: frozenset[str]) -> set[str]:
    """The logs that hold these kinds of source rows."""
    logs = {
        "usage": {"odometer", "events"},
        "failures": {"failures", "events"},
        "states": {"downtime" if "downtime" in present else "failures"},
        "repairs": {"failures", "downtime", "events"},
    }
    return {"vehicles"}.union(*(logs[kind] for kind in rows))


@cache
def unit_label(metric: Metric, usage_unit: str) -> str:
    unit = {"km": Text("km"), "mi": Text("mi"), "h": Text("h"), "days": Text("days")}.get(
        usage_unit, Text("usage units")
    )
    labels: dict[str, str] = {
        "rate": Text("per 1,000 {unit}", unit=unit),
        "per_usage": Text("1/{unit}", unit=unit),
        "hours_per_1000": Text("h per 1,000 {unit}", unit=unit),
        "usage": unit,
        "hours": Text("h"),
        "money": Text("currency"),
    }
    return labels.get(metric.unit, "")


# fmt: off
_ALL_LOGGED = Text("Every failure inside a vehicle's window is in the log, and vehicles fail independently.")
metric = _Section(Text("Usage rises evenly between accepted readings. Nothing is extrapolated."), "usage")
metric("vehicles", "Vehicles observed", "count", "count(windows)", "Vehicles that were observed for some time.", "N")
metric("usage", "Usage", "usage", "total(end - start)", "How far, or how long, the vehicles ran while observed.", "L")

metric = _Section(_ALL_LOGGED, "usage", "failures")
metric("failures", "Failures", "count", "count(technical)", "Technical failures inside the windows of usage.", "r")
metric("failures_unplaced", "Failures outside the windows", "count", "count(unplaced)",
       "Technical failures in the period at a time when the vehicle's usage is unknown.")
metric("omega", "Failure flow", "rate", "1000 * failures / usage",
       "How often the fleet fails, on average over all its ages. Lower is better.", "ω")
metric("mtbf", "Mean usage between failures", "usage", "usage / failures",
       "The average usage from one failure to the next. It is not a vehicle's life.", "MTBF")
metric("dispersion", "Dispersion between vehicles", "", "total((r - E) ** 2 / E) / (n - 1)",
       "Near 1 if the vehicles are alike, and larger if some fail more than their age explains.")
metric("rate_ratio", "Rate ratio to the rest", "", "total(d_1 * n_0 / n_k) / total(d_0 * n_1 / n_k)",
       "The group's failure flow over that of the rest of the fleet at the same age.")
metric("mcf_difference.p", "Same Ω as the rest: p", "p", "normal_tails(U / sqrt(total(U_i ** 2)))",
       "A small value shows that the group's failures mount differently from the rest's.")

metric = _Section(Text("The season and the way of recording did not change along with age."), "usage", "failures",
                  prefix="trend.")
_SMALL_P = "A small value shows that the failure flow changes with age."
metric("laplace", "Laplace statistic", "", "total(t - (a + b) / 2) / sqrt(total((b - a) ** 2) / 12)",
       "Above 0 if failures come late in their windows, and below 0 if they come early.", "U")
metric("laplace_p", "Laplace test: p", "p", "normal_tails(U)", _SMALL_P)
metric("mil189", "MIL-HDBK-189 statistic", "", "2 * total(ln((b - a) / (t - a)))",
       "Below twice the number of failures if the flow rises, and above it if it falls.", "Z")
metric("mil189_p", "MIL-HDBK-189 test: p", "p", "chi2_tails(Z, 2 * n)", _SMALL_P)
metric("robust_p", "Robust trend test: p", "p", "student_tails(mean(U_i) * sqrt(n) / sd(U_i))", _SMALL_P)
metric("verdict", "Trend", "count", "sign(U) * (α >= p)",
       "1 is wearing out and −1 is improving. 0 is steady, which means that no trend was shown.")

metric = _Section(Text("A repair leaves the vehicle as it was just before the failure."), "usage", "failures")
_MLE = "argmax(total(ln(omega(t))) - total(Ω(b) - Ω(a)))"
metric("power_law.beta", "Power law: shape", "", _MLE,
       "In Ω(l) = λ·l^β: above 1 is wear-out, below 1 improvement.", "β")
metric("power_law.lambda", "Power law: scale", "", "failures / total(b ** β - a ** β)",
       "The factor λ in Ω(l) = λ·l^β.", "λ")
metric("log_linear.intercept", "Log-linear: intercept", "", _MLE, "The logarithm of the failure flow of a new vehicle.")
metric("log_linear.slope", "Log-linear: slope", "per_usage", _MLE,
       "The rise of the flow's logarithm per unit of usage.")

_ALL_DOWN = Text("All downtime is in the log. Any other hour counts as up, also when the vehicle is parked.")
metric = _Section(_ALL_DOWN, "states")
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
       "The share of time in working order, against repairs, once a vehicle has come out of storage.", Text("K_pr"))
_PLAIN = "Improved minus baseline. It is not adjusted for age, nor for which vehicles were fitted."
metric("diagnostics.k_ti_change", "Change in technical utilization", "share", "improved - baseline", _PLAIN)
metric("diagnostics.k_pr_change", "Change in serviceability after storage", "share", "improved - baseline", _PLAIN)
metric = _Section(_ALL_DOWN, "states", "failures")
metric("mtbf_hours", "Hours between failures", "hours", "up / failures",
       "Hours in working order per technical failure.")

metric = _Section(Text("Repairs with no recorded value are like those with one."), "repairs")
metric("mttr", "Mean time to repair", "hours", "duration / repairs",
       "The average duration of a finished technical repair, from the start of work.", "MTTR")
metric("repairs_open", "Open repairs", "count", "count(unfinished)", "Technical repairs that have no end yet.")
metric("repairs", "Repairs", "count", "count(rows)", "Repairs of this class, of any cause.")
metric("outage_hours", "Downtime from failures", "hours", "total(restored_at - failed_at)",
       "Hours from failure to restoration, added over finished technical repairs.")
metric("labor_hours", "Labor", "hours", "total(labor_hours)", "The recorded labor of technical failures.")
metric("cost", "Cost", "money", "total(cost)", "The recorded cost of technical failures.")
metric("repeat_share", "Repeat repairs", "share", "repeats / failures",
       "The share of failures that came soon after one in the same subsystem of the same vehicle.")
metric("repeat_share_by_chance", "Repeats expected by chance", "share", "expected / failures",
       "The same share, had each vehicle's failures been scattered evenly in time.")
metric("subsystem_unmatched_share", "Descriptions with no subsystem", "share", "unmatched / described",
       "The share of descriptions that no keyword rule matched.")
_SLOPE = "total(x * y) / total(x ** 2)"
metric("labor.age_slope", "Rise of labor with age", "hours_per_1000", _SLOPE,
       "How much more labor a repair of the same class takes on an older vehicle.")
metric("duration.age_slope", "Rise of duration with age", "hours_per_1000", _SLOPE,
       "How much longer a repair of the same class takes on an older vehicle.")

metric = _Section(Text("Repairs are independent, and of one distribution within a class."), "repairs")
_PARAMETERS: dict[str, dict[str, tuple[str, Unit]]] = {
    "exponential": {"mean": ("mean", "hours")},
    "normal": {"mean": ("mean", "hours"), "sd": ("standard deviation", "hours")},
    "rayleigh": {"scale": ("scale", "hours")},
    "lognormal": {"mu": ("mean of the logarithm", ""), "sigma": ("standard deviation of the logarithm", "")},
    "gamma": {"shape": ("shape", ""), "scale": ("scale", "hours")},
    "weibull": {"shape": ("shape", ""), "scale": ("scale", "hours")},
}
for _measure, (_family, _parameters) in product(("labor", "duration"), _PARAMETERS.items()):
    _fit = f"{_measure}.{_family}"
    for _name, (_title, _unit) in _parameters.items():
        metric(f"{_fit}.{_name}", _title, _unit, "argmax(total(ln(f(x))) + total(ln(S(unfinished))))",
               "A parameter of the distribution under which the recorded values are likeliest.")
    metric(f"{_fit}.aic", "AIC", "", "2 * parameters - 2 * log_likelihood", "Among these fits, the lowest is the best.")
    metric(f"{_fit}.p", "Goodness of fit: p", "p", "share(simulated >= observed)",
           "A small value shows that the values do not follow this distribution.")

metric = _Section(Text(
    "It cannot rule out another change at the same time, nor that vehicles were fitted just after a run of bad luck."
), "usage", "failures", prefix="diagnostics.")
metric("rate_ratio", "Effect on the failure flow", "", "exp(argmax(conditional_likelihood))",
       "The flow with the improved diagnostic system over the flow without it, for the same vehicle at the same age.")
metric("plain_ratio", "Plain ratio, after to before", "",
       "(failures_after / usage_after) / (failures_before / usage_before)",
       "The fitted vehicles' flow after over before. It misleads, since they are older after.")

metric = _Section(Text("Vehicles keep their recent daily usage, and the fitted flow holds. Seasons are not modelled."),
                  "usage", "failures", prefix="forecast.")
metric("failures", "Failures to come", "", "total(θ * (Ω(age + daily_usage * days) - Ω(age)))",
       "Technical failures expected of the active vehicles, with the range in which the count should fall.")
metric("labor_hours", "Labor to come", "hours", "failures * mean_labor", "The labor that those failures will take.")
metric("backtest_coverage", "Backtest: share of months inside the interval", "share", "inside / months",
       "How often the same forecast, made from earlier data only, held the month's true count.")
metric("backtest_error", "Backtest: error of the forecast", "", "absolute_errors / months",
       "The mean miss, in failures a month.")
metric("naive_error", "Backtest: error of “same as last month”", "", "absolute_errors / months",
       "The mean miss, in failures a month.")

_ESTIMATES: tuple[Rows, ...] = ("usage", "failures", "states")
metric = _Section(Text("A constant failure flow, exponential repair times, and vehicles that fail independently."),
                  *_ESTIMATES, prefix="task.")
metric("p_technical", "Technically in order", "share",
       "mtbf_hours / (mtbf_hours + mttr) + mttr / (mtbf_hours + mttr) * exp(-hours * (1 / mtbf_hours + 1 / mttr))",
       "The chance that a vehicle which starts in order is so at the end of the task.")
metric("p_operational", "Not lost to accidents", "share", "1 - operational_loss_share * (1 - restored_share)",
       "The chance that no accident or misuse has it out at the end of the task.")
metric("p_vehicle", "Vehicle serviceable", "share", "p_technical * p_operational", "The chance of both.")
metric("p_task", "Task supported", "share", "p_vehicle * other_systems",
       "The chance that the vehicle and the systems around it all do their part.")
metric("expected_vehicles", "Expected vehicles", "", "vehicles * p_vehicle", "The mean number that are serviceable.")
metric("suitable", "Suitable", "flag", "p_vehicle >= required_probability and expected_vehicles >= required_vehicles",
       "Whether both the probability and the mean number meet the requirement.")
metric("p_enough", "Chance of enough vehicles", "share", "binomial_at_least(required_vehicles, vehicles, p_vehicle)",
       "The chance that at least the required number are serviceable.")
metric("vehicles_needed", "Vehicles needed", "count",
       "least(binomial_at_least(required_vehicles, n, p_vehicle) >= required_probability)",
       "The fewest vehicles that give the required number with the required probability.")
metric("vehicles_assured", "Vehicles to count on", "count",
       "most(binomial_at_least(k, vehicles, p_vehicle) >= required_probability)",
       "The most vehicles that are serviceable with the required probability.")
metric("p_vehicle_from_availability", "Serviceable, from today's availability", "share",
       "(mtbf_hours / (mtbf_hours + mttr) + (availability - mtbf_hours / (mtbf_hours + mttr))"
       " * exp(-hours * (1 / mtbf_hours + 1 / mttr))) * p_operational",
       "The same chance, if vehicles start as available as the fleet has been.")

metric = _Section(Text("All programs have the same life, and their costs and effects are as stated."), *_ESTIMATES,
                  prefix="program.")
metric("a", "Generalized reliability", "", "p_first * first_length + later_time",
       "The expected time in working order over the life.", "A")
metric("w", "Effectiveness", "", "intensity * p_first * first_length + later_work", "The work done over the life.", "W")
metric("delta_w", "Gain in effectiveness", "", "w / baseline_w - 1", "The relative change from the baseline.", "ΔW")
metric("delta_c", "Extra cost", "", "cost / baseline_cost - 1", "The relative change from the baseline.", "ΔC")
metric("efficiency", "Cost-effectiveness", "", "max(0, 1 - exp(-delta_w / delta_c))",
       "From 0 to 1. Above 0.63, the work done rises faster than the cost.")
metric("rank", "Rank", "count", "rank(efficiency)",
       "Programs that dominate come first, then the others by cost-effectiveness.")

metric = _Section(Text("Repairs come in proportion to usage, and their labor follows the stated distribution."),
                  *_ESTIMATES, prefix="demand.")
_EXPECTED = "The number expected over the coming days."
metric("usage", "Usage", "usage", "vehicles * daily_usage * days", "The fleet's usage over the coming days.")
metric("current", "Current repairs", "", "usage / usage_per_current_repair", _EXPECTED)
metric("medium", "Medium repairs", "", "usage * harshness / (medium_share * usage_to_overhaul)", _EXPECTED)
metric("overhaul", "Overhauls", "", "usage * harshness / usage_to_overhaul", _EXPECTED)
metric("write_off", "Write-offs", "", "usage * harshness / usage_to_write_off", _EXPECTED)
metric("total", "All of these", "", "current + medium + overhaul + write_off", _EXPECTED)
metric("current_band.*", "Current repairs by labor, h", "", "repairs * band_share", _EXPECTED)
metric("medium_band.*", "Medium repairs by labor, h", "", "repairs * band_share", _EXPECTED)
metric("medium_within.*", "Medium repairs finished within, h", "", "medium * finished_share", _EXPECTED)
metric("current_labor_hours", "Labor of current repairs", "hours", "current * current_each", "The expected labor.")
metric("labor_hours", "Labor of current and medium repairs", "hours", "current_labor_hours + medium * medium_each",
       "The expected labor.")
_DUE = "count(crossing(usage_to_overhaul / harshness, days))"
metric("medium_due", "Due for a medium repair", "count", _DUE, "Vehicles whose own odometer will pass the threshold.")
metric("overhaul_due", "Due for an overhaul", "count", _DUE, "Vehicles whose own odometer will pass the threshold.")

metric = _Section(Text("Poisson counts of repairs. Each level takes the shortest jobs first."), *_ESTIMATES,
                  prefix="workshop.")
metric("repaired", "Repaired here", "", "total / rounds", _EXPECTED)
metric("passed_on", "Passed on", "", "total / rounds", _EXPECTED)
metric("labor_hours", "Labor", "hours", "total / rounds", "The expected labor.")

metric = _Section(Text("Every step of a stage has the same a and b, which are judgments and not measurements."),
                  "usage", "failures", prefix="life_cycle.")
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

metric = _Section(Text("A constant failure flow, except in the age of overhaul. A service does not lower that flow."),
                  "usage", "failures", prefix="service_interval.")
_NONE = "The chance of no failure over the stated usage."
metric("usage", "Service interval", "usage", "-1000 * ln(required_probability) / omega",
       "The usage that is free of failures with the required probability.")
metric("p0_poisson", "No failure: Poisson", "share", "exp(-a)", _NONE)
metric("p0_charlier", "No failure: Charlier", "share", "exp(-a) * (1 + (count_variance - a) / 2)", _NONE)
metric("p0_negative_binomial", "No failure: negative binomial", "share",
       "(a / count_variance) ** (a ** 2 / (count_variance - a))", _NONE)
metric("overhaul_usage", "Cheapest age to overhaul", "usage",
       "(overhaul_cost / (power_law_lambda * (power_law_beta - 1) * failure_cost)) ** (1 / power_law_beta)",
       "The age of renewal with the least cost per unit of usage.")
# fmt: on
