"""How long the local page takes to give a vehicle's card: `python -m benchmarks.card WORKSPACE`.

The workspace needs a run. Each time is that of a whole request, to a server that this script starts.
"""

import argparse
import statistics
import sys
import time
from pathlib import Path

import httpx
import polars as pl

from fleetrel.app.server import offered

TARGET_SECONDS = 1.0


def timed(client: httpx.Client, path: str, **query: str) -> tuple[float, float]:
    """The seconds that one view takes, by the clock and of the processor."""
    wall, cpu = time.perf_counter(), time.process_time()
    client.get(path, params=query).raise_for_status()
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    """Print the times, and exit with 1 if the slowest card misses the target."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workspace", type=Path)
    parser.add_argument("--cards", type=int, default=20)
    asked = parser.parse_args()
    ids = pl.read_csv(max(asked.workspace.glob("runs/*/vehicles.csv")), infer_schema=False)["vehicle_id"]
    with offered(asked.workspace, port=0) as link:
        address = link.replace("?token=", "") + "/"
        with httpx.Client(base_url=address, trust_env=False, timeout=300) as client:
            first = timed(client, "")
            cards = [timed(client, "vehicle", id=name) for name in ids.sample(min(asked.cards, len(ids)), seed=1)]
    print(f"Vehicles: {len(ids):,}. The first view, with its imports: {first[0]:.2f} s, {first[1]:.2f} s of CPU.")
    for name, pick in (("median", statistics.median), ("slowest", max)):
        wall, cpu = (pick(times) for times in zip(*cards, strict=True))
        print(f"The {name} of {len(cards)} cards: {wall:.2f} s, {cpu:.2f} s of CPU.")
    sys.exit(max(wall for wall, _ in cards) >= TARGET_SECONDS)


if __name__ == "__main__":
    main()
