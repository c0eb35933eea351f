"""The findings about rows that a later load corrected or withdrew, and about the spellings of vehicles' ids."""

from collections.abc import Sequence

from estimators.text import Text, listed
from pipelines.definitions.findings.kind import FindingKind

KINDS = (
    FindingKind("replaced", Text("A row that a later one changed")),
    FindingKind("withdrawn", Text("A row that a later file withdrew")),
    FindingKind("not_repeated", Text("A row that a new version of its file lacks, and that still counts")),
    FindingKind(
        "export_shrank",
        Text("A new version of a file lacks many rows"),
        fix=Text(
            "Export the file again in full. If the rows were deleted on purpose, "
            'set withdraw = "always" in its [[source]]. If it is meant to hold only some rows, set withdraw = false.'
        ),
    ),
    FindingKind("id_joined", Text("Another spelling of a vehicle's id")),
    FindingKind(
        "ids_nearly_match",
        Text("Vehicle ids that nearly match"),
        fix=Text(
            'If they are one vehicle, set ids = "loose" under [fleet], or name the pair in aliases. '
            "If they are two, list both in the vehicles log."
        ),
    ),
)

REPLACED = Text("Replaced by {file}:{line}.")
SKIPPED = Text("Withdrawn by {file}:{line}, where its id is skipped.")
WITHDRAWN = Text("Withdrawn by {file}, a new version that lacks it.")
NOT_REPEATED = Text("The new version {file} lacks this row, but may not cover it, so it still counts.")
EXPORT_SHRANK = Text(
    "{file} lacks {count} rows that its earlier version has within the same dates. "
    "It may be filtered or cut short, so they still count."
)


def joined(spelling: str, vehicle_id: str) -> str:
    """The detail of `id_joined`."""
    return Text('The id "{spelling}" is read as "{vehicle}".', spelling=spelling, vehicle=vehicle_id)


def nearly_matching(pairs: Sequence[tuple[str, str]]) -> str:
    """The detail of `ids_nearly_match`, from each stray spelling and the id that it resembles."""
    shown = listed(f'"{spelling}" ≈ "{other}"' for spelling, other in pairs)
    return Text("These ids are counted as different vehicles, but look like one: {pairs}.", pairs=shown)
