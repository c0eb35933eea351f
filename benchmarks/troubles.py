"""Runs on simulated fleets with each trouble of real ones, and prints how often a figure is right, doubted or wrong.

Each fleet goes the whole way, from its logs through a warehouse to the figures.
"""

import argparse
import os
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import polars as pl

from benchmarks.trouble_cases import CASES, DOUBTED, RIGHT, WRONG, Case
from pipelines.analysis.advice import advise
from pipelines.analysis.estimates import estimate
from pipelines.definitions.config import Config
from pipelines.orchestration.frames import fleet_of
from pipelines.simulation.files import write_simulation

TYPES = dict.fromkeys(("failed_at", "started_at", "ended_at"), pl.Datetime) | {"diagnostics_from": pl.Date}


def judge_fleet(case: Case, seed: int) -> dict[str, str]:
    """The outcome of each of the case's figures, on the fleet of this seed."""
    with tempfile.TemporaryDirectory() as folder:
        write_simulation(Path(folder), case.vehicles, case.years, seed, truth=case.truth, features=case.features)
        logs = {path.stem: pl.read_csv(path, schema_overrides=TYPES) for path in sorted(Path(folder).glob("*.csv"))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        fleet = fleet_of(logs, Config.model_validate({"runtime": {"threads": 1}, **case.config}), None, case.last)
    with ExitStack() as stack:
        for job in _unread_jobs(case):
            stack.enter_context(mock.patch(f"pipelines.analysis.{job}"))
        results = estimate(fleet)
    if case.advised:
        advise(fleet, results)
    return {figure: judge(results, logs) for figure, judge in case.judges.items()}


def _unread_jobs(case: Case) -> list[str]:
    """The parts of the estimate stage on which none of the case's figures depends. They take most of its time."""
    judged = " ".join(case.judges)
    wanted = {
        "estimates.add_forecast": "forecast" in judged,
        "estimates.add_diagnostics": "diagnostics" in judged,
        "estimates.add_fits": case.advised,
        "estimates.add_age_slopes": case.advised,
        "estimates.add_vehicles": case.advised,
        "estimates.add_subsystems": case.advised,
        "ageing._add_curves": case.advised,
    }
    return [job for job, is_wanted in wanted.items() if not is_wanted]


def _judge_numbered(number: int, seed: int) -> dict[str, str]:
    """A case holds functions, which cannot be sent to another process, so its number goes instead."""
    return judge_fleet(CASES[number], seed)


def main() -> None:
    """Print the table of docs/calibration.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument(
        "--only", nargs="+", default=[""], metavar="WORD", help="troubles whose names hold one of these"
    )
    options = parser.parse_args()
    # Each process has a core to itself, so further threads would only get in each other's way.
    os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1")
    seeds = range(options.first_seed, options.first_seed + options.fleets)
    print("| Trouble | Figure | Right | Doubted | Wrong, with no doubt |\n|---|---|---|---|---|")
    with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
        for number, case in enumerate(CASES):
            if any(word.lower() in case.trouble.lower() for word in options.only):
                fleets = list(pool.map(_judge_numbered, [number] * len(seeds), seeds))
                for figure in case.judges:
                    counts = Counter(outcomes[figure] for outcomes in fleets)
                    shares = (f"{counts[outcome] / len(fleets):.1%}" for outcome in (RIGHT, DOUBTED, WRONG))
                    print(f"| {case.trouble} | {figure} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
