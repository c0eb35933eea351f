"""The jobs that `speed` times as processes of their own: `python -m benchmarks.contenders JOB LOGS SCRATCH`."""

import json
import sys
import time
from pathlib import Path


def bare_load(logs: Path, scratch: Path) -> dict[str, float]:
    import duckdb

    with duckdb.connect(scratch / "bare.duckdb") as connection:
        for path in sorted(logs.glob("*.csv")):
            connection.execute(f"CREATE TABLE {path.stem} AS FROM read_csv(?)", [str(path)]).fetchall()
    return {}


def core_only(logs: Path, scratch: Path) -> dict[str, float]:
    """Load, clean and the core estimates, with no curves, models or report."""
    from pipelines.analysis.estimates import core_estimates
    from pipelines.definitions.config import Config
    from pipelines.loading.files import load_files
    from pipelines.publishing.edition import Edition, timelines
    from pipelines.warehouse.workspace import Workspace

    workspace, files = Workspace(scratch / "workspace"), sorted(logs.glob("*.csv"))
    with workspace.held("benchmark"):
        load_files(workspace, files, Config(), configured=False)
        results = core_estimates(timelines(workspace, Edition(Config(), len(files)))[0])
    return {name: results.value(name) or 0 for name in ("usage", "omega", "mttr", "k_ti")}


def leading_function(logs: Path, scratch: Path) -> dict[str, float]:
    """Ω(l) with its robust variance, here and in surpyval, from the same events in memory."""
    import numpy as np
    import polars as pl
    from surpyval.recurrent import NonParametricCounting

    from fleetrel import mcf

    random, vehicles = np.random.default_rng(0), int(pl.read_csv(logs / "vehicles.csv").height)
    start = random.uniform(0, 250_000, vehicles) * (random.random(vehicles) < 0.6)
    end = start + random.uniform(150_000, 350_000, vehicles)
    failed = np.repeat(np.arange(vehicles), random.poisson(100 * random.gamma(6, 1 / 6, vehicles)))
    ages = random.uniform(start[failed], end[failed])
    vehicle, age = np.r_[failed, np.arange(vehicles)], np.r_[ages, end]
    events = pl.DataFrame(
        {
            "vehicle_id": np.r_[vehicle, np.arange(vehicles)],
            "age": np.r_[age, start],
            "event": ["failure"] * len(failed) + ["end"] * vehicles + ["start"] * vehicles,
        }
    )
    began = time.perf_counter()
    ours = mcf(events).to_polars()
    between = time.perf_counter()
    theirs = NonParametricCounting.fit(age, i=vehicle, c=(np.arange(len(age)) >= len(failed)) * 1, tl=start[vehicle])
    ended = time.perf_counter()
    at = np.searchsorted(theirs.x, ours["x"].to_numpy())
    gaps = ours["value"].to_numpy() / theirs.mcf_hat[at] - 1, ours["se"].to_numpy() / np.sqrt(theirs.var[at]) - 1
    return {
        "failures": len(failed),
        "ours": between - began,
        "theirs": ended - between,
        "gap": float(np.abs(gaps).max()),
    }


if __name__ == "__main__":
    job = {job.__name__: job for job in (bare_load, core_only, leading_function)}[sys.argv[1]]
    print(json.dumps(job(Path(sys.argv[2]), Path(sys.argv[3]))))
