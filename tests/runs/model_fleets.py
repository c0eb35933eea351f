"""Small simulated fleets with a known truth, for the models. They share no code with the project's simulator."""

import numpy as np
import polars as pl

START = np.datetime64("2022-01-01T00:00")
KM_A_DAY = 200


def _times(days):
    return pl.Series((START + np.round(np.asarray(days) * 1440).astype("timedelta64[m]")).astype("datetime64[us]"))


def write_logs(folder, vehicles, days, failures, downtime=None):
    """New vehicles that run 200 km a day. A column whose name ends in `_at` is given in days from the start."""

    def write(name, columns):
        columns = {key: _times(values) if key.endswith("_at") else values for key, values in columns.items()}
        pl.DataFrame(columns).write_csv(folder / f"{name}.csv", datetime_format="%Y-%m-%d %H:%M")

    read = np.tile(np.linspace(0, days - 0.01, days // 30 + 2), vehicles)
    ids = np.repeat(np.arange(vehicles), len(read) // vehicles)
    write("odometer", {"vehicle_id": ids, "read_at": read, "odometer": np.round(read * KM_A_DAY)})
    write("failures", failures)
    if downtime:
        write("downtime", downtime)


def waiting_fleet(folder, seed, vehicles=100, days=365, up_days=25, wait_days=3, hidden=False, swing=0.0):
    """Each repair of six hours follows a wait for parts. Gives the number up at noon on 4,000 days of the same process.

    With `hidden`, the failure log shows only the repair, and the wait is in the downtime log. With `swing`, the whole
    fleet's waits are longer or shorter in each stretch of ten days.
    """
    random, horizon, rows = np.random.default_rng(seed), 4000, []
    shortage = random.lognormal(-(swing**2) / 2, swing, horizon // 10 + 1)
    now, down = random.exponential(up_days, vehicles) - 60, np.zeros(horizon + 1)
    while (live := np.flatnonzero(now < horizon)).size:
        failed = now[live]
        ready = failed + random.exponential(wait_days * shortage[np.maximum(failed, 0).astype(int) // 10])
        back = ready + random.exponential(0.25, len(live))
        for moments, change in ((failed, 1), (back, -1)):
            np.add.at(down, np.clip(np.ceil(moments - 0.5), 0, horizon).astype(int), change)
        rows.append(np.array([live, failed, ready, back])[:, (failed > 0) & (failed < days - 0.02)])
        now[live] = back + random.exponential(up_days, len(live))
    vehicle, failed, ready, back = np.hstack(rows)
    vehicle, (ready, back) = vehicle.astype(int), np.minimum([ready, back], days - 0.01)
    failures = {"vehicle_id": vehicle, "failed_at": ready if hidden else failed, "repair_started_at": ready}
    downtime = {
        "vehicle_id": np.tile(vehicle, 2),
        "started_at": np.append(failed, ready),
        "ended_at": np.append(ready, back),
        "kind": np.repeat(["waiting", "repair"], len(vehicle)),
    }
    write_logs(folder, vehicles, days, failures | {"restored_at": back}, downtime)
    return vehicles - np.cumsum(down)[:horizon]


def overhauled_fleet(folder, seed, rho=1.0, vehicles=40, days=1500, beta=2.5, per_cycle=20, labor_slope=0.0):
    """Ω = per_cycle·(l/80,000)^beta in virtual age. An overhaul every 60,000 to 100,000 km takes off the share `rho`.

    A failure costs 500, and takes a lognormal labor whose mean is 5 hours, plus `labor_slope` per 1,000 km of age.
    """
    random, rows, last = np.random.default_rng(seed), [], (days - 0.1) * KM_A_DAY
    for vehicle in range(vehicles):
        age, virtual = 0.0, 0.0
        while age < last:
            length = min(random.uniform(60_000, 100_000), last - age)
            low, high = (virtual / 80_000) ** beta, ((virtual + length) / 80_000) ** beta
            failed = 80_000 * random.uniform(low, high, random.poisson(per_cycle * (high - low))) ** (1 / beta)
            rows += [(vehicle, age + at - virtual, "technical", "current") for at in failed]
            age, virtual = age + length, (1 - rho) * (virtual + length)
            rows += [(vehicle, age, "planned", "overhaul")] * bool(age < last - 1)
    vehicle, age, cause, repair_class = map(np.array, zip(*rows, strict=True))
    day, labor = age / KM_A_DAY, (5 + labor_slope * age / 1000) * random.lognormal(-0.5, 1, len(age))
    failures = {"vehicle_id": vehicle, "failed_at": day, "restored_at": day + 0.05, "cause": cause}
    failures |= {"repair_class": repair_class, "labor_hours": np.round(labor, 2), "cost": np.full(len(age), 500)}
    downtime = {"vehicle_id": vehicle, "started_at": day, "ended_at": day + 0.05, "kind": ["repair"] * len(age)}
    write_logs(folder, vehicles, days, failures, downtime)


def cheapest_overhaul(cost, rho=1.0, beta=2.5, per_cycle=20):
    """Of `overhauled_fleet`, by trying each usage between overhauls on its steady cycle."""
    every = np.arange(5000, 400_000, 100)
    failures = per_cycle * ((every / rho / 80_000) ** beta - (every * (1 - rho) / rho / 80_000) ** beta)
    return every[np.argmin((cost + 500 * failures) / every)]
