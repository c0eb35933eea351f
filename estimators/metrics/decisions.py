"""Part lives, spares, what a repair achieves, costs, replacement and services."""

from estimators.doubts import Basis
from estimators.metrics.declaration import FLOW, Counted, Section
from estimators.text import Text

# Lives and intervals run from one row to the next, so they are whole even where the readings end with a failure.
_WINDOWS_END_ON_FAILURES = ("read_at_repairs",)
_PRICED = (*FLOW, Basis.COST)

# fmt: off
metric = Section(Text("Every cost of a technical failure is in the log, in one currency."), *_PRICED)
metric("cost_per_usage", "Cost of failures by usage", "money_per_1000", "1000 * cost / usage",
       "The cost of technical failures for each 1,000 units of usage.", counts=Counted.WITH_COST)

metric = Section(Text("Every failure in service is marked as a road call."), *FLOW, counts=Counted.ROAD_CALL)
metric("road_calls", "Road calls", "count", "count(road_calls)", "Technical failures that happened in service.",
       rests_on=[Basis.FAILURES])
metric("mtbf_road_call", "Usage between road calls", "usage", "usage / road_calls",
       "The mean usage between failures in service, which transit calls the mean distance between failures.")

metric = Section(Text("Each repair takes the same share off a vehicle's virtual age, and so does each overhaul."),
                 *FLOW, prefix="renewal.")
_MLE = "argmax(total(ln(omega(v))) - total(Ω(v + x) - Ω(v)))"
metric("beta", "Wear in virtual age: shape", "", _MLE,
       "Above 1 if a vehicle wears between repairs, however much of that the repairs undo.")
metric("lambda", "Wear in virtual age: scale", "", "failures / total((v + x) ** β - v ** β)",
       "The factor λ in the rate λ·β·v^(β−1) at the virtual age v.")
metric("rho_repair", "Share of age that a repair takes off", "share", _MLE,
       "0 leaves the vehicle as bad as old, and 1 makes it as good as new.")
metric("rho_overhaul", "Share of age that an overhaul takes off", "share", _MLE,
       "0 leaves the vehicle as bad as old, and 1 makes it as good as new.")
metric("likelihood_gain", "Gain in log-likelihood over minimal repair", "", "ln(L_ρ / L_0)",
       "Above about 2, the data show that repairs or overhauls take age off.")

_PARTS = Text("Each replacement is in the log, and fits a new part. Every vehicle has each position that the log "
              "shows.")
metric = Section(_PARTS, *FLOW, prefix="life.", counts=Counted.ANY_WITH_COMPONENT, of="component",
                 despite=_WINDOWS_END_ON_FAILURES)
_MLE = "argmax(total(ln(f(t))) + total(ln(R(s))) - total(ln(R(entry))))"
metric("failures", "Lives that ended in failure", "count", "count(failed_lives)",
       "Parts of known age that failed for a technical cause.")
metric("suspensions", "Lives that were suspended", "count", "count(suspended_lives)",
       "Parts of known age that were changed for another cause, or were still in use when observation ended.")
metric("weibull.shape", "Shape", "", _MLE, "Above 1 the part wears out. At 1 its age does not matter.")
metric("weibull.scale", "Scale", "usage", _MLE, "The age by which 63% of the parts have failed.")
metric("lognormal.mu", "Mean of the logarithm", "", _MLE, "The logarithm of the median life.")
metric("lognormal.sigma", "Spread of the logarithm", "", _MLE, "The standard deviation of the logarithm of a life.")
metric("b10", "B10 life", "usage", "scale * (-ln(0.9)) ** (1 / shape)",
       "The age by which a tenth of the parts have failed.")
metric("mean", "Mean life", "usage", "scale * Γ(1 + 1 / shape)", "The mean age at failure.")
metric("failure_cost", "Mean cost of a failure", "money", "cost / failures",
       "What the log records for a technical failure of this part.", rests_on=[Basis.COST], counts=Counted.WITH_COST)
metric("replace_at", "Cheapest age to replace", "usage",
       "argmin((planned_cost * R(T) + failure_cost * (1 - R(T))) / integral(R, 0, T))",
       "Replacing the part at this age, or when it fails, costs the least in the long run.")
metric("saving", "Saving over running to failure", "share", "1 - cost_rate / (failure_cost / mean_life)",
       "The share of this part's costs that replacing at the cheapest age saves.")
metric("saving_replayed", "Saving when replayed on the history", "share",
       "1 - cost_rate(replace_at) / (failure_cost / mean_life)",
       "The age is chosen from the earlier two thirds of the period, and tried on the later third with no assumed "
       "distribution.")

metric = Section(Text("Lives follow the fitted Weibull, and vehicles keep their recent daily usage. Planned changes "
                      "need parts of their own."), *FLOW, prefix="spares.", counts=Counted.ANY_WITH_COMPONENT,
                 of="component", despite=_WINDOWS_END_ON_FAILURES)
metric("demand", "Failures within the lead time", "", "total(M(age, daily_usage * lead_days))",
       "The failures expected of the parts in use, with the range in which the count should fall.")
metric("stock", "Stock to hold", "count", "quantile(demand, service_level)",
       "The least stock that lasts through the lead time with the chance of the service level.")

metric = Section(Text("Failures follow a power law in age, and the next vehicle will be like this one. Money is not "
                      "discounted."), *_PRICED, prefix="replacement.", of="replacement")
metric("beta", "Ageing: shape", "", "argmax(total(ln(omega(t) / (Ω(b) - Ω(a)))))",
       "How failures rise with age within each of these vehicles. Above 1 is wear-out.", rests_on=FLOW)
metric("failure_cost", "Mean cost of a failure", "money", "cost / failures",
       "What the log records for a technical failure, overhauls aside.", rests_on=[Basis.COST],
       counts=Counted.WITH_COST)
metric("outage_hours", "Mean downtime of a failure", "hours", "hours / failures",
       "The hours from a technical failure to the return to service.", rests_on=[Basis.DURATIONS],
       counts=Counted.WITH_DURATION)
metric("usage", "Cheapest age to replace a vehicle", "usage",
       "argmin((price * (1 - 2 ** (-l / resale_half_life)) + C(l)) / l)",
       "The age at which owning and repairing a vehicle have cost the least for each unit of usage.")
metric("cost_per_usage", "Cost of owning and repairing", "money_per_1000", "1000 * (loss_of_value + repairs) / usage",
       "The loss of value, repairs and downtime for each 1,000 units of usage, over a life of the cheapest length.")
metric("due", "Vehicles due for replacement", "count", "count(vehicles_due)",
       "Vehicles whose own cost rate is rising, and is shown to be above that of a whole life.")

metric = Section(Text("Every service is in the downtime log under its name."), Basis.SERVICES, Basis.USAGE,
                 prefix="service.", of="service", despite=_WINDOWS_END_ON_FAILURES)
metric("count", "Services done", "count", "count(services)", "The services of this name in the period.",
       rests_on=[Basis.SERVICES])
metric("on_time", "Share on time", "share", "on_time / intervals",
       "The share of the intervals between one service and the next that kept within the tolerance.")
metric("overdue", "Vehicles overdue", "count", "count(vehicles_overdue)",
       "Vehicles in service that are past the interval and its tolerance at the period's end.")
# fmt: on
