"""A small simulated depot: what really happened, before any system exports it."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from random import Random

ID_STYLES = ("BUS-{n}", "{n}", "T{n}", "AA{n}4BX", "0{n}", "ТР-{n}", "Truck {n}")
REPAIR_HOURS = (1.5, 2.5, 4, 6.25, 9, 26, 30.5)


@dataclass(frozen=True)
class Day:
    """One vehicle's work on one day. `meter` is its odometer that morning."""

    vehicle: str
    date: datetime
    meter: int
    km: int


@dataclass(frozen=True)
class Job:
    """A visit to the workshop. `kind` is repair, service or cancelled; `fault` picks its description."""

    vehicle: str
    start: datetime
    hours: float
    kind: str
    fault: int
    meter: int
    labor: float
    cost: float

    @property
    def end(self) -> datetime:
        """When the vehicle was back."""
        return self.start + timedelta(hours=self.hours)


@dataclass(frozen=True)
class Depot:
    """The vehicles, their days in order of vehicle and date, and their jobs in order of time."""

    vehicles: list[str]
    days: list[Day]
    jobs: list[Job]

    @property
    def repairs(self) -> list[Job]:
        """The jobs that are failures."""
        return [job for job in self.jobs if job.kind == "repair"]

    def days_of(self, vehicle: str) -> list[Day]:
        """One vehicle's days."""
        return [day for day in self.days if day.vehicle == vehicle]


def simulate_depot(random: Random) -> Depot:
    """Four to nine vehicles over four to seven whole months."""
    style, first_number = random.choice(ID_STYLES), random.randrange(101, 880)
    vehicles = [style.format(n=first_number + n) for n in range(random.randint(4, 9))]
    first = datetime(random.choice((2023, 2024, 2025)), random.randint(1, 4), 1)
    n_days = (first.replace(month=first.month + random.randint(4, 7)) - first).days
    days, jobs = [], []
    for vehicle in vehicles:
        meter, usual_km, own_days = random.randrange(20_000, 400_000), random.randint(90, 260), []
        for number in range(n_days):
            km = round(usual_km * random.uniform(0.6, 1.4))
            own_days.append(Day(vehicle, first + timedelta(days=number), meter, km))
            meter += km
        days += own_days
        jobs += _jobs(random, own_days)
    return Depot(vehicles, days, sorted(jobs, key=lambda job: (job.start, job.vehicle)))


def _jobs(random: Random, days: list[Day]) -> list[Job]:
    """Jobs lie at least four days apart, so that none overlaps the next."""
    jobs = []
    for number, day in enumerate(days[3:-4:4]):
        kind = random.choices(("repair", "service", "cancelled", ""), (18, 7, 3, 72))[0]
        if kind := kind or ("repair" if number == len(days) // 8 else ""):
            start = day.date + timedelta(hours=random.randint(6, 17), minutes=random.choice((0, 15, 30, 45)))
            hours = random.choice(REPAIR_HOURS if kind == "repair" else (2, 4))
            labor, cost = random.randint(2, 16) / 2, round(random.uniform(60, 1900), 2)
            jobs.append(Job(day.vehicle, start, hours, kind, random.randrange(6), day.meter + day.km // 2, labor, cost))
    return jobs
