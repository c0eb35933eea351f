"""How failures differ with age and between groups."""

from estimators.metrics.declaration import ALL_LOGGED, FLOW, Scope, Section
from estimators.text import Text

# fmt: off
metric = Section(ALL_LOGGED, *FLOW)
metric("dispersion", "Dispersion between vehicles", "", "total((r - E) ** 2 / E) / (n - 1)",
       "Near 1 if the vehicles are alike, and larger if some fail more than their age explains.")
_SHOCKS = {"0.2.0": "Its variance now allows for good and bad months that vehicles share, and it follows transfers."}
_REGRESSION = "exp(argmax(poisson_likelihood))"
metric("rate_ratio", "Rate ratio to the rest", "", _REGRESSION,
       "The group's failure flow over that of the rest of the fleet, at the same age, in the same months, and with the "
       "other attributes of group_by held fixed.", scope=Scope.WHOLE_FLEET,
       corrected={"0.2.0": "It now holds the month and the other attributes fixed. The old one is rate_ratio_plain."})
metric("rate_ratio_p", "Same flow as the rest: p", "p", "normal_tails(ln(rate_ratio) / error)",
       "A small value shows that the rate ratio differs from 1.", scope=Scope.WHOLE_FLEET, follows=["rate_ratio"])
metric("rate_ratio_plain", "Plain rate ratio to the rest", "", "total(d_1 * n_0 / n_k) / total(d_0 * n_1 / n_k)",
       "The group's failure flow over that of the rest at the same age, with nothing else held fixed. A good model at "
       "a harsh depot looks bad by it.", scope=Scope.WHOLE_FLEET)
metric("mcf_difference.p", "Same Ω as the rest: p", "p", "normal_tails(U / sqrt(total(U_i ** 2)))",
       "A small value shows that the group's failures mount differently from the rest's, for whatever cause.",
       scope=Scope.WHOLE_FLEET, corrected=_SHOCKS)

metric = Section(Text(
    "Within one vehicle, age and calendar time rise together. A slow change in the way of recording counts as ageing."
), *FLOW)
metric("ageing.beta", "Ageing within vehicles: shape", "", "argmax(conditional_likelihood)",
       "In Ω(l) = λ·l^β, with each vehicle compared only with itself, and age counted from its last overhaul: above 1 "
       "is wear-out, below 1 improvement.", "β")
metric("ageing.lambda", "Ageing within vehicles: scale", "", "failures / total(b ** β - a ** β)",
       "The factor λ that goes with this β, for the mean vehicle and season.", "λ", follows=["ageing.beta"])
metric("trend.verdict", "Trend", "count", "(lower >= 1) - (1 >= upper)",
       "From the limits of β within vehicles. 1 is wearing out and −1 is improving. 0 is steady, which means that no "
       "trend was shown.", follows=["ageing.beta"],
       corrected={"0.2.0": "It now follows ageing.beta, which allows for the season, overhauls and changes."})

metric = Section(Text("The season is the same in each year, and for all vehicles."), *FLOW, scope=Scope.WHOLE_FLEET)
metric("step.rate_ratio", "Sudden change of the whole fleet", "", _REGRESSION,
       "The flow of all vehicles since a sudden lasting change, over their flow before it. The logs do not name its "
       "cause: look for a new contractor, route or way of recording.")
metric = Section(metric.assumes, *FLOW, of="month_of_year")
metric("season.factor", "Season factor", "", _REGRESSION,
       "The failure flow in this month of the year, over the mean of all twelve.")

metric = Section(Text("The season and the way of recording did not change along with age."), *FLOW,
                  prefix="trend.")
_SMALL_P = "A small value shows that the failure flow changes with age."
metric("laplace", "Laplace statistic", "", "total(t - (a + b) / 2) / sqrt(total((b - a) ** 2) / 12)",
       "Above 0 if failures come late in their windows, and below 0 if they come early.", "U")
metric("laplace_p", "Laplace test: p", "p", "normal_tails(U)", _SMALL_P)
metric("mil189", "MIL-HDBK-189 statistic", "", "2 * total(ln((b - a) / (t - a)))",
       "Below twice the number of failures if the flow rises, and above it if it falls.", "Z")
metric("mil189_p", "MIL-HDBK-189 test: p", "p", "chi2_tails(Z, 2 * n)", _SMALL_P)
metric("robust_p", "Robust trend test: p", "p", "student_tails(mean(U_i) * sqrt(n) / sd(U_i))", _SMALL_P)

metric = Section(Text("A repair leaves the vehicle as it was just before the failure."), *FLOW)
_MLE = "argmax(total(ln(omega(t))) - total(Ω(b) - Ω(a)))"
metric("power_law.beta", "Power law: shape", "", _MLE,
       "In Ω(l) = λ·l^β: above 1 is wear-out, below 1 improvement.", "β")
metric("power_law.lambda", "Power law: scale", "", "failures / total(b ** β - a ** β)",
       "The factor λ in Ω(l) = λ·l^β.", "λ")
metric("log_linear.intercept", "Log-linear: intercept", "", _MLE, "The logarithm of the failure flow of a new vehicle.")
metric("log_linear.slope", "Log-linear: slope", "per_usage", _MLE,
       "The rise of the flow's logarithm per unit of usage.")
# fmt: on
