"""How often the 95% limits cover a known truth. Prints the tables of docs/calibration.md.

The fleets come from a simulator of their own, which shares no code with the estimators or with `fleetrel simulate`.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from estimators.adjusted_groups import adjusted_ratios
from estimators.estimate import Estimate, Floats, Ints
from estimators.flow_model import FlowModel
from estimators.forecast import Monthly, count_interval, outlook
from estimators.histories import Histories
from estimators.mcf import mean_cumulative
from estimators.rates import means, rates, up_shares
from estimators.records import DIAGNOSTICS, Attribute, Placed, Records
from estimators.regression import Clusters
from estimators.trend import trend_tests

MONTH_DAYS, FLOW, REFERENCE_AGE = 30, 0.15e-3, 100_000


@dataclass(frozen=True)
class Kind:
    """A kind of fleet. Half the vehicles enter late, at up to `oldest_entry`.

    `frailty` is the variance of the vehicles' rates, `season` the height of January above the mean, and `shocks` the
    variance of each depot's months. The first of the `depots` is `harshness` times as hard. Every other vehicle gets
    the system half way, which multiplies its flow by `effect`; `contractor` does so for all vehicles from then on.
    With `bad_luck` it goes instead to the fifth that failed most in the year before.
    """

    vehicles: int
    months: int = 24
    beta: float = 1.0
    frailty: float = 0.0
    oldest_entry: float = 100_000
    season: float = 0.0
    shocks: float = 0.0
    depots: int = 2
    harshness: float = 1.0
    effect: float | None = None
    contractor: float = 1.0
    bad_luck: bool = False


@dataclass(frozen=True)
class SimulatedFleet:
    """`coming` is each vehicle's failures in the month after the records."""

    placed: Placed
    histories: Histories
    month_of_year: Ints
    coming: Ints

    def model(self) -> FlowModel:
        """The regressions on it."""
        return FlowModel(self.placed, self.month_of_year, 0.95, np.zeros(len(self.coming), bool))

    def monthly(self) -> Monthly:
        """Its records as the forecast takes them."""
        months, vehicles = len(self.month_of_year), len(self.coming)
        days, peers = np.full((months, vehicles), float(MONTH_DAYS)), np.zeros(vehicles, np.int64)
        return Monthly.of(self.placed.records, days, peers, self.month_of_year, np.ones(months))[0]


def true_cumulative(age: Floats, beta: float) -> Floats:
    """Ω(l) of the mean vehicle."""
    return FLOW * REFERENCE_AGE * (age / REFERENCE_AGE) ** beta


def factors(random: np.random.Generator, size: int | tuple[int, ...], variance: float) -> Floats:
    """Gamma distributed, with a mean of 1."""
    return random.gamma(1 / variance, variance, size) if variance else np.ones(size)


