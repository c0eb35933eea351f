"""A page that is served for one test, and two exports small enough to work out by hand."""

import html
import re
import time
from contextlib import contextmanager
from datetime import date, timedelta

import httpx

from fleetrel.app.server import offered

BUSES = {"B-101": 100, "B-102": 150, "B-103": 200, "B-104": 120, "B-105": 130, "B-106": 100}
FIRST_DAY, WEEKS = date(2024, 1, 1), 20
# 800 km a day between them, for 140 days.
USAGE = 112_000
FAULTS = ("Brake pads worn", "Coolant leak", "Door will not close", "No start, battery flat")


def fuel_export(weeks=range(WEEKS + 1)):
    """A reading each week. One of B-102's has a digit too many."""
    rows = ["Fill date;Fleet no;Litres;Odo km"]
    for week in weeks:
        for place, (bus, daily) in enumerate(BUSES.items()):
            reading = 50_000 + 10_000 * place + 7 * week * daily
            reading *= 10 if (bus, week) == ("B-102", 9) else 1
            rows.append(
                f"{FIRST_DAY + timedelta(weeks=week):%d.%m.%Y};{bus};{80 + (week * 7 + place * 3) % 23};{reading}"
            )
    return "\n".join(rows).encode()


def jobs_export():
    """44 jobs. The 14 of class Z7 are washes, which nothing in the file says."""
    rows = ["Job,Unit,Opened,Job type,Notes,Parts cost,Amount billed"]
    for job in range(42):
        day, kind = FIRST_DAY + timedelta(days=4 + 3 * job), "Z7" if job % 7 in (2, 5) else "Q1"
        notes = "Bay 4" if kind == "Z7" else FAULTS[job % 4]
        rows.append(f'J{7000 + job},{list(BUSES)[job % 6]},{day},{kind},"{notes}",{10 + job},{100 + job}')
    rows.append("J7042,B-101,2024-05-15,Z7,Bay 4,5,20")
    rows.append("J7043,B-103,2024-05-16,Z7,Bay 4,5,20")
    return "\n".join(rows).encode()


def text_of(answer):
    """What a reader sees of a view."""
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", answer.text)).split())


class Page(httpx.Client):
    """A browser without scripts. Its addresses start after the token."""

    def __init__(self, link):
        self.link = link
        self.origin, self.token = link.split("/?token=")
        super().__init__(base_url=f"{self.origin}/{self.token}/", follow_redirects=True, trust_env=False, timeout=120)

    def read(self, path="", **query):
        answer = self.get(path, params=query)
        assert answer.status_code == 200, text_of(answer)
        return text_of(answer)

    def send_form(self, path, **fields):
        return text_of(self.post(path, data=fields))

    def drop(self, files):
        return self.post(
            "drop", files=[("files", pair) for pair in (files.items() if isinstance(files, dict) else files)]
        )

    def after_run(self):
        while "data-refresh" in (answer := self.get("progress")).text:
            time.sleep(0.2)
        return text_of(answer)


@contextmanager
def served(workspace, config=None):
    with offered(workspace, config, port=0) as link, Page(link) as page:
        yield page
