"""What the improved diagnostic system changed, and what any other dated change to vehicles did."""

from estimators.doubts import Basis
from estimators.metrics.declaration import ALL_DOWN, FLOW, Counted, Scope, Section
from estimators.text import Text

# fmt: off
_ASSUMES = Text("Nothing else changed at the same time for just those vehicles.")
_WITHIN = "exp(argmax(conditional_likelihood))"
_ADJUSTED = ("The share with it, minus the share that the same vehicles would have had in the same months without it.")
_NOW_WITHIN = {"0.2.0": "It is now within vehicle, adjusted for age and month. The old one is the plain change."}

metric = Section(_ASSUMES, *FLOW, prefix="diagnostics.")
metric("rate_ratio", "Effect on the failure flow", "", _WITHIN,
       "The flow with the improved diagnostic system over the flow without it, for the same vehicle at the same age "
       "and in the same month.",
       corrected={"0.2.0": "It now allows for each calendar month, overhauls, and bad luck just before the fitting."})
metric("plain_ratio", "Plain ratio, after to before", "",
       "(failures_after / usage_after) / (failures_before / usage_before)",
       "The fitted vehicles' flow after over before. It misleads, since they are older after.", scope=Scope.FITTED)

metric = Section(_ASSUMES, Basis.STATES, prefix="diagnostics.", counts=Counted.DOWN, corrected=_NOW_WITHIN)
metric("k_ti_change", "Change in technical utilization", "share", "with_it - without_it", _ADJUSTED)
metric("k_pr_change", "Change in serviceability after storage", "share", "with_it - without_it", _ADJUSTED)

metric = Section(ALL_DOWN, Basis.STATES, prefix="diagnostics.", counts=Counted.DOWN)
_PLAIN = "Improved minus baseline. It is not adjusted for age, nor for which vehicles were fitted."
metric("k_ti_plain_change", "Plain change in technical utilization", "share", "improved - baseline", _PLAIN)
metric("k_pr_plain_change", "Plain change in serviceability after storage", "share", "improved - baseline", _PLAIN)

metric = Section(_ASSUMES, *FLOW, Basis.GROUPS, prefix="change.", scope=Scope.WHOLE_FLEET)
metric("rate_ratio", "Effect of the change on the failure flow", "", _WITHIN,
       "The flow with this value of an attribute over the flow with the value that most vehicles changed from, for the "
       "same vehicle at the same age and in the same month.")
metric = Section(_ASSUMES, Basis.STATES, Basis.GROUPS, prefix="change.", counts=Counted.DOWN, scope=Scope.WHOLE_FLEET)
metric("k_ti_change", "Change in technical utilization", "share", "with_it - without_it", _ADJUSTED)
metric("k_pr_change", "Change in serviceability after storage", "share", "with_it - without_it", _ADJUSTED)
# fmt: on
