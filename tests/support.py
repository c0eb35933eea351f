"""What the tests share: a scratch depot to run on, and a fleet small enough to work out by hand."""

import contextlib
import io
import socket
import subprocess
import sys
import textwrap
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest

import fleetrel
from fleetrel.cli import main

ROOT = Path(__file__).parents[1]
SHARED_DATA = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED_DATA.is_dir(), reason="the public field data in ../shared are absent")
TABLES = ("estimates.csv", "curves.csv", "vehicles.csv", "findings.csv")

# Two vehicles through January 2024: 744 hours each, and 3,000 + 2,000 km. Three technical failures and an accident.
HAND = {
    "vehicles.csv": """
        vehicle_id,model,depot,in_service
        007,A,North,2020-01-01
        7,B,North,2020-01-01""",
    "odometer.csv": """
        vehicle_id,read_at,odometer
        007,2024-01-01,0
        007,2024-01-16,1500
        007,2024-01-31,3000
        7,2024-01-01,10000
        7,2024-01-31,12000""",
    "failures.csv": """
        vehicle_id,failed_at,subsystem,cause,repair_started_at,restored_at,labor_hours,cost
        007,2024-01-06 00:00,brakes,technical,2024-01-06 02:00,2024-01-06 06:00,3,100
        007,2024-01-21 00:00,engine,technical,2024-01-21 00:00,2024-01-21 08:00,6.5,250.5
        7,2024-01-16 00:00,brakes,technical,2024-01-16 00:00,2024-01-16 12:00,9,400
        7,2024-01-25 00:00,body,operational,2024-01-25 00:00,2024-01-25 06:00,4,900""",
    "downtime.csv": """
        vehicle_id,started_at,ended_at,kind
        007,2024-01-06 00:00,2024-01-06 02:00,waiting
        007,2024-01-06 02:00,2024-01-06 06:00,repair
        007,2024-01-13 00:00,2024-01-13 10:00,maintenance
        007,2024-01-21 00:00,2024-01-21 08:00,repair
        7,2024-01-02 00:00,2024-01-11 00:00,storage
        7,2024-01-16 00:00,2024-01-16 12:00,repair
        7,2024-01-19 00:00,2024-01-19 02:00,diagnostic
        7,2024-01-25 00:00,2024-01-25 06:00,repair""",
}


def lines(text):
    return textwrap.dedent(text).strip("\n") + "\n"


def without_report():
    return mock.patch.multiple("reports.outputs", render_report=lambda *_: "", workbook_bytes=lambda *_: b"")


@dataclass
class Said:
    status: int
    text: str


class Depot:
    def __init__(self, root):
        self.root, self.logs, self.workspace, self.out = root, root / "logs", root / "workspace", root / "out"
        self.logs.mkdir(parents=True, exist_ok=True)

    def write(self, name, content):
        (path := self.logs / name).write_bytes(content if isinstance(content, bytes) else lines(content).encode())
        return path

    def by_hand(self, *names):
        for name in names or HAND:
            self.write(name, HAND[name])
        return self

    def configure(self, text):
        self.write("fleetrel.toml", text)
        return self

    def run(self, *paths, report=False, **options):
        """Most tests read only the tables, so report.html and results.xlsx are left empty unless `report` is set."""
        with warnings.catch_warnings(), contextlib.nullcontext() if report else without_report():
            warnings.filterwarnings("ignore", "Refused")
            return fleetrel.run(*paths or [self.logs], workspace=self.workspace, out=self.out, direct=True, **options)

    def arguments(self, name, *rest):
        takes_workspace = name not in ("simulate", "model", "--help")
        return [name, *map(str, rest), *(["--workspace", str(self.workspace)] if takes_workspace else [])]

    def command(self, *arguments):
        """The command line, in this process. Anything but a clean exit is raised."""
        text = io.StringIO()
        with (
            mock.patch.object(sys, "argv", ["fleetrel", *self.arguments(*arguments)]),
            contextlib.redirect_stdout(text),
            contextlib.redirect_stderr(text),
            pytest.raises(SystemExit) as exit,
        ):
            main()
        return Said(exit.value.code or 0, text.getvalue())

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "fleetrel", *self.arguments(*arguments)]
        return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options)

    def process(self, *arguments, **options):
        with self.start(*arguments, **options) as process:
            text = process.communicate(timeout=240)[0]
        return Said(process.returncode, text)

    def tables(self, names=TABLES):
        return {name: (self.out / name).read_bytes() for name in names}


def values(result, *metrics, **group):
    return [result.estimates.get(metric, **group).value for metric in metrics]


def findings(result, *columns):
    return result.findings.to_polars().select(columns or ("code", "action", "line")).rows()


def simulated_events(seed, vehicles=30, beta=1.0, frailty=0.0, late=True, scale=1.0):
    """An events log whose true Ω(l) is 10·(l/scale)^beta, over ages up to about 2·scale."""
    random, rows = np.random.default_rng(seed), []
    for vehicle in range(vehicles):
        start = random.uniform(0, 1) * (late and vehicle % 2)
        end = start + random.uniform(0.5, 1)
        count = random.poisson(10 * (end**beta - start**beta) * (random.gamma(1 / frailty, frailty) if frailty else 1))
        ages = np.sort(random.uniform(start**beta, end**beta, count)) ** (1 / beta)
        events = [(start, "start"), *((age, "failure") for age in ages), (end, "end")]
        rows += [(vehicle, age * scale, event) for age, event in events]
    return pl.DataFrame(rows, {"vehicle_id": pl.Int64, "age": pl.Float64, "event": pl.String}, orient="row")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return found
