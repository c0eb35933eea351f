"""One Poisson regression for every question about the failure flow.

A question is a `Design`: which factors are held fixed, and within what the comparison is made. `fit_design` fits it,
and `contrasts` gives the effects that were asked about, with limits that allow for unlike vehicles and shared months.
"""

from estimators.regression.design import Design, PowerLaw, Term, age_curve, factor
from estimators.regression.fit import Fit, fit_design
from estimators.regression.limits import Clusters, Contrast, Shocks, contrasts, estimate_shocks

__all__ = [
    "Clusters",
    "Contrast",
    "Design",
    "Fit",
    "PowerLaw",
    "Shocks",
    "Term",
    "age_curve",
    "contrasts",
    "estimate_shocks",
    "factor",
    "fit_design",
]
