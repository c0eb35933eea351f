"""The findings that are made while a file is read."""

from estimators.text import Text
from pipelines.definitions.findings.kind import FindingKind

KINDS = (
    FindingKind("missing_value", Text("A required cell is empty")),
    FindingKind("bad_value", Text("A cell cannot be read")),
    FindingKind("not_data", Text("A totals row, or a repeated header")),
    FindingKind("future_date", Text("A date in the future")),
    FindingKind("duplicate", Text("An equal row in the same file")),
    FindingKind("negative_duration", Text("It ends before it starts")),
)
