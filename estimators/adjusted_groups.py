"""Each group's failure flow against the rest's, with age, month and the other attributes held fixed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.estimate import Bools, Estimate, Floats, sum_by
from estimators.records import Records
from estimators.regression import Contrast, Design, Fit, Shocks, age_curve, contrasts, factor, fit_design
from estimators.text import Text, listed


@dataclass(frozen=True)
class AdjustedRatio:
    """A group's flow over the rest's, and the p-value of "they are equal".

    Where the group cannot be told apart from the attributes `confounded_with`, those are not held fixed.
    `shared_variance` is the part of the log ratio's variance that comes from good and bad months.
    """

    ratio: Estimate
    p: float
    shared_variance: float
    confounded_with: tuple[str, ...] = ()


def adjusted_ratios(
    records: Records, names: Sequence[str], shocks: Shocks, confidence: float
) -> dict[tuple[str, int], AdjustedRatio]:
    """By attribute name and code. A group is missing if it, or all that it can be compared with, never failed."""
    if not records.count.any():
        return {}
    names = [name for name in names if np.count_nonzero(np.bincount(records.attributes[name].code)) > 1]
    found = _ratios(records, names, shocks, confidence)
    for name in names:
        counts = sum_by(records.attributes[name].code, records.count, 0)
        if np.count_nonzero(counts) > 1 and any((name, level) not in found for level in np.flatnonzero(counts)):
            others = tuple(other for other in names if other != name)
            for key, alone in _ratios(records, [name], shocks, confidence).items() if others else ():
                found.setdefault(key, AdjustedRatio(alone.ratio, alone.p, alone.shared_variance, others))
    return found


def _ratios(
    records: Records, names: Sequence[str], shocks: Shocks, confidence: float
) -> dict[tuple[str, int], AdjustedRatio]:
    clusters, attributes = records.clusters, records.attributes
    terms = [factor(f"group {name}", attributes[name].code, len(attributes[name].labels)) for name in names]
    age = age_curve((records.start + records.end) / 2, records.count, records.count.sum())
    design = Design(records.count, records.exposure, clusters.month, clusters.months, (*terms, age))
    if not terms or (fit := fit_design(design)) is None:
        return {}
    asked = [(name, level, *pair) for name in names for level, pair in _against_the_rest(fit, name).items()]
    if not asked:
        return {}
    weights = np.column_stack([column for _, _, column, _ in asked])
    failures, found = round(records.count.sum()), {}
    method = Text("Poisson regression, with age, month and the other attributes held fixed")
    for (name, level, column, rest), contrast in zip(
        asked, contrasts(fit, weights, clusters, shocks, confidence), strict=True
    ):
        contrast = _with_mean_of_flows(contrast, fit, name, level, column)
        if not contrast.is_usable:
            continue
        ratio = contrast.ratio(failures, method)
        if rest.sum() + 1 < np.count_nonzero(_failures(fit, name)):
            labels = np.array(attributes[name].labels, object)[rest]
            ratio = ratio.noting(Text("It can be compared only with: {names}.", names=listed(labels)))
        found[name, level] = AdjustedRatio(ratio, contrast.p, float(shocks.variance(contrast.loads)))
    return found


def _failures(fit: Fit, name: str) -> Floats:
    return np.asarray(fit.likelihood.by_stratum[:, fit.design.places[f"group {name}"]].sum(axis=0))


def _against_the_rest(fit: Fit, name: str) -> dict[int, tuple[Floats, Bools]]:
    """For each level: its weights among the effects, and the other levels that the data can set it against."""
    place = fit.design.places[f"group {name}"]
    failures, aliased, found = _failures(fit, name), fit.aliased[place], dict[int, tuple[Floats, Bools]]()
    for level in np.flatnonzero(failures):
        rest = (np.abs(aliased - aliased[level]).max(axis=1, initial=0) < 1e-6) & (failures > 0)
        rest[level] = False
        if rest.any():
            weights = np.zeros(fit.design.size)
            weights[place] = -failures * rest / failures[rest].sum()
            weights[place.start + level] = 1
            found[int(level)] = weights, rest
    return found


def _with_mean_of_flows(contrast: Contrast, fit: Fit, name: str, level: int, weights: Floats) -> Contrast:
    """The rest's flow is the mean of its groups' flows, each by its exposure, and not the mean of their logarithms."""
    place = fit.design.places[f"group {name}"]
    effects, share = fit.effects[place], np.maximum(-weights[place], 0)
    return replace(contrast, value=float(np.log(np.sum(share * np.exp((effects[level] - effects) * (share > 0))))))
