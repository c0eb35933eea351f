"""The simulated depot's services and inspections, and the order in which its jobs are done."""

import numpy as np
import polars as pl

from pipelines.simulation.depot import Depot, Streams
from pipelines.simulation.features import Feature
from pipelines.simulation.running import DAY, Running

INSPECTION_MINUTE = 8 * 60
SERVICE_NAME = "Service B"
# The mean usage by which a named service is done late, as a share of its interval.
LATENESS = 0.06


def planned_work(depot: Depot, vehicles: pl.DataFrame, running: Running, streams: Streams) -> pl.DataFrame:
    """Services fall due by usage, and inspections by the calendar."""
    truth, random = depot.truth, streams.main
    done, due = (np.floor(running.odometer[:, edge] / truth.service_every).astype(np.int64) for edge in (0, -1))
    serviced, number = np.nonzero(np.arange((due - done).max()) < (due - done)[:, None])
    service_age = (done[serviced] + 1 + number) * float(truth.service_every)
    named = Feature.PARTS in depot.features
    if named:
        service_age += truth.service_every * streams.features.exponential(LATENESS, len(serviced))
        reached = service_age < running.odometer[serviced, -1]
        serviced, service_age = serviced[reached], service_age[reached]

    first = vehicles["joins"].to_numpy() + random.integers(truth.inspection_every_days, size=len(vehicles))
    counts = np.maximum((depot.days - 2 - first) // truth.inspection_every_days + 1, 0)
    inspected, number = np.nonzero(np.arange(counts.max()) < counts[:, None])
    day = first[inspected] + number * truth.inspection_every_days
    stored, returns, leaves = (vehicles[name].to_numpy()[inspected] for name in ("stored", "returns", "leaves"))
    in_use = ((day < stored) | (day >= returns)) & (day < leaves)
    jobs = (
        ("maintenance", serviced, running.minute_at(serviced, service_age), truth.service_hours),
        ("diagnostic", inspected[in_use], day[in_use] * DAY + INSPECTION_MINUTE, truth.inspection_hours),
    )
    work = pl.concat(
        pl.DataFrame(
            {
                "vehicle": owner,
                "due": minute,
                "minutes": np.round(hours * 60 * random.uniform(0.5, 1.5, len(owner))).astype(np.int64),
            }
        ).with_columns(waiting=pl.lit(0, pl.Int64), kind=pl.lit(kind))
        for kind, owner, minute, hours in jobs
    )
    if named:
        work = work.with_columns(service=pl.when(kind="maintenance").then(pl.lit(SERVICE_NAME)))
    return work


def queued(jobs: pl.DataFrame) -> pl.DataFrame:
    """A vehicle's jobs are done one after another, so each `begins` when it is due or when the one before has ended."""
    length = pl.col("waiting") + pl.col("minutes")
    ahead = length.cum_sum() - length
    begins = ((pl.col("due") - ahead).cum_max() + ahead).over("vehicle")
    jobs = jobs.sort("vehicle", "due", maintain_order=True).with_columns(begins=begins)
    return jobs.with_columns(starts=pl.col("begins") + pl.col("waiting"), ends=pl.col("begins") + length)
