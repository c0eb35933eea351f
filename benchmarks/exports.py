"""Cuts simulated logs into the files that a depot would send: a night's, a day's, or all of its history each day.

Everything goes line by line, so that the benchmark stays small: a child's peak memory starts from its parent's.
"""

import shutil
from collections import defaultdict
from pathlib import Path

LAST_DAY = "2025-12-31"
TIME_COLUMNS = {"odometer": 1, "failures": 2, "downtime": 1}


def split_off_last_day(logs: Path, history: Path, night: Path) -> None:
    """Put the last day's rows of each log into the folder `night`, and all else into `history`."""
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


def _readings_by_day(logs: Path) -> tuple[str, dict[str, list[str]]]:
    """The odometer log's header, and each day's lines in order of the days."""
    header, *lines = (logs / "odometer.csv").read_text().splitlines(keepends=True)
    days = defaultdict(list)
    for line in lines:
        days[line.split(",")[TIME_COLUMNS["odometer"]][: len(LAST_DAY)]].append(line)
    return header, dict(sorted(days.items()))


def daily_files(logs: Path, many: Path, one: Path, count: int) -> None:
    """The last `count` days' readings: a file for each day in the folder `many`, and a single file in `one`."""
    header, days = _readings_by_day(logs)
    chosen = list(days)[-count:]
    for folder in (many, one):
        folder.mkdir()
    for day in chosen:
        (many / f"odometer_{day}.csv").write_text(header + "".join(days[day]))
    (one / "odometer.csv").write_text(header + "".join(line for day in chosen for line in days[day]))


def full_exports(logs: Path, folder: Path, count: int) -> list[Path]:
    """For each of the last `count` days, a file with all the readings up to that day."""
    header, days = _readings_by_day(logs)
    folder.mkdir()
    text, written = header, []
    for day, lines in days.items():
        text += "".join(lines)
        if day in list(days)[-count:]:
            written.append(folder / f"odometer_{day}.csv")
            written[-1].write_text(text)
    return written
