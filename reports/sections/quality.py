"""Data quality: what became of every row, the findings, and the odometer cleaning as pictures."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl

from estimators.decisions.vehicles import OdometerTraces
from estimators.digits import percent, plain
from estimators.estimate import Estimate
from estimators.results import ROW_COUNTS, Results
from estimators.text import Text, sentences
from reports.blocks import Block, Cell, Fold, Paragraph, Section, Table
from reports.charts.plot import Mark, Plot
from reports.charts.rows import RowChart
from reports.charts.scales import extent
from reports.recognizing import stored
from reports.sections.context import Context, number_cell, top_rows_note, without_empty_columns
from reports.wording import ACTIONS, LOG_NAMES

FILES, EXAMPLES, NOTES, LONGEST_DETAIL = 200, 20, 30, 600
KINDS_DRAWN = 12


def section(context: Context) -> Section:
    """How many rows could be used and what was found in them, then each file, and the odometer cleaning."""
    results, facts = context.results, context.facts
    decided = [f"{file}: {note}" for file, note in results.files.select("file", "notes").rows() if note]
    # A file's notes come one by one in the run that loads it, and joined in every run.
    notes = list(dict.fromkeys([*(n for n in facts.notices if not _is_among(n, decided)), *decided]))
    blocks: list[Block] = [
        Paragraph(_answer(context), "lead"),
        *(Paragraph(Text("A file was refused: {reason}", reason=reason), "caution") for reason in facts.refused),
        *(Paragraph(caution, "caution") for caution in results.cautions),
        _findings_chart(results),
        _row_sums(results.files),
        Table(
            Text("Notes on the files"),
            [Text("Note")],
            [[stored(note)] for note in notes[:NOTES]],
            top_rows_note(NOTES, len(notes), "run.json"),
            folded=True,
        ),
        *_findings(results.findings, results.finding_titles),
        _traces(context),
    ]
    return Section("quality", Text("Data quality"), blocks)


def _is_among(notice: str, joined_notes: list[str]) -> bool:
    file, _, note = notice.partition(": ")
    return any(joined.startswith(f"{file}: ") and note in joined for joined in joined_notes)


def rows_in_a_sentence(files: pl.DataFrame) -> str:
    """How many rows were read, and how many of them had to be set aside."""
    read, aside = int(files["read"].sum()), int(files["set_aside"].sum())
    if not aside:
        return Text("Rows read: {read}. None had to be set aside.", read=read)
    return Text("Rows set aside: {aside} of {read} ({share}).", aside=aside, read=read, share=percent(aside / read))


def _answer(context: Context) -> str:
    results = context.results
    said = [rows_in_a_sentence(results.files)]
    if adjusted := len(results.findings.filter(action="adjusted")):
        said.append(Text("Rows used with an adjustment: {count}.", count=adjusted))
    if unplaced := results.value("failures_unplaced"):
        said.append(Text("Failures left out of the flow, as the usage then is unknown: {count}.", count=int(unplaced)))
    return sentences(*said)


def _findings_chart(results: Results) -> Block:
    counts = results.findings.group_by("code").len().sort("len", "code", descending=[True, False]).head(KINDS_DRAWN)
    rows = [(results.finding_titles[code], Estimate(count)) for code, count in counts.rows()]
    if not rows:
        return Paragraph(Text("There are no findings."))
    return RowChart(Text("What was found in the rows"), Text("Findings"), rows)


def _row_sums(files: pl.DataFrame) -> Table:
    latest = files.tail(FILES).select("file", "sheet", "log", *ROW_COUNTS).rows()
    rows: list[list[Cell | str]] = [
        [f"{file} [{sheet}]" if sheet else file, LOG_NAMES.get(log, log), *map(number_cell, counts)]
        for file, sheet, log, *counts in latest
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
    note = sentences(total, top_rows_note(len(latest), len(files), "run.json"))
    return Table(Text("What became of every row"), columns, rows, note)


def _findings(findings: pl.DataFrame, titles: dict[str, str]) -> list[Table]:
    counts = findings.group_by("code", "action").len().sort("len", "code", "action", descending=[True, False, False])
    kinds: list[list[Cell | str]] = [
        [titles[code], number_cell(count), ACTIONS[action], code] for code, action, count in counts.rows()
    ]
    examples = findings.filter(pl.int_range(pl.len()).over("code") < EXAMPLES)
    rows: list[list[Cell | str]] = [
        [titles[code], stored((detail or "")[:LONGEST_DETAIL]), f"{file}:{line}" if line else file or "", vehicle or ""]
        for code, file, line, vehicle, detail in examples.select("code", "file", "line", "vehicle_id", "detail").rows()
    ]
    columns = [Text("Finding"), Text("Detail"), Text("File and line"), Text("Vehicle")]
    note = top_rows_note(len(examples), len(findings), "findings.csv")
    return [
        Table(Text("Findings"), [Text("Finding"), Text("Rows"), Text("Action"), Text("Code")], kinds, folded=True),
        without_empty_columns(Table(Text("The first findings of each kind"), columns, rows, note, folded=True)),
    ]


def _traces(context: Context) -> Fold:
    traces = found.points if (found := context.results.detail(OdometerTraces)) else pl.DataFrame({"vehicle": []})
    plots = [_trace(context, own) for _, own in traces.group_by("vehicle", maintain_order=True) if own["kept"].any()]
    said = Text("The vehicles with the most odometer findings. A cross on an edge lies beyond it.")
    return Fold(Text("Odometer cleaning"), [Paragraph(said), *plots] if plots else [])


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
