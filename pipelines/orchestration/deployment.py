"""The process behind `fleetrel serve` that registers the nightly deployment and runs it."""

import hashlib
import re
import sys
from pathlib import Path

from prefect.deployments.runner import EntrypointType
from prefect.schedules import Cron

from pipelines.orchestration.flows import nightly


def serve_deployment(workspace: str, cron: str, zone: str, config: str, dask: str) -> None:
    """Run the nights of one workspace, one at a time, until stopped. An empty `config` or `dask` means none."""
    # Workspaces of one name in different places must not take over each other's deployment on a shared server.
    name = re.sub(r"\W+", "-", Path(workspace).name) + "-" + hashlib.sha256(workspace.encode()).hexdigest()[:6]
    nightly.serve(
        name=name,
        schedule=Cron(cron, timezone=zone),
        parameters={"workspace": workspace, "config": config or None, "dask": dask or None},
        limit=1,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


if __name__ == "__main__":
    serve_deployment(*sys.argv[1:])
