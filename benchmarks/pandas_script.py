"""What an analyst would write in pandas for load, clean and the core estimates: `python -m ... FOLDER`.

It trusts its input far more than fleetrel does: no archive, no findings, no meter changes, no overlaps, no limits.
"""

import json
import sys
from pathlib import Path

import pandas as pd

MOST_PER_DAY = 2000


def core_estimates(folder: Path) -> dict[str, float]:
    vehicles = pd.read_csv(folder / "vehicles.csv", parse_dates=["in_service"], index_col="vehicle_id")
    readings = pd.read_csv(folder / "odometer.csv", parse_dates=["read_at"])
    failures = pd.read_csv(folder / "failures.csv", parse_dates=["failed_at", "repair_started_at", "restored_at"])
    downtime = pd.read_csv(folder / "downtime.csv", parse_dates=["started_at", "ended_at"])

    readings = readings.drop_duplicates().sort_values(["vehicle_id", "read_at"], ignore_index=True)
    usual = readings.groupby("vehicle_id")["odometer"].rolling(5, center=True, min_periods=1).median()
    readings = readings[(readings["odometer"] - usual.droplevel(0)).abs() < MOST_PER_DAY]
    windows = readings.groupby("vehicle_id").agg(
        first=("read_at", "min"), last=("read_at", "max"), start=("odometer", "first"), end=("odometer", "last")
    )
    technical = failures[failures["cause"] == "technical"].join(windows, on="vehicle_id")
    placed = technical["failed_at"].between(technical["first"], technical["last"])
    usage = (windows["end"] - windows["start"]).sum()

    hour, begin, end = pd.Timedelta(hours=1), windows["first"].min(), windows["last"].max() + pd.Timedelta(days=1)
    down = ((downtime["ended_at"].fillna(end) - downtime["started_at"]) / hour).groupby(downtime["kind"]).sum()
    up = ((end - vehicles["in_service"].clip(lower=begin)) / hour).sum() - down.sum()
    return {
        "usage": float(usage),
        "omega": float(1000 * placed.sum() / usage),
        "mttr": float(((technical["restored_at"] - technical["repair_started_at"]) / hour).mean()),
        "k_ti": float(up / (up + down[["repair", "maintenance", "diagnostic"]].sum())),
    }


if __name__ == "__main__":
    print(json.dumps(core_estimates(Path(sys.argv[1]))))
