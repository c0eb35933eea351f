"""What the commands print. Text from the data is never taken for markup, and cannot send the terminal commands."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    import polars as pl

    from pipelines.orchestration.stages import Progress

ROWS_SHOWN = 40
DOING = {
    "prefect": "Starting Prefect (--direct skips this)",
    "load": "Loading files",
    "timeline": "Cleaning odometers and placing failures",
    "estimate": "Estimating",
    "models": "Evaluating the models",
    "report": "Writing the report",
    "periods": "Writing periodic reports",
}


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def _safe(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", "" if text is None else str(text))


def say(*lines: str) -> None:
    _console().print(_safe("\n".join(lines)), soft_wrap=True)


def complain(message: str) -> None:
    _console(stderr=True).print(_safe(message), style="red", soft_wrap=True)


@contextmanager
def stage_progress() -> Iterator[Progress]:
    console = _console(stderr=True)
    with console.status("") as status:

        def progress(stage: str, seconds: float | None) -> None:
            if seconds is None:
                status.update(DOING.get(stage, stage))
            else:
                console.print(f"{DOING.get(stage, stage):<42}{seconds:6.1f} s", style="dim")

        yield progress


def show_table(title: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    table, console = Table(box=None, header_style="bold"), _console()
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*map(_safe, row))
    if not console.is_terminal:
        console.width = 400
    console.print(f"\n{_safe(title)}", style="bold")
    console.print(
        "\n".join("".join(part.text for part in line).rstrip() for line in console.render_lines(table, pad=False))
    )


def show_frame(title: str, frame: pl.DataFrame) -> None:
    show_table(title, frame.columns, frame.rows())
