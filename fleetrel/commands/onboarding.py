"""`init`: the command that takes in unfamiliar exports."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.commands.options import WorkspaceOption

app = typer.Typer()


@app.command()
def init(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Exports, or folders of them.")],
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: fleetrel.toml in the workspace.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Read unfamiliar exports and write a commented configuration for them."""
    from fleetrel._printing.onboarding import show_proposal
    from pipelines.onboarding.writer import write_proposal
    from pipelines.orchestration.request import workspace_folder
    from pipelines.orchestration.running import plain_disk_faults

    target = config or workspace_folder(workspace) / "fleetrel.toml"
    with plain_disk_faults():
        proposal = write_proposal(paths, target)
    show_proposal(proposal, target, paths)
    raise typer.Exit(2 if proposal.refused else 0)
