"""`python -m tests.warehouse.build_workspace` writes the archive of the current format, for test_formats.py.

Run it once before a format is released, and never after. Runs 1 to 3 repeat those of format 1. Run 4 adds a query,
and a status sheet whose new version repeats most rows, withdraws one and spells an id otherwise.
"""

import sqlite3
import tarfile
import tempfile
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

from pipelines.definitions.logs import FORMAT
from pipelines.warehouse.loads import stored_files
from pipelines.warehouse.workspace import Workspace
from tests.support import HAND, ROOT, Depot

FOLDER = ROOT / "tests" / "operation" / "workspaces"
LATER_SETTINGS = """
[[source]]
log = "assignments"
name = "moves"
database = "sqlite:///depot.db"
query = "select * from moves"

[fleet]
aliases = { "No. 7" = "7" }
"""


def unpack(archive, folder):
    with tarfile.open(archive) as packed:
        packed.extractall(folder, filter="data")


def status_sheet(vehicle, hours):
    rows = [f"{vehicle},{datetime(2024, 1, 1) + timedelta(hours=hour)},up" for hour in hours]
    return "\n".join(["vehicle_id,changed_at,status", *rows])


def without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def build(scratch, target):
    unpack(FOLDER / "format-1.tar.xz", scratch / "first")
    depot, first = Depot(scratch / "depot"), Workspace(scratch / "first")
    with first.connect() as connection:
        files = {
            file.name: depot.write(file.name, first.archived(file.sha256).read_bytes())
            for file in stored_files(connection)
        }
    depot.workspace.mkdir()
    (depot.workspace / "fleetrel.toml").write_bytes(first.config.read_bytes())
    depot.run(*(files.pop(name) for name in HAND), report=True)
    depot.run(*files.values(), report=True)
    depot.command("retract", "events.csv")
    depot.run(depot.logs / "vehicles.csv", report=True)

    with closing(sqlite3.connect(depot.logs / "depot.db")) as database:
        database.execute("create table moves as select '7' as vehicle_id, '2024-01-20' as since, 'South' as depot")
    depot.configure(first.config.read_text(encoding="utf-8") + LATER_SETTINGS)
    sheets = [
        depot.write("status.csv", status_sheet("No. 7", range(240))),
        depot.write("status (2).csv", status_sheet("No. 7", [hour for hour in range(250) if hour != 100])),
    ]
    depot.run(*sheets, config=depot.logs / "fleetrel.toml", pull=True, report=True)
    with tarfile.open(target, "w:xz") as packed:
        for path in sorted(depot.workspace.iterdir()):
            packed.add(path, path.name, filter=without_owner)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder), FOLDER / f"format-{FORMAT}.tar.xz")
