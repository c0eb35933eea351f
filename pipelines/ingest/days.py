"""The day in a date as people write it, and the order of day, month and year in a whole file."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from estimators.text import Text
from pipelines.definitions.errors import InputError

ORDERS = ("dmy", "mdy", "ymd")
# One reading of a file wins if it fits so many times more cells than another.
CLEAR_MAJORITY = 9
# As in C and Python, the years 69 to 99 are those of the last century.
FIRST_SHORT_YEAR = 69
_MONTHS = (
    "jan січ янв",
    "feb лют фев",
    "mar бер мар",
    "apr кві апр",
    "may тра май мая",
    "jun чер июн",
    "jul лип июл",
    "aug сер авг",
    "sep вер сен",
    "oct жов окт",
    "nov лис ноя",
    "dec гру дек",
)
MONTH_OF = {stem: number for number, stems in enumerate(_MONTHS, 1) for stem in stems.split()}
_FILLER = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b|(?<![^\W\d])(р|г|року|года)\b\.?"
)


def _day(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < FIRST_SHORT_YEAR else 1900)
    try:
        return date(full, int(month), int(day))
    except (ValueError, OverflowError):
        return None


@lru_cache(maxsize=100_000)
def readings(text: str) -> tuple[date | None, ...]:
    """The day that the text means under each of `ORDERS`."""
    text = _FILLER.sub("", text.casefold()).strip(" ,.")
    if not re.fullmatch(r"(?:[0-9 ,./-]|[^\W\d_]){4,40}", text):
        return (None,) * 3
    numbers, words = re.findall(r"[0-9]+", text), re.findall(r"[^\W\d_]+", text)
    day = None
    if len(words) == 1 and (month := MONTH_OF.get(words[0][:3])):
        if len(numbers) == 2:
            year, number = numbers if len(numbers[0]) == 4 else numbers[::-1]
            day = _day(year, month, number)
        elif len(numbers) == 1 and len(numbers[0]) == 4:
            day = _day(numbers[0], month, "1")
    elif words:
        day = None
    elif len(numbers) == 1 and len(text) == 8:
        day = _day(text[:4], text[4:6], text[6:])
    elif len(numbers) == 2 and re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/.]\d{4}", text):
        year, number = sorted(numbers, key=len, reverse=True)
        day = _day(year, number, "1")
    elif len(numbers) == 3 and len(numbers[0]) == 4:
        day = _day(*numbers)
    elif len(numbers) == 3:
        first, second, third = numbers
        return _day(third, second, first), _day(third, first, second), _day(first, second, third)
    return (day,) * 3


@dataclass
class DayVotes:
    """The days of a file whose meaning depends on the order, each with its count and where it first stood."""

    counts: Counter[str] = field(default_factory=Counter)
    places: dict[str, tuple[str, int]] = field(default_factory=dict)

    def _fits(self, today: date) -> dict[str, set[str]]:
        """Under each order, the texts that are days, and not years ahead."""
        return {
            order: {text for text in self.counts if (day := readings(text)[index]) and day.year <= today.year + 1}
            for index, order in enumerate(ORDERS)
        }

    def leaning(self, today: date) -> str:
        """The order under which the most cells are days."""
        fits = self._fits(today)
        return max(ORDERS, key=lambda order: sum(self.counts[text] for text in fits[order]))

    def decide(self, today: date) -> tuple[str, str]:
        """The order, and a note if a convention settled it."""
        fits, best = self._fits(today), self.leaning(today)
        rivals = [order for order in ORDERS if order != best and self._rivals(best, order, fits)]
        if not rivals:
            return best, ""
        tied = [best, *rivals]
        if "ymd" in tied:
            # Day and year swapped scatter a few months of records over decades.
            spans = {order: self._span(order, fits[order]) for order in tied}
            tied = [order for order in tied if spans[order] <= 10 * min(spans.values()) + 366]
        if (
            len(tied) > 1
            and "dmy" in tied
            and all(fits[o] <= fits["dmy"] for o in tied)
            and all("." in t for t in self.counts)
        ):
            return "dmy", Text("Dotted dates were read day first; set date_order if they are not.")
        if len(tied) > 1 and "ymd" in tied and all("/" in text for text in self.counts):
            tied.remove("ymd")
        if len(tied) == 1:
            return tied[0], Text(
                'Dates were read in the order "{order}", the likeliest; set date_order if they are not.', order=tied[0]
            )
        raise self._refusal(tied[0], tied[1], fits)

    def _rivals(self, best: str, other: str, fits: dict[str, set[str]]) -> bool:
        """Whether another order reads the file about as well, and differently. A few typos decide nothing."""
        only_best, only_other = (
            sum(self.counts[t] for t in fits[a] - fits[b]) for a, b in ((best, other), (other, best))
        )
        if other == "ymd" and only_best > only_other:
            return False
        differs = any(readings(t)[ORDERS.index(best)] != readings(t)[ORDERS.index(other)] for t in fits[other])
        return differs and only_best <= CLEAR_MAJORITY * only_other

    @staticmethod
    def _span(order: str, texts: set[str]) -> int:
        days = [day for text in texts if (day := readings(text)[ORDERS.index(order)])]
        return (max(days) - min(days)).days if days else 0

    def _refusal(self, one: str, other: str, fits: dict[str, set[str]]) -> InputError:
        names = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}
        fix = f'Set date_order = "{one}" or "{other}" for this source in fleetrel.toml.'

        def example(texts: set[str]) -> tuple[str, str]:
            text = min(texts, key=lambda text: self.places[text][1])
            return self.places[text][0], f"line {self.places[text][1]}: {text}"

        if fits[one] - fits[other] and fits[other] - fits[one]:
            (title, first), (_, second) = example(fits[one] - fits[other]), example(fits[other] - fits[one])
            return InputError(
                f'column "{title}" mixes {names[one]} dates ({first}) with {names[other]} ones ({second}). {fix}'
            )
        title, place = example(fits[one] & fits[other])
        return InputError(f'every date in column "{title}" fits both {names[one]} and {names[other]} ({place}). {fix}')
