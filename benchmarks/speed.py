"""Times fleetrel against its yardsticks, side by side, and prints the figures of docs/performance.md.

Each part simulates its own logs. A round runs each of the part's jobs once, so that a slow minute hits them all alike.
"""

import argparse
import importlib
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

from benchmarks.exports import daily_files, full_exports, split_off_last_day

GIB = 2**30
DAILY_FILES = 400
FEW_EXPORTS, MANY_EXPORTS = 20, 200
TABLE_HEAD = "| Work | Time | Against | Its time | Ratio | Target |\n|---|---|---|---|---|---|"


@dataclass(frozen=True)
class Timed:
    """One process: its seconds on the clock and on the processors, its peak memory, and what it printed."""

    seconds: float
    cpu_seconds: float
    peak_gib: float
    output: str


def timed(*arguments: object, checkout: Path | None = None) -> Timed:
    """A whole process, from its start to its exit. With a `checkout`, it runs the code that is there."""
    os.sync()
    command, began = [sys.executable, "-m", *map(str, arguments)], time.perf_counter()
    environment = os.environ | {"PYTHONPATH": str(checkout)} if checkout else None
    with tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, cwd=checkout, env=environment)
        output = process.stdout.read().decode() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            errors.seek(0)
            raise SystemExit(f"{arguments} failed:\n{output}{errors.read()}")
    peak_gib = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / GIB
    return Timed(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_gib, output)


class Bench:
    """Runs one part's jobs in the folder `root`, and keeps their times by name."""

    def __init__(self, root: Path, asked: argparse.Namespace) -> None:
        self.root, self.vehicles, self.rounds, self.baseline = root, asked.vehicles, asked.rounds, asked.baseline
        self.times: dict[str, list[Timed]] = defaultdict(list)
        self._stages: dict[str, list[dict[str, float]]] = defaultdict(list)

    def simulate(self, vehicles: int, years: int) -> Path:
        """The folder of a simulated fleet's logs."""
        logs = self.root / f"logs-{vehicles}"
        timed("fleetrel", "simulate", logs, "--vehicles", vehicles, "--years", years, "--typos", 0.001)
        return logs

    def run(
        self, job: str, *given: Path | str, after: str = "", config: str = "", checkout: Path | None = None
    ) -> None:
        """Time `fleetrel run` in a new workspace, or in a copy of the one that the job `after` left."""
        workspace, settings = self.root / job, self.root / f"{job}.toml"
        shutil.rmtree(workspace, ignore_errors=True)
        if after:
            shutil.copytree(self.root / after, workspace)
        settings.write_text(config)
        options = "--direct", "--workspace", workspace, "--config", settings
        self.times[job].append(timed("fleetrel", "run", *given, *options, checkout=checkout))
        self._stages[job].append(json.loads(self.output(job, "run.json").read_text())["stage_seconds"])

    def contend(self, job: str, logs: Path) -> None:
        """Time one of the jobs in `contenders`."""
        with tempfile.TemporaryDirectory(dir=self.root) as scratch:
            self.times[job].append(timed("benchmarks.contenders", job, logs, scratch))

    def output(self, job: str, name: str) -> Path:
        """A file of the job's latest run."""
        return max((self.root / job / "runs").glob(f"*/{name}"))

    def seconds(self, job: str, stage: str = "") -> float:
        """The median time of a job, or of one of its stages."""
        if stage:
            return statistics.median(stages[stage] for stages in self._stages[job])
        return statistics.median(run.seconds for run in self.times[job])

    def describe(self, job: str) -> None:
        """Print a job's times, its stages and its peak memory."""
        rounds = ", ".join(f"{run.seconds:.1f}" for run in self.times[job])
        stages = ", ".join(f"{stage} {self.seconds(job, stage):.1f}" for stage in self._stages[job][0])
        print(f"{job}: {rounds} s ({stages}); peak {max(run.peak_gib for run in self.times[job]):.2f} GiB")


