"""The findings about rows that a later load corrected or withdrew."""

from estimators.text import Text
from pipelines.definitions.findings.kind import FindingKind

KINDS = (FindingKind("replaced", Text("A row that a later one changed")),)
