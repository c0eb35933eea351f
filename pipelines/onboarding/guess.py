"""From a table's roles to the sources that would read it."""

from dataclasses import dataclass, field
from typing import Any

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import CHOICES, plain_name
from pipelines.onboarding.profile import MOST, Column
from pipelines.onboarding.roles import Roles, is_category, known_share
from pipelines.onboarding.vocabulary import NO_VEHICLE, TOPICS, UNITS, VOID_STATUS, meaning_of, mentions

ROLES = {
    "vehicles": {name: name for name in ("model", "depot", "in_service", "retired", "diagnostics_from")},
    "odometer": {"read_at": "time", "odometer": "odometer", "meter_replaced": "meter_replaced"},
    "failures": {"failed_at": "time", "failure_id": "order_id", "repair_started_at": "work_start", "restored_at": "end"}
    | {"repair_hours": "hours"}
    | {name: name for name in ("odometer", "subsystem", "description", "labor_hours", "cost")},
    "downtime": {"started_at": "time", "ended_at": "end", "hours": "hours", "downtime_id": "order_id"},
    "events": {"age": "age", "event": "kind", "labor_hours": "labor_hours", "cost": "cost"},
}
REPAIR_ROLES = ("labor_hours", "subsystem", "end", "hours", "order_id", "description")
VALUES_NAMED = 8


@dataclass
class Guess:
    """The keys of one source. `offered` keys are written as comments; `doubts` are by the key that they concern."""

    keys: dict[str, Any]
    offered: dict[str, Any] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)
    unit: str | None = None

    def add(self, table: str, name: str, value: Any) -> None:
        self.keys.setdefault(table, {})[name] = value


def guess_sources(roles: Roles, file_name: str) -> list[Guess]:
    """A workshop's orders may feed two logs."""
    titles = ", ".join(column.title for column in roles.table.columns[:12])
    if "vehicle_id" not in roles:
        raise InputError(f"no column seems to name the vehicle ({titles}). Write its [[source]] by hand.")
    topic = " ".join([file_name, roles.table.grid.sheet or "", *(column.title for column in roles.table.columns)])
    logs = _logs(roles, topic)
    if not logs:
        raise InputError(f"no column seems to hold dates ({titles}). Write its [[source]] by hand.")
    return [_source(roles, log) for log in logs]


def _logs(roles: Roles, topic: str) -> list[str]:
    if "age" in roles and "kind" in roles and known_share(roles["kind"], "event") > MOST:
        return ["events"]
    one_row_each = len(roles["vehicle_id"].counts) > 0.9 * roles["vehicle_id"].filled
    if one_row_each and ("time" not in roles or "in_service" in roles):
        for role in ("model", "depot"):
            roles.assign(role, lambda column: not column.is_time)
        return ["vehicles"]
    if "time" not in roles:
        return []
    kinds = {meaning_of(value, "kind") for value in roles["kind"].counts} - {None} if "kind" in roles else set()
    lasts, repairs = "end" in roles or "hours" in roles, sum(role in roles for role in REPAIR_ROLES)
    of_repairs = repairs + 2 * mentions(topic, TOPICS["failures"]) + 2 * ("repair" in kinds)
    if "odometer" in roles and of_repairs <= 2 * mentions(topic, TOPICS["odometer"]):
        return ["odometer"]
    if not lasts or not (kinds - {"repair"} or mentions(topic, TOPICS["downtime"])):
        return ["failures"]
    detailed = any(role in roles for role in ("labor_hours", "subsystem", "description", "cost"))
    return ["failures", "downtime"] if detailed and "repair" in kinds else ["downtime"]


def _source(roles: Roles, log: str) -> Guess:
    guess = Guess({"log": log})
    wanted = {"vehicle_id": "vehicle_id", **ROLES[log]}
    for name, role in wanted.items():
        if role in roles and not (role == "hours" and "end" in roles):
            titles = [column.title for column in roles.columns[role]]
            guess.add("columns", name, titles if len(titles) > 1 else titles[0])
            if role in roles.doubts:
                guess.doubts[f"columns.{name}"] = roles.doubts[role]
    if "order_id" in wanted.values() and "order_id" in roles and max(roles["order_id"].counts.values()) > 1:
        name = next(name for name, role in wanted.items() if role == "order_id")
        guess.doubts[f"columns.{name}"] = "Some of its values repeat, and of such rows only the last counts."
    if blanks := [value for value in roles["vehicle_id"].counts if value.lower() in NO_VEHICLE]:
        guess.add("missing", "vehicle_id", blanks)
        guess.doubts["missing.vehicle_id"] = f'"{blanks[0]}" was taken to mean that the vehicle is not known.'
    if measured := next((role for role in ("odometer", "age") if role in wanted and role in roles), None):
        guess.unit = next((unit for unit, words in UNITS.items() if _says(roles[measured], words)), "")
    if log in ("failures", "downtime"):
        _leave_out_void_orders(roles, guess)
    if log == "failures":
        _causes(roles, guess)
    elif log == "downtime":
        _kinds(roles, guess)
    elif log == "events":
        _map_values(guess, "event", roles["kind"])
    return guess


