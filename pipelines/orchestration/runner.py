"""Calls one stage: times it, tells of its progress, and tries it again after a fault that may pass."""

import errno
import logging
import time
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import TypeVar

from pipelines.definitions.errors import WorkspaceBusyError

Result = TypeVar("Result")
# Hears a stage's name when it starts, and again with its seconds when it ends.
Progress = Callable[[str, float | None], None]
PASSING_FAULTS = {errno.EAGAIN, errno.EBUSY, errno.EINTR, errno.EIO, errno.ESTALE}
# Access denied, a sharing violation and a lock violation: what a virus scanner or a backup causes for a moment.
PASSING_WINDOWS_FAULTS = {5, 32, 33}

log = logging.getLogger(__name__)


class Stage(StrEnum):
    """The stages of a run, in order."""

    OPEN = "open"
    LOAD = "load"
    TIMELINE = "timeline"
    ESTIMATE = "estimate"
    MODELS = "models"
    REPORT = "report"
    INDEX = "index"
    PERIODS = "periods"
    OUT = "out"
    PRUNE = "prune"
    NEWS = "news"


TOO_BRIEF_TO_SHOW = {Stage.OPEN, Stage.INDEX, Stage.OUT, Stage.PRUNE, Stage.NEWS}


def is_transient(error: object) -> bool:
    """A busy file or a network hiccup may pass. Bad input, a full disk and a bug will not."""
    if isinstance(error, WorkspaceBusyError | ConnectionError | TimeoutError):
        return True
    return isinstance(error, OSError) and (
        error.errno in PASSING_FAULTS or getattr(error, "winerror", None) in PASSING_WINDOWS_FAULTS
    )


class StageRunner:
    """Runs stages as plain calls. `pauses` are the seconds before each new try; `seconds` gathers the stages' times."""

    uses_prefect = False

    def __init__(self, pauses: Sequence[float] = (), progress: Progress | None = None) -> None:
        self.pauses, self.progress = list(pauses), progress
        self.seconds: dict[str, float] = {}

    def __call__(self, stage: Stage, work: Callable[[], Result]) -> Result:
        """Do the stage's work, and give its result."""
        progress = None if stage in TOO_BRIEF_TO_SHOW else self.progress
        if progress:
            progress(stage.value, None)
        log.info("Stage %s starts.", stage)
        started, pauses = time.perf_counter(), iter(self.pauses)

        def logged_work() -> Result:
            try:
                return work()
            except Exception as error:
                if is_transient(error) and (pause := next(pauses, None)) is not None:
                    log.warning("%s Trying again in %g s.", error, pause)
                raise

        result = self.with_retries(stage, logged_work)
        seconds = self.seconds[stage.value] = time.perf_counter() - started
        log.info("Stage %s took %.1f s.", stage, seconds)
        if progress:
            progress(stage.value, seconds)
        return result

    def with_retries(self, stage: Stage, work: Callable[[], Result]) -> Result:
        """Call `work` until it succeeds, meets a lasting fault, or has used up the pauses."""
        for pause in self.pauses:
            try:
                return work()
            except Exception as error:
                if not is_transient(error):
                    raise
            time.sleep(pause)
        return work()
