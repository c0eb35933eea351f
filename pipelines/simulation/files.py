"""Writes a simulated depot's logs, and `truth.json`."""

import json
from collections import Counter
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import polars as pl

from pipelines.definitions.errors import InputError
from pipelines.simulation.depot import LAST_DAY, Streams, Truth, make_depot, model_factors
from pipelines.simulation.features import Feature, features_named
from pipelines.simulation.keeping import as_kept
from pipelines.simulation.records import records_of

DIRTY_SHARE = 0.02
READINGS_AT_ONCE = 1_000_000
LOG_NAMES = ("vehicles", "odometer", "failures", "downtime", "usage", "status", "assignments")


def write_simulation(
    folder: Path,
    vehicles: int,
    years: float,
    seed: int,
    dirty: bool = False,
    typos: float = 0,
    truth: Truth | None = None,
    features: Iterable[str] = (),
) -> dict[str, Any]:
    """`typos` is a share of readings; `dirty` plants every kind of fault, in 2% of them. Gives the truth as written."""
    if not (vehicles >= 1 and 0 < years <= 50 and seed >= 0 and 0 <= typos < 1):
        raise InputError(
            "A simulation needs 1 or more vehicles, up to 50 years, a seed of 0 or more, and typos under 1."
        )
    chosen, fault_share = features_named(features), typos or DIRTY_SHARE * dirty
    if fault_share and chosen & {Feature.USAGE_LOG, Feature.READ_ONLY_AT_REPAIRS}:
        raise InputError(
            "Typos and other faults are planted in the daily odometer log, which this depot does not keep."
        )
    earlier = _logs_simulated_in(folder)
    if taken := [name for name in LOG_NAMES if name not in earlier and (folder / f"{name}.csv").exists()]:
        raise InputError(f"{folder / taken[0]}.csv: exists and is not from a simulation. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "truth.json").write_text("{}\n", encoding="utf-8")
    for name in earlier:
        # An earlier simulation with other features may have left a log that this one does not have.
        (folder / f"{name}.csv").unlink(missing_ok=True)
    streams = Streams(*np.random.default_rng(seed).spawn(len(Streams._fields)))
    depot = make_depot(vehicles, years, truth or Truth(), chosen, streams)
    totals, rows, orders, faults = Counter[str](), Counter[str](), 0, []
    with ExitStack() as stack:
        files: dict[str, BinaryIO] = {}
        for batch in depot.vehicles.iter_slices(max(READINGS_AT_ONCE // depot.days, 1)):
            records = records_of(depot, batch, streams, fault_share, not dirty, orders)
            totals.update(usage=records.usage, failures=records.failures)
            orders += len(records.logs["failures"])
            logs = as_kept(records.logs, depot, streams.features)
            if fault_share:
                planted = logs["odometer"].with_row_index("line", rows["odometer"] + 2).drop_nulls("fault")
                faults += planted.select("line", "vehicle_id", "fault").to_dicts()
            for name, log in logs.items():
                if name not in files:
                    files[name] = stack.enter_context((folder / f"{name}.csv").open("wb"))
                log.drop("fault", strict=False).write_csv(
                    files[name], include_header=not files[name].tell(), datetime_format="%Y-%m-%d %H:%M"
                )
                rows[name] += len(log)
    models = sorted(set(depot.vehicles["model"]))
    factors = dict(zip(models, model_factors(depot.truth, chosen), strict=False))
    written = {
        "simulated": True,
        "vehicles": vehicles,
        "years": years,
        "seed": seed,
        "first_day": str(depot.first_day),
        "last_day": str(LAST_DAY),
        "usage_unit": "km",
        "parameters": asdict(depot.truth) | {"model_factors": factors},
        "features": sorted(feature.value for feature in chosen),
        "totals": dict(totals),
        "rows": dict(rows),
        "vehicle_factors": dict(depot.vehicles.select("vehicle_id", pl.col("frailty").round(4)).rows()),
        "odometer_faults": faults,
    }
    (folder / "truth.json").write_text(json.dumps(written, indent=1) + "\n", encoding="utf-8")
    return written


def _logs_simulated_in(folder: Path) -> list[str]:
    """By the folder's truth.json. A simulation that was interrupted leaves an empty one, and may have written any."""
    try:
        written = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return []
    if written == {}:
        return list(LOG_NAMES)
    simulated = written.get("rows", ()) if isinstance(written, dict) and written.get("simulated") else ()
    return [name for name in LOG_NAMES if name in simulated]