def _says(column: Column, words: str) -> bool:
    return mentions(f"{column.title} {next(iter(column.counts))}", words)


def _listed(column: Column, values: list[str]) -> str:
    more = ", ..." if len(values) > VALUES_NAMED else ""
    return ", ".join(f'"{value}" ({column.counts[value]:,})' for value in values[:VALUES_NAMED]) + more


def _map_values(guess: Guess, name: str, column: Column, meanings: dict[str, str | None] | None = None) -> None:
    meanings = meanings or {value: meaning_of(value, name) for value in column.counts}
    guess.add("columns", name, column.title)
    if renames := {value: meaning for value, meaning in meanings.items() if meaning and value.lower() != meaning}:
        guess.add("values", name, renames)
    if unknown := [value for value, meaning in meanings.items() if not meaning]:
        fate = "rejected" if name in ("kind", "event") else f"taken as {CHOICES[name][0]}"
        guess.doubts[f"columns.{name}"] = (
            f"The meaning of {_listed(column, unknown)} is not known, so those rows will be {fate}. "
            f"Map each in values.{name} to one of: {', '.join(CHOICES[name])}."
        )


def _leave_out_void_orders(roles: Roles, guess: Guess) -> None:
    for column in filter(is_category, roles.table.columns):
        void = [value for value in column.counts if mentions(value, VOID_STATUS)]
        if void and mentions(column.title, "status, state, статус, стан, состояни*"):
            kept = [value for value in column.counts if value not in void]
            guess.add("where", column.title, kept + [""] * (column.filled < roles.table.rows))
            guess.doubts[f"where.{column.title}"] = f"This skips {_listed(column, void)}, and any value not listed."


def _kinds(roles: Roles, guess: Guess) -> None:
    if "kind" in roles:
        _map_values(guess, "kind", roles["kind"])
    else:
        guess.add("constants", "kind", "repair")
        guess.doubts["constants.kind"] = "No column tells the kind of downtime, so all of it was taken as repair."


def _cause(value: str) -> str | None:
    kind = meaning_of(value, "kind")
    return meaning_of(value, "cause") or (None if kind is None else "technical" if kind == "repair" else "planned")


def _causes(roles: Roles, guess: Guess) -> None:
    """Services and inspections among the orders must not count as failures."""
    kind = [roles["kind"]] if "kind" in roles else []
    categories = [column for column in (*kind, *roles.free) if is_category(column)]
    for column in categories:
        if known_share(column, "repair_class") > MOST and plain_name(column.title) != "cause":
            _map_values(guess, "repair_class", column)
            break
    causes = [column for column in categories if known_share(column, "cause") > MOST]
    for column in kind:
        meanings = {value: _cause(value) for value in column.counts}
        if "technical" not in meanings.values() and len(meanings) > 1:
            guess.offered[f"where.{column.title}"] = list(column.counts)
            guess.doubts[f"where.{column.title}"] = (
                f'Every row counts as a technical failure, since the meaning of "{column.title}" is not known: '
                f"{_listed(column, list(column.counts))}. To count only some, list them here."
            )
        elif planned := [value for value, meaning in meanings.items() if meaning == "planned"]:
            guess.add("where", column.title, [value for value in meanings if value not in planned])
            unknown = [value for value, meaning in meanings.items() if not meaning]
            doubt = f"{_listed(column, planned)} were taken not to be failures, as will any value not listed."
            guess.doubts[f"where.{column.title}"] = doubt + bool(unknown) * f" Is {_listed(column, unknown)} one?"
        if not causes and "operational" in meanings.values():
            known = {value: meaning or "technical" for value, meaning in meanings.items() if meaning != "planned"}
            _map_values(guess, "cause", column, dict(known))
    for column in causes[:1]:
        _map_values(guess, "cause", column, {value: _cause(value) for value in column.counts})
