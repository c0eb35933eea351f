"""The rows that `where` and `unless` leave out, and the values that a source says nothing about."""

import re
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from estimators.text import Text, listed
from pipelines.definitions.logs import LOGS
from pipelines.ingest.findings import SheetFindings
from pipelines.ingest.grid import FLAGS, fold, folded
from pipelines.ingest.header import Binding

CANCELLED = (
    r"(?i)^(?:can|canc|cncl|dlfl|rejected)$"
    r"|\b(?:cancel\w*|void(?:ed)?|deleted|скасован\w*|анульован\w*|видален\w*|отмен[её]н\w*|аннулирован\w*|удал[её]н\w*)\b"
)
_STATUS_TITLE = r"(?i)status|\bstate\b|статус|\bстан\b|состояние"
# So many values of a column each get a finding of their own. A column with more is mapped wrongly.
MOST_VALUES = 10


@dataclass
class Selection:
    """Filters the chunks of one sheet, and remembers the values that someone should look at."""

    binding: Binding
    _unlisted: list[pl.DataFrame] = field(default_factory=list)
    _cancelled: list[pl.DataFrame] = field(default_factory=list)

    def passes(self, chunk: pl.DataFrame) -> pl.Series:
        """Which rows pass both `where` and `unless`."""
        tests = [_is_one_of(place, values) for place, values in self.binding.where.items()]
        tests += [~_is_one_of(place, values) for place, values in self.binding.unless.items()]
        return chunk.select(pl.all_horizontal(tests)).to_series()

    def note_skipped(self, skipped: pl.DataFrame) -> None:
        """Remember the records that are left out only because `where` does not list a value of theirs."""
        where, unless = self.binding.where, self.binding.unless
        skipped = skipped.filter(*(~_is_one_of(place, values) for place, values in unless.items()), True)
        # Rows that a plain `where` leaves out on purpose do not matter to the other columns.
        for place, values in where.items():
            others = [
                _is_one_of(other, kept) for other, kept in where.items() if other != place and other not in unless
            ]
            self._unlisted.append(_cells(skipped.filter(~_is_one_of(place, values), *others), place))

    def note_kept(self, kept: pl.DataFrame) -> None:
        """Remember the records that count although a column that is not mapped marks them as cancelled."""
        for place in self.binding.unmapped():
            title, cell = self.binding.header[place], pl.col(f"c{place}")
            if place in self.binding.where:
                continue
            if re.search(CANCELLED, title):
                is_true = cell.str.to_lowercase().is_in([word for word, flag in FLAGS.items() if flag])
                self._cancelled.append(_cells(kept.filter(is_true), place))
            elif re.search(_STATUS_TITLE, title):
                self._cancelled.append(_cells(kept.filter(cell.str.contains(CANCELLED)), place))

    def report(self, findings: SheetFindings) -> list[str]:
        """Add a finding for each value in doubt. Returns notes on those that a plain `where` left out."""
        left_out: dict[str, list[str]] = {}
        for place, value, line, count in _counted(self._unlisted):
            title = self.binding.header[place]
            if place not in self.binding.unless:
                left_out.setdefault(title, []).append(f'"{value}"')
                continue
            detail = Text(
                'column "{title}": "{value}" is in neither `where` nor `unless`. Rows left out: {count}.',
                title=title,
                value=value,
                count=count,
            )
            findings.add_once(line, "unknown_category", "ignored", detail)
        if LOGS[self.binding.source.log].id_column or self.binding.source.log == "usage":
            for place, value, line, count in _counted(self._cancelled):
                detail = Text(
                    'column "{title}" says "{value}". Rows counted all the same: {count}.',
                    title=self.binding.header[place],
                    value=value,
                    count=count,
                )
                findings.add_once(line, "cancelled_order", "kept", detail)
        return [
            Text('`where` left out the rows whose "{title}" is {values}.', title=title, values=listed(values))
            for title, values in left_out.items()
        ]


def report_unknown_choices(unknown: list[pl.DataFrame], binding: Binding, findings: SheetFindings) -> None:
    """One finding for each status or kind that `values` does not map. Its rows are rejected, each with its own."""
    for name, value, line, count in _counted([part.rename({"name": "place"}) for part in unknown]):
        detail = Text(
            'column "{title}": "{value}" is not in values.{name}. Rows left out: {count}.',
            title=binding.title(name),
            value=value,
            name=name,
            count=count,
        )
        findings.add_once(line, "unknown_category", "ignored", detail)


def _is_one_of(place: int, values: list[str]) -> pl.Expr:
    return folded(pl.col(f"c{place}")).fill_null("").is_in(pl.Series(map(fold, values), dtype=pl.String).implode())


def _cells(rows: pl.DataFrame, place: int) -> pl.DataFrame:
    return rows.select("line", place=pl.lit(place), value=pl.col(f"c{place}").fill_null(""))


def _counted(parts: list[pl.DataFrame]) -> list[tuple[Any, str, int, int]]:
    """The commonest values of each column: its place, the value, its first line and its number of rows."""
    if not any(len(part) for part in parts):
        return []
    counts = pl.concat(parts).group_by("place", pl.col("value").str.head(80)).agg(pl.col("line").min(), count=pl.len())
    counts = counts.sort("count", "line", "value", descending=[True, False, False])
    return counts.filter(pl.int_range(pl.len()).over("place") < MOST_VALUES).rows()
