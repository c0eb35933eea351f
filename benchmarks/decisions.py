"""Calibration of the advice on parts and of the virtual-age model, on simulated fleets with known truth.

    python -m benchmarks.decisions [FLEETS]

The fleets are simulated here, by code that shares nothing with the estimators, and go through the same cutting
into lives as a run's.
"""

import sys
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, stats

from estimators.decisions.age_replacement import age_bands, cheapest_age, replayed_saving
from estimators.decisions.life_fits import fit_weibull
from estimators.decisions.lives import PartHistory, Replacements, part_history
from estimators.decisions.renewal import Spells, fit_renewal, spells_of
from estimators.decisions.spares import lead_time_demand, parts_in_use
from estimators.estimate import Estimate, Floats
from estimators.histories import Histories

PLANNED_COST = 100.0
SERVICE_LEVELS = (0.8, 0.95)
# No simulated position sees more changes than this.
MOST_CHANGES = 40


@dataclass(frozen=True)
class Depot:
    """A simulated fleet with one kind of part, whose Weibull life has the scale 1.

    Each vehicle is watched for about `window`. The share `used` enters with unknown parts, or with its first ones if
    `original`. With `spread`, each vehicle's hazard has a gamma factor of that variance.
    """

    name: str
    shape: float
    vehicles: int
    window: float
    positions: int = 1
    used: float = 0.0
    original: bool = False
    spread: float = 0.0


@dataclass(frozen=True)
class Simulated:
    """What was observed of a depot, and the age at which every part, past and future, failed."""

    history: PartHistory
    start: Floats
    end: Floats
    failed_at: Floats


def simulate(depot: Depot, random: np.random.Generator) -> Simulated:
    """One fleet of this kind."""
    size, shape = depot.vehicles, (depot.vehicles, depot.positions, MOST_CHANGES)
    used = np.arange(size) < depot.used * size
    start = used * (random.uniform(0.1, 0.6, size) if depot.original else random.uniform(4, 7, size))
    end = start + depot.window * random.uniform(0.5, 1.5, size)
    factor = random.gamma(1 / depot.spread, depot.spread, (size, 1, 1)) if depot.spread else 1
    hazard = random.exponential(size=shape) / factor
    if depot.original:
        hazard[:, :, 0] += start[:, None] ** depot.shape
    failed_at = np.cumsum(hazard ** (1 / depot.shape), axis=2)
    seen = (start[:, None, None] < failed_at) & (failed_at <= end[:, None, None])
    vehicle, position, _ = np.nonzero(seen)
    changes = Replacements(vehicle, position, failed_at[seen], np.ones(len(vehicle), bool))
    known = np.repeat((~used | depot.original)[:, None], depot.positions, axis=1)
    return Simulated(part_history(np.arange(size), start, end, known, changes), start, end, failed_at)


def fits(depot: Depot, fleets: int) -> list:
    """Each simulated fleet with its fit, for those that have one."""
    random = np.random.default_rng(list(depot.name.encode()))
    simulated = (simulate(depot, random) for _ in range(fleets))
    return [(fleet, fit) for fleet in simulated if not isinstance(fit := fit_weibull(fleet.history.lives), str)]


def holds(estimate: Estimate, truth: float) -> bool:
    """Whether the limits hold the truth."""
    return estimate.value is not None and not estimate.excludes(truth)


def true_cost_rate(shape: float, age: float, failure_cost: float) -> float:
    """The long-run cost of replacing at this age, by numerical integration."""
    surviving = np.exp(-(age**shape))
    run = integrate.quad(lambda t: np.exp(-(t**shape)), 0, min(age, 50))[0]
    return (PLANNED_COST * surviving + failure_cost * (1 - surviving)) / run


def coverage(depot: Depot, fleets: int) -> dict[str, float]:
    """How often the limits of the shape and of B10 hold the truth."""
    found, b10 = [fit for _, fit in fits(depot, fleets)], stats.weibull_min(depot.shape).ppf(0.1)
    return {
        "failures": np.mean([fit.failures for fit in found]),
        "shape %": 100 * np.mean([holds(fit.estimate(lambda life: life.shape), depot.shape) for fit in found]),
        "B10 %": 100 * np.mean([holds(fit.estimate(lambda life: life.age_when_failed(0.1)), b10) for fit in found]),
    }


