"""Runs on simulated depots with a known truth: the odometer cleaning, and the effect of the diagnostic system."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import fleetrel

BAD_READINGS = ("typo", "zero", "back_dated")


def score_cleaning(result: fleetrel.RunResult, truth: dict[str, Any]) -> dict[str, float]:
    bad = {fault["line"] for fault in truth["odometer_faults"] if fault["fault"] in BAD_READINGS}
    dropped = set(result.findings.to_polars().filter(code="odometer_outlier")["line"])
    return {
        "usage_error": (result.estimates["usage"].value or 0) / truth["totals"]["usage"] - 1,
        "good_dropped": len(dropped - bad) / (truth["rows"]["odometer"] - len(bad)),
        "bad_caught": len(dropped & bad) / len(bad),
    }


def one_depot(seed: int, vehicles: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        truth = fleetrel.simulate(Path(folder) / "logs", vehicles=vehicles, years=3, seed=seed, dirty=True)
        result = fleetrel.run(Path(folder) / "logs", workspace=Path(folder) / "workspace", direct=True)
    effect = result.estimates["diagnostics.rate_ratio"]
    return score_cleaning(result, truth) | {
        "effect": effect.value or np.nan,
        "effect_covered": not effect.excludes(truth["parameters"]["diagnostics_rate_ratio"]),
        "plain_ratio": result.estimates["diagnostics.plain_ratio"].value or np.nan,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--depots", type=int, default=40)
    parser.add_argument("--vehicles", type=int, default=100)
    arguments = parser.parse_args()
    found = pl.DataFrame([one_depot(seed, arguments.vehicles) for seed in range(arguments.depots)]).cast(pl.Float64)
    print("| Measure | Mean | Least | Most |\n|---|---|---|---|")
    for column in found:
        values = column.to_numpy()
        print(f"| {column.name} | {values.mean():.6f} | {values.min():.6f} | {values.max():.6f} |")


if __name__ == "__main__":
    main()
