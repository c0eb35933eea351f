"""Tables in which one column of values holds several things, such as distance and fuel, and another says which."""

from dataclasses import replace

from pipelines.definitions import header_words
from pipelines.onboarding.columns import Column
from pipelines.onboarding.guess import Records
from pipelines.onboarding.kinds import MOST_KINDS
from pipelines.onboarding.meters import unit_column
from pipelines.onboarding.vocabulary import UNKNOWN, header_score, mentions

_ACTUAL = "actual, fact, факт*"
_HOURS = "hours, hrs, hour, time, engine, мото*, напрацюв*, наработк*, двиг*"


def one_measure(records: Records) -> Records:
    """The rows of the odometer or the distance alone, where the table also has rows of other things."""
    for column in records.table.columns:
        is_label = column.is_text and 1 < len(column.counts) <= MOST_KINDS and not records.vehicle.decides(column)
        if is_label and column.fullness > 0.9 and column is not unit_column(records) and (value := _wanted(column)):
            is_kept = (column.cells == value).fill_null(False)
            others = [other for other in column.counts if other != value]
            table = records.table.only(is_kept)
            table.measure = value
            keys = records.keys | {
                "where": {column.title: [value]},
                "unless": records.keys.get("unless", {}) | {column.title: others},
            }
            return replace(records, table=table, vehicle=records.vehicle.only(is_kept), keys=keys)
    return records


def _wanted(column: Column) -> str | None:
    """The value that names usage, distance before hours; or "Actual" beside "Plan"."""

    def score(value: str) -> int:
        return max(header_score(value, header_words.ODOMETER), header_score(value, header_words.DISTANCE))

    # "Odometer cable broken" is a fault, and "10,000 km service" a kind of work. A measure comes as often as any other.
    most = max(column.counts.values())
    short = [value for value, count in column.counts.items() if len(value.split()) <= 3 and count > most / 10]
    named = [value for value in short if score(value) > UNKNOWN and not any(map(str.isdigit, value))]
    if named and not any(column.meanings("work").get(value) for value in column.counts):
        return max(named, key=lambda value: (not mentions(value, _HOURS), score(value)))
    has_plans = any(mentions(value, header_words.ESTIMATED) for value in short)
    return next((value for value in short if has_plans and mentions(value, _ACTUAL)), None)
