"""A night: a run of the inbox that nobody watches. However it ends, it sends at most one message.

This module loads no heavy library, so that even a configuration that cannot be read is reported.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from estimators.text import Text
from pipelines.definitions.errors import FleetrelError
from pipelines.definitions.now import utc_now
from pipelines.orchestration.request import Options, Request, checked, find_config, workspace_folder
from pipelines.orchestration.runner import Progress
from pipelines.publishing.notifications.recipients import recipients_in

if TYPE_CHECKING:
    from estimators.results import Alert
    from pipelines.orchestration.stages import Outcome

# Holds the time at which the night under way began. Only a night that is killed leaves it behind.
UNDER_WAY = ".night"

log = logging.getLogger(__name__)


def launch(options: Options, direct: bool, progress: Progress | None = None) -> Outcome:
    """`fleetrel run`, from its options to its outcome."""

    def run(request: Request) -> Outcome:
        # Not sooner: the configuration may limit the threads of a library, which reads that when it is imported.
        from pipelines.orchestration.running import run_request

        return run_request(request, direct, progress)

    return run_and_notify(options, run)


def run_and_notify(options: Options, run: Callable[[Request], Outcome]) -> Outcome:
    """Check the options and run them. A night then sends its news, or else the cause of its failure."""
    try:
        request = checked(options)
        outcome = run(request)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        if options.is_night:
            notify_of_failure(options, _cause(error))
        raise
    if request.is_night and request.config.alerts.notify:
        with _never_failing():
            from pipelines.publishing.notifications.outbox import send_news

            send_news(request.workspace, request.config, outcome.results, outcome.published, outcome.all_reports)
    return outcome


def notify_of_failure(options: Options, cause: str) -> None:
    """Tell the configuration's addresses that a night failed."""
    with _never_failing():
        workspace = workspace_folder(options.workspace)
        config_file = find_config(options.config, workspace)
        if config_file and (config := recipients_in(config_file)).alerts.notify:
            from pipelines.publishing.notifications.outbox import send_failure

            send_failure(workspace, config, cause)


def notify_if_killed(options: Options) -> None:
    """For a process that has seen a night's process die. A night that could still speak has already done so."""
    with suppress(FileNotFoundError):
        (workspace_folder(options.workspace) / UNDER_WAY).unlink()
        notify_of_failure(options, Text("Its process was killed. The machine may have run out of memory."))


@contextmanager
def under_way(workspace: Path) -> Iterator[list[Alert]]:
    """Mark a night as under way in a workspace that it holds. Gives an alert if the night before was killed."""
    from estimators.results import Alert

    marker, alerts = workspace / UNDER_WAY, []
    if marker.exists():
        message = Text(
            "The run that began at {time} UTC never finished: it was killed, or the machine stopped.",
            time=marker.read_text(encoding="ascii", errors="replace"),
        )
        alerts.append(Alert("unfinished_run", message))
    marker.write_text(str(utc_now()), encoding="ascii")
    try:
        yield alerts
    finally:
        marker.unlink(missing_ok=True)


def _cause(error: BaseException) -> str:
    if isinstance(error, FleetrelError):
        return str(error)
    if not isinstance(error, Exception):
        return Text("It was told to stop before it had finished.")
    first_line = str(error).partition("\n")[0]
    return Text(
        "An internal error, which the log shows in full: {error}", error=f"{type(error).__name__}: {first_line}"
    )


@contextmanager
def _never_failing() -> Iterator[None]:
    """A notification must neither fail a good night, nor hide why a bad one failed."""
    try:
        yield
    except Exception as error:
        # Only its type: the words of an unforeseen error might quote an address.
        log.warning("No notification could be sent: %s.", type(error).__name__)
