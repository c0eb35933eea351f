"""What `init`, `check` and `template` print."""

from __future__ import annotations

import os
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fleetrel._printing.terminal import complain, say

if TYPE_CHECKING:
    from pipelines.onboarding.preview import Category, FilePreview, SourcePreview
    from pipelines.onboarding.writer import Proposal

SHEETS_NAMED = 4
LONGEST_CELL = 32


def show_previews(previews: Sequence[FilePreview]) -> None:
    """Each file's totals. The mapping, the rows and the checks are shown once for each source."""
    shown: set[tuple[int | None, str]] = set()
    for preview in previews:
        if preview.problem:
            complain(f"{preview.path.name}: would be refused. {preview.problem[:1].upper()}{preview.problem[1:]}\n")
        for part in preview.sources:
            is_first = (part.source, part.log) not in shown
            shown.add((part.source, part.log))
            lines = [
                _totals(part),
                _counts(part),
                *map(_category, part.categories),
                *(_mapping(part) if is_first else ()),
                *part.findings,
                *part.notes,
                *_unmatched(part),
                *(f"CHECK: {check}" for check in part.checks if is_first),
            ]
            say(_heading(preview, part), *(f"  {line}" for line in lines), "")


def _heading(preview: FilePreview, part: SourcePreview) -> str:
    names = ", ".join(f'"{sheet}"' for sheet in part.sheets[:SHEETS_NAMED])
    more = f" and {len(part.sheets) - SHEETS_NAMED} more" if len(part.sheets) > SHEETS_NAMED else ""
    sheets = f", sheet{'s' * (len(part.sheets) > 1)} {names}{more}" if names else ""
    standard = ", by its standard names" if part.source is None else ""
    return f"{preview.path.name}{sheets}: the {part.log} log{standard}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _totals(part: SourcePreview) -> str:
    totals = part.totals
    if not part.n_used:
        return "No records."
    said = [_counted(totals.vehicles, "vehicle")]
    if totals.first:
        said.append(f"{totals.first} to {totals.last}")
    if totals.usage is not None:
        said.append(f"{'about ' * (part.log == 'odometer')}{totals.usage:,.0f} {totals.unit}")
    if totals.failures is not None:
        said.append(_counted(totals.failures, "failure"))
    said += [f"{hours:,.1f} hours of {kind}" for kind, hours in totals.hours.items()]
    if totals.labor_hours is not None:
        said.append(f"{totals.labor_hours:,.1f} hours of labor")
    if totals.cost is not None:
        said.append(f"a cost of {totals.cost:,.2f}")
    return ", ".join(said) + "."


def _counts(part: SourcePreview) -> str:
    skipped = f", and {part.n_skipped:,} left out by `where` or `unless`" if part.n_skipped else ""
    return f"Of {_counted(part.n_read, 'row')}, {part.n_used:,} would load{skipped}."


def _category(category: Category) -> str:
    fates: dict[str, list[str]] = {}
    for value in category.values:
        unmapped = "not mapped" if category.column and value.text else "kept"
        fate = (f"read as {value.meaning}" if value.meaning else unmapped) if value.is_kept else "left out"
        fates.setdefault(fate, []).append(f'"{value.text}" ({value.n_rows:,})')
    return f"{category.title}: " + "; ".join(f"{', '.join(values)} {fate}" for fate, values in fates.items()) + "."


def _mapping(part: SourcePreview) -> list[str]:
    """A line for each of the log's columns: where it comes from, and its first rows as they were understood."""
    rows = [
        [
            name,
            f"<- {(' - ' if name == 'usage' and part.is_difference else ' + ').join(titles)}",
            *(row.get(name, "") for row in part.sample),
        ]
        for name, titles in part.columns.items()
    ]
    rows += [[name, f"= {value}", *[""] * len(part.sample)] for name, value in part.constants.items()]
    rows = [[*row[:2], *(_shortened(cell) for cell in row[2:])] for row in rows]
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return [*lines, f"Not used: {', '.join(part.unused)}."] if part.unused else lines


def _shortened(cell: str) -> str:
    cell = " ".join(cell.split())
    return cell if len(cell) <= LONGEST_CELL else cell[: LONGEST_CELL - 3] + "..."


def _unmatched(part: SourcePreview) -> list[str]:
    words = ", ".join(f"{word} ({count:,})" for word, count in part.unmatched_words.items())
    return [f"Commonest words in descriptions that no rule under [subsystems] matched: {words}."] if words else []


def show_proposal(proposal: Proposal, target: Path, arguments: Sequence[str], added: bool) -> None:
    """What was written, and what to do next. `arguments` are those that a run of the same files would take."""
    if proposal.notes:
        say(*proposal.notes, "")
    if added and not proposal.n_sources:
        say(f"No source was added to {target}." + " Every file is read as it stands." * (not proposal.refused))
    else:
        say(f"Added {_counted(proposal.n_sources, 'source')} to {target}." if added else f"Wrote {target}.")
        if proposal.n_checks:
            say("Each CHECK above stands under `check` there, and puts a doubt on the figures until you delete it.")
        say(f"If these totals look right: {_run_command(arguments)}")
    for message in proposal.refused:
        complain(f"Left out {message}")


def show_template(path: Path) -> None:
    """Where the template is, and what to do with it."""
    say(f"Wrote {path}. Fill in the sheets that you have records for, then: {_run_command([str(path)])}")


def _run_command(arguments: Sequence[str]) -> str:
    """Quoted for this system's shell."""
    words = ["fleetrel", "run", *arguments]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
