"""The advice, from pandas or polars frames or from plain values. Each gives what a run gives for the same data.

A dated log (`failures`, `odometer`, `usage`, `downtime`, `vehicles`, `assignments`) is a frame with the columns of
that log's file.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estimators.decisions.entries import Component, Replacement
from estimators.decisions.lives import Lives
from estimators.decisions.part_advice import add_part_advice
from estimators.decisions.parts import PartsToday, add_life
from estimators.decisions.renewal import fit_renewal, spells_of
from estimators.decisions.replacement import add_stated_replacements
from estimators.decisions.spares import parts_in_use
from estimators.estimate import Floats, Ints
from estimators.events import Windows
from estimators.results import Results
from estimators.trend import dispersion
from fleetrel._tables import Estimates
from pipelines.analysis.decisions import add_decisions
from pipelines.analysis.decisions.renewal import add_renewal_figures, shows_unlike_vehicles
from pipelines.analysis.estimates import estimate
from pipelines.analysis.event_frames import read_events
from pipelines.definitions.config import Config, Estimation
from pipelines.definitions.errors import InputError
from pipelines.definitions.validation import validated
from pipelines.ingest.frames import as_polars, require_columns
from pipelines.orchestration.frames import fleet_of
from reports.tables import estimates_table

Entries = Sequence[Mapping[str, Any]]
MOST_LIVES = 10_000_000


def _figures(results: Results, *prefixes: str) -> Estimates:
    table = estimates_table(results)
    return Estimates(table.filter([name.startswith(prefixes) for name in table["metric"]]))


def _results(confidence: float) -> Results:
    return Results(confidence=validated(Estimation, {"confidence": confidence}, "argument").confidence)


def _column(function: str, name: str, values: Any, size: int | None = None) -> Floats:
    """Finite numbers of 0 or more. With `size`, one value stands for every row."""
    try:
        numbers = np.atleast_1d(np.asarray(values, float))
        numbers = numbers if size is None else np.broadcast_to(numbers, size)
    except (TypeError, ValueError):
        raise InputError(f"{function}: {name} must be numbers, one for each row.") from None
    if numbers.ndim > 1 or np.asarray(values).dtype.kind in "mM" or not (np.isfinite(numbers) & (numbers >= 0)).all():
        raise InputError(f"{function}: {name} must be one column of finite numbers of 0 or more, with none empty.")
    return numbers


def _given(**keys: Any) -> dict[str, Any]:
    return {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in keys.items()
        if value is not None
    }


def _run(
    function: str, logs: Mapping[str, Any], unit: str | None, zone: str, confidence: float, **tables: Any
) -> Results:
    settings = {"fleet": {"usage_unit": unit, "timezone": zone}, "estimate": {"confidence": confidence}}
    fleet = fleet_of(logs, validated(Config, settings | tables, f"fleetrel.{function}"), None, None)
    add_decisions(fleet, results := estimate(fleet))
    return results


def life(
    ages: Any,
    failed: Any = True,
    *,
    entered: Any = 0,
    count: Any = 1,
    planned_cost: float | None = None,
    failure_cost: float | None = None,
    lead_days: float | None = None,
    daily_usage: float | None = None,
    service_level: float = 0.95,
    confidence: float = 0.95,
) -> Estimates:
    """A part's life from a table of lives: the `life.*` fits, the age to replace it, and `spares.*`.

    Each life ends at its value of `ages`, where it `failed` or was suspended. It was observed from the age `entered`,
    and stands for `count` lives. The two costs give `life.replace_at`. With `lead_days` and `daily_usage`, the
    suspended lives are taken as the parts in use, and give the stock.

    >>> fit = life([410, 520, 600, 680, 790, 800], [1, 1, 1, 1, 1, 0], planned_cost=100, failure_cost=900)
    >>> round(fit["life.b10"].value), round(fit["life.replace_at"].value)
    (430, 339)
    """
    keys = _given(planned_cost=planned_cost, failure_cost=failure_cost, lead_days=lead_days)
    entry = validated(Component, {"name": "part", "service_level": service_level, **keys}, "fleetrel.life")
    exit = _column("life", "ages", ages)
    ended, entry_age, repeats = (
        _column("life", name, values, len(exit))
        for name, values in (("failed", failed), ("entered", entered), ("count", count))
    )
    if not np.isin(ended, (0, 1)).all():
        raise InputError("life: failed must be 1 or True for a failure, and 0 or False for a suspension.")
    if (repeats % 1).any() or repeats.sum() > MOST_LIVES:
        raise InputError(f"life: count must be whole numbers that add up to at most {MOST_LIVES:,}.")
    for row in np.flatnonzero((exit < entry_age) | ((exit == entry_age) & (ended == 1)))[:1]:
        raise InputError(
            f"life: row {row} (from 0) ends at {exit[row]:g}, and entered at {entry_age[row]:g}. "
            "A life must end after it enters: mend the row, or drop it."
        )
    if (lead_days is None) != (daily_usage is None):
        raise InputError("life: give lead_days and daily_usage together.")

    rows = np.repeat(np.arange(len(exit)), repeats.astype(np.int64))
    seen = rows[exit[rows] > entry_age[rows]]
    lives = Lives(np.arange(len(seen)), np.zeros(len(seen)), entry_age[seen], exit[seen], ended[seen] == 1)
    results, group = _results(confidence), ("component", entry.name)
    if fitted := add_life(results, group, lives):
        results.keep(fitted, group)
    if daily_usage is not None:
        in_use = exit[rows[ended[rows] == 0]]
        results.keep(PartsToday(parts_in_use(in_use, _column("life", "daily_usage", daily_usage, len(in_use)))), group)
    add_part_advice(results, group, entry)
    return _figures(results, "life.", "spares.")


def part_lives(
    failures: Any,
    odometer: Any = None,
    *,
    components: Entries = (),
    vehicles: Any = None,
    assignments: Any = None,
    usage: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """`life.*` and `spares.*` of every component in a failure log. `components` are `[[component]]` entries.

    For example:

        pads = {"name": "brake pad", "planned_cost": 150, "failure_cost": 1200, "lead_days": 30}
        part_lives(failures, odometer, components=[pads]).get("life.replace_at", component="brake pad")
    """
    require_columns(as_polars(failures, "failures"), "failures", "component")
    logs = {
        "failures": failures,
        "odometer": odometer,
        "usage": usage,
        "vehicles": vehicles,
        "assignments": assignments,
    }
    return _figures(
        _run("part_lives", logs, usage_unit, timezone, confidence, component=components), "life.", "spares."
    )


def renewal(events: Any, *, overhauls: Any = None, confidence: float = 0.95) -> Estimates:
    """What a repair and an overhaul achieve: the `renewal.*` fit of a power law in virtual age.

    `events` has `vehicle_id`, `age` and `event`, and `overhauls` has `vehicle_id` and `age`. A vehicle counts from the
    age 0, or else from its first overhaul. For example, `renewal(events)["renewal.rho_repair"]`.
    """
    results, log = _results(confidence), read_events(events)
    histories = log.histories
    window: Ints = np.empty(0, np.int64)
    age: Floats = np.empty(0)
    if overhauls is not None:
        require_columns(table := as_polars(overhauls, "overhauls"), "overhauls", "vehicle_id", "age")
        places = {str(name): place for place, name in enumerate(log.vehicles["vehicle_id"])}
        vehicle = np.array([places.get(str(name), -1) for name in table["vehicle_id"]], np.int64)
        age = _column("renewal", "the overhauls' age", table["age"])
        windows = Windows(histories.vehicle, histories.start, histories.end, np.empty(0, np.int64))
        window = windows.holding(vehicle.clip(0), age)
        for row in np.flatnonzero((vehicle < 0) | (window < 0))[:1]:
            raise InputError(f"overhauls: row {row} (from 0) lies in no window of events. Mend its vehicle_id or age.")
    spells = spells_of(histories, histories.start == 0, window, age)
    add_renewal_figures(results, fit_renewal(spells, shows_unlike_vehicles(dispersion(histories)), confidence))
    return _figures(results, "renewal.")


def costs(
    failures: Any,
    odometer: Any = None,
    *,
    vehicles: Any = None,
    assignments: Any = None,
    usage: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """`cost_per_usage`, `road_calls` and `mtbf_road_call`, for the fleet and each model and depot.

    For example, `costs(failures, odometer, vehicles=vehicles).get("cost_per_usage", model="A")`.
    """
    logs = {
        "failures": failures,
        "odometer": odometer,
        "usage": usage,
        "vehicles": vehicles,
        "assignments": assignments,
    }
    return _figures(_run("costs", logs, usage_unit, timezone, confidence), "cost_per_usage", "road_calls", "mtbf_road")


def replacement(
    *,
    price: float,
    resale_half_life: float | None = None,
    failure_cost: float | None = None,
    power_law_beta: float | None = None,
    power_law_lambda: float | None = None,
    downtime_cost: float | None = None,
    failures: Any = None,
    odometer: Any = None,
    usage: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """The age at which owning and repairing a vehicle cost least: `replacement.*`.

    The keywords are the keys of `[[replacement]]`. With the logs `failures` and `odometer`, those that are left out
    are estimated, and the vehicles that are due are counted.

    >>> found = replacement(price=100_000, failure_cost=1000, power_law_beta=2, power_law_lambda=4e-10)
    >>> round(found["replacement.usage"].value)
    500000
    """
    entry = _given(
        price=price,
        resale_half_life=resale_half_life,
        failure_cost=failure_cost,
        power_law_beta=power_law_beta,
        power_law_lambda=power_law_lambda,
        downtime_cost=downtime_cost,
    )
    checked = validated(Replacement, entry, "fleetrel.replacement")
    if failures is None:
        add_stated_replacements(results := _results(confidence), [checked])
    else:
        logs = {"failures": failures, "odometer": odometer, "usage": usage}
        results = _run("replacement", logs, usage_unit, timezone, confidence, replacement=[entry])
    return _figures(results, "replacement.")


def services(
    downtime: Any,
    odometer: Any = None,
    *,
    schedule: Entries = (),
    vehicles: Any = None,
    assignments: Any = None,
    usage: Any = None,
    usage_unit: str | None = None,
    timezone: str = "UTC",
    confidence: float = 0.95,
) -> Estimates:
    """`service.*` of every service that a downtime log names. `schedule` holds `[[service]]` entries.

    For example:

        schedule = [{"name": "A", "every": 10_000}, {"name": "B", "every": 40_000, "includes": ["A"]}]
        services(downtime, odometer, schedule=schedule).get("service.on_time", service="A")
    """
    require_columns(as_polars(downtime, "downtime"), "downtime", "service")
    logs = {
        "downtime": downtime,
        "odometer": odometer,
        "usage": usage,
        "vehicles": vehicles,
        "assignments": assignments,
    }
    return _figures(_run("services", logs, usage_unit, timezone, confidence, service=schedule), "service.")