def service(depot: Depot, fleets: int, lead_usage: float) -> dict[str, float]:
    """How often the stock met the failures that followed, and how often one part fewer would have."""
    demands, stocks, failures = [], [], []
    for fleet, fit in fits(depot, fleets):
        age, end = fleet.history.last_age.ravel(), fleet.end[:, None, None]
        watched = np.repeat(fleet.end - fleet.start, depot.positions)
        demand = lead_time_demand(fit, parts_in_use(age, np.ones(len(age)), watched), lead_usage)
        demands.append(np.sum((end < fleet.failed_at) & (fleet.failed_at <= end + lead_usage)))
        stocks.append([demand.stock(level) for level in SERVICE_LEVELS])
        failures.append(fit.failures)
    spare = np.array(stocks) - np.array(demands)[:, None]
    found = {"failures": np.mean(failures), "demand": np.mean(demands)}
    for level, left in zip(SERVICE_LEVELS, spare.T, strict=True):
        found |= {f"met % at {level}": 100 * np.mean(left >= 0), f"one fewer, {level}": 100 * np.mean(left >= 1)}
    return found


def regret(depot: Depot, fleets: int, failure_cost: float) -> dict[str, float]:
    """The extra cost of following the advice, which is to run to failure where there is none."""
    least = optimize.minimize_scalar(lambda age: true_cost_rate(depot.shape, age, failure_cost), bounds=(0.01, 5)).fun
    found = [fit for _, fit in fits(depot, fleets)]
    ages = np.array([cheapest_age(fit.best, PLANNED_COST, failure_cost)[0] if fit.wears else np.inf for fit in found])
    extra = 100 * (np.array([true_cost_rate(depot.shape, age, failure_cost) for age in ages]) / least - 1)
    advised = np.isfinite(ages)
    return {
        "failures": np.mean([fit.failures for fit in found]),
        "advised %": 100 * advised.mean(),
        "extra cost %": extra.mean(),
        "when advised %": extra[advised].mean(),
    }


def false_advice(depot: Depot, fleets: int) -> dict[str, float]:
    """How often a part that does not wear is found to wear."""
    found = [fit for _, fit in fits(depot, fleets)]
    return {"failures": np.mean([fit.failures for fit in found]), "advised %": 100 * np.mean([f.wears for f in found])}


def replay(depot: Depot, fleets: int, failure_cost: float) -> dict[str, float]:
    """The replayed saving against the true saving of the age that it tried."""
    random, found = np.random.default_rng(list(depot.name.encode())), []
    for _ in range(fleets):
        fleet = simulate(depot, random)
        lives, cut = fleet.history.lives, fleet.start + 2 / 3 * (fleet.end - fleet.start)
        fit = fit_weibull(lives.before(cut))
        if not isinstance(fit, str) and fit.wears:
            age = cheapest_age(fit.best, PLANNED_COST, failure_cost)[0]
            truth = 1 - true_cost_rate(depot.shape, age, failure_cost) / true_cost_rate(depot.shape, 50, failure_cost)
            saved = replayed_saving(age_bands(lives.after(cut)), age, PLANNED_COST, failure_cost)
            found += [(truth, saved.value, holds(saved, truth))] if saved.lower is not None else []
    return dict(zip(("true %", "replayed %", "held %"), 100 * np.mean(found, axis=0), strict=True))


@dataclass(frozen=True)
class Workshop:
    """A simulated fleet whose repairs, and one overhaul for each vehicle, take off set shares of the virtual age."""

    name: str
    beta: float
    rho_repair: float
    rho_overhaul: float | None = None
    vehicles: int = 30
    spread: float = 0.0
    used: float = 0.0


def simulate_repairs(workshop: Workshop, random: np.random.Generator) -> Spells:
    """Vehicles up to the age 10, with λ = 1. A used one is seen only from an age before its overhaul."""
    size, end = workshop.vehicles, 10.0
    start = (np.arange(size) < workshop.used * size) * random.uniform(1, 3, size)
    overhaul_at = random.uniform(4, 7, size if workshop.rho_overhaul is not None else 0)
    failures = []
    for vehicle in range(size):
        level = random.gamma(1 / workshop.spread, workshop.spread) if workshop.spread else 1
        age, virtual, overhaul = 0.0, 0.0, overhaul_at[vehicle] if len(overhaul_at) else np.inf
        while age < end:
            step = (virtual**workshop.beta + random.exponential() / level) ** (1 / workshop.beta) - virtual
            if age + step > overhaul:
                age, virtual, overhaul = overhaul, (virtual + overhaul - age) * (1 - workshop.rho_overhaul), np.inf
                continue
            age, virtual = age + step, (virtual + step) * (1 - workshop.rho_repair)
            failures += [(vehicle, age)] if start[vehicle] < age < end else []
    window, ages = np.array(failures).T
    histories = Histories(size, np.arange(size), start, np.full(size, end), window.astype(int), ages)
    return spells_of(histories, start == 0, np.arange(len(overhaul_at)), overhaul_at)


