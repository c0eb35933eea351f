"""Writes rows as a depot's system might: in its language, with its own titles, column order and file format."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from random import Random
from typing import Any

import openpyxl

from benchmarks.layouts.words import FOREIGN, HEADERS, LANGUAGES, PEOPLE, VALUES

Row = dict[str, Any]
DATE_FORMS = {
    "en": (("%Y-%m-%d", " %H:%M"), ("%m/%d/%Y", " %I:%M %p"), ("%d/%m/%Y", " %H:%M"), ("%Y-%m-%d", "T%H:%M:%S")),
    "uk": (("%d.%m.%Y", " %H:%M"), ("%d.%m.%Y", " %H:%M:%S")),
    "ru": (("%d.%m.%Y", " %H:%M"), ("%Y-%m-%d", " %H:%M:%S")),
}


@dataclass
class Exporter:
    """One depot's habits. `foreign` is the chance that a title, or a category's values, is in no known language."""

    random: Random
    folder: Path
    language: str
    foreign: float
    headers: dict[str, tuple[str, ...]] = field(default_factory=lambda: HEADERS)
    categories: dict[str, tuple[str, ...]] = field(default_factory=lambda: VALUES)

    def _choose(self, choices: tuple[str, ...]) -> str:
        column = FOREIGN if self.random.random() < self.foreign else LANGUAGES.index(self.language)
        return self.random.choice(choices[column].split("|"))

    def word(self, name: str) -> str:
        """One of the choices in `VALUES`."""
        return self._choose(self.categories[name])

    def values(self, name: str) -> list[str]:
        """The values of a category."""
        return self.word(name).split(",")

    def chance(self, probability: float = 0.5) -> bool:
        """A draw that is true so often."""
        return self.random.random() < probability

    def distract(self, rows: list[Row], *roles: str) -> None:
        """Add some of these columns, which mean nothing for reliability."""
        draw = self.random
        makers = {
            "driver": lambda _: draw.choice(PEOPLE),
            "mechanic": lambda _: draw.choice(PEOPLE[:4]),
            "route": lambda _: draw.choice((3, 7, 12, 18, 24, 31, 45, 52)),
            "card": lambda _: 70_440_000 + draw.randrange(14),
            "riders": lambda _: draw.randrange(40),
            "fuel": lambda _: round(draw.uniform(30, 140), 1),
            "speed": lambda _: draw.randrange(40, 95),
            "model": lambda row: ("Citaro", "Urbino")[sum(map(ord, str(row.get("vehicle")))) % 2],
            "depot": lambda row: ("North", "South", "East")[sum(map(ord, str(row.get("vehicle")))) % 3],
        }
        for role in roles:
            if self.chance(0.4):
                for number, row in enumerate(rows, 1):
                    row[role] = number if role == "row" else makers[role](row)

    def write(
        self,
        name: str,
        sheets: list[Row] | dict[str, list[Row]],
        order: Sequence[Any] = (),
        merge: str = "",
        titles: dict[Any, Any] | None = None,
    ) -> dict[Any, Any]:
        """Write one table, or named sheets, and give the titles used. A row's keys are roles, or titles themselves.

        Without `order`, half of the files have their columns shuffled. The cells of the role `merge` are merged.
        """
        named = sheets if isinstance(sheets, dict) else {"Sheet1": sheets}
        roles = list(order or dict.fromkeys(role for rows in named.values() for row in rows for role in row))
        titles = titles or self._titles(roles if order else self._shuffled(roles))
        above = [[f"Simulated report {self.random.randrange(10, 99)}"], []] if self.chance(0.3) else []
        tables = {}
        for sheet, rows in named.items():
            own = [role for role in titles if not rows or any(role in row for row in rows)]
            tables[sheet] = [*above, [titles[role] for role in own], *([row.get(role) for role in own] for row in rows)]
        if isinstance(sheets, dict) or merge or self.chance():
            _write_workbook(self.folder / f"{name}.xlsx", tables, list(titles).index(merge) if merge else None)
        else:
            self._write_text(self.folder / f"{name}.csv", tables["Sheet1"])
        return titles

    def _shuffled(self, roles: list[Any]) -> list[Any]:
        """A column of clock times stays behind its date."""
        if self.chance():
            return roles
        shuffled = [role for role in self.random.sample(roles, len(roles)) if not role.endswith(" clock")]
        return [each for role in shuffled for each in (role, f"{role} clock") if each in roles]

    def _titles(self, roles: list[Any]) -> dict[Any, Any]:
        titles: dict[Any, Any] = {}
        for role in roles:
            if str(role).endswith(" clock"):
                title = f"{titles[role.split()[0]]} ({self._choose(self.headers['clock'])})"
            else:
                title = self._choose(self.headers[role]) if role in self.headers else role
            titles[role] = f"{title} 2" if title in titles.values() else title
        return titles

    def _write_text(self, path: Path, table: list[list[Any]]) -> None:
        day_form, clock_form = self.random.choice(DATE_FORMS[self.language])
        english = self.language == "en"

        def text(cell: Any) -> Any:
            if isinstance(cell, date):
                return cell.strftime(day_form + clock_form * isinstance(cell, datetime))
            return str(cell).replace(".", ",") if isinstance(cell, float) and not english else cell

        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter="," if english else ";").writerows([map(text, row) for row in table])


def _write_workbook(path: Path, tables: dict[str, list[list[Any]]], merged_column: int | None) -> None:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
        if merged_column is not None:
            filled = [line for line, row in enumerate(table, 1) if len(row) > 1 and row[merged_column] is not None]
            for first, following in zip(filled, [*filled[1:], len(table) + 1], strict=True):
                if following > first + 1:
                    column = merged_column + 1
                    sheet.merge_cells(start_row=first, end_row=following - 1, start_column=column, end_column=column)
    book.save(path)


def by_vehicle(rows: list[Row]) -> dict[str, list[Row]]:
    """Each vehicle's rows, without the column that names it."""
    groups: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: row["vehicle"]):
        groups.setdefault(row["vehicle"], []).append({role: cell for role, cell in row.items() if role != "vehicle"})
    return groups
