"""The view on which a model's inputs are changed, and the stored run gives the answer."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from fastapi import APIRouter, Response

from estimators.digits import plain
from estimators.models.labels import INPUTS
from estimators.results import Results
from estimators.text import Text
from fleetrel.app.visit import Visit, Visiting, message_of
from pipelines.definitions.errors import InputError
from pipelines.orchestration import what_if
from reports.blocks import Heading, Paragraph, Table
from reports.language import language
from reports.sections.context import Context
from reports.sections.decisions_costs import replacement_blocks
from reports.sections.decisions_parts import part_blocks
from reports.sections.models import model_blocks

# Each table's question, and the keys that are asked for first. The others are folded away.
QUESTIONS = {
    "task": (Text("Can the fleet do this job?"), ("required_vehicles", "hours", "required_probability", "vehicles")),
    "replacement": (Text("When to replace a vehicle?"), ("price", "resale_half_life", "downtime_cost")),
    "component": (
        Text("When to change a part, and how many to stock?"),
        ("planned_cost", "failure_cost", "lead_days", "service_level"),
    ),
    "service_interval": (Text("How often to service?"), ("required_probability", "overhaul_cost", "failure_cost")),
    "demand": (Text("How many repairs are coming?"), ("days", "vehicles", "daily_usage")),
    "workshop": (Text("Can the workshop cope?"), ("max_job_hours", "capacity_hours")),
    "program": (Text("Is a program worth its cost?"), ("cost", "life", "omega_factor", "downtime_factor")),
    "life_cycle": (Text("Where is reliability won and lost?"), ("initial", "mission_usage")),
}
# Each key's label, and a metric that has its unit.
LABELS = {
    "price": (Text("Price of a new vehicle"), "cost"),
    "resale_half_life": (Text("Usage in which a vehicle loses half its value"), "usage"),
    "downtime_cost": (Text("Cost of an hour out of service"), "cost"),
    "planned_cost": (Text("Cost of a planned change"), "cost"),
    "lead_days": (Text("Days until an order arrives"), "vehicles"),
    "service_level": (Text("Chance of having the part in stock"), "vehicles"),
    "route_length": (Text("Length of the route"), "usage"),
    "maneuver_factor": (Text("Factor for maneuvering"), "vehicles"),
} | INPUTS

router = APIRouter()


@dataclass(frozen=True)
class Field:
    """One input of the form. `hint` is the value that holds while it is left empty."""

    number: what_if.Number
    label: str
    unit: str
    hint: str
    is_first: bool


@router.get("/what-if")
def ask(visit: Visiting, model: str = "task", entry: int = 0) -> Response:
    """One entry's inputs and its answer. The inputs are in the address, so an answer can be come back to."""
    if not (stored := visit.context):
        return visit.show("no_run", tab="what-if")
    questions = {table: question for table, (question, _) in QUESTIONS.items() if _entries(visit, stored, table)}
    model = model if model in questions else "task"
    entries = _entries(visit, stored, model)
    entry = entry if 0 <= entry < len(entries) else 0
    as_saved, problem, context, blocks = entries[entry], "", stored, []
    try:
        entries[entry] = what_if.changed(as_saved, _values(visit.request.query_params, model, as_saved))
        context = Context(what_if.answer(visit.settings, stored.results, model, entries), stored.facts)
        blocks = _blocks(context, model, what_if.name_of(entries[entry]))
        blocks = [_with_labels(block, visit.language, model, as_saved) for block in blocks]
    except InputError as error:
        problem = message_of(error)
    except LookupError:
        problem = Text("This run holds no estimates for that entry. Save it, and run again.")
    return visit.show(
        "what_if",
        questions=questions,
        model=model,
        entry=entry,
        names=[what_if.name_of(each) for each in entries],
        fields=_fields(context, model, entries[entry]),
        is_changed=entries[entry] != as_saved,
        problem=problem,
        answer=blocks,
        context=context,
    )