def renewal(workshop: Workshop, fleets: int) -> dict[str, float]:
    """The mean of each estimate, and how often its limits hold the truth, among the fleets that give it."""
    random, found = np.random.default_rng(list(workshop.name.encode())), {}
    fitted = [fit_renewal(simulate_repairs(workshop, random), workshop.spread > 0) for _ in range(fleets)]
    for name in ("beta", "rho_repair", "rho_overhaul"):
        given = [e for fit in fitted if not isinstance(fit, str) and (e := getattr(fit, name)).value is not None]
        if workshop.beta == 1 and name == "rho_repair":
            found["rho given %"] = 100 * len(given) / fleets
        elif given:
            found[name] = np.mean([estimate.value for estimate in given])
            found[f"{name} held %"] = 100 * np.mean([holds(estimate, getattr(workshop, name)) for estimate in given])
    return found


def main(fleets: int) -> None:
    """Print every study. The replay takes half as many fleets, and the virtual age a fifth."""

    def show(title: str, rows: list[tuple[str, dict[str, float]]]) -> None:
        print(f"\n{title}")
        for name, found in rows:
            print(f"  {name:<44}", "  ".join(f"{key} {value:.3g}" for key, value in found.items()), flush=True)

    covered = [
        Depot("shape 3, new vehicles", 3, 24, 1.2),
        Depot("shape 1, new vehicles", 1, 20, 1.0),
        Depot("shape 0.7, new vehicles", 0.7, 15, 1.2),
        Depot("shape 2, nine in ten suspended", 2, 200, 0.32),
        Depot("shape 2, used vehicles, four positions", 2, 6, 2.0, 4, used=1),
        Depot("shape 2.5, original parts entering late", 2.5, 50, 0.45, used=1, original=True),
        Depot("shape 1.5, half used, two positions", 1.5, 25, 1.5, 2, used=0.5),
        Depot("shape 3, a large fleet", 3, 100, 2.0, 4, used=0.5),
    ]
    show("Coverage of 95% limits (target: 93 to 98%)", [(d.name, coverage(d, fleets)) for d in covered])
    stocked = [
        (Depot("shape 3, 50 vehicles, small demand", 3, 50, 1.5), 0.05),
        (Depot("shape 3, new fleet, first wave", 3, 100, 0.5, 2), 0.15),
        (Depot("shape 1, used fleet", 1, 60, 1.0, 2, used=1), 0.2),
        (Depot("shape 2, most ages unknown", 2, 150, 0.7, 2, used=0.8), 0.15),
        (Depot("shape 3, half used, four positions", 3, 100, 2.0, 4, used=0.5), 0.1),
        (Depot("shape 2, lead time of two lives", 2, 40, 3.0, 2), 1.8),
    ]
    show("Stock (target: within 2 points of its level)", [(d.name, service(d, fleets, u)) for d, u in stocked])
    worn = [(Depot(f"shape {shape}", shape, 32, 2.0), cost) for shape in (1.3, 1.5, 2, 3, 4) for cost in (300, 1000)]
    rows = [(f"{d.name}, failure costs {cost / PLANNED_COST:g} changes", regret(d, fleets, cost)) for d, cost in worn]
    show("Cost of following replace_at over the optimum (target: at most 5%)", rows)
    ageless = [
        Depot("shape 1, five failures", 1, 10, 0.5),
        Depot("shape 1, twenty failures", 1, 20, 1.0),
        Depot("shape 1, used, four positions", 1, 30, 2.0, 4, used=1),
        Depot("shape 1, unlike vehicles", 1, 30, 2.0, 2, spread=0.3),
    ]
    show("False advice (target: at most 5%)", [(d.name, false_advice(d, fleets)) for d in ageless])
    replayed = [Depot("shape 3, 30 vehicles", 3, 30, 3.0, 2), Depot("shape 2, 100 vehicles", 2, 100, 3.0, 2, used=0.5)]
    show("Replayed saving", [(d.name, replay(d, fleets // 2, 1000)) for d in replayed])
    workshops = [
        Workshop("beta 2, repairs 0.4", 2, 0.4),
        Workshop("beta 2, repairs 0.4, five vehicles", 2, 0.4, vehicles=5),
        Workshop("beta 2, repairs 0.4, unlike vehicles", 2, 0.4, spread=0.3),
        Workshop("beta 1.6, repairs 0, overhauls 0.7", 1.6, 0, 0.7),
        Workshop("beta 1.6, repairs 0, overhauls 0.7, used", 1.6, 0, 0.7, vehicles=60, used=0.8),
        Workshop("beta 1, unlike vehicles", 1, 0, spread=0.3),
    ]
    show("Virtual age", [(workshop.name, renewal(workshop, fleets // 5)) for workshop in workshops])


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
