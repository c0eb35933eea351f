"""The ways in which a depot records distance. Each writes its files, and gives the kilometres that they show."""

from collections import Counter
from datetime import UTC, date, timedelta

from benchmarks.layouts.depot import Day, Depot
from benchmarks.layouts.export import Exporter, Row, by_vehicle


def _all_km(depot: Depot) -> float:
    return sum(day.km for day in depot.days)


def _readings(depot: Depot, step: int) -> list[tuple[Day, int]]:
    """A reading every few mornings and on the last one, with the reading before it."""
    readings = []
    for vehicle in depot.vehicles:
        days = depot.days_of(vehicle)
        chosen = [*days[:-1:step], days[-1]]
        readings += zip(chosen, [chosen[0].meter - 300, *(day.meter for day in chosen)], strict=False)
    return sorted(readings, key=lambda reading: reading[0].date)


def _km_between_readings(depot: Depot) -> float:
    return _all_km(depot) - sum(depot.days_of(vehicle)[-1].km for vehicle in depot.vehicles)


def fuel_card(depot: Depot, out: Exporter) -> float:
    """Readings typed at the pump, perhaps beside the previous one."""
    rows, with_previous = [], out.chance()
    for day, before in _readings(depot, out.random.randint(2, 7)):
        row = {"date": day.date.date(), "date clock": f"05:{out.random.randrange(60):02}", "vehicle": day.vehicle}
        rows.append(row | {"meter": day.meter} | ({"meter_before": before} if with_previous else {}))
    out.distract(rows, "fuel", "card", "driver", "row", "depot")
    out.write(out.word("usage_file"), rows)
    return _km_between_readings(depot)


def telematics(depot: Depot, out: Exporter) -> float:
    """Metres, beside the tracker's own id, perhaps at Unix times."""
    unix = out.chance()
    rows = [
        {
            "tracker": 281_474_977_000_000 + depot.vehicles.index(day.vehicle),
            "vehicle": day.vehicle,
            "date": int(day.date.replace(tzinfo=UTC).timestamp()) if unix else day.date,
            "metres": day.meter * 1000 + out.random.randrange(1000),
        }
        for day, _ in _readings(depot, 1)
    ]
    out.distract(rows, "speed", "fuel")
    out.write(out.word("usage_file"), rows)
    return _km_between_readings(depot)


