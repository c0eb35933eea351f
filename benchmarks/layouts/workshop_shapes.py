"""The ways in which a depot records failures. Each writes its files, and gives the figures that they should yield.

A figure of None has no right value: it must be unavailable or doubted.
"""

from datetime import timedelta
from statistics import fmean

from benchmarks.layouts.depot import Depot, Job
from benchmarks.layouts.export import Exporter, Row, by_vehicle
from benchmarks.layouts.usage_shapes import write_days_as_columns

Truth = dict[str, float | None]


def _truth(depot: Depot) -> Truth:
    return {"failures": len(depot.repairs), "mttr": fmean(job.hours for job in depot.repairs)}


def _job_rows(jobs: list[Job], out: Exporter) -> list[Row]:
    """The vehicle, the fault, and the repair's times in one of four forms."""
    faults, service = out.values("faults"), out.word("service")
    form, rows = out.random.choice(("end", "end", "split", "hours", "minutes")), []
    for job in jobs:
        times = {
            "end": {"failed": job.start, "restored": job.end},
            "hours": {"failed": job.start, "hours": float(job.hours)},
            "minutes": {"failed": job.start, "minutes": round(job.hours * 60)},
            "split": {"failed": job.start.date(), "failed clock": f"{job.start:%H:%M}"}
            | {"restored": job.end.date(), "restored clock": f"{job.end:%H:%M}"},
        }[form]
        rows.append({"vehicle": job.vehicle, **times, "fault": service if job.kind == "service" else faults[job.fault]})
    return rows


def breakdown_book(depot: Depot, out: Exporter) -> Truth:
    """A plain list, or a sheet for each month. Numeric ids may have lost their leading zero."""
    rows = _job_rows(depot.repairs, out)
    out.distract(rows, "driver", "mechanic", "route", "row", "model", "riders")
    for row in rows if depot.vehicles[0].isdigit() else ():
        row["vehicle"] = int(row["vehicle"])
    months: dict[str, list[Row]] = {}
    for job, row in zip(depot.repairs, rows, strict=True):
        months.setdefault(f"{job.start:%m.%Y}", []).append(row)
    out.write(out.word("workshop_file"), months if out.chance() else rows)
    return _truth(depot)


def grouped_breakdowns(depot: Depot, out: Exporter) -> Truth:
    """The vehicle is named once: in a merged cell, on its first row, in a heading row or by the sheet."""
    rows, form = _job_rows(depot.repairs, out), out.random.choice(("merged", "first row", "heading", "sheet"))
    out.distract(rows, "mechanic", "driver")
    groups, name = by_vehicle(rows), out.word("workshop_file")
    roles = [role for role in rows[0] if role != "vehicle"]
    if form == "sheet":
        out.write(name, groups)
    elif form == "heading":
        heading = out.word("heading")
        rows = [row for vehicle, own in groups.items() for row in [{roles[0]: heading.format(vehicle)}, *own]]
        out.write(name, rows, order=roles)
    else:
        rows = [row for vehicle, own in groups.items() for row in [{"vehicle": vehicle} | own[0], *own[1:]]]
        out.write(name, rows, order=["vehicle", *roles], merge="vehicle" if form == "merged" else "")
    return _truth(depot)


def _orders(jobs: list[Job], out: Exporter) -> list[Row]:
    rows, kinds, number = _job_rows(jobs, out), out.values("kinds"), out.random.choice(("{}", "WO-{}", "00000{}"))
    for place, (job, row) in enumerate(zip(jobs, rows, strict=True)):
        kind = kinds[2] if job.kind == "service" else kinds[job.fault == 0]
        row |= {"order": number.format(1001 + place), "kind": kind, "cost": job.cost}
    return rows


def work_orders(depot: Depot, out: Exporter) -> Truth:
    """Repairs, services and cancelled orders, among dates of the paperwork."""
    rows, (done, cancelled) = _orders(depot.jobs, out), out.values("order_states")
    extras = [role for role in ("due", "closed", "entered", "labor", "meter") if out.chance()]
    for job, row in zip(depot.jobs, rows, strict=True):
        cells = {
            "due": job.start + timedelta(hours=out.random.choice((24, 48, 72))),
            "closed": job.end + timedelta(hours=out.random.randint(20, 90)),
            "entered": (job.start + timedelta(days=out.random.randint(0, 3))).date(),
            "labor": job.labor,
            "meter": job.meter,
        }
        row |= {"order_status": cancelled if job.kind == "cancelled" else done} | {role: cells[role] for role in extras}
    out.distract(rows, "mechanic", "depot", "model")
    out.write(out.word("workshop_file"), rows)
    return _truth(depot) | {"cost": sum(job.cost for job in depot.repairs)}


