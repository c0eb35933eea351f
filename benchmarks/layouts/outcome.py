"""Runs `init` and `run` on one layout, and compares the figures with the truth."""

import math
from enum import StrEnum
from pathlib import Path
from unittest import mock

import fleetrel
from benchmarks.layouts.workshop_shapes import Truth
from pipelines.definitions.config import read_config
from pipelines.definitions.errors import InputError
from pipelines.onboarding.writer import write_proposal

# Readings at the start of each day's work miss the last day.
TOLERANCES = {"usage": 0.015}
EXACT = 1e-4


class Outcome(StrEnum):
    """What a user would get. Only the last is a fault."""

    RIGHT = "right"
    RIGHT_BUT_DOUBTED = "right, with a doubt"
    STOPPED = "stopped or doubted"
    SILENTLY_WRONG = "silently wrong"


def outcome_of(folder: Path, truth: Truth) -> tuple[Outcome, str]:
    """The outcome for the exports in `folder`/logs, and the figures or message behind it.

    A layout is right only if all its figures are. It is silently wrong if any has a wrong value and no doubt, even
    though the workshop's file was refused.
    """
    logs, config = folder / "logs", folder / "fleetrel.toml"
    try:
        write_proposal([logs], config)
        # The study reads no report, which takes most of a small run's time.
        with mock.patch.multiple("reports.outputs", render_report=lambda *_: "", workbook_bytes=lambda *_: b""):
            estimates = fleetrel.run(logs, workspace=folder / "workspace", config=config, direct=True).estimates
    except InputError as error:
        return Outcome.STOPPED, str(error)[:120]
    found = {metric: estimates[metric] for metric in truth}
    if read_config(config).fleet.usage_unit is None:
        return Outcome.STOPPED, "the record of distance was refused"
    wrong = {
        metric: estimate
        for metric, estimate in found.items()
        if estimate.value is None
        or (true := truth[metric]) is None
        or not math.isclose(estimate.value, true, rel_tol=TOLERANCES.get(metric, EXACT))
    }
    why = ", ".join(f"{metric} is {estimate.value}, not {truth[metric]}" for metric, estimate in wrong.items())
    if any(estimate.value is not None and not estimate.doubt for estimate in wrong.values()):
        return Outcome.SILENTLY_WRONG, why
    if wrong:
        return Outcome.STOPPED, why
    doubts = {str(estimate.doubt) for estimate in found.values() if estimate.doubt}
    return (Outcome.RIGHT_BUT_DOUBTED if doubts else Outcome.RIGHT), "; ".join(sorted(doubts))
