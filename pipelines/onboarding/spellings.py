"""Makes the files agree on their ids: by a pattern that takes the id out of a text, by loose ids, or by aliases."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from estimators.text import Text
from pipelines.definitions import header_words
from pipelines.definitions.sources import OUTSIDE_COLUMNS
from pipelines.ingest.grid import extraction
from pipelines.onboarding.columns import MOST, Column
from pipelines.onboarding.guess import Records
from pipelines.onboarding.patterns import common_start
from pipelines.onboarding.vocabulary import mentions
from pipelines.warehouse.spellings import loose_form

# Enough ids to show whether two columns name the same vehicles.
IDS_COMPARED = 20_000
MOST_WORDS = 10


def _parts(text: str) -> set[str]:
    """The ids that a text may hold: "Bus 101 (Citaro)" holds 101 and "Bus 101", among others."""
    words = re.findall(r"[^\W_]+", text)[:MOST_WORDS]
    spans = ("".join(words[first:last]) for first in range(len(words)) for last in range(first + 1, len(words) + 1))
    return {loose_form(span) for span in spans if re.search(r"\d", span)} | {loose_form(text)}


class Ids:
    """A column's distinct values, to be compared with another's however each spells them."""

    def __init__(self, counts: Mapping[str, int]) -> None:
        self.texts = list(counts)[:IDS_COMPARED]
        self.loose = {loose_form(text) for text in self.texts}

    @cached_property
    def parts(self) -> set[str]:
        """Each id that one of the values may hold."""
        return set().union(*map(_parts, self.texts))

    def join(self, other: "Ids") -> float:
        """From 0 to 1: mostly the share of these ids that the other has too, and partly the share of the other's."""
        shared = max(self.loose & other.parts, self.parts & other.loose, key=len)
        overlap = 0.75 * min(len(shared) / len(self.loose), 1) + 0.25 * min(len(shared) / len(other.loose), 1)
        # Any two columns of small numbers overlap.
        are_small = all(text.isdigit() and len(text) <= 2 for text in shared)
        return overlap / 2 if are_small else overlap


@dataclass
class Spellings:
    """The keys of `[fleet]` that the files ask for."""

    is_loose: bool = False
    aliases: dict[str, str] = field(default_factory=dict)


def reconcile(all_records: Sequence[Records], stored: Collection[str] = ()) -> Spellings:
    """Bring each table's ids to those of the tables before it. Real columns and larger fleets set the spelling."""
    spellings, known = Spellings(), {loose_form(text): text for text in stored}

    def authority(records: Records) -> tuple[bool, bool, bool, int]:
        vehicle = records.vehicle
        is_own = vehicle.title not in OUTSIDE_COLUMNS
        return is_own, records.is_one_row_each, vehicle.title == "vehicle_id", len(vehicle.counts)

    done: list[Records] = []
    for records in sorted(all_records, key=authority, reverse=True):
        _extract_ids(records, known)
        ids = [
            text for text in records.vehicle.counts if text not in records.keys.get("missing", {}).get("vehicle_id", ())
        ]
        if known and sum(loose_form(text) in known for text in ids) < (1 - MOST) * min(len(ids), len(known)):
            spellings.aliases |= _through_second_id(records, done, known) or _by_held_id(records, known)
        is_register = records.is_one_row_each and not done
        for text in (text for text in ids if text not in spellings.aliases):
            if known.setdefault(loose_form(text), text) != text and not is_register:
                spellings.is_loose |= not (done and done[0].is_one_row_each and text in done[0].vehicle.counts)
        done.append(records)
    return spellings


def patterns_around(texts: list[str]) -> list[str]:
    """The ways to cut off words that all the texts share, from the least cut to the most."""
    start, end = common_start(texts), common_start([text[::-1] for text in texts])[::-1]
    prefixes = ["", *(start[: gap.end()] for gap in re.finditer(r"[\s_:№#-]+", start))]
    suffixes = ["", *(end[gap.start() :] for gap in reversed(list(re.finditer(r"[\s_,(]+", end))))]
    # A year beside the id will be another next year.
    return [
        re.sub(r"20\d\d", "*", pattern)
        for suffix in suffixes
        for prefix in prefixes
        if len(prefix + suffix) < min(map(len, texts)) and not re.search(r"[{}*]", prefix + suffix)
        for pattern in [f"{prefix}{{}}{suffix}"]
    ]


def _extract_ids(records: Records, known: Mapping[str, str]) -> None:
    """Take the id out of "Vehicle: 101", where that joins the other files or the rest is plainly a label."""
    vehicle = records.vehicle
    texts, is_outside = pl.Series(list(vehicle.counts)), vehicle.title in OUTSIDE_COLUMNS

    def merit(pattern: str) -> tuple[int, int]:
        n_known = sum(loose_form(text) in known for text in texts.str.extract(extraction(pattern)).drop_nulls())
        is_worded = re.search(r"[^\W\d_]{3}", pattern) or mentions(pattern, header_words.VEHICLE_ID.sure)
        is_label = is_outside and not n_known and is_worded and re.search(r"[\s_:№#]\{\}$", pattern)
        return n_known, len(pattern) if is_label else -len(pattern)

    if (pattern := max(patterns_around(texts.to_list()), key=merit, default="{}")) != "{}":
        records.keys["extract"] = {"vehicle_id": pattern}
        records.vehicle = Column(vehicle.title, vehicle.cells.str.extract(extraction(pattern)).fill_null(vehicle.cells))


def _through_second_id(records: Records, done: Sequence[Records], known: Mapping[str, str]) -> dict[str, str]:
    """A register may give both a fleet number and a plate, while the other files each use one of them."""
    own = {loose_form(text): text for text in records.vehicle.counts}
    for other in done:
        for column in other.others:
            if len(column.counts) > 1 and column.decides(other.vehicle):
                pairs = pl.DataFrame({"second": column.cells, "id": other.vehicle.cells}).drop_nulls().unique().rows()
                found = {own[loose_form(second)]: first for second, first in sorted(pairs) if loose_form(second) in own}
                if len(found) > MOST * len(own) and not column.is_counter:
                    return found
    return {}


def _by_held_id(records: Records, known: Mapping[str, str]) -> dict[str, str]:
    """One file's "Citaro 101" is another's 101, if no other id fits either."""
    holders: dict[str, set[str]] = {}
    for text in known.values():
        for part in _parts(text):
            holders.setdefault(part, set()).add(text)
    aliases = {}
    for text in records.vehicle.counts:
        fits = {known[part] for part in _parts(text) if part in known} | holders.get(loose_form(text), set())
        if len(fits) == 1 and loose_form(text) not in known:
            aliases[text] = fits.pop()
    if len(set(aliases.values())) < len(aliases) or len(aliases) <= len(records.vehicle.counts) / 2:
        return {}
    text, target = next(iter(aliases.items()))
    records.checks.append(
        Text(
            'Its "{text}" was taken as the "{target}" of the other files. See aliases under [fleet].',
            text=text,
            target=target,
        )
    )
    return aliases
