"""What an entry's prices make of a part's fitted life: the age to replace it, its stock, and the actions."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from estimators.actions import Action, day_due
from estimators.decisions.age_replacement import (
    cheapest_age,
    cost_rate,
    gain_of_replacing_now,
    replayed_saving,
    saving,
)
from estimators.decisions.entries import Component
from estimators.decisions.life_fits import Weibull, WeibullFit
from estimators.decisions.parts import PartLife, PartReplay, PartsToday, add_unavailable
from estimators.decisions.spares import lead_time_demand
from estimators.decisions.wording import BEYOND_OBSERVED, set_keys, usage_text
from estimators.digits import percent
from estimators.doubts import Doubt, Group
from estimators.estimate import Estimate, Floats, unavailable
from estimators.results import Results
from estimators.text import Text, rounded

# A second reckoning of the demand is told when it differs by more than this share, and by half a part.
NOTED_SHARE = 0.05
FAILED_REPLAY = "advice_failed_replay"
ADVICE_METRICS = ("life.replace_at", "life.saving", "life.saving_replayed")
SPARES_METRICS = ("spares.demand", "spares.stock")
NO_CALENDAR = Text("The logs have no dates.")


def add_part_advice(results: Results, group: Group, entry: Component) -> None:
    """Add the figures and actions that follow from the entry. Each inherits the doubts of what it is computed from."""
    life, shape = results.detail(PartLife, group), results.figures["life.weibull.shape", group].estimate
    if life is None:
        reason = shape.note if shape.value is None else Text("Add a [[component]] entry for this part, and run again.")
        add_unavailable(results, group, ADVICE_METRICS + SPARES_METRICS, reason)
        return
    _add_replacement_age(results, group, entry, life, shape.doubt)
    _add_spares(results, group, entry, life.fit, shape.doubt)


def _add_replacement_age(results: Results, group: Group, entry: Component, life: PartLife, doubt: str) -> None:
    fit, planned = life.fit, entry.planned_cost
    cost = Estimate(entry.failure_cost) if entry.failure_cost else results.estimate("life.failure_cost", group)
    if not fit.wears:
        reason = Text("Wear is not shown: the shape's lower limit is not above 1, so there is no age to replace at.")
    elif planned is None or cost is None or not cost.value:
        reason = set_keys(planned_cost=planned, failure_cost=cost and (cost.value or None))
    elif planned >= cost.value:
        reason = Text("A planned change costs as much as a failure or more, so replacing early never pays.")
    elif not (age := float(cheapest_age(fit.best, planned, cost.value)[0])) < fit.best.age_when_failed(1 - 1e-9):
        reason = Text("At these costs, replacing early saves nothing.")
    else:
        _add_priced(results, group, life, _Prices(planned, cost.value, cost.doubted(doubt)), age)
        return
    add_unavailable(results, group, ADVICE_METRICS, reason)


@dataclass(frozen=True)
class _Prices:
    """The cost of a planned change and of a failure. `estimate` has the latter's limits, and the inherited doubts."""

    planned: float
    failure: float
    estimate: Estimate

    def limits(self, fit: WeibullFit, figure: Callable[[Weibull, float], Floats]) -> tuple[Floats, Floats, Floats]:
        """A figure of the life and the failure cost, with its limits. Its last axis runs over the distributions.

        The two sources of uncertainty are independent, so their distances to each limit add in squares.
        """
        value, costs = figure(fit.best, self.failure), {self.estimate.lower, self.estimate.upper} - {None}
        with np.errstate(invalid="ignore"):
            by_fit = figure(fit.edge, self.failure) - value
            by_cost = np.concatenate([value, *(figure(fit.best, cost or 0.0) for cost in costs)], axis=-1) - value
        below = np.hypot(by_fit.min(axis=-1).clip(max=0), by_cost.min(axis=-1))
        above = np.hypot(by_fit.max(axis=-1).clip(min=0), by_cost.max(axis=-1))
        return value[..., 0], value[..., 0] - below, value[..., 0] + above


def _add_priced(results: Results, group: Group, life: PartLife, prices: _Prices, age: float) -> None:
    fit, planned, doubt = life.fit, prices.planned, prices.estimate.doubt
    replayed, replayed_age = _replay(results.detail(PartReplay, group), prices, results.confidence)
    if replayed.upper is not None and replayed.upper < 0 and not doubt:
        detail = Text(
            "Replacing “{part}” at the age that the earlier history advises would have cost more in the later third "
            "of the period than running to failure.",
            part=group[1],
        )
        fix = Text("Check whether the part or its supplier changed. If so, start the period after that change.")
        results.doubts.append(Doubt(FAILED_REPLAY, detail, fix, metrics=ADVICE_METRICS[:2], groups=(group,)))
        doubt = FAILED_REPLAY

    # Limits are combined on the log scale, where they stay above zero.
    _, lower, upper = np.exp(prices.limits(fit, lambda life, cost: np.log(cheapest_age(life, planned, cost))))
    method, note = Text("likelihood-ratio limits"), BEYOND_OBSERVED if age > life.oldest else ""
    replace_at = Estimate(age, lower, upper, fit.failures, method, note, doubt)
    share, least, most = np.exp(prices.limits(fit, lambda life, cost: np.log1p(-saving(life, age, planned, cost))))
    costs = {"planned_cost": planned, "failure_cost": prices.failure}
    results.add("life.replace_at", group, replace_at, **costs, shape=fit.best.shape[0], scale=fit.best.scale[0])
    results.add(
        "life.saving",
        group,
        replace(replace_at, value=1 - share, lower=1 - most, upper=1 - least),
        **costs,
        cost_rate=cost_rate(fit.best, age, planned, prices.failure)[0],
        mean_life=fit.best.mean()[0],
    )
    replayed = replayed if replayed.value is None else replayed.doubted(prices.estimate.doubt)
    results.add("life.saving_replayed", group, replayed, **costs, replace_at=replayed_age)
    if not doubt and (today := results.detail(PartsToday, group)) and today.of_known_age is not None:
        results.actions += _parts_past_their_age(results, group[1], today.of_known_age, fit, prices, age)


