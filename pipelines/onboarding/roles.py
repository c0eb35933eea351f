"""Gives the columns of a table their roles, from their titles and their contents together."""

from collections.abc import Callable
from dataclasses import dataclass, field

import polars as pl

from pipelines.definitions.logs import plain_name
from pipelines.onboarding.profile import MOST, Column, Profile
from pipelines.onboarding.vocabulary import header_score, meaning_of, mentions

MOST_CATEGORIES = 40
PLAUSIBLE_YEARS = (1970, 2100)


def is_category(column: Column) -> bool:
    return 0 < len(column.counts) <= MOST_CATEGORIES and not column.is_time


def known_share(column: Column, meaning: str) -> float:
    """The share of a category column's cells whose value has a known meaning."""
    if not is_category(column):
        return 0.0
    return sum(count for value, count in column.counts.items() if meaning_of(value, meaning)) / column.filled


def is_dated(column: Column) -> bool:
    """A plain number, such as 45292, is a date only under a title that says so."""
    if column.is_number and not mentions(column.title, "date, day, opened, closed, дата, день"):
        return False
    return column.is_time and bool(column.times.dt.year().is_between(*PLAUSIBLE_YEARS).sum() > MOST * column.filled)


@dataclass
class Roles:
    """`doubts` has, by role, why its column is only a guess."""

    table: Profile
    columns: dict[str, list[Column]] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role][0]

    @property
    def free(self) -> list[Column]:
        taken = {id(column) for columns in self.columns.values() for column in columns}
        return [column for column in self.table.columns if id(column) not in taken and column.filled]

    def assign(
        self, role: str, fits: Callable[[Column], bool], evidence: Callable[[Column], float] | None = None
    ) -> None:
        """The best fitting column. `evidence`, from 0 to 1, weighs its contents, and above 0.7 needs no title."""
        scored = []
        for column in self.free:
            title = 3 if plain_name(column.title) == role else header_score(column.title, role)
            if title >= 0 and (title or evidence) and fits(column):
                contents = evidence(column) if evidence else 0
                if title or contents > MOST:
                    scored.append((title + 1.5 * contents, title, column))
        if not scored:
            return
        scored.sort(key=lambda entry: -entry[0])
        score, title, column = scored[0]
        self.columns[role] = [column]
        if not title:
            self.doubts[role] = f'"{column.title}" was chosen by its contents alone.'
        elif len(scored) > 1 and scored[1][0] > score - 0.25:
            self.doubts[role] = f'"{column.title}" was chosen, but "{scored[1][2].title}" would fit too.'

    def add_clock(self, role: str) -> None:
        """A date without hours takes the column of times that stands right after it."""
        if role in self and not self[role].has_hours:
            place = next(k for k, column in enumerate(self.table.columns) if column is self[role])
            for column in self.table.columns[place + 1 : place + 2]:
                named = mentions(column.title, "time, час, время") and header_score(column.title, "hours") < 1
                if (column.is_clock or (named and column.is_number)) and not _is_duration(column):
                    self.columns[role].append(column)

    def rising_share(self, column: Column) -> float:
        """How often a vehicle's value rises from one date to the next, as an odometer's does."""
        if "vehicle_id" not in self or "time" not in self:
            return 0.0
        rows = pl.DataFrame({"id": self["vehicle_id"].cells, "time": self["time"].times, "value": column.numbers})
        rows = rows.drop_nulls().unique(["id", "time"], keep="first").sort("id", "time")
        steps = rows.select(pl.col("value").diff().over("id")).to_series().drop_nulls()
        return int((steps > 0).sum()) / len(steps) if len(steps) >= 3 else 0.0


def _is_duration(column: Column) -> bool:
    return header_score(column.title, "hours") > 0 or header_score(column.title, "labor_hours") > 0


def assign_roles(table: Profile) -> Roles:
    roles = Roles(table)

    def names_vehicles(column: Column) -> bool:
        fractional = column.is_number and bool((column.numbers % 1 != 0).sum() > column.filled / 2)
        return column.filled > MOST * table.rows and column.mean_length <= 24 and not (fractional or is_dated(column))

    def recurs(column: Column) -> float:
        """Ids repeat, but there are more of them than of most categories."""
        distinct = len(column.counts)
        return (
            0.75 + 0.1 * min(distinct / 50, 1) if 1 < distinct <= column.filled / 2 and column.mean_length <= 10 else 0
        )

    def is_amount(column: Column) -> bool:
        return column.is_number

    roles.assign("vehicle_id", names_vehicles, recurs)
    for role in ("retired", "in_service", "diagnostics_from"):
        if "vehicle_id" in roles and len(roles["vehicle_id"].counts) > 0.9 * table.rows:
            roles.assign(role, is_dated)
    roles.assign("time", is_dated, lambda column: column.filled / table.rows)
    roles.add_clock("time")
    for role in ("end", "work_start"):
        roles.assign(role, is_dated)
        roles.add_clock(role)
    for role in ("labor_hours", "cost"):
        roles.assign(role, is_amount)
    roles.assign("order_id", lambda column: len(column.counts) > MOST * column.filled and column.mean_length <= 24)
    roles.assign("meter_replaced", lambda column: len(column.counts) <= 3)
    if "time" in roles:
        roles.assign("odometer", lambda column: column.is_number and not column.is_clock, roles.rising_share)
    else:
        roles.assign("age", is_amount)
    roles.assign("hours", is_amount)
    roles.assign("subsystem", lambda column: not column.is_time)
    roles.assign("description", lambda column: column.is_text)
    roles.assign("kind", is_category, lambda column: max(known_share(column, name) for name in ("kind", "event")))
    if "description" not in roles:
        roles.assign("description", lambda c: c.is_text, lambda c: float(c.mean_length > 15 and not is_category(c)))
    return roles
