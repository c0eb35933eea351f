"""Findings: rows of data that say what was wrong with a source row, and what was done about it."""

from pipelines.definitions.findings import decisions, history, reading, timeline

FINDING_KINDS = {kind.code: kind for kind in (*reading.KINDS, *history.KINDS, *timeline.KINDS, *decisions.KINDS)}