def simulate(random: np.random.Generator, kind: Kind) -> SimulatedFleet:
    """One fleet, from January on. Daily usage differs between vehicles, and from month to month."""
    size, months, number = kind.vehicles, kind.months, np.arange(kind.vehicles)
    entry = random.uniform(0, kind.oldest_entry, size) * (number % 2)
    usage = MONTH_DAYS * random.uniform(100, 200, (size, 1)) * random.uniform(0.8, 1.2, (size, months + 1))
    ages = np.cumsum(np.column_stack([entry, usage]), axis=1)
    cumulative, month, depot = true_cumulative(ages, kind.beta), np.arange(months + 1), number // 4 % kind.depots
    later = month >= months // 2
    due = np.diff(cumulative) * factors(random, (size, 1), kind.frailty)
    due *= (1 + kind.season * np.cos(2 * np.pi * month / 12)) * np.where(later, kind.contractor, 1)
    due *= factors(random, (kind.depots, months + 1), kind.shocks)[depot] * np.where(depot, 1, kind.harshness)[:, None]
    counts, chosen = random.poisson(due), number // 2 % 2 == 1
    if kind.bad_luck:
        record = counts[:, max(months // 2 - 12, 0) : months // 2].sum(axis=1) + random.random(size)
        chosen = record > np.quantile(record, 0.8)
    fitted = chosen[:, None] & later & (kind.effect is not None)
    counts = np.where(fitted, random.poisson(due * (kind.effect or 1)), counts)

    vehicle, in_month = np.divmod(np.arange(size * months), months)
    cell = np.repeat(np.arange(size * months), counts[:, :-1].ravel())
    level = random.uniform(cumulative[vehicle, in_month][cell], cumulative[vehicle, in_month + 1][cell])
    age = REFERENCE_AGE * (level / FLOW / REFERENCE_AGE) ** (1 / kind.beta)
    age = age[np.lexsort((age, cell))]
    attributes = {"depot": Attribute([str(name) for name in range(kind.depots)], depot[vehicle])}
    if kind.effect is not None:
        attributes[DIAGNOSTICS] = Attribute(["baseline", "improved"], fitted[:, :-1].ravel() * 1, changes=True)
    clusters = Clusters(vehicle, depot[vehicle], in_month, size, kind.depots, months + 1)
    empty = np.zeros(size * months)
    records = Records(clusters, ages[:, :-2].ravel(), ages[:, 1:-1].ravel(), empty, empty, empty + 1, attributes)
    histories = Histories(size, number, entry, ages[:, -2], vehicle[cell], age)
    return SimulatedFleet(Placed.of(records, cell, age), histories, month[:-1] % 12, counts[:, -1])


MONTHS, WEAR, UNLIKE = 24, 1.3, 0.5
REPAIR_HOURS, SERVICE_HOURS, STORED_SHARE = 8.0, 3.0, 0.6
COLUMNS = ("ω", "ω, exact Poisson", "Ω", "MTTR", "K_ti", "K_pr", "Forecast", "Trend: false alarms")
REGRESSION_COLUMNS = ("β", "Rate ratio", "Effect of the system", "January's factor", "Forecast")
_PLAIN = Kind(60, months=36, beta=WEAR, frailty=0.15, harshness=1.5, effect=0.7)
REGRESSION_KINDS = {
    "20 vehicles, alike": replace(_PLAIN, vehicles=20, frailty=0),
    "20 vehicles, unlike": replace(_PLAIN, vehicles=20, frailty=UNLIKE),
    "200 vehicles, alike": replace(_PLAIN, vehicles=200, frailty=0),
    "200 vehicles, unlike": replace(_PLAIN, vehicles=200, frailty=UNLIKE),
    "Hard winters": replace(_PLAIN, season=0.4),
    "Depots have good and bad months": replace(_PLAIN, vehicles=160, frailty=0, depots=4, shocks=0.1),
    "A new contractor comes with the system": replace(_PLAIN, contractor=0.6),
    "Fitted after a year of bad luck": replace(_PLAIN, vehicles=200, months=48, frailty=0.05, bad_luck=True),
}
Hits = dict[str, bool | None]


def covers(estimate: Estimate, truth: float) -> bool | None:
    """None where there are no limits to judge."""
    return None if estimate.lower is None or estimate.upper is None else estimate.lower <= truth <= estimate.upper


def steady_fleet(random: np.random.Generator, vehicles: int, unlike: bool) -> Hits:
    """A constant flow, with lognormal repairs whose mean also differs between unlike vehicles."""
    histories, one = simulate(random, Kind(vehicles, frailty=UNLIKE * unlike)).histories, np.zeros(vehicles, int)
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


def forecast_holds(fleet: SimulatedFleet) -> bool | None:
    """Whether the next month's count lies in the forecast's interval."""
    vehicles, next_month = len(fleet.coming), np.eye(12)[(fleet.month_of_year[-1] + 1) % 12]
    ahead = outlook(fleet.monthly(), np.ones(vehicles, bool), MONTH_DAYS, next_month)
    if isinstance(ahead, str):
        return None
    mean, variance = ahead.by_group(np.zeros(vehicles, int), 1)
    return covers(count_interval(mean[0], variance[0], 0.95), fleet.coming.sum())


def ageing_fleet(random: np.random.Generator, vehicles: int, unlike: bool) -> Hits:
    """Ω at 100,000 km, and the next month's failures, under wear-out."""
    fleet = simulate(random, Kind(vehicles, beta=WEAR, frailty=UNLIKE * unlike))
    curve, found = mean_cumulative(fleet.histories), {"Forecast": forecast_holds(fleet)}
    if (step := int(np.searchsorted(curve.x, REFERENCE_AGE)) - 1) >= 0:
        found["Ω"] = covers(Estimate(curve.value[step], curve.lower[step], curve.upper[step]), FLOW * REFERENCE_AGE)
    return found


def regression_fleet(random: np.random.Generator, kind: Kind) -> Hits:
    """Each design of the regression on one fleet. The first depot is compared with the others."""
    fleet = simulate(random, kind)
    model = fleet.model()
    ageing, ratio = model.ageing(), adjusted_ratios(model.records, ["depot"], model.shocks, 0.95).get(("depot", 0))
    return {
        "β": None if isinstance(ageing, str) else covers(ageing.beta, kind.beta),
        "Rate ratio": covers(ratio.ratio, kind.harshness) if ratio else None,
        "Effect of the system": covers(model.diagnostics_effect.ratio, kind.effect or 1),
        "January's factor": covers(model.season_factors()[0], 1 + kind.season),
        "Forecast": forecast_holds(fleet),
    }


def _shares(one_fleet: Callable[[], Hits], fleets: int, columns: Iterable[str]) -> dict[str, float]:
    hits, judged = Counter[str](), Counter[str]()
    for _ in range(fleets):
        for name, hit in one_fleet().items():
            judged[name] += hit is not None
            hits[name] += bool(hit)
    return {name: hits[name] / max(judged[name], 1) for name in columns}


def study(vehicles: int, unlike: bool, fleets: int) -> dict[str, float]:
    """For each column, the share of hits among the fleets that gave limits."""
    random = np.random.default_rng([vehicles, unlike])
    return _shares(
        lambda: steady_fleet(random, vehicles, unlike) | ageing_fleet(random, vehicles, unlike), fleets, COLUMNS
    )


def regression_study(name: str, fleets: int) -> dict[str, float]:
    """The same for the regression's figures, on one of REGRESSION_KINDS."""
    random = np.random.default_rng(list(REGRESSION_KINDS).index(name))
    return _shares(lambda: regression_fleet(random, REGRESSION_KINDS[name]), fleets, REGRESSION_COLUMNS)


def _row(*names: object, shares: dict[str, float]) -> str:
    return f"| {' | '.join([*map(str, names), *(f'{100 * share:.1f}' for share in shares.values())])} |"


def main() -> None:
    """Print both tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=4000, help="for each row of the first table")
    parser.add_argument("--regression-fleets", type=int, default=1000, help="for each row of the second table")
    options, cells = parser.parse_args(), list(product((5, 20, 200), (False, True)))
    with ProcessPoolExecutor() as pool:
        studies = [pool.submit(study, vehicles, unlike, options.fleets) for vehicles, unlike in cells]
        regressions = {
            name: pool.submit(regression_study, name, options.regression_fleets) for name in REGRESSION_KINDS
        }
        print(f"| Vehicles | Kind | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 2)}|")
        for (vehicles, unlike), found in zip(cells, studies, strict=True):
            print(_row(vehicles, "unlike" if unlike else "alike", shares=found.result()), flush=True)
        print(f"\n| Fleet | {' | '.join(REGRESSION_COLUMNS)} |\n{'|---' * (len(REGRESSION_COLUMNS) + 1)}|")
        for name, found in regressions.items():
            print(_row(name, shares=found.result()), flush=True)


if __name__ == "__main__":
    main()
