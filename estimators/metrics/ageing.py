"""How failures differ with age and between groups."""

from estimators.metrics.declaration import ALL_LOGGED, FLOW, Scope, Section
from estimators.text import Text

# fmt: off
metric = Section(ALL_LOGGED, *FLOW)
metric("dispersion", "Dispersion between vehicles", "", "total((r - E) ** 2 / E) / (n - 1)",
       "Near 1 if the vehicles are alike, and larger if some fail more than their age explains.")
metric("rate_ratio", "Rate ratio to the rest", "", "total(d_1 * n_0 / n_k) / total(d_0 * n_1 / n_k)",
       "The group's failure flow over that of the rest of the fleet at the same age.", scope=Scope.WHOLE_FLEET)
metric("mcf_difference.p", "Same Ω as the rest: p", "p", "normal_tails(U / sqrt(total(U_i ** 2)))",
       "A small value shows that the group's failures mount differently from the rest's.", scope=Scope.WHOLE_FLEET)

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
metric("verdict", "Trend", "count", "sign(U) * (α >= p)",
       "1 is wearing out and −1 is improving. 0 is steady, which means that no trend was shown.")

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
