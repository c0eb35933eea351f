"""Whatever happened on the nights before, a night's estimates are those of a first run on the files that stand."""

import os
import random
import signal
from datetime import datetime, timedelta

import duckdb
import pytest

from tests.operation.dying import run_and_die
from tests.support import Depot

START, VEHICLES, FIRST_DAYS = datetime(2024, 1, 1), 12, 120
# A night that loads a file writes at least so often.
WRITES = 15
CONFIGURATIONS = (
    '[fleet]\ntimezone = "Europe/Kyiv"',
    '[fleet.aliases]\n"B1" = "B0"',
    "[estimate]\nconfidence = 0.8",
    '[[source]]\nfiles = "*failures*"\nlog = "failures"\nmode = "snapshot"',
    '[[source]]\nfiles = "*odometer*"\nlog = "odometer"\nunit = "mi"\n[fleet]\nusage_unit = "km"',
)


class History:
    """A simulated depot. Each public method is one thing that may happen before a night."""

    def __init__(self, root, seed):
        self.depot, self.random = Depot(root), random.Random(seed)
        self.days, self.readings, self.orders, self.standing, self.retracted = 0, {}, {}, [], []
        self.files = 0
        self.depot.configure("")
        self.new_days(FIRST_DAYS)

    def new_days(self, days=10):
        span, self.days = range(self.days, self.days + days), self.days + days
        readings = {(bus, day): 1000 * bus + 200 * day for bus in range(VEHICLES) for day in span}
        self._export_readings(readings)
        self._export_orders({len(self.orders) + n: self._order(span) for n in range(2 * days)})

    def late_rows(self):
        self._export_orders({len(self.orders) + n: self._order(range(self.days)) for n in range(5)})

    def corrections(self):
        self._export_orders({key: self._order(range(self.days)) for key in self.random.sample(list(self.orders), 5)})
        self._export_readings({key: self.readings[key] + 50 for key in self.random.sample(list(self.readings), 5)})

    def full_exports(self):
        del self.orders[max(self.orders)]
        self._export_orders(self.orders)
        self._export_readings(self.readings)

    def retraction(self):
        if len(self.standing) > 2:
            self.retracted.append(self.standing.pop(self.random.randrange(2, len(self.standing))))
            assert self.depot.command("retract", self.retracted[-1].name).status == 0

    def retraction_undone(self):
        if self.retracted:
            assert self.depot.command("retract", self.retracted[-1].name, "--undo").status == 0
            self.standing = sorted([*self.standing, self.retracted.pop()])

    def new_configuration(self):
        self.depot.configure(self.random.choice(CONFIGURATIONS))

    def kept_state_deleted(self):
        with duckdb.connect(self.depot.workspace / "fleet.duckdb") as connection:
            connection.execute("DROP SCHEMA derived CASCADE")

    def kill(self):
        self.random.choice([self.new_days, self.corrections, self.full_exports])()
        assert run_and_die(self.depot, self.random.randint(1, WRITES)).returncode == -signal.SIGKILL

    def _order(self, days):
        failed_at = START + timedelta(days=self.random.choice(days), hours=self.random.randrange(6, 20))
        return f"B{self.random.randrange(VEHICLES)},{failed_at},{self.random.randint(1, 9)}"

    def _export_orders(self, orders):
        self.orders |= orders
        rows = (f"F{key},{order}" for key, order in orders.items())
        self._export("failures", "failure_id,vehicle_id,failed_at,repair_hours", rows)

    def _export_readings(self, readings):
        self.readings |= readings
        rows = (f"B{bus},{START + timedelta(days=day):%Y-%m-%d},{km}" for (bus, day), km in readings.items())
        self._export("odometer", "vehicle_id,read_at,odometer", rows)

    def _export(self, log, header, rows):
        self.files += 1
        path = self.depot.write(f"{self.files:03}-{log}.csv", "\n".join([header, *rows]))
        os.utime(path, (self.files, START.timestamp() + self.files))
        self.standing.append(path)


EVENTS = [name for name in vars(History) if not name.startswith("_")]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_a_night_has_the_bytes_of_a_run_from_scratch(tmp_path, seed):
    history, seen = History(tmp_path / "nightly", seed), set()
    history.depot.run()
    for night, event in enumerate(["new_days", *history.random.sample(EVENTS, len(EVENTS))]):
        getattr(history, event)()
        history.depot.run()
        scratch = Depot(tmp_path / f"scratch-{night}")
        scratch.run(*history.standing, config=history.depot.logs / "fleetrel.toml")
        assert history.depot.tables(["estimates.csv"]) == scratch.tables(["estimates.csv"]), event
        seen.update(scratch.tables(["estimates.csv"]).values())
    assert len(seen) > len(EVENTS) / 2
    assert history.depot.command("verify").status == 0
