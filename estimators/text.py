"""Sentences that read as English and can still be translated later."""

from collections.abc import Iterable
from typing import Self, cast

JOINED = "{first} {rest}"


class Digits(str):
    """A number written out in English form. Another language changes its separators, and nothing else."""


def rounded(value: float, digits: int = 4) -> Digits:
    return Digits(f"{float(f'{value:.{digits}g}'):,.12g}")


class Text(str):
    """An English sentence that remembers its template and values, for the report's catalogs."""

    template: str
    values: dict[str, object]

    def __new__(cls, template: str, /, **values: object) -> Self:
        values = {name: _written(value) for name, value in values.items()}
        text = super().__new__(cls, template.format(**values) if values else template)
        text.template, text.values = template, values
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, object]]:
        return (self.template,), self.values


def _written(value: object) -> object:
    return rounded(value) if isinstance(value, float) else Digits(f"{value:,}") if isinstance(value, int) else value


def sentences(*parts: str) -> str:
    """Join the parts that are not empty, keeping each translatable."""
    kept = [part for part in parts if part]
    if len(kept) < 2:
        return kept[0] if kept else ""
    return Text(JOINED, first=kept[0], rest=sentences(*kept[1:]))


def split(text: str) -> list[str]:
    """The parts that `sentences` joined."""
    if isinstance(text, Text) and text.template == JOINED:
        return [part for half in text.values.values() for part in split(cast(str, half))]
    return [text]


def listed(names: Iterable[str], most: int = 5) -> str:
    """The first few names with commas between them, and a count of the rest."""
    first, *rest = names
    if not rest:
        return first
    if most == 1:
        return Text("{first} and {count} more", first=first, count=len(rest))
    return Text("{first}, {rest}", first=first, rest=listed(rest, most - 1))
