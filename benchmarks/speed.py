"""Times the reference fleet against its yardsticks, side by side, and prints the table of docs/performance.md."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

LAST_DAY = "2025-12-31"
TIME_COLUMNS = {"odometer": 1, "failures": 2, "downtime": 1}
GIB = 2**30


@dataclass(frozen=True)
class Timed:
    seconds: float
    peak_bytes: int
    output: str


def timed(*arguments: object) -> Timed:
    """A whole process, from its start to its exit."""
    os.sync()
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen([sys.executable, "-m", *map(str, arguments)], stdout=subprocess.PIPE, stderr=errors)
        output = process.stdout.read().decode() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            errors.seek(0)
            raise SystemExit(f"{arguments} failed:\n{errors.read()}")
    return Timed(time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024), output)


def split_off_last_day(logs: Path, history: Path, night: Path) -> None:
    """Line by line, so that this process stays small: a child's peak memory starts from its parent's."""
    for folder in (history, night):
        folder.mkdir()
    shutil.copy(logs / "vehicles.csv", history)
    for log, column in TIME_COLUMNS.items():
        with (
            (logs / f"{log}.csv").open() as whole,
            (history / f"{log}.csv").open("w") as old,
            (night / f"{log}_{LAST_DAY}.csv").open("w") as new,
        ):
            header = next(whole)
            old.write(header)
            new.write(header)
            for line in whole:
                (new if LAST_DAY in line and line.split(",")[column].startswith(LAST_DAY) else old).write(line)


def measure(root: Path, vehicles: int, rounds: int) -> tuple[dict[str, list[Timed]], bool]:
    """Each round runs every job once, so that a slow minute of the machine hits them all alike."""
    found: dict[str, list[Timed]] = defaultdict(list)
    for name, size in (("logs", vehicles), ("tenth", vehicles // 10)):
        simulated = timed("fleetrel", "simulate", root / name, "--vehicles", size, "--years", 5, "--typos", 0.001)
        found[f"simulate {name}"].append(simulated)
    split_off_last_day(root / "logs", root / "history", root / "night")
    (root / "small.toml").write_text('[runtime]\nmemory_limit = "2GiB"\n')
    scratch, same = root / "scratch", True

    def run(logs: str, workspace: str, *options: object) -> Timed:
        return timed("fleetrel", "run", root / logs, "--direct", "--workspace", scratch / workspace, *options)

    for _ in range(rounds):
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        found["bare"].append(timed("benchmarks.contenders", "bare_load", root / "logs", scratch))
        found["first"].append(run("logs", "first", "--out", scratch / "from_scratch"))
        run("history", "nightly")
        found["night"].append(run("night", "nightly", "--out", scratch / "next_night"))
        same &= len({(scratch / out / "estimates.csv").read_bytes() for out in ("from_scratch", "next_night")}) == 1
        found["tenth"].append(run("tenth", "tenth"))
        found["limited"].append(run("logs", "limited", "--config", root / "small.toml"))
        found["core"].append(timed("benchmarks.contenders", "core_only", root / "logs", scratch))
        found["pandas"].append(timed("benchmarks.pandas_script", root / "logs"))
        found["mcf"].append(timed("benchmarks.contenders", "leading_function", root / "logs", scratch))
        found["demo"].append(timed("fleetrel", "demo", scratch / "demo", "--direct"))
        found["help"].append(timed("fleetrel", "--help"))
    return found, same


def report(found: dict[str, list[Timed]], same: bool, scratch: Path) -> None:
    def row(work: str, ours: float, against: str, theirs: float, target: str) -> None:
        print(f"| {work} | {ours:.1f} s | {against} | {theirs:.1f} s | {ours / theirs:.2f} | {target} |")

    seconds = {name: statistics.median(run.seconds for run in runs) for name, runs in found.items()}
    peak = {name: max(run.peak_bytes for run in runs) / GIB for name, runs in found.items()}
    curves = [json.loads(run.output) for run in found["mcf"]]
    ours, theirs = (statistics.median(curve[side] for curve in curves) for side in ("ours", "theirs"))
    print("| Work | Time | Against | Its time | Ratio | Target |\n|---|---|---|---|---|---|")
    row("First run", seconds["first"], "DuckDB's bare load", seconds["bare"], "5 or less; aim 3")
    row("The next night", seconds["night"], "The first run", seconds["first"], "0.4 or less")
    row("Ten times the vehicles", seconds["first"], "A tenth of the fleet", seconds["tenth"], "11 or less")
    row(f"Ω(l) of {curves[0]['failures']:,} failures", ours, "surpyval", theirs, "0.33 or less")
    row("Load, clean, core estimates", seconds["core"], "A plain pandas script", seconds["pandas"], "none")
    print(f"\nThe next night's estimates.csv equals that of a run from scratch: {same}")
    print(f"Largest relative gap to surpyval in Ω and its se: {max(curve['gap'] for curve in curves):.1e}")
    print(f"Peak memory: {peak['first']:.2f} GiB; pandas {peak['pandas']:.2f} GiB")
    print(f"With memory_limit = 2GiB: {peak['limited']:.2f} GiB, {seconds['limited']:.1f} s")
    print(", ".join(f"{name}: {seconds[name]:.2f} s" for name in ("simulate logs", "demo", "help")))
    print(f"fleetrel: {found['core'][0].output.strip()}\npandas:   {found['pandas'][0].output.strip()}")
    for name, out in (
        ("First run", "from_scratch"),
        ("Next night", "next_night"),
        ("Demo", "demo/workspace/runs/00001"),
    ):
        print(f"{name}, last round: {json.loads((scratch / out / 'run.json').read_text())['stage_seconds']}")
    sizes = {name: (scratch / name).stat().st_size / 1e6 for name in ("from_scratch/report.html", "first/fleet.duckdb")}
    print(", ".join(f"{Path(name).name}: {size:.1f} MB" for name, size in sizes.items()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        report(*measure(Path(root), arguments.vehicles, arguments.rounds), Path(root) / "scratch")


if __name__ == "__main__":
    main()