@router.post("/what-if")
def save(visit: Visiting, model: str, entry: int) -> Response:
    """Keep the inputs that are in the address, in the configuration."""
    entries = _entries(visit, visit.context, model) if visit.context and model in QUESTIONS else []
    if 0 <= entry < len(entries):
        with visit.changing():
            values = _values(visit.request.query_params, model, entries[entry])
            what_if.save(visit.site.tray.config_file, model, entries, entry, values)
            visit.tell(Text("Saved. The next run and its report will use these inputs."))
    return visit.go("what-if", model=model, entry=entry)


def _entries(visit: Visit, stored: Context, table: str) -> list[what_if.Entry]:
    config = visit.site.config()
    # A life cycle is made of stages, which only the configuration can name.
    return [] if table == "life_cycle" and not config.life_cycle else what_if.entries_of(config, stored.results, table)


def _values(given: Mapping[str, str], table: str, entry: what_if.Entry) -> dict[str, float | None]:
    values: dict[str, float | None] = {}
    for number in what_if.numbers_of(table, entry):
        if number.key in given:
            try:
                value = values[number.key] = float(given[number.key]) if given[number.key].strip() else None
            except ValueError:
                value = math.nan
            if value is not None and not number.allows(value):
                raise InputError(
                    Text("“{name}” cannot be {value}.", name=_label(number.key, entry), value=given[number.key])
                )
    return values


def _label(key: str, entry: what_if.Entry) -> str:
    *within, last = key.split(".")
    label = LABELS[last][0]
    return Text("{name}: {value}", name=entry["stages"][int(within[1])]["name"], value=label) if within else label


def _fields(context: Context, table: str, entry: what_if.Entry) -> list[Field]:
    first, fields = QUESTIONS[table][1], []
    for number in what_if.numbers_of(table, entry):
        assumed = (
            _value_used(context.results, table, what_if.name_of(entry), number.key) if number.value is None else None
        )
        assumed = number.default if assumed is None else assumed
        unit = (
            context.results.currency
            if (metric := LABELS[number.key.rpartition(".")[2]][1]) == "cost"
            else context.unit(metric)
        )
        hint = "" if assumed is None else plain(assumed)
        fields.append(Field(number, _label(number.key, entry), unit, hint, number.key in first or "." in number.key))
    return sorted(fields, key=lambda field: first.index(field.number.key) if field.number.key in first else len(first))


def _value_used(results: Results, table: str, name: str, key: str) -> float | None:
    for sheet in results.sheets:
        if (sheet.table, sheet.name) == (table, name) and key in sheet.inputs:
            return sheet.inputs[key].estimate.value
    return results.value(f"{'life' if table == 'component' else table}.{key}", (table, name))


def _with_labels(block: Any, code: str, table: str, entry: what_if.Entry) -> Any:
    """An answer names the keys that it lacks. Here they go by the labels of their fields."""
    say = language(code)
    # In English a key of one word, such as "price", is also a plain word.
    keys = [number.key for number in what_if.numbers_of(table, entry) if "_" in number.key or code != "en"]
    pattern = re.compile(rf"\b({'|'.join(map(re.escape, keys))})\b")

    def labelled(text: str) -> str:
        return pattern.sub(lambda key: say(Text("“{name}”", name=_label(key[0], entry))), say(text)) if keys else text

    if isinstance(block, Paragraph):
        return replace(block, text=labelled(block.text))
    return replace(block, footnotes=list(map(labelled, block.footnotes))) if isinstance(block, Table) else block


def _blocks(context: Context, table: str, name: str) -> list[Any]:
    if table == "replacement":
        return [block for block in replacement_blocks(context, (table, name)) if not isinstance(block, Heading)]
    if table == "component":
        return part_blocks(context, (table, name))
    sheets = [sheet for sheet in context.results.shown_sheets if sheet.table == table]
    is_compared = table in ("program", "workshop", "life_cycle")
    return model_blocks(context, table, [sheet for sheet in sheets if is_compared or sheet.name == name])
