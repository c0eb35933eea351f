"""What the improved diagnostic system changed."""

from estimators.doubts import Basis
from estimators.metrics.declaration import ALL_DOWN, FLOW, Counted, Scope, Section
from estimators.text import Text

# fmt: off
metric = Section(Text(
    "It cannot rule out another change at the same time, nor that vehicles were fitted just after a run of bad luck."
), *FLOW, prefix="diagnostics.")
metric("rate_ratio", "Effect on the failure flow", "", "exp(argmax(conditional_likelihood))",
       "The flow with the improved diagnostic system over the flow without it, for the same vehicle at the same age.")
metric("plain_ratio", "Plain ratio, after to before", "",
       "(failures_after / usage_after) / (failures_before / usage_before)",
       "The fitted vehicles' flow after over before. It misleads, since they are older after.", scope=Scope.FITTED)

metric = Section(ALL_DOWN, Basis.STATES, counts=Counted.DOWN)
_PLAIN = "Improved minus baseline. It is not adjusted for age, nor for which vehicles were fitted."
metric("diagnostics.k_ti_change", "Change in technical utilization", "share", "improved - baseline", _PLAIN)
metric("diagnostics.k_pr_change", "Change in serviceability after storage", "share", "improved - baseline", _PLAIN)
# fmt: on
