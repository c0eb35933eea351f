"""The Prefect flows: wiring only. Call `configure_prefect` before importing this module."""

import os
from collections.abc import Callable
from contextvars import ContextVar
from typing import TYPE_CHECKING

from prefect import Flow, State, flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.client.schemas import FlowRun
from prefect.events import emit_event
from prefect.utilities.annotations import quote

from pipelines.definitions.errors import InputError
from pipelines.orchestration.logs import start_logging
from pipelines.orchestration.night import notify_if_killed, run_and_notify
from pipelines.orchestration.request import Options, Request
from pipelines.orchestration.runner import Progress, Result, Stage, StageRunner, is_transient

if TYPE_CHECKING:
    from pipelines.orchestration.stages import Outcome

# The pauses of a run that somebody is waiting for. A night has its own, in the configuration.
RETRY_SECONDS = (2.0, 10.0)
# Prefect sends the running task to Dask with each job, so the task must not close over the stage's data.
_WORK: ContextVar[Callable[[], object]] = ContextVar("work")


class TaskRunner(StageRunner):
    """Runs each stage as a Prefect task, and leaves the new tries to Prefect."""

    uses_prefect = True

    def with_retries(self, stage: Stage, work: Callable[[], Result]) -> Result:
        """Large results stay in this process: they are neither arguments to hash, nor stored by Prefect."""
        as_task = task(
            name=stage.value,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(self.pauses),
            retry_delay_seconds=self.pauses or 0,
            retry_condition_fn=lambda task, task_run, state: is_transient(state.data),
        )
        token = _WORK.set(work)
        try:
            return as_task(_do_work)().unquote()
        finally:
            _WORK.reset(token)


def _do_work() -> quote:
    return quote(_WORK.get()())


def _run_and_announce(request: Request, command: str, progress: Progress | None = None) -> "Outcome":
    """Run the stages, and give Prefect a summary and an event for each alert."""
    # Not sooner: the configuration may limit the threads of a library, which reads that when it is imported.
    from pipelines.orchestration.running import plain_disk_faults
    from pipelines.orchestration.stages import run_stages
    from reports.summary import markdown_summary

    pauses = request.config.schedule.retry_seconds if request.is_night else RETRY_SECONDS
    with plain_disk_faults():
        outcome = run_stages(request, TaskRunner(pauses, progress), command)
    facts, report = outcome.published.facts, outcome.published.folder.resolve() / "report.html"
    create_markdown_artifact(markdown_summary(outcome.results, facts, report), key="fleetrel-summary")
    resource = {"prefect.resource.id": f"fleetrel.workspace.{request.workspace.resolve().name}"}
    for alert in facts.alerts:
        payload = {"message": str(alert.message), "run": facts.number, "report": str(report)}
        emit_event(f"fleetrel.alert.{alert.kind}", resource, payload=payload)
    return outcome


def require_server() -> None:
    """Raise InputError if PREFECT_API_URL names a server that does not answer."""
    if address := os.environ.get("PREFECT_API_URL"):
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise InputError(
                    f"The Prefect server at {address} does not answer ({error}). Start it, or unset PREFECT_API_URL."
                )


def run_flow(request: Request, progress: Progress | None = None) -> "Outcome":
    """One run as a flow, in this process. The request is no parameter of it, so Prefect never sees an address."""
    require_server()

    @flow(name="fleetrel", persist_result=False)
    def run() -> quote:
        return quote(_run_and_announce(request, "run", progress))

    return run().unquote()


def _after_a_crash(flow: Flow, flow_run: FlowRun, state: State) -> None:
    notify_if_killed(Options(workspace=flow_run.parameters["workspace"], config=flow_run.parameters.get("config")))


@flow(name="fleetrel", persist_result=False, on_crashed=[_after_a_crash])
def nightly(workspace: str, config: str | None = None, dask: str | None = None) -> int | None:
    """Loads the inbox and the queries, writes the reports, and notifies. The configuration is read anew each night."""
    start_logging(verbose=True)
    options = Options(workspace=workspace, config=config, dask=dask)
    return run_and_notify(options, lambda request: _run_and_announce(request, "serve")).published.facts.number
