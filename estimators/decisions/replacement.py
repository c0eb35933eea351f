"""When to replace a vehicle: the figures and actions of a `[[replacement]]` entry."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from scipy import special

from estimators.actions import Action
from estimators.decisions.entries import Replacement
from estimators.decisions.vehicle_costs import AgeLine, CostCurve
from estimators.decisions.wording import BEYOND_OBSERVED, money_text, set_keys, usage_text
from estimators.doubts import Group
from estimators.draws import repeatable_draws
from estimators.estimate import Estimate, Floats, unavailable
from estimators.results import Detail, Results
from estimators.text import Text, sentences

METRICS = ("replacement.usage", "replacement.cost_per_usage", "replacement.due")
DRAWS, DRAWS_FOR_VEHICLES = 1000, 100
DAYS_A_YEAR = 365
CURVE_POINTS = 60
FROM_DRAWS = Text("limits from the uncertainty of the estimated inputs")
NO_LOGS = Text("Needs the logs of a fleet.")


@dataclass(frozen=True)
class Wear:
    """A fitted power law, Ω(l) = λ·l^β.

    β and Ω at the age `pivot` are estimated all but independently. `level_margin` is the half-width of the limits of
    ln Ω there.
    """

    beta: Estimate
    log_lambda: float
    pivot: float
    level_margin: float
    since_overhaul: bool = False


@dataclass(frozen=True)
class ReplacementEvidence(Detail):
    """What the logs say of the vehicles of one `group`. A text stands for the reason why they do not say it.

    `vehicles` lists those in service: `vehicle_id`, `age`, `clock` (the age that the flow follows), `daily_usage`,
    and the `shape` and `rate` of the gamma distribution of each one's own failure rate over the group's.
    """

    group: dict[str, str | int] = field(default_factory=dict)
    wear: Wear | str = ""
    cost: AgeLine | str = ""
    outage: AgeLine | str = ""
    oldest: float = np.inf
    vehicles: pl.DataFrame | None = None


@dataclass(frozen=True)
class CostByAge(Detail):
    """c(l) for each 1,000 usage units, with its two parts, for the chart. `oldest` is the oldest age observed."""

    age: Floats
    owning: Floats
    repairing: Floats
    oldest: float


def add_stated_replacements(results: Results, entries: Iterable[Replacement]) -> None:
    """Evaluate entries from their own keys alone, as `fleetrel model` does."""
    for entry in entries:
        add_replacement(results, ("replacement", entry.name), entry)


def add_replacement(results: Results, group: Group, entry: Replacement) -> None:
    """Add an entry's figures and actions. The inputs that it leaves out come from the group's evidence, if any."""
    evidence = results.detail(ReplacementEvidence, group) or ReplacementEvidence()
    inputs = _settle_inputs(results, group, entry, evidence)
    found = inputs if isinstance(inputs, str) else _add_cheapest_age(results, group, inputs, evidence)
    for name in METRICS if found else ():
        results.add(name, group, unavailable(found))


@dataclass(frozen=True)
class _Inputs:
    """The cost curve, whose first draw is the estimate. `rises` says that repair costs are shown to rise with age."""

    curve: CostCurve
    rises: bool
    doubt: str
    note: str


def _settle_inputs(results: Results, group: Group, entry: Replacement, evidence: ReplacementEvidence) -> _Inputs | str:
    """Each input as configured, else as estimated; or the reason why one is missing."""
    stated_beta, stated_lambda = entry.power_law_beta, entry.power_law_lambda
    if (stated_beta is None) != (stated_lambda is None):
        return sentences(
            Text("β and λ belong together."), set_keys(power_law_beta=stated_beta, power_law_lambda=stated_lambda)
        )
    wear = Wear(Estimate(stated_beta), np.log(stated_lambda), 1, 0) if stated_lambda else evidence.wear
    cost = AgeLine(entry.failure_cost) if entry.failure_cost else evidence.cost
    if entry.price is None or isinstance(wear, str) or isinstance(cost, str):
        law, known_cost = (None if isinstance(found, str) else found for found in (wear, cost))
        keys = set_keys(price=entry.price, failure_cost=known_cost, power_law_beta=law, power_law_lambda=law)
        return sentences(*dict.fromkeys(found for found in (wear, cost) if isinstance(found, str)), keys)

    lines, notes = [(1.0, cost)], []
    used = {"beta": wear is evidence.wear, "failure_cost": cost is evidence.cost, "outage_hours": False}
    if entry.downtime_cost and isinstance(evidence.outage, AgeLine):
        lines.append((entry.downtime_cost, evidence.outage))
        used["outage_hours"] = True
    elif entry.downtime_cost:
        notes.append(Text("No hours of downtime are known, so downtime_cost is left out. Count it in failure_cost."))
    if wear.since_overhaul:
        notes.append(Text("It is for a vehicle that is never overhauled."))
    estimated = (results.estimate(f"replacement.{name}", group) for name in used if used[name])
    doubt = Estimate(0).doubted(*(estimate.doubt for estimate in estimated if estimate)).doubt
    rises = (wear.beta.lower or wear.beta.value or 0) > 1 or any(line.rises for _, line in lines)
    curve = _drawn_curve(entry.price, entry.resale_half_life, wear, lines, results.confidence)
    return _Inputs(curve if any(used.values()) else curve.draws(np.arange(1)), rises, doubt, sentences(*notes))


def _drawn_curve(
    price: float, half_life: float | None, wear: Wear, lines: list[tuple[float, AgeLine]], confidence: float
) -> CostCurve:
    random = repeatable_draws()
    normal = special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS) / special.ndtri((1 + confidence) / 2)

    def deviations() -> Floats:
        """Zero for the estimate, then independent normal draws, on a scale where the limits are ±1."""
        return np.append(0, random.permutation(normal))

    value, step = wear.beta.value or 1.0, deviations()
    beta = value + step * np.where(step < 0, value - (wear.beta.lower or value), (wear.beta.upper or value) - value)
    beta = np.maximum(beta, value / 100)
    log_lambda = wear.log_lambda - (beta - value) * np.log(wear.pivot) + wear.level_margin * deviations()
    terms = []
    for unit_price, line in lines:
        mean = unit_price * line.mean * np.exp(line.mean_margin * deviations())
        growth = np.clip(line.growth + line.growth_margin * deviations(), 0, 1)
        terms += [(mean * (1 - growth), 0.0), (mean * growth / line.pivot**line.power, line.power)]
    return CostCurve(price, half_life, beta, log_lambda, tuple(terms))


def _add_cheapest_age(results: Results, group: Group, inputs: _Inputs, evidence: ReplacementEvidence) -> str:
    """Add the figures, or give the reason why there are none."""
    curve, best = inputs.curve, inputs.curve.draws(np.arange(1))
    ages = curve.cheapest_age()
    if not inputs.rises and len(ages) > 1:
        return Text("Neither failures nor their costs are shown to rise with age, so there is no age to replace at.")
    if not inputs.rises or ages[0] == np.inf:
        return Text("The cost for each unit of usage only falls with age, so there is no age to replace at.")
    if ages[0] == 0:
        return Text("At this price and resale value a new vehicle is always the cheapest. Check resale_half_life.")
    # Where a draw's cost only falls, its least is approached far beyond any real age.
    with np.errstate(all="ignore"):
        rates = curve.per_usage(np.clip(ages, 1e-6 * ages[0], 1e3 * ages[0]))

    def summary(draws: Floats) -> Estimate:
        note = sentences(BEYOND_OBSERVED if ages[0] > evidence.oldest else "", inputs.note)
        if len(draws) == 1:
            return Estimate(draws[0], note=note)
        tail = (1 - results.confidence) / 2
        lower, upper = np.quantile(draws[1:], [tail, 1 - tail], method="nearest")
        return Estimate(draws[0], min(lower, draws[0]), max(upper, draws[0]), None, FROM_DRAWS, note, inputs.doubt)

    age = ages[:1]
    law = {"power_law_beta": best.beta[0], "power_law_lambda": np.exp(best.log_lambda[0])}
    results.add("replacement.usage", group, summary(ages), price=curve.price, resale_half_life=curve.half_life, **law)
    parts = {"loss_of_value": best.loss_of_value(age)[0], "repairs": best.repairs(age)[0], "usage": age[0]}
    results.add("replacement.cost_per_usage", group, summary(1000 * rates), **parts)
    shown = np.linspace(age[0] / 5, 2 * age[0], CURVE_POINTS)
    owning, repairing = (1000 * cost / shown for cost in (best.loss_of_value(shown), best.repairs(shown)))
    results.keep(CostByAge(shown, owning, repairing, evidence.oldest), group)

    if evidence.vehicles is None:
        reason = evidence.wear if isinstance(evidence.wear, str) else Text("The logs have no dates.")
        results.add("replacement.due", group, unavailable(reason or NO_LOGS))
        return ""
    # Each vehicle's own rate rests on its failures, even where the entry states the law.
    own = results.estimate("replacement.beta", group)
    due = _vehicles_due(results, group[1], curve, rates, evidence.vehicles)
    count = Estimate(len(due), n=len(evidence.vehicles)).doubted(inputs.doubt, own.doubt if own else "")
    results.add("replacement.due", group, count)
    results.actions += due if count.is_sound else []
    return ""


def _vehicles_due(results: Results, name: str, curve: CostCurve, rates: Floats, vehicles: pl.DataFrame) -> list[Action]:
    """The vehicles whose own cost rate is rising, and is shown to be above that of a whole life, `rates`."""
    best, tail = curve.draws(np.arange(1)), (1 - results.confidence) / 2

    def own_rate(of: CostCurve, rows: pl.DataFrame, ratio: Floats, ahead: Floats | float = 0.0) -> Floats:
        """By vehicle and draw."""
        age, clock = (rows[column].to_numpy()[:, None] + ahead for column in ("age", "clock"))
        return of.loss_rate(age) + ratio * of.repair_rate(age, clock)

    ratio = (vehicles["shape"] / vehicles["rate"]).to_numpy()[:, None]
    now = own_rate(best, vehicles, ratio)[:, 0]
    rising = own_rate(best, vehicles, ratio, 1e-4 * vehicles["age"].to_numpy()[:, None])[:, 0] > now
    likely = rising & (now > rates[0])
    rows, ratio, now = vehicles.filter(likely), ratio[likely], now[likely]

    # Under each draw of the inputs, the chance that the vehicle's own ratio is high enough.
    which = np.arange(min(len(rates), DRAWS_FOR_VEHICLES + 1))
    some, (age, clock, shape, rate, daily_usage) = (
        curve.draws(which),
        (rows[column].to_numpy()[:, None] for column in ("age", "clock", "shape", "rate", "daily_usage")),
    )
    needed = np.maximum(rates[which] - some.loss_rate(age), 0) / some.repair_rate(age, clock)
    shown = special.gammaincc(shape, rate * needed).mean(axis=1) >= 1 - tail

    # The saving is the excess of the next year's costs, taken at its middle.
    year = DAYS_A_YEAR * daily_usage
    saving = year[:, 0] * (own_rate(best, rows, ratio, year / 2)[:, 0] - rates[0])
    scores = repeatable_draws().normal(size=len(which))
    # Wilson and Hilferty's cube turns a normal score into a gamma draw.
    drawn_ratio = ratio * np.maximum(1 - 1 / (9 * shape) + scores / (3 * np.sqrt(shape)), 0) ** 3
    lower, upper = np.quantile(year * (own_rate(some, rows, drawn_ratio, year / 2) - rates[which]), [tail, 1 - tail], 1)
    savings = np.column_stack([saving, np.minimum(lower, saving), np.maximum(upper, saving)]).tolist()
    return [
        Action(
            "replace_vehicle",
            Text(
                "Replace vehicle {vehicle}: at {age} it costs {own} for each {usage}, against {least} over a new "
                "one's life.",
                vehicle=rows["vehicle_id"][k],
                age=usage_text(float(age[k, 0]), results.unit),
                own=money_text(1000 * now[k], results.currency),
                usage=usage_text(1000, results.unit),
                least=money_text(1000 * rates[0], results.currency),
            ),
            rows["vehicle_id"][k],
            name,
            None,
            *(savings[k] if year[k, 0] else ()),
        )
        for k in np.flatnonzero(shown).tolist()
    ]