def row(work: str, ours: float, against: str, theirs: float, target: float | None = None) -> None:
    """Print one ratio as a row of the table."""
    verdict = f"{target:g}: {'met' if ours / theirs <= target else '**missed**'}" if target else ""
    print(f"| {work} | {ours:.1f} s | {against} | {theirs:.1f} s | {ours / theirs:.2f} | {verdict} |")


def reference(bench: Bench) -> None:
    """The reference fleet's first run and next night, the sizes of what they write, and a vehicle's card."""
    logs, history, night = bench.simulate(bench.vehicles, 5), bench.root / "old-files", bench.root / "new-files"
    split_off_last_day(logs, history, night)
    bench.run("history", history)
    for _ in range(bench.rounds):
        bench.contend("bare_load", logs)
        bench.run("first", logs)
        bench.run("night", night, after="history")
        if bench.baseline:
            bench.run("baseline", logs, checkout=bench.baseline.resolve())
    row("First run", bench.seconds("first"), "The bare load", bench.seconds("bare_load"), 3.5)
    row("One more night", bench.seconds("night"), "The bare load", bench.seconds("bare_load"), 1.25)
    if bench.baseline:
        ours, theirs = (bench.seconds(job, "estimate") for job in ("first", "baseline"))
        row("The estimate stage", ours, "That of the baseline", theirs, 2)
        bench.describe("baseline")
    bench.describe("first")
    bench.describe("night")
    same = len({bench.output(job, "estimates.csv").read_bytes() for job in ("first", "night")}) == 1
    print(f"The night's estimates.csv has the bytes of a run from scratch: {same}")
    for path in (bench.output("first", "report.html"), bench.root / "first" / "fleet.duckdb"):
        print(f"{path.name}: {path.stat().st_size / 1e6:.1f} MB")
    subprocess.run([sys.executable, "-m", "benchmarks.card", bench.root / "first"], check=False)


def small_files(bench: Bench) -> None:
    """400 days' readings of 500 vehicles, as a file a day and as one file."""
    many, one = bench.root / "many-files", bench.root / "one-file"
    daily_files(bench.simulate(500, 2), many, one, DAILY_FILES)
    for _ in range(bench.rounds):
        bench.run("daily", many)
        bench.run("whole", one)
    row(f"{DAILY_FILES} daily files", bench.seconds("daily"), "Their rows in one file", bench.seconds("whole"), 2)
    row("Their load stage alone", bench.seconds("daily", "load"), "That of one file", bench.seconds("whole", "load"))


def repeated_exports(bench: Bench) -> None:
    """A night of a depot of 20 vehicles that exports all its readings every day."""
    logs = bench.simulate(20, 3)
    *earlier, tonight = full_exports(logs, bench.root / "exports", MANY_EXPORTS + 1)
    others = [path for path in logs.glob("*.csv") if path.stem != "odometer"]
    for job, count in (("few", FEW_EXPORTS), ("many", MANY_EXPORTS)):
        bench.run(job, *others, *earlier[-count:])
    for _ in range(bench.rounds):
        for job in ("few", "many"):
            bench.run(f"after-{job}", tonight, after=job)
    many, few = bench.seconds("after-many"), bench.seconds("after-few")
    row(f"A night after {MANY_EXPORTS} full exports", many, f"One after {FEW_EXPORTS}", few, 1.5)
    for job in ("few", "many"):
        print(f"The warehouse after {job} exports: {(bench.root / job / 'fleet.duckdb').stat().st_size / 1e6:.1f} MB")


def large_export(bench: Bench) -> None:
    """A night on which the reference fleet exports all its readings again, with one more day."""
    logs, history, night = bench.simulate(bench.vehicles, 5), bench.root / "old-files", bench.root / "new-files"
    split_off_last_day(logs, history, night)
    bench.run("history", history)
    bench.run("again", logs / "odometer.csv", after="history")
    bench.describe("again")
    for job in ("history", "again"):
        print(f"The warehouse of {job}: {(bench.root / job / 'fleet.duckdb').stat().st_size / 1e6:.1f} MB")


