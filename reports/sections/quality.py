"""Data quality: what became of every row, the findings, and the odometer cleaning as pictures."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from estimators.decisions.vehicles import OdometerTraces
from estimators.digits import plain
from estimators.results import ROW_COUNTS
from estimators.text import Text
from reports.blocks import Cell, Heading, Paragraph, Section, Table
from reports.charts.plot import Mark, Plot
from reports.charts.scales import extent
from reports.sections.context import Context, number_cell, top_rows_note, without_empty_columns
from reports.wording import ACTIONS

FILES, EXAMPLES, NOTES, LONGEST_DETAIL = 200, 20, 30, 400


def section(context: Context) -> Section:
    results = context.results
    decided = [f"{file}: {note}" for file, note in results.files.select("file", "notes").rows() if note]
    notes = list(dict.fromkeys([*context.facts.notices, *decided]))
    blocks = [
        *(
            Paragraph(Text("A file was refused: {reason}", reason=reason), "caution")
            for reason in context.facts.refused
        ),
        *(Paragraph(caution, "caution") for caution in results.cautions),
        _row_sums(results.files),
        Table(
            Text("Notes on the files"),
            [Text("Note")],
            [[note] for note in notes[:NOTES]],
            top_rows_note(NOTES, len(notes), "run.json"),
        ),
        *_findings(results.findings, results.finding_titles),
        *_traces(context),
    ]
    return Section("quality", Text("Data quality"), blocks)


def file_name(row: dict[str, Any]) -> str:
    return f"{row['file']} [{row['sheet']}]" if row["sheet"] else str(row["file"])


def _row_sums(files: pl.DataFrame) -> Table:
    latest = files.tail(FILES).to_dicts()
    rows: list[list[Cell | str]] = [
        [file_name(row), row["log"], *(number_cell(row[name]) for name in ROW_COUNTS)] for row in latest
    ]
    columns = [
        Text("File"),
        Text("Log"),
        Text("Read"),
        Text("Used"),
        Text("Skipped"),
        Text("Replaced"),
        Text("Set aside"),
    ]
    total = Text(
        "Rows read: {read} = {used} used + {skipped} skipped + {replaced} replaced + {set_aside} set aside.",
        **{name: files[name].sum() for name in ROW_COUNTS},
    )
    note = Text("{first} {rest}", first=total, rest=top_rows_note(len(latest), len(files), "run.json"))
    return Table(Text("What became of every row"), columns, rows, note)


def _findings(findings: pl.DataFrame, titles: dict[str, str]) -> list[Any]:
    if not len(findings):
        return [Paragraph(Text("There are no findings."))]
    counts = findings.group_by("code", "action").len().sort("len", "code", "action", descending=[True, False, False])
    kinds = [[titles[code], code, ACTIONS[action], number_cell(count)] for code, action, count in counts.rows()]
    examples = findings.filter(pl.int_range(pl.len()).over("code") < EXAMPLES)
    rows = [
        [code, file or "", Cell(str(line), order=line) if line else "", vehicle or "", (detail or "")[:LONGEST_DETAIL]]
        for code, file, line, vehicle, detail in examples.select("code", "file", "line", "vehicle_id", "detail").rows()
    ]
    columns = [Text("Code"), Text("File"), Text("Line"), Text("Vehicle"), Text("Detail")]
    note = top_rows_note(len(examples), len(findings), "findings.csv")
    return [
        Table(Text("Findings"), [Text("Finding"), Text("Code"), Text("Action"), Text("Rows")], kinds),
        without_empty_columns(Table(Text("The first findings of each kind"), columns, rows, note, folded=True)),
    ]


def _traces(context: Context) -> list[Any]:
    traces = found.points if (found := context.results.detail(OdometerTraces)) else pl.DataFrame({"vehicle": []})
    plots = [_trace(context, own) for _, own in traces.group_by("vehicle", maintain_order=True) if own["kept"].any()]
    said = Text("The vehicles with the most odometer findings. A cross on an edge lies beyond it.")
    return [Heading(Text("Odometer cleaning")), Paragraph(said), *plots] if plots else []


def _trace(context: Context, own: pl.DataFrame) -> Plot:
    time, raw, age, kept = (own[name].to_numpy() for name in ("time", "raw", "age", "kept"))
    low, high = extent(raw[kept], age[kept], zero=False)
    room = (high - low) / 2
    y_range = extent(np.clip(raw, max(low - room, 0), high + room), age[kept], zero=False)
    marks = [
        Mark("dots", time[kept], raw[kept], Text("Reading kept"), 4),
        Mark("line", time[kept], age[kept], Text("Cleaned odometer")),
        Mark("crosses", time[~kept], raw[~kept], Text("Reading set aside"), 1),
    ]
    pointed = np.union1d(np.flatnonzero(~kept)[:40], np.linspace(0, len(time) - 1, 20).astype(int))
    hints = [(time[k], Text("{name}: {value}", name=_day(time[k]), value=plain(raw[k]))) for k in pointed]
    names = [(moment, _day(moment)) for moment in np.linspace(time[0], time[-1], 9)[1::2]]
    title = Text("{vehicle}, findings: {count}", vehicle=own["vehicle"][0], count=own["doubts"][0])
    axis = Text("Odometer, {unit}", unit=context.usage_unit)
    return Plot(title, Text("Date"), axis, marks, hints, names, y_range=y_range)


def _day(moment: float) -> str:
    # fromtimestamp fails on Windows before 1970, where a mistyped year can lie.
    return (datetime(1970, 1, 1) + timedelta(seconds=float(moment))).date().isoformat()
