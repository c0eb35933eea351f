"""A run that someone starts from the local page and watches there.

It has a process of its own, so that the page stays quick, and gets its memory back when the run ends.
"""

import logging
import multiprocessing
import threading
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection

from estimators.text import Text
from pipelines.definitions.errors import FleetrelError, WorkspaceBusyError
from pipelines.orchestration.request import Options, checked
from pipelines.orchestration.signals import exiting_when_told_to_stop

KILLED = Text("The run was stopped before it had finished. The machine may have run out of memory. Nothing was lost.")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Ending:
    """The `number` of the run that was recorded, or else the `problem`, or that the workspace `was_busy`."""

    number: int | None = None
    problem: str = ""
    was_busy: bool = False


class BackgroundRun:
    """Starts at once. `seconds` has each stage that has begun, with None while it lasts. `ending` is set at the end."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.seconds: dict[str, float | None] = {}
        self.ending: Ending | None = None
        # A forked copy of a process that has threads may hang, and Windows cannot fork at all.
        context = multiprocessing.get_context("spawn")
        news, sender = context.Pipe(duplex=False)
        process = context.Process(target=_run, args=(options, sender), daemon=True)
        process.start()
        sender.close()

        def listen() -> None:
            ending = Ending(problem=KILLED)
            with news, suppress(EOFError, OSError):
                while not isinstance(message := news.recv(), Ending):
                    self.seconds = self.seconds | message
                ending = message
            self.ending = ending
            process.join()

        threading.Thread(target=listen, daemon=True).start()


def _run(options: Options, news: Connection) -> None:
    with suppress(KeyboardInterrupt, BrokenPipeError), exiting_when_told_to_stop():
        news.send(_ending_of(options, news))


def _ending_of(options: Options, news: Connection) -> Ending:
    try:
        # It is watched, so unlike a night it neither waits to try again nor notifies anyone.
        request = replace(checked(options), is_night=False)
        from pipelines.orchestration.running import run_request

        outcome = run_request(request, direct=True, progress=lambda stage, seconds: news.send({stage: seconds}))
    except WorkspaceBusyError:
        return Ending(was_busy=True)
    except FleetrelError as error:
        return Ending(problem=str(error))
    except Exception as error:
        log.exception("The run failed.")
        return Ending(
            problem=Text("An internal error, which the log shows in full: {error}", error=type(error).__name__)
        )
    return Ending(outcome.published.facts.number)
