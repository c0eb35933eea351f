"""Findings about the rows that record a part's replacement."""

from estimators.text import Text
from pipelines.definitions.findings.kind import FindingKind

KINDS = (
    FindingKind("zero_life", Text("Parts replaced with no usage since they were fitted")),
    FindingKind("missing_position", Text("Replacements with no position")),
)
