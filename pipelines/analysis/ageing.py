"""The jobs that follow failures over age, for the fleet and each group: curves, trends and comparisons."""

from collections.abc import Callable
from functools import partial

import numpy as np

from estimators.doubts import Group
from estimators.estimate import Ints, unavailable
from estimators.flow import MOST_BINS, binned_flow, bins_needed, choose_bin_width
from estimators.flow_details import CostsKnown, ObservedAges
from estimators.histories import Histories
from estimators.mcf import mean_cumulative
from estimators.results import FLEET, Results
from estimators.text import Text
from pipelines.analysis import flow_doubts
from pipelines.analysis.fleet import Fleet, Grouping
from pipelines.analysis.flow_model import MOST_GROUPS, flow_model
from pipelines.analysis.groups import COMPARISONS, add_comparisons
from pipelines.analysis.trends import TREND_FIGURES, add_trend

# A curve of up to 2,000 steps is given whole. Past that, a group's is thinned more than the fleet's.
MOST_STEPS, GROUP_STEPS = 2000, 250
# In log-likelihood: the odometer must explain the failures this much better for the overhauls to be doubted.
NO_RENEWAL_GAIN = 8.0
Job = Callable[[Results], None]


def bin_width(fleet: Fleet, results: Results) -> float:
    """The width of the bins of ω(l): the configured one, unless it gives too many."""
    width = fleet.config.estimate.bin_width
    if width and bins_needed(fleet.histories, width) > MOST_BINS:
        results.cautions.append(Text("bin_width gives over 2,000 bins, so a wider one was chosen."))
        width = None
    width = width or choose_bin_width(fleet.histories)
    return width * max(np.ceil(bins_needed(fleet.histories, width) / MOST_BINS), 1)


def ageing_jobs(fleet: Fleet, width: float) -> list[Job]:
    """Independent pieces of work, each of which fills in its own results."""
    if fleet.no_flow:
        return [partial(_add_missing, grouping, fleet.no_flow) for grouping in (fleet.whole, *fleet.groupings)]
    jobs: list[Job] = [partial(_add_fleet, fleet, width)]
    for grouping in fleet.groupings:
        if len(grouping.labels) > MOST_GROUPS:
            jobs.append(partial(_add_missing, grouping, Text("This attribute has over 200 groups. See vehicles.csv.")))
        else:
            jobs += [partial(_add_group, fleet, grouping, place, width) for place in range(len(grouping.labels))]
    jobs.append(partial(add_group_ratios, fleet))
    if fleet.subsystems and len(fleet.subsystems.labels) <= MOST_GROUPS:
        code = fleet.subsystems.code[fleet.placed]
        jobs += [
            partial(_add_subsystem, fleet, group, code, place, width)
            for place, group in enumerate(fleet.subsystems.groups)
        ]
    return jobs


def add_group_ratios(fleet: Fleet, results: Results) -> None:
    """Each attribute's groups against the rest."""
    if fleet.no_flow:
        return
    split = []
    for grouping in (grouping for grouping in fleet.groupings if len(grouping.labels) <= MOST_GROUPS):
        histories, code = fleet.histories, grouping.code[fleet.histories.vehicle]
        if fleet.moves(grouping):
            histories, _, code = fleet.split_histories(fleet.by_cell(grouping).code)
        split.append((grouping, histories, code))
    add_comparisons(results, flow_model(fleet), [grouping.name for grouping, _, _ in split], split)


def add_fleet_trend(fleet: Fleet, results: Results) -> None:
    """The whole fleet's ageing, verdict and growth fits."""
    if fleet.no_flow:
        _add_missing(fleet.whole, fleet.no_flow, results)
        return
    flow = flow_model(fleet)
    add_trend(results, FLEET, fleet.histories, flow)
    if flow.gain_without_renewal > NO_RENEWAL_GAIN:
        results.doubts.append(flow_doubts.overhauls_do_not_renew())


def _add_missing(grouping: Grouping, reason: str, results: Results) -> None:
    for group in grouping.groups:
        for metric in TREND_FIGURES + (COMPARISONS if group != FLEET else ()):
            results.add(metric, group, unavailable(reason))


def _add_fleet(fleet: Fleet, width: float, results: Results) -> None:
    _add_curves(fleet, FLEET, fleet.histories, width, results)
    _add_costs(fleet, FLEET, fleet.histories, fleet.placed, results)
    add_fleet_trend(fleet, results)


def _add_group(fleet: Fleet, grouping: Grouping, place: int, width: float, results: Results) -> None:
    if fleet.moves(grouping):
        histories, rows = fleet.histories_in(fleet.by_cell(grouping).code == place)
    else:
        histories, among_placed = fleet.histories.of_vehicles(grouping.code == place)
        rows = fleet.placed[among_placed]
    group = grouping.groups[place]
    _add_curves(fleet, group, histories, width, results)
    _add_costs(fleet, group, histories, rows, results)
    flow, groups = flow_model(fleet), sum(len(grouping.labels) for grouping in fleet.groupings)
    add_trend(results, group, histories, flow, flow.aged.attributes[grouping.name].code == place, groups)


def _add_subsystem(fleet: Fleet, group: Group, code: Ints, place: int, width: float, results: Results) -> None:
    _add_curves(fleet, group, fleet.histories.of_failures(np.flatnonzero(code == place)), width, results)


def _most_steps(group: Group, histories: Histories) -> int:
    return MOST_STEPS if group == FLEET or len(histories.steps.ages) <= MOST_STEPS else GROUP_STEPS


def _add_curves(fleet: Fleet, group: Group, histories: Histories, width: float, results: Results) -> None:
    results.curves["omega", group] = binned_flow(histories, width, fleet.confidence, fleet.robust)
    results.curves["mcf", group] = mean_cumulative(histories, None, fleet.confidence, _most_steps(group, histories))
    results.keep(_observed_ages(histories), group)


def _add_costs(fleet: Fleet, group: Group, histories: Histories, rows: Ints, results: Results) -> None:
    cost = fleet.failures.cost[rows]
    if np.isfinite(cost).any():
        most = _most_steps(group, histories)
        results.curves["cost_mcf", group] = mean_cumulative(histories, np.nan_to_num(cost), fleet.confidence, most)
        results.keep(CostsKnown(float(np.isfinite(cost).mean())), group)


def _observed_ages(histories: Histories) -> ObservedAges:
    """The count at risk changes only where a window opens or closes. A large fleet's changes are thinned."""
    start, end = np.sort(histories.start), np.sort(histories.end)
    ages = np.union1d(start, end)
    if len(ages) > GROUP_STEPS:
        ages = np.linspace(ages[0], ages[-1], GROUP_STEPS)
    at_risk = np.searchsorted(start, ages, "right") - np.searchsorted(end, ages, "right")
    return ObservedAges(float(ages[0]) if len(ages) else 0.0, float(end.max(initial=0)), ages, at_risk)
