"""Small depots with known truth, as frames. Every vehicle runs 100 km a day from 1 January 2022."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

FIRST_DAY, DAILY = datetime(2022, 1, 1), 100


def day(number):
    return FIRST_DAY + timedelta(minutes=round(float(number) * 1440))


def odometer(starts, days=1000):
    """A reading every 20 days. `starts` gives each vehicle's first."""
    rows = [(name, day(d), start + DAILY * d) for name, start in starts.items() for d in range(0, days + 1, 20)]
    return pl.DataFrame(rows, ["vehicle_id", "read_at", "odometer"], orient="row")


def part_failures(seed, names, life=lambda random, _: 200 * random.weibull(3), part="pad", positions=("l", "r")):
    """Each position fails after `life(random, day of fitting)` days, at a cost of about 1,000."""
    random, rows = np.random.default_rng(seed), []
    for name in names:
        for position in positions:
            when = life(random, 0)
            while when < 1000:
                rows.append((name, day(when), part, position, round(random.uniform(800, 1200))))
                when += life(random, when)
    return pl.DataFrame(rows, ["vehicle_id", "failed_at", "component", "position", "cost"], orient="row")


def ageing_fleet(seed, vehicles=60, beta=1.6, cost_growth=1.0):
    """Failures with Ω(l) = 30·(l/100,000)^beta, that cost 500·(1 + cost_growth·l/100,000) and take 10 hours."""
    random, rows = np.random.default_rng(seed), []
    starts = {f"V{number}": 30_000 * (number % 4) for number in range(vehicles)}
    for name, start in starts.items():
        low, high = (start / 1e5) ** beta, (start / 1e5 + 1) ** beta
        for age in 1e5 * random.uniform(low, high, random.poisson(30 * (high - low))) ** (1 / beta):
            cost = 500 * (1 + cost_growth * age / 1e5) * random.gamma(4, 1 / 4)
            rows.append((name, day((age - start) / DAILY), round(cost), 10))
    return pl.DataFrame(rows, ["vehicle_id", "failed_at", "cost", "repair_hours"], orient="row"), odometer(starts)


def run(depot, configuration="", report=False, **logs):
    for name, frame in logs.items():
        depot.write(f"{name}.csv", frame.write_csv(datetime_format="%Y-%m-%d %H:%M"))
    return (depot.configure(configuration) if configuration else depot).run(report=report)


def table(depot, name, **equal):
    rows = pl.read_csv(depot.out / f"{name}.csv", schema_overrides={"vehicle_id": pl.String}, infer_schema_length=None)
    return rows.filter(**equal) if equal else rows