def order_lines(depot: Depot, out: Exporter) -> Truth:
    """Half of the orders have a second line."""
    jobs, rows, extra = [job for job in depot.jobs if job.kind != "cancelled"], [], out.word("extra_line")
    for job, row in zip(jobs, _orders(jobs, out), strict=True):
        rows += (
            [row | {"cost": round(job.cost - 15, 2)}, row | {"fault": extra, "cost": 15.0}] if job.fault % 2 else [row]
        )
    out.write(out.word("workshop_file"), rows)
    return _truth(depot) | {"cost": sum(job.cost for job in depot.repairs)}


def marked_notifications(depot: Depot, out: Exporter) -> Truth:
    """A mark tells the breakdowns from the rest."""
    jobs, (yes, no) = [job for job in depot.jobs if job.kind != "cancelled"], out.values("marks")
    rows = [
        row | {"order": 10_001_000 + place, "breakdown": yes if job.kind == "repair" else no or None}
        for place, (job, row) in enumerate(zip(jobs, _job_rows(jobs, out), strict=True))
    ]
    out.distract(rows, "mechanic", "depot")
    out.write(out.word("workshop_file"), rows)
    return _truth(depot)


def incidents(depot: Depot, out: Exporter) -> Truth:
    """Delays on the road, of which one kind is a failure."""
    failure, *others = out.values("incidents")
    events = [(job.start, job.vehicle, failure) for job in depot.repairs]
    for day in out.random.sample(depot.days, 3 * len(events)):
        events.append((day.date + timedelta(hours=19), day.vehicle, out.random.choice(others)))
    rows = [
        {"date": when, "vehicle": vehicle, "incident": kind, "delay": out.random.randint(5, 40)}
        for when, vehicle, kind in sorted(events)
    ]
    out.distract(rows, "route", "riders", "driver")
    out.write(out.word("workshop_file"), rows)
    return {"failures": len(depot.repairs)}


def status_changes(depot: Depot, out: Exporter) -> Truth:
    """A row each time that a vehicle goes into the workshop or comes out."""
    (up, repair, service), rows = out.values("states"), []
    for job in (job for job in depot.jobs if job.kind != "cancelled"):
        rows.append(
            {"vehicle": job.vehicle, "changed": job.start, "status": repair if job.kind == "repair" else service}
        )
        rows.append({"vehicle": job.vehicle, "changed": job.end, "status": up})
    out.distract(rows, "mechanic", "depot")
    out.write(out.word("workshop_file"), sorted(rows, key=lambda row: row["changed"]))
    return {"hours_repair": sum(job.hours for job in depot.repairs)}


def daily_status(depot: Depot, out: Exporter) -> Truth:
    """Each vehicle's state on each day, in rows or with the days as columns."""
    up, repair, service = out.values("states")
    down = {(job.vehicle, job.start.date()): job.kind for job in depot.jobs}
    states = {"repair": repair, "service": service}
    cells = [(day, states.get(down.get((day.vehicle, day.date.date()), ""), up)) for day in depot.days]
    if out.chance():
        write_days_as_columns(out, out.word("workshop_file"), list(cells))
    else:
        rows = [{"date": day.date.date(), "vehicle": day.vehicle, "status": state} for day, state in cells]
        out.distract(rows, "depot", "driver", "model")
        out.write(out.word("workshop_file"), rows)
    return {"hours_repair": 24 * len(depot.repairs)}


def fault_codes(depot: Depot, out: Exporter) -> Truth:
    """Codes that repeat every few minutes are no failures."""
    rows = [
        {"vehicle": job.vehicle, "date": job.start + timedelta(minutes=5 * repeat), "code": 100 + job.fault}
        for job in depot.jobs
        for repeat in range(out.random.randint(3, 9))
    ]
    out.write(out.word("workshop_file"), rows)
    return {"omega": None}


def no_vehicle(depot: Depot, out: Exporter) -> Truth:
    """Delays by route, with nothing that names a vehicle."""
    kinds = out.values("incidents")
    rows = [
        {"route": f"R{place % 9}", "incident": kinds[place % 5], "date": job.start, "riders": out.random.randrange(15)}
        for place, job in enumerate(depot.jobs)
    ]
    out.write(out.word("workshop_file"), rows)
    return {"omega": None}


WORKSHOP_SHAPES = (
    breakdown_book,
    grouped_breakdowns,
    work_orders,
    order_lines,
    marked_notifications,
    incidents,
    status_changes,
    daily_status,
)
# Files from which no failure rate may come.
TRAPS = (fault_codes, no_vehicle)
