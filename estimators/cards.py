"""A vehicle's card: what happened to it and when, as plain data for the report and the local page."""

from dataclasses import dataclass

import polars as pl

from estimators.results import Detail

TIME: pl.DataType = pl.Datetime("us")
# `log` is the row's log. `value` is a reading, a row's usage or an age, in the fleet's unit. `kind` is the cause of a
# failure, or a state. `is_kept` is false for a row that was set aside.
MARKS = pl.Schema(
    {"log": pl.String(), "time": TIME, "value": pl.Float64(), "kind": pl.String(), "is_kept": pl.Boolean()}
)
OUTAGES = pl.Schema({"kind": pl.String(), "start": TIME, "end": TIME})


@dataclass(frozen=True)
class VehicleCard:
    """What is drawn of one vehicle, in the fleet's local time.

    `marks` has its readings, usage, work orders and named services, under MARKS. `outages` has its times out of
    service, under OUTAGES; one whose end is not on record has none.
    """

    vehicle_id: str
    marks: pl.DataFrame
    outages: pl.DataFrame


@dataclass(frozen=True)
class FlaggedCards(Detail):
    """The cards of the worst of the flagged vehicles.

    `daily_sheets` is what the run found out about the status log, which a card that is drawn later needs too: for
    each load that is a daily sheet, its weekdays and whether it lists all vehicles.
    """

    cards: tuple[VehicleCard, ...]
    daily_sheets: dict[int, tuple[str, bool]]
