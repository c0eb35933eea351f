"""How often the 95% limits cover a known truth. Prints the table of docs/calibration.md.

The fleets come from a simulator of their own, which shares no code with the estimators or with `fleetrel simulate`.
"""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np

from estimators.estimate import Estimate, Floats, Ints
from estimators.forecast import Monthly, count_interval, outlook
from estimators.histories import Histories
from estimators.mcf import mean_cumulative
from estimators.rates import means, rates, up_shares
from estimators.trend import trend_tests

MONTHS, MONTH_DAYS, FLOW, REFERENCE_AGE, WEAR = 24, 30, 0.15e-3, 100_000, 1.3
REPAIR_HOURS, SERVICE_HOURS, STORED_SHARE = 8.0, 3.0, 0.6
COLUMNS = ("ω", "ω, exact Poisson", "Ω", "MTTR", "K_ti", "K_pr", "Forecast", "Trend: false alarms")


@dataclass(frozen=True)
class Fleet:
    """`ages` is month by vehicle. `counts` has one month more than is observed: the one to forecast."""

    ages: Floats
    counts: Ints
    histories: Histories
    monthly: Monthly


def true_cumulative(age: Floats, beta: float) -> Floats:
    return FLOW * REFERENCE_AGE * (age / REFERENCE_AGE) ** beta


def factors(random: np.random.Generator, vehicles: int, variance: float) -> Floats:
    return random.gamma(1 / variance, variance, vehicles) if variance else np.ones(vehicles)


def simulate(random: np.random.Generator, vehicles: int, unlike: bool, beta: float) -> Fleet:
    """Half the vehicles enter late. Daily usage differs between vehicles, and from month to month."""
    entry = random.uniform(0, 100_000, vehicles) * (np.arange(vehicles) % 2)
    usage = MONTH_DAYS * random.uniform(100, 200, vehicles) * random.uniform(0.8, 1.2, (MONTHS + 1, vehicles))
    ages = np.cumsum(np.vstack([entry, usage]), axis=0)
    cumulative = true_cumulative(ages, beta)
    counts = random.poisson(factors(random, vehicles, 0.5 * unlike) * np.diff(cumulative, axis=0))
    vehicle, month = np.divmod(np.repeat(np.arange(vehicles * MONTHS), counts[:-1].T.ravel()), MONTHS)
    level = random.uniform(cumulative[month, vehicle], cumulative[month + 1, vehicle])
    age = REFERENCE_AGE * (level / FLOW / REFERENCE_AGE) ** (1 / beta)
    age = age[np.lexsort((age, vehicle))]
    sums = np.zeros((2, MONTHS, vehicles))
    np.add.at(sums[0], (month, vehicle), age)
    np.add.at(sums[1], (month, vehicle), np.log(age))
    days = np.full((MONTHS, vehicles), float(MONTH_DAYS))
    monthly = Monthly(ages[:-1], days, counts[:-1] * 1.0, sums[0], sums[1], np.zeros(vehicles, int))
    return Fleet(ages, counts, Histories(vehicles, np.arange(vehicles), entry, ages[-2], vehicle, age), monthly)


def covers(estimate: Estimate, truth: float) -> bool | None:
    """None where there are no limits to judge."""
    return None if estimate.lower is None or estimate.upper is None else estimate.lower <= truth <= estimate.upper


def steady_fleet(random: np.random.Generator, vehicles: int, unlike: bool) -> dict[str, bool | None]:
    """A constant flow, with lognormal repairs whose mean also differs between unlike vehicles."""
    histories, one = simulate(random, vehicles, unlike, 1).histories, np.zeros(vehicles, int)
    owner, hours = histories.failed_vehicle, MONTHS * MONTH_DAYS * 24
    duration = REPAIR_HOURS * factors(random, vehicles, 0.1 * unlike)[owner] * random.lognormal(-0.32, 0.8, len(owner))
    repair, squares = (np.bincount(owner, values, vehicles) for values in (duration, duration**2))
    down = repair + random.gamma(MONTHS, SERVICE_HOURS, vehicles)
    after_storage = random.uniform(0.3, 0.9, vehicles) * (np.arange(vehicles) < STORED_SHARE * vehicles)
    later_repair = np.bincount(owner, duration * (random.random(len(owner)) < after_storage[owner]), vehicles)
    true_repair = FLOW * 150 * MONTHS * MONTH_DAYS * REPAIR_HOURS
    p = trend_tests(histories).robust_p.value
    return {
        "ω": covers(rates(histories.failures, histories.usage, one, 1, 0.95)[0], FLOW),
        "ω, exact Poisson": covers(rates(histories.failures, histories.usage, one, 1, 0.95, robust=False)[0], FLOW),
        "MTTR": covers(means(repair, squares, histories.failures, one, 1, 0.95)[0], REPAIR_HOURS),
        "K_ti": covers(
            up_shares(hours - down, down, one, 1, 0.95)[0], 1 - (true_repair + MONTHS * SERVICE_HOURS) / hours
        ),
        "K_pr": covers(
            up_shares(after_storage * hours - later_repair, later_repair, one, 1, 0.95)[0], 1 - true_repair / hours
        ),
        "Trend: false alarms": None if p is None else p < 0.05,
    }


def ageing_fleet(random: np.random.Generator, vehicles: int, unlike: bool) -> dict[str, bool | None]:
    """Ω at 100,000 km, and the next month's failures, under wear-out."""
    fleet = simulate(random, vehicles, unlike, WEAR)
    curve, ahead = mean_cumulative(fleet.histories), outlook(fleet.monthly, MONTHS, np.ones(vehicles, bool), MONTH_DAYS)
    found: dict[str, bool | None] = {}
    if (step := int(np.searchsorted(curve.x, REFERENCE_AGE)) - 1) >= 0:
        found["Ω"] = covers(Estimate(curve.value[step], curve.lower[step], curve.upper[step]), FLOW * REFERENCE_AGE)
    if not isinstance(ahead, str):
        mean, variance = ahead.by_group(np.zeros(vehicles, int), 1)
        found["Forecast"] = covers(count_interval(mean[0], variance[0], 0.95), fleet.counts[-1].sum())
    return found


def study(vehicles: int, unlike: bool, fleets: int) -> dict[str, float]:
    """For each column, the share of hits among the fleets that gave limits."""
    random, hits, judged = np.random.default_rng([vehicles, unlike]), Counter[str](), Counter[str]()
    for _ in range(fleets):
        for name, hit in (steady_fleet(random, vehicles, unlike) | ageing_fleet(random, vehicles, unlike)).items():
            judged[name] += hit is not None
            hits[name] += bool(hit)
    return {name: hits[name] / judged[name] for name in COLUMNS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=4000)
    fleets, cells = parser.parse_args().fleets, list(product((5, 20, 200), (False, True)))
    print(f"| Vehicles | Kind | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 2)}|")
    with ProcessPoolExecutor() as pool:
        studies = [pool.submit(study, vehicles, unlike, fleets) for vehicles, unlike in cells]
        for (vehicles, unlike), found in zip(cells, studies, strict=True):
            shares = " | ".join(f"{100 * share:.1f}" for share in found.result().values())
            print(f"| {vehicles} | {'unlike' if unlike else 'alike'} | {shares} |")


if __name__ == "__main__":
    main()
