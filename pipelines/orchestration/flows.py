"""The Prefect flows: wiring only. Call `configure_prefect` before importing this module."""

import errno
import os
from collections.abc import Callable
from typing import Any

from prefect import flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events import emit_event
from prefect.utilities.annotations import quote

from pipelines.definitions.errors import InputError, WorkspaceBusyError
from pipelines.orchestration.request import Request, make_request
from pipelines.orchestration.stages import Outcome, Progress, run_stages
from pipelines.warehouse.workspace import Workspace
from reports.summary import markdown_summary

RETRY_SECONDS = [2.0, 10.0]
PASSING_FAULTS = {errno.EAGAIN, errno.EBUSY, errno.EINTR, errno.EIO, errno.ESTALE}


def is_transient(error: object) -> bool:
    """A busy file or a network hiccup may pass. Bad input, a full disk and a bug will not."""
    passing = isinstance(error, OSError) and error.errno in PASSING_FAULTS
    return passing or isinstance(error, WorkspaceBusyError | ConnectionError | TimeoutError)


def call_as_task(name: str, stage: Callable[[], Any]) -> Any:
    """Large results stay in this process: they are neither arguments to hash, nor stored by Prefect."""

    @task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=lambda task, task_run, state: is_transient(state.data),
    )
    def run() -> quote:
        return quote(stage())

    return run().unquote()


def _run_and_announce(request: Request, progress: Progress | None = None) -> Outcome:
    outcome = run_stages(request, call_as_task, progress)
    facts, report = outcome.published.facts, outcome.published.folder.resolve() / "report.html"
    create_markdown_artifact(markdown_summary(outcome.results, facts, report), key="fleetrel-summary")
    resource = {"prefect.resource.id": f"fleetrel.workspace.{request.workspace.resolve().name}"}
    for alert in facts.alerts:
        payload = {"message": str(alert.message), "run": facts.number, "report": str(report)}
        emit_event(f"fleetrel.alert.{alert.kind}", resource, payload=payload)
    return outcome


def require_server() -> None:
    if address := os.environ.get("PREFECT_API_URL"):
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise InputError(
                    f"The Prefect server at {address} does not answer ({error}). Start it, or unset PREFECT_API_URL."
                )


def run_flow(request: Request, progress: Progress | None = None) -> Outcome:
    require_server()

    @flow(name="fleetrel", persist_result=False)
    def run() -> quote:
        return quote(_run_and_announce(request, progress))

    return run().unquote()


@flow(name="fleetrel", persist_result=False)
def nightly(workspace: str, config: str | None = None, dask: str | None = None) -> int | None:
    """Loads the inbox and writes the reports. The configuration is read anew each night."""
    request = make_request(workspace=workspace, config=config, dask=dask)
    with Workspace(request.workspace, request.config.runtime).held("serve"):
        return _run_and_announce(request).published.facts.number
