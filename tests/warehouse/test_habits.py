"""Seeded depots keep a true list of failures and export it by some habit. No row may be lost or doubled."""

import random
from datetime import datetime, timedelta

import pytest

from pipelines.loading.replay import loaded_tables, replay
from pipelines.warehouse import pointers, storing
from pipelines.warehouse.sql import query
from pipelines.warehouse.workspace import Workspace
from tests.warehouse.support import Shelf

HEADER = "failure_id,vehicle_id,failed_at,description,repair_hours,Status"
SOURCE = '[[source]]\nlog = "failures"\nfiles = "f*.csv"\nunless = { Status = ["Cancelled"] }'
HABITS = ("edited", "downloaded", "dated names", "rolling", "new rows only")
START, WINDOW_DAYS = datetime(2023, 1, 1), 90


class Workshop:
    def __init__(self, seed, habit, with_ids):
        self.random, self.habit, self.with_ids = random.Random(seed), habit, with_ids
        self.orders, self.today, self.exported = [], START, START
        self.pass_days(WINDOW_DAYS)

    def pass_days(self, days):
        end = self.today + timedelta(days)
        while (time := self.today + timedelta(minutes=1 + int(self.random.expovariate(1 / 2000)))) < end:
            number, self.today = len(self.orders), time
            order = {"id": number, "vehicle": self.random.randrange(4), "time": time, "text": f"t{number}"}
            self.orders.append(order | {"status": "Open" if self.random.random() < 0.05 else "Done"})
        self.today = end

    def edit(self):
        """Deleting is a habit only where the file comes again under its name; without ids, so is any correction."""
        has_versions = self.habit in ("edited", "downloaded", "rolling")
        if self.habit == "new rows only" or not (has_versions or self.with_ids):
            return
        live = [order for order in self.orders if order["status"] == "Done"]
        reworded, moved, cancelled, deleted = self.random.sample(live[-30:-2], 4)
        reworded["text"] += "+"
        moved["vehicle"] = (moved["vehicle"] + 1) % 4
        cancelled["status"] = "Cancelled"
        deleted["status"] = "Deleted" if has_versions else "Done"
        for order in self.orders:
            if order["status"] == "Open" and self.random.random() < 0.3:
                order["status"] = "Done"

    def export(self, week):
        since = {"rolling": self.today - timedelta(WINDOW_DAYS), "new rows only": self.exported}.get(self.habit, START)
        self.exported = self.today
        drags = "Open" if self.habit == "rolling" else None
        shown = [o for o in self.orders if o["status"] != "Deleted" and (o["time"] >= since or o["status"] == drags)]
        shown.sort(key=self.random.choice([lambda o: o["time"], lambda o: o["vehicle"]]))
        name = {"downloaded": f"f ({week + 8}).csv", "dated names": f"f_{week:02}.csv"}.get(self.habit, "f.csv")
        return name, HEADER, [self.line(order) for order in shown]

    def line(self, order):
        hours = "" if order["status"] == "Open" else 2
        number = order["id"] if self.with_ids else ""
        return f"{number},V{order['vehicle']},{order['time']},{order['text']},{hours},{order['status']}"

    def truth(self):
        return sorted((f"V{o['vehicle']}", o["text"]) for o in self.orders if o["status"] in ("Open", "Done"))


def live_through(root, seed, habit, weeks=4):
    workshop, shelf, truths = Workshop(seed, habit, with_ids=seed % 2), Shelf(root, SOURCE), {}
    for week in range(weeks):
        shelf.put(*workshop.export(week))
        truths[shelf.sql("SELECT max(step) FROM steps").item()] = workshop.truth()
        workshop.pass_days(workshop.random.choice([1, 7, 21]))
        workshop.edit()
    return shelf, truths


def check_habit(root, seed, habit):
    shelf, truths = live_through(root, seed, habit)
    for step, truth in truths.items():
        rows, findings = shelf.look(step=step)
        assert sorted(rows.select("vehicle_id", "description").rows()) == truth
        assert "export_shrank" not in findings["code"]
    assert sorted(shelf.sql("SELECT vehicle_id, description FROM failures").rows()) == truth


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("habit", HABITS)
def test_no_habit_loses_or_doubles_a_row(tmp_path, monkeypatch, habit, seed):
    monkeypatch.setattr(storing, "FEWEST_ROWS_TO_CHAIN", 1)
    check_habit(tmp_path, seed, habit)


@pytest.mark.slow
@pytest.mark.parametrize("rows_a_slice", [pointers.ROWS_A_SLICE, 17])
@pytest.mark.parametrize(("habit", "seed"), [("downloaded", 0), ("dated names", 1)])
def test_storing_repeats_once_changes_no_row_or_finding_and_survives_retraction(
    tmp_path, monkeypatch, habit, seed, rows_a_slice
):
    monkeypatch.setattr(pointers, "ROWS_A_SLICE", rows_a_slice)
    plain, _ = live_through(tmp_path / "plain", seed, habit)
    monkeypatch.setattr(storing, "FEWEST_ROWS_TO_CHAIN", 1)
    chained, _ = live_through(tmp_path / "chained", seed, habit)
    assert 2 * len(chained.sql("FROM raw_failures")) < len(plain.sql("FROM raw_failures"))
    names = plain.sql("FROM files ORDER BY file_id")["name"]
    for name in (None, names[1], names[0], names[3]):
        for shelf in (plain, chained) if name else ():
            shelf.retract(name)
        assert [frame.rows() for frame in chained.look()] == [frame.rows() for frame in plain.look()]

    with chained.workspace.connect() as kept, Workspace(tmp_path / "replayed").connect() as into:
        replay(chained.workspace, kept, into, step=5)
        theirs = loaded_tables(into, 5)
        for table, sql in loaded_tables(kept, 5).items():
            assert query(kept, f"{sql} ORDER BY ALL").rows() == query(into, f"{theirs[table]} ORDER BY ALL").rows()
