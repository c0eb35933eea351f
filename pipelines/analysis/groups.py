"""Each group against the rest of the fleet, and which groups are shown to be worse."""

from collections.abc import Sequence

import numpy as np
from statsmodels.stats.multitest import multipletests

from estimators.adjusted_groups import adjusted_ratios
from estimators.comparison import compare_group
from estimators.doubts import Group
from estimators.estimate import Estimate, Ints, unavailable
from estimators.flow_details import WorseGroups
from estimators.flow_model import FlowModel
from estimators.histories import Histories
from estimators.results import Results
from pipelines.analysis import flow_doubts
from pipelines.analysis.fleet import Grouping

COMPARISONS = ("rate_ratio", "rate_ratio_p", "rate_ratio_plain", "mcf_difference.p")


def add_comparisons(
    results: Results, flow: FlowModel, held: Sequence[str], split: Sequence[tuple[Grouping, Histories, Ints]]
) -> None:
    """Compare groups with the attributes `held` fixed.

    `split` has for each grouping the fleet's histories, cut where a vehicle changes group, and each window's group.
    """
    adjusted = adjusted_ratios(flow.records, held, flow.shocks, flow.confidence)
    for grouping, histories, code in split:
        for place, group in enumerate(grouping.groups):
            found = adjusted.get((grouping.name, place))
            shared = found.shared_variance if found else 0.0
            plain = compare_group(histories, code == place, flow.confidence, shared)
            # The plain comparison knows why there can be no ratio or no limits: no ages in common, or one vehicle.
            ratio, p = plain.rate_ratio, unavailable(plain.rate_ratio.note or plain.p.note, plain.p.n)
            if found and ratio.value and ratio.upper is None:
                ratio = Estimate(found.ratio.value, n=found.ratio.n, note=ratio.note)
            elif found and ratio.value:
                ratio, p = found.ratio, Estimate(found.p, n=found.ratio.n, method=found.ratio.method)
            if found and ratio.value and found.confounded_with:
                results.doubts.append(flow_doubts.inseparable(group, found.confounded_with))
            results.add("rate_ratio", group, ratio)
            results.add("rate_ratio_p", group, p)
            results.add("rate_ratio_plain", group, plain.rate_ratio)
            results.add("mcf_difference.p", group, plain.p)


def add_worse_groups(results: Results) -> None:
    """The undoubted groups that fail more than the rest. Benjamini and Hochberg's rule holds over each attribute."""
    worse: list[Group] = []
    for name in results.group_by:
        tested = [group for group in results.groups(name) if results.value("rate_ratio_p", group) is not None]
        if tested:
            p = np.array([results.value("rate_ratio_p", group) for group in tested], float)
            real = multipletests(p, 1 - results.confidence, "fdr_bh", is_sorted=False)[0]
            for group in (group for group, shown in zip(tested, real, strict=True) if shown):
                ratio = results.figures["rate_ratio", group].estimate
                worse += [group] if ratio.is_sound and (ratio.lower or 0) > 1 else []
    results.keep(WorseGroups(tuple(worse)))
