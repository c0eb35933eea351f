"""What `explain` prints."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipelines.audit.explain import Explanation
from fleetrel._printing.terminal import ROWS_SHOWN, say


def show_explanation(explanation: Explanation, export: Path | None) -> None:
    """The working, and then the first source rows of each role."""
    say(*explanation.lines)
    for (role,), rows in explanation.rows.group_by("role", maintain_order=True):
        shown = [
            f"  {file}:{line}  {vehicle or ''}  {detail}"
            for _, file, line, vehicle, detail in rows.head(ROWS_SHOWN).rows()
        ]
        say("", f"{role} ({len(rows):,}):", *shown)
        if len(rows) > ROWS_SHOWN:
            say(f"  ... and {len(rows) - ROWS_SHOWN:,} more. --export FILE writes them all.")
    if export:
        say("", f"All {len(explanation.rows):,} rows are in {export}")