def _replay(replay: PartReplay | None, prices: _Prices, confidence: float) -> tuple[Estimate, float | None]:
    """The replayed saving, and the age that it tried."""
    if replay is None:
        return unavailable(NO_CALENDAR), None
    if isinstance(replay.earlier, str) or not replay.earlier.wears or replay.later is None:
        return unavailable(Text("The earlier two thirds of the period do not show wear by themselves.")), None
    age = float(cheapest_age(replay.earlier.best, prices.planned, prices.failure)[0])
    return replayed_saving(replay.later, age, prices.planned, prices.failure, confidence), age


def _parts_past_their_age(
    results: Results, part: str, in_use: pl.DataFrame, fit: WeibullFit, prices: _Prices, replace_at: float
) -> list[Action]:
    past = in_use.filter(pl.col("age") >= replace_at)
    if not len(past):
        return []
    # The gain is smooth in age, so it is worked out at some ages and interpolated for thousands of parts.
    ages = past["age"].to_numpy()
    grid = np.unique(np.quantile(ages, np.linspace(0, 1, 60), method="nearest"))

    def gain(life: Weibull, cost: float) -> Floats:
        rate = cost_rate(life, replace_at, prices.planned, cost)
        return gain_of_replacing_now(life, grid[:, None], rate, prices.planned, cost)

    savings = np.column_stack([np.interp(ages, grid, side) for side in prices.limits(fit, gain)]).tolist()
    limit, last_day = usage_text(replace_at, results.unit), results.period and results.period[1]
    return [
        Action(
            "replace_part",
            Text(
                "Replace “{part}” on vehicle {vehicle}: it has run {age}, and is cheapest to replace at {limit}.",
                part=Text("{first}, {rest}", first=part, rest=position) if position else part,
                vehicle=vehicle,
                age=usage_text(age, results.unit),
                limit=limit,
            ),
            vehicle,
            part,
            day_due(last_day, replace_at - age, daily_usage),
            *saved,
        )
        for (vehicle, position, age, daily_usage), saved in zip(past.rows(), savings, strict=True)
    ]


def _add_spares(results: Results, group: Group, entry: Component, fit: WeibullFit, doubt: str) -> None:
    today = results.detail(PartsToday, group)
    if entry.lead_days is None:
        reason = set_keys(lead_days=None)
    elif today is None or not len(today.classes.count):
        reason = Text("No vehicle with this part is in use at the period's end.")
    elif (demand := lead_time_demand(fit, today.classes, entry.lead_days)) is None:
        reason = Text("The data give no finite value.")
    else:
        parts, tail = round(today.classes.count.sum()), (1 - results.confidence) / 2
        lower, upper = min(demand.stock(tail), demand.expected), max(demand.stock(1 - tail), demand.expected)
        expected = Estimate(demand.expected, lower, upper, parts, Text("prediction interval"), doubt=doubt)
        if abs(demand.given_survival - demand.expected) > max(NOTED_SHARE * demand.expected, 0.5):
            survivors = Text(
                "Parts of unknown age count here at the long-run rate. Allowing for the usage that they have "
                "outlived gives {count}, and the range and the stock rest on that.",
                count=rounded(demand.given_survival, 3),
            )
            expected = expected.noting(survivors)
        results.add("spares.demand", group, expected, lead_days=entry.lead_days, parts=parts)
        stock = demand.stock(entry.service_level)
        note = Text("It lasts with a chance of {share}.", share=percent(min(demand.chance_of_at_most(stock), 0.9999)))
        held = Estimate(stock, n=parts, note=note, doubt=doubt)
        results.add("spares.stock", group, held, demand=demand.expected, service_level=entry.service_level)
        if stock and not doubt:
            said = Text(
                "Hold {stock} of “{part}”, to meet the failures of the next {days} days with a chance of {share}.",
                stock=stock,
                part=group[1],
                days=rounded(entry.lead_days),
                share=percent(entry.service_level),
            )
            results.actions.append(Action("stock", said, subject=group[1]))
        return
    add_unavailable(results, group, SPARES_METRICS, reason)