def periodic(bench: Bench) -> None:
    """Ten years of monthly reports on 20 vehicles, once."""
    logs, config = bench.simulate(20, 10), '[report]\nperiods = ["month"]'
    bench.run("monthly", logs, config=config)
    reports = len(list((bench.root / "monthly" / "runs").iterdir())) - 1
    print(f"A run that also writes {reports} monthly reports: {bench.seconds('monthly'):.0f} s")
    if bench.baseline:
        bench.run("baseline", logs, config=config, checkout=bench.baseline.resolve())
        print(f"The baseline: {bench.seconds('baseline'):.0f} s")


def dask(bench: Bench) -> None:
    """The share of a first run's processor time that two Dask workers carry, once. The target is three quarters."""
    from distributed import Client, LocalCluster

    logs = bench.simulate(bench.vehicles, 5)
    bench.run("alone", logs)
    private = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "memory_limit": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **private) as cluster, Client(cluster) as client:
        # Importing is no part of the work, and would flatter the share.
        client.run(lambda: bool(importlib.import_module("pipelines.orchestration.stages")))
        before = sum(client.run(time.process_time).values()), time.process_time()
        bench.run("on-dask", logs, "--dask", cluster.scheduler_address)
        workers, scheduler = sum(client.run(time.process_time).values()) - before[0], time.process_time() - before[1]
    main, alone = (bench.times[job][0].cpu_seconds for job in ("on-dask", "alone"))
    print(f"Processor seconds: workers {workers:.1f}, main process {main:.1f}, scheduler {scheduler:.1f}")
    print(f"The workers' share: {workers / (workers + main + scheduler):.0%}. Without Dask the run takes {alone:.1f}.")
    same = len({bench.output(job, "estimates.csv").read_bytes() for job in ("alone", "on-dask")}) == 1
    print(f"estimates.csv has the same bytes: {same}")
    bench.describe("alone")
    bench.describe("on-dask")


def memory(bench: Bench) -> None:
    """Five times the reference fleet under a memory limit, once. The target is 2.5 GiB."""
    bench.run("limited", bench.simulate(5 * bench.vehicles, 5), config='[runtime]\nmemory_limit = "2GiB"')
    bench.describe("limited")


def peers(bench: Bench) -> None:
    """The core figures against a plain pandas script, and Ω(l) against surpyval."""
    logs = bench.simulate(bench.vehicles, 5)
    for _ in range(bench.rounds):
        bench.contend("core_only", logs)
        bench.times["pandas"].append(timed("benchmarks.pandas_script", logs))
        bench.contend("leading_function", logs)
    curves = [json.loads(run.output) for run in bench.times["leading_function"]]
    ours, theirs = (statistics.median(curve[side] for curve in curves) for side in ("ours", "theirs"))
    row("Load, clean, core estimates", bench.seconds("core_only"), "A plain pandas script", bench.seconds("pandas"))
    row(f"Ω(l) of {curves[0]['failures']:,} failures", ours, "surpyval", theirs, 0.33)
    print(f"Largest relative gap to surpyval in Ω and its se: {max(curve['gap'] for curve in curves):.1e}")
    for job in ("core_only", "pandas"):
        print(f"{job}: peak {bench.times[job][0].peak_gib:.2f} GiB, {bench.times[job][0].output.strip()}")


PARTS = {
    part.__name__: part
    for part in (reference, small_files, repeated_exports, large_export, periodic, dask, memory, peers)
}


def main() -> None:
    """Run the parts that are asked for, each in a temporary folder."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--vehicles", type=int, default=10_000, help="in the reference fleet")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--baseline", type=Path, help="a checkout of another release, to compare the stages with")
    asked = parser.parse_args()
    for name in asked.parts:
        print(f"\n{PARTS[name].__doc__}\n\n{TABLE_HEAD}", flush=True)
        with tempfile.TemporaryDirectory() as root:
            PARTS[name](Bench(Path(root), asked))


if __name__ == "__main__":
    main()
