"""`template`: a workbook with a sheet for each log, to fill in by hand. It runs with no configuration."""

from io import BytesIO
from pathlib import Path
from typing import Any

import xlsxwriter

from pipelines.definitions.errors import InputError
from pipelines.definitions.logs import LOGS, Column, Log
from pipelines.ingest.units import USAGE_UNITS

DEFAULT_NAME = "fleetrel-logs.xlsx"
# In the order in which a depot would fill them in.
FIRST_SHEETS = ("vehicles", "odometer", "usage", "failures", "downtime", "status", "assignments")
LAST_ROW = 1_048_575
# Ids are text, so that Excel keeps the zeros of 007 and does not take 1-2 for a date.
NUMBER_FORMATS = {"id": "@", "text": "@", "time": "yyyy-mm-dd hh:mm"}
GUIDANCE = (
    "Fill in the sheets that you have records for, and leave the others empty. Keep each header as it is.",
    "The dark columns are required. Give odometer readings or usage, and downtime or status, whichever you keep.",
    "Then run: fleetrel run THIS-FILE. Keep adding to the same workbook, and run it again whenever you like.",
)


def template_bytes() -> bytes:
    """The workbook, as the content of an .xlsx file."""
    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        logs = [LOGS[name] for name in dict.fromkeys((*FIRST_SHEETS, *LOGS))]
        _write_guide(book, logs)
        for log in logs:
            _write_log(book, log)
    return content.getvalue()


def write_template(target: Path) -> Path:
    """Write the workbook, and give its path. It never replaces a file, which may have been filled in."""
    target = target / DEFAULT_NAME if target.is_dir() else target
    if target.suffix.lower() != ".xlsx":
        raise InputError(f"{target}: the template is an Excel workbook. End its name with .xlsx.")
    if target.exists() or target.is_symlink():
        raise InputError(f"{target}: exists already, and may have been filled in. Name a new file.")
    target.parent.mkdir(parents=True, exist_ok=True)
    with target.open("xb") as file:
        file.write(template_bytes())
    return target


def _given_columns(log: Log) -> list[Column]:
    given = [column for column in log.declared if not column.derived]
    # The register's depot is the attribute that most often changes.
    return [*given, LOGS["vehicles"]["depot"]] if log.name == "assignments" else given


def _write_guide(book: xlsxwriter.Workbook, logs: list[Log]) -> None:
    """Each line is a single cell, so that no row of the guide can pass for a log's header."""
    sheet, bold = book.add_worksheet("How to fill in"), book.add_format({"bold": True})
    sheet.set_column(0, 0, 120)
    lines = [(text, None) for text in GUIDANCE]
    for log in logs:
        lines += [("", None), (f"{log.name}: {log.meaning}", bold)]
        lines += [(f"    {column.name}: {_explained(column)}", None) for column in _given_columns(log)]
    for row, (text, style) in enumerate(lines):
        sheet.write_string(row, 0, text, style)


def _explained(column: Column) -> str:
    choices = f" ({', '.join(column.choices)})" if column.choices else ""
    return f"{column.meaning}{choices}.{' Required.' * column.required}"


def _write_log(book: xlsxwriter.Workbook, log: Log) -> None:
    sheet = book.add_worksheet(log.name)
    required = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1f3a5f"})
    optional = book.add_format({"bold": True, "bg_color": "#dde5ee"})
    sheet.freeze_panes(1, 1)
    for place, column in enumerate(_given_columns(log)):
        style = book.add_format({"num_format": NUMBER_FORMATS.get(column.kind, "General")})
        sheet.set_column(place, place, 40 if column.name == "description" else 18, style)
        sheet.write_string(0, place, column.name, required if column.required else optional)
        prompt = {"input_title": column.name, "input_message": _explained(column)}
        sheet.data_validation(1, place, LAST_ROW, place, _rule(column) | prompt)


def _rule(column: Column) -> dict[str, Any]:
    """What Excel lets a person type into the column."""
    listed = {"choice": column.choices, "flag": ("yes", "no"), "unit": tuple(USAGE_UNITS)}
    if column.kind in listed:
        return {"validate": "list", "source": list(listed[column.kind])}
    if column.kind == "time":
        return {"validate": "date", "criteria": ">", "value": 1, "error_message": "Enter a date, such as 2025-03-31."}
    if column.kind in ("usage", "count"):
        return {"validate": "decimal", "criteria": ">=", "value": 0, "error_message": "Enter a number."}
    return {"validate": "any"}
