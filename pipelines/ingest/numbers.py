"""Numbers as people write them. Only a cell such as 1,234 needs the rest of the file to be understood."""

from dataclasses import dataclass, field

import polars as pl

from estimators.text import Text
from pipelines.definitions.errors import InputError
from pipelines.ingest.days import CLEAR_MAJORITY

_AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_COMMA_GROUPS = r"^[+-]?\d{1,3}(,\d{2,3})*,\d{3}\.\d*$|^[+-]?\d{1,3}(,\d{2,3})+,\d{3}$"
_DOT_GROUPS = r"^[+-]?\d{1,3}(\.\d{3})+,\d*$|^[+-]?\d{1,3}(\.\d{3}){2,}$"
_COMMA_DECIMAL = r"^[+-]?\d*,\d+([eE][+-]?\d+)?$"
_SPACED_GROUPS = r"^[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?$"
# No quantity in a log is so large. Such a number is an id, or a code for "unknown".
LARGEST = 1e15
UNIT_WORDS = {
    "km": "km|км",
    "mi": "miles?|mi",
    "h": "hours?|hrs?|h|год|ч",
    "days": "days?|d|дн",
    "money": "[$€£₴₽]|usd|eur|gbp|uah|грн|руб",
}


@dataclass
class DecimalVotes:
    """What a file's numbers say of its decimal mark, and the first cell of each mark that could be read both ways."""

    dot: int = 0
    comma: int = 0
    doubtful: dict[str, tuple[str, int, str]] = field(default_factory=dict)
    dot_in_large_quantity: bool = False

    def leaning(self) -> str:
        """The mark that the most numbers show."""
        return "," if self.comma > self.dot else "."

    def decide(self, separator: str | None) -> tuple[str, str]:
        """The decimal mark, and a note if it was inferred from the separator."""
        if not self.doubtful or max(self.dot, self.comma) > CLEAR_MAJORITY * min(self.dot, self.comma):
            return self.leaning(), ""
        if separator == "," and not (self.dot or self.comma or self.dot_in_large_quantity):
            return ".", Text(
                'Commas separate the cells, so the decimal mark was taken to be "."; set decimal if it is not.'
            )
        title, line, cell = next(iter(self.doubtful.values()))
        raise InputError(
            f'the numbers in column "{title}" could have decimals or thousands (line {line}: {cell}). '
            'Set decimal = "." or "," for this source in fleetrel.toml.'
        )


def parse_numbers(
    cells: pl.Series, lines: pl.Series, unit: str, decimal: str, votes: DecimalVotes, large: bool
) -> pl.Series:
    """Null where a cell is no number. `unit` may stand beside it; `large` says that values are often in thousands."""
    # Most cells are plain. Only the rest, and those such as 1.234, take the slow way.
    title, cells = cells.name, cells.alias("cell")
    values = cells.cast(pl.Float64, strict=False)
    dotted = cells.str.contains(".", literal=True)
    unsure = values.is_null() & cells.is_not_null()
    if dotted.any():
        unsure |= dotted & (values.abs() < 1000) & (cells.str.slice(-4, 1) == ".")
    places = unsure.arg_true()
    votes.dot += int((dotted & ~unsure).sum())
    if len(places):
        slow = _parse_spelled(title, cells.gather(places), lines.gather(places), unit, decimal, votes, large)
        values = values.scatter(places, slow)
    sound = values.abs() < LARGEST
    return values if sound.all() else values.set(~sound.fill_null(True), None)


def _parse_spelled(
    title: str, cells: pl.Series, lines: pl.Series, unit: str, decimal: str, votes: DecimalVotes, large: bool
) -> pl.Series:
    """Numbers with a unit, a sign in brackets, groups of digits or a decimal comma."""
    words = UNIT_WORDS.get(unit, "$^")
    bare = (
        cells.str.replace("−", "-", literal=True)
        .str.replace(r"^\((.*)\)$", "-${1}")
        .str.replace(rf"(?i)^(-?)(?:{words})\s*", "${1}")
        .str.replace(rf"(?i)\s*(?:{words})\.?$", "")
    )
    bare = bare.str.replace_all(r"[\s'’]", "").zip_with(bare.str.contains(_SPACED_GROUPS), bare)
    # A number that can be read only one way is a vote for the file's decimal mark.
    doubtful = bare.str.contains(_AMBIGUOUS)
    comma = (bare.str.contains(_DOT_GROUPS) | bare.str.contains(_COMMA_DECIMAL)) & ~doubtful
    grouped = bare.str.contains(_COMMA_GROUPS)
    votes.comma += int(comma.sum())
    votes.dot += int((grouped | (bare.str.contains(r"^[+-]?\d*\.\d+$") & ~doubtful)).sum())
    for mark in ".,":
        for place in (doubtful & bare.str.contains(mark, literal=True)).arg_true().head(1):
            votes.doubtful.setdefault(mark, (title, lines[place], cells[place]))
            votes.dot_in_large_quantity |= large and mark == "."
    with_comma = bare.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    with_dot = bare.str.replace_all(",", "", literal=True).zip_with(grouped | doubtful, bare)
    values = with_comma.zip_with(comma | (doubtful & (decimal == ",")), with_dot).cast(pl.Float64, strict=False)
    if unit != "h":
        return values
    # Hours may also be written as a clock shows them: 1:30.
    clock = bare.str.extract_groups(r"^(-?)(\d+):([0-5]\d)(?::([0-5]\d))?$").struct.unnest()
    hours, minutes, seconds = (clock[part].cast(pl.Float64) for part in "234")
    return values.fill_null(
        (hours + minutes / 60 + seconds.fill_null(0) / 3600) * (1 - 2 * (clock["1"] == "-").cast(pl.Int8))
    )