def two_meters(depot: Depot, out: Exporter) -> float:
    """Kilometres and engine hours in one column."""
    km, hours = out.values("meters")
    rows = [
        {"vehicle": day.vehicle, "date": day.date, "meter": day.meter, "meter_kind": km}
        for day, _ in _readings(depot, 7)
    ]
    rows += [
        {"vehicle": day.vehicle, "date": day.date + timedelta(hours=7), "meter": day.meter // 30, "meter_kind": hours}
        for day, _ in _readings(depot, 2)
    ]
    out.write(out.word("usage_file"), sorted(rows, key=lambda row: row["date"]))
    return _km_between_readings(depot)


def readings_apart(depot: Depot, out: Exporter) -> float:
    """A sheet or a file of readings for each vehicle."""
    rows = [{"vehicle": day.vehicle, "date": day.date.date(), "meter": day.meter} for day, _ in _readings(depot, 5)]
    out.distract(rows, "fuel", "driver")
    if out.chance():
        out.write(out.word("usage_file"), by_vehicle(rows))
    else:
        name, titles = out.word("usage_file"), None
        for vehicle, own in by_vehicle(rows).items():
            titles = out.write(f"{name}_{vehicle}", {"Sheet1": own}, titles=titles)
    return _km_between_readings(depot)


def _waybills(depot: Depot, out: Exporter) -> list[Row]:
    timed, kept = out.chance(), out.random.choice(("both", "both", "distance", "meters"))
    rows = []
    for number, day in enumerate(depot.days):
        row: Row = {"waybill": f"{number + 1:06}", "vehicle": day.vehicle}
        left, returned = day.date + timedelta(hours=5), day.date + timedelta(hours=out.random.randint(14, 21))
        row |= {"left": left, "returned": returned} if timed else {"date": day.date.date()}
        row |= {"meter_out": day.meter, "meter_in": day.meter + day.km} if kept != "distance" else {}
        rows.append(row | ({"distance": day.km} if kept != "meters" else {}))
    out.distract(rows, "driver", "route", "fuel", "riders")
    return rows


def waybills(depot: Depot, out: Exporter) -> float:
    """A row for each day's work, with its distance, its two readings or both."""
    rows = _waybills(depot, out)
    if "distance" in rows[0] and out.chance():
        rows.append({"waybill": out.word("subtotal").format("all"), "distance": _all_km(depot)})
    out.write(out.word("usage_file"), rows, order=list(rows[0]))
    return _all_km(depot)


def grouped_waybills(depot: Depot, out: Exporter) -> float:
    """The vehicle stands in a heading row, with its total there or below its rows."""
    rows, heading, label, total_above = [], out.word("heading"), out.word("subtotal"), out.chance()
    groups = by_vehicle(_waybills(depot, out))
    for vehicle, own in groups.items():
        total = {"distance": sum(row["distance"] for row in own)} if "distance" in own[0] else {}
        rows += [{"waybill": heading.format(vehicle)} | (total if total_above else {}), *own]
        rows += [{"waybill": label.format(vehicle)} | total] if total and not total_above else []
    out.write(out.word("usage_file"), rows, order=list(groups[depot.vehicles[0]][0]))
    return _all_km(depot)


def trips_with_summaries(depot: Depot, out: Exporter) -> float:
    """Each vehicle's trips, numbered 1.1, 1.2, under a summary row that looks like one of them."""
    rows, unit = [], out.random.choice(("", " km"))
    for number, vehicle in enumerate(depot.vehicles, 1):
        days = depot.days_of(vehicle)
        trips = [(f"{number}.{place}", day, day, day.km) for place, day in enumerate(days, 1)]
        for label, first, last, km in [(str(number), days[0], days[-1], sum(day.km for day in days)), *trips]:
            times = {"left": first.date + timedelta(hours=5), "returned": last.date + timedelta(hours=19)}
            rows.append({"row": label, "vehicle": vehicle, **times, "distance": f"{km}{unit}"})
    out.write(out.word("usage_file"), rows, order=list(rows[0]))
    return _all_km(depot)


def _monthly_km(depot: Depot) -> Counter[tuple[str, date]]:
    totals: Counter[tuple[str, date]] = Counter()
    for day in depot.days:
        totals[day.vehicle, day.date.date().replace(day=1)] += day.km
    return totals


def monthly_distances(depot: Depot, out: Exporter) -> float:
    """A row for each vehicle and month."""
    names, form = out.values("months"), out.random.choice(("{0:%Y-%m}", "{1} {0.year}", "{0:%m.%Y}", "{0}"))
    rows = [
        {"vehicle": vehicle, "month": form.format(month, names[month.month - 1]), "distance": km}
        for (vehicle, month), km in _monthly_km(depot).items()
    ]
    out.distract(rows, "model", "fuel", "depot")
    out.write(out.word("usage_file"), rows)
    return _all_km(depot)


def months_as_columns(depot: Depot, out: Exporter) -> float:
    """The year is in each title, in the sheet's name or in the file's."""
    names, year, year_in = out.values("months"), depot.days[0].date.year, out.random.choice(("title", "sheet", "file"))
    rows: list[Row] = [{"vehicle": vehicle} for vehicle in depot.vehicles]
    out.distract(rows, "model", "depot")
    for (vehicle, month), km in _monthly_km(depot).items():
        rows[depot.vehicles.index(vehicle)][names[month.month - 1] + f" {year}" * (year_in == "title")] = km
    if out.chance():
        for row in rows:
            row["total"] = sum(day.km for day in depot.days_of(row["vehicle"]))
    name = out.word("usage_file") + f" {year}" * (year_in == "file")
    out.write(name, {str(year): rows} if year_in == "sheet" else rows, order=list(rows[0]))
    return _all_km(depot)


def write_days_as_columns(out: Exporter, name: str, cells: list[tuple[Day, object]]) -> None:
    """A sheet for each month, and a column for each of its days."""
    names, sheets = out.values("months"), {}
    for day, cell in cells:
        sheet = sheets.setdefault(f"{names[day.date.month - 1]} {day.date.year}", {})
        sheet.setdefault(day.vehicle, {"vehicle": day.vehicle})[day.date.day] = cell
    out.write(name, {title: list(rows.values()) for title, rows in sheets.items()}, order=["vehicle", *range(1, 32)])


def days_as_columns(depot: Depot, out: Exporter) -> float:
    """Each day's distance in a column of its own."""
    write_days_as_columns(out, out.word("usage_file"), [(day, day.km) for day in depot.days])
    return _all_km(depot)


USAGE_SHAPES = (
    fuel_card,
    telematics,
    two_meters,
    readings_apart,
    waybills,
    grouped_waybills,
    trips_with_summaries,
    monthly_distances,
    months_as_columns,
    days_as_columns,
)
