"""The repairs themselves: their time, labor and cost, and the distributions of those."""

from itertools import product

from estimators.doubts import Basis
from estimators.metrics.declaration import Counted, Section, Unit
from estimators.text import Text

# fmt: off
metric = Section(Text("Repairs with no recorded value are like those with one."),
                 Basis.DURATIONS, counts=Counted.WITH_DURATION)
metric("mttr", "Mean time to repair", "hours", "duration / repairs",
       "The average duration of a finished technical repair, from the start of work.", "MTTR")
metric("repairs_open", "Open repairs", "count", "count(unfinished)", "Technical repairs that have no end yet.",
       counts=Counted.OPEN)
metric("repairs", "Repairs", "count", "count(rows)", "Repairs of this class, of any cause.",
       rests_on=[Basis.FAILURES], counts=Counted.ANY_CAUSE)
metric("outage_hours", "Downtime from failures", "hours", "total(restored_at - failed_at)",
       "Hours from failure to restoration, added over finished technical repairs.")
metric("labor_hours", "Labor", "hours", "total(labor_hours)", "The recorded labor of technical failures.",
       rests_on=[Basis.LABOR], counts=Counted.WITH_LABOR)
metric("cost", "Cost", "money", "total(cost)", "The recorded cost of technical failures.",
       rests_on=[Basis.COST], counts=Counted.WITH_COST)
metric("repeat_share", "Repeat repairs", "share", "repeats / failures",
       "The share of failures that came soon after one in the same subsystem of the same vehicle.",
       rests_on=[Basis.FAILURES], counts=Counted.DATED)
metric("repeat_share_by_chance", "Repeats expected by chance", "share", "expected / failures",
       "The same share, had each vehicle's failures been scattered evenly in time.",
       rests_on=[Basis.FAILURES], counts=Counted.DATED)
metric("subsystem_unmatched_share", "Descriptions with no subsystem", "share", "unmatched / described",
       "The share of descriptions that no keyword rule matched.",
       rests_on=[Basis.FAILURES], counts=Counted.DESCRIBED)
_SLOPE = "total(x * y) / total(x ** 2)"
metric("labor.age_slope", "Rise of labor with age", "hours_per_1000", _SLOPE,
       "How much more labor a repair of the same class takes on an older vehicle.",
       rests_on=[Basis.LABOR, Basis.USAGE], counts=Counted.ANY_WITH_LABOR)
metric("duration.age_slope", "Rise of duration with age", "hours_per_1000", _SLOPE,
       "How much longer a repair of the same class takes on an older vehicle.",
       rests_on=[Basis.DURATIONS, Basis.USAGE], counts=Counted.ANY_WITH_DURATION)

_ONE_DISTRIBUTION = Text("Repairs are independent, and of one distribution within a class.")
_ZEROS = {"0.2.0": "Values that were rounded to zero now count, and the fits come from scipy's solvers."}
_TESTED = {"0.2.0": "The test is now of the very distribution that is reported, zeros and negative hours included."}
_MEASURES = {
    "labor": Section(_ONE_DISTRIBUTION, Basis.LABOR, counts=Counted.ANY_WITH_LABOR, corrected=_ZEROS),
    "duration": Section(_ONE_DISTRIBUTION, Basis.DURATIONS, counts=Counted.ANY_WITH_DURATION, corrected=_ZEROS),
}
_PARAMETERS: dict[str, dict[str, tuple[str, Unit]]] = {
    "exponential": {"mean": ("mean", "hours")},
    "normal": {"mean": ("mean", "hours"), "sd": ("standard deviation", "hours")},
    "rayleigh": {"scale": ("scale", "hours")},
    "lognormal": {"mu": ("mean of the logarithm", ""), "sigma": ("standard deviation of the logarithm", "")},
    "gamma": {"shape": ("shape", ""), "scale": ("scale", "hours")},
    "weibull": {"shape": ("shape", ""), "scale": ("scale", "hours")},
}
for (_measure, metric), (_family, _parameters) in product(_MEASURES.items(), _PARAMETERS.items()):
    _fit = f"{_measure}.{_family}"
    for _name, (_title, _unit) in _parameters.items():
        metric(f"{_fit}.{_name}", _title, _unit, "argmax(total(ln(f(x))) + total(ln(S(unfinished))))",
               "A parameter of the distribution under which the recorded values are likeliest.")
    metric(f"{_fit}.aic", "AIC", "", "2 * parameters - 2 * log_likelihood", "Among these fits, the lowest is the best.")
    metric(f"{_fit}.p", "Goodness of fit: p", "p", "share(simulated >= observed)",
           "A small value shows that the values do not follow this distribution.", corrected=_TESTED)
# fmt: on
