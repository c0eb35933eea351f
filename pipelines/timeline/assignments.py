"""Each vehicle's attributes over time: those of the register, overridden by the assignments log."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from estimators.estimate import Bools, Ints
from estimators.histories import run_starts
from pipelines.definitions.logs import plain_name
from pipelines.ingest.grid import fold
from pipelines.ingest.zones import to_local
from pipelines.timeline.clock import EARLIEST, LATEST, day_starts, moment, seconds
from pipelines.timeline.stretches import Stretches
from pipelines.warehouse.state import State

REGISTER_DAYS = ("in_service", "retired", "diagnostics_from")


@dataclass(frozen=True)
class Spells:
    """The stretches in which a vehicle's attributes stay the same. `attributes` has a row for each.

    They are in order of vehicle and time, and each vehicle's first one has held since EARLIEST.
    """

    vehicle: Ints
    since: Ints
    attributes: pl.DataFrame

    @property
    def stretches(self) -> Stretches:
        """Each spell lasts until the vehicle's next one."""
        is_last = np.roll(run_starts(self.vehicle), -1)
        return Stretches(self.vehicle, self.since, np.where(is_last, LATEST, np.roll(self.since, -1)))

    def at(self, vehicle: Any, time: Any) -> Ints:
        """The spell of each vehicle at each time."""
        if not (self.since > EARLIEST).any():
            return np.asarray(vehicle)
        return np.searchsorted(moment(self.vehicle, self.since), moment(vehicle, time), "right") - 1

    def matching(self, wanted: Mapping[str, Sequence[str]], ids: pl.Series) -> Bools:
        """The spells that have one of the wanted values, in any letter case, of each attribute named."""
        matches = np.ones(len(self.vehicle), bool)
        for name, values in ((plain_name(name), values) for name, values in wanted.items()):
            column = (
                ids.gather(self.vehicle) if name == "vehicle_id" else self.attributes.get_column(name, default=None)
            )
            if column is None:
                return np.zeros(len(self.vehicle), bool)
            column, folded = column.cast(pl.String), set(map(fold, values))
            spellings = [text for text in column.drop_nulls().unique() if fold(text) in folded]
            matches &= column.is_in(spellings).fill_null(False).to_numpy()
        return matches

    def renumbered(self, number: Ints) -> "Spells":
        """With each vehicle's new number. Those numbered -1 are dropped."""
        vehicle = number[self.vehicle]
        rows = np.argsort(vehicle, kind="stable")[np.count_nonzero(vehicle < 0) :]
        return Spells(vehicle[rows], self.since[rows], known_columns(self.attributes[rows]))


def read_spells(state: State, register: pl.DataFrame, zone: str) -> Spells:
    """A vehicle starts with its row of the register. An empty cell of an assignment leaves that attribute as it was."""
    days = (to_local(register[name], zone).dt.date().alias(name) for name in REGISTER_DAYS)
    attributes = register.select("model", "depot", *days).with_columns(_unpacked(register["attributes"]))
    vehicle, since = np.arange(len(register)), np.full(len(register), EARLIEST)
    if not state.has("assignments"):
        return Spells(vehicle, since, attributes)
    moves = state.query(
        f"SELECT vehicle_key, since, attributes FROM {state.rows('assignments')} ORDER BY since, load_id, line",
    )
    changed = [column for column in _unpacked(moves["attributes"]) if column.name not in REGISTER_DAYS]
    if not changed:
        return Spells(vehicle, since, attributes)
    vehicle = np.append(vehicle, moves["vehicle_key"].to_numpy())
    since = np.append(since, day_starts(seconds(moves["since"]), zone))
    order = np.argsort(moment(vehicle, since), kind="stable")
    vehicle, since = vehicle[order], since[order]
    attributes = pl.concat([attributes, pl.DataFrame(changed)], how="diagonal")[order]
    attributes = attributes.select(pl.all().forward_fill().over(pl.lit(pl.Series(vehicle))))
    last_of_day = np.roll(run_starts(vehicle, since), -1)
    return Spells(vehicle[last_of_day], since[last_of_day], attributes.filter(last_of_day))


def known_columns(attributes: pl.DataFrame) -> pl.DataFrame:
    """The attributes that some vehicle has."""
    return pl.DataFrame([column for column in attributes if column.null_count() < len(column)])


def _unpacked(objects: pl.Series) -> list[pl.Series]:
    """A column for each name in a column of JSON objects."""
    rows = [json.loads(text or "{}") for text in objects]
    names = sorted({name for row in rows for name in row})
    return [pl.Series(name, [row.get(name) for row in rows], pl.String) for name in names]
