"""Small exports with known totals, and what `init` makes of them."""

import csv
import tomllib
from dataclasses import dataclass
from datetime import datetime, timedelta

import openpyxl

from pipelines.definitions.config import read_config
from pipelines.onboarding.preview import preview_files
from pipelines.onboarding.writer import write_proposal

BUSES = ("B-101", "B-102", "B-103")
FAULTS = ("Door will not close", "Engine overheats", "Brake pads worn", "Battery flat")
SERVICE = "Oil and filter service"


@dataclass(frozen=True)
class Job:
    number: int
    bus: str
    start: datetime
    hours: float
    is_repair: bool

    @property
    def end(self):
        return self.start + timedelta(hours=self.hours)

    @property
    def text(self):
        return FAULTS[self.number % 4] if self.is_repair else SERVICE


# Twelve repairs of 2.5 hours, and four services of one.
JOBS = [
    Job(n, BUSES[n % 3], datetime(2025, 1, 13, 7 + n % 5) + timedelta(days=4 * n), 2.5 if n % 4 else 1, n % 4 > 0)
    for n in range(16)
]
REPAIRS = [job for job in JOBS if job.is_repair]
# The bus, the day, its opening reading and its distance. Each bus runs 1,500 km in ten days.
DAYS = [
    (bus, datetime(2025, 1, 13 + day), 40_000 * (place + 1) + 150 * day - 50 * (day % 2), 100 + 100 * (day % 2))
    for place, bus in enumerate(BUSES)
    for day in range(10)
]
READINGS = [["vehicle_id", "read_at", "odometer"], *([bus, day, meter] for bus, day, meter, _ in DAYS)]


def table(header, rows):
    return [header.split("|"), *rows]


def save(folder, files):
    """A list of rows is saved as CSV, and a dict of such lists as a workbook."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(folder / name)
        else:
            with (folder / name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(content)
    return folder


class Proposed:
    """The configuration that `init` writes for some files, and what `check` then shows."""

    def __init__(self, root, files):
        self.path = root / "fleetrel.toml"
        self.proposal = write_proposal([save(root / "logs", files)], self.path)
        self.keys = tomllib.loads(self.path.read_text(encoding="utf-8"))
        previews = preview_files(self.proposal.files, read_config(self.path))
        assert [preview.problem for preview in previews if preview.problem] == []
        self.parts = [part for preview in previews for part in preview.sources]
        self.checks = [check for source in self.keys.get("source", []) for check in source.get("check", [])]

    def source(self, log):
        (source,) = (source for source in self.keys["source"] if source["log"] == log)
        return source

    def total(self, log, name):
        return sum(getattr(part.totals, name) for part in self.parts if part.log == log)

    def hours(self, log, kind="repair"):
        return sum(part.totals.hours.get(kind, 0) for part in self.parts if part.log == log)
