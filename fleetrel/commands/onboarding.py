"""`init`, `check` and `template`: the commands that take in a depot's records."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.commands.options import ConfigOption, WorkspaceOption
from pipelines.definitions.errors import InputError

app = typer.Typer()

PathsArgument = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[PATH]...", help="Exports, or folders of them. Default: the workspace's inbox."),
]


def _paths_or_inbox(paths: list[Path] | None, workspace: Path) -> list[Path]:
    from pipelines.warehouse.workspace import Workspace

    inbox = Workspace(workspace).inbox
    if not paths and not inbox.is_dir():
        raise InputError(f"No PATH was given, and there is no {inbox}. Name an export, or a folder of them.")
    return paths or [inbox]


@app.command()
def init(
    paths: PathsArgument = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: fleetrel.toml in the workspace.")
    ] = None,
    add: Annotated[
        bool, typer.Option("--add", help="Append sources for the files that no source matches, and keep the rest.")
    ] = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Read unfamiliar exports and write a commented configuration for them."""
    from fleetrel._printing.onboarding import show_previews, show_proposal
    from pipelines.definitions.config import CONFIG_NAME, read_config
    from pipelines.onboarding.preview import preview_files
    from pipelines.onboarding.writer import add_proposal, write_proposal
    from pipelines.orchestration.request import find_config, workspace_folder
    from pipelines.orchestration.running import plain_disk_faults

    root = workspace_folder(workspace)
    given = _paths_or_inbox(paths, root)
    target = (find_config(config, root, given) if add else config) or root / CONFIG_NAME
    with plain_disk_faults():
        proposal = (add_proposal if add else write_proposal)(given, target)
        previews = preview_files(proposal.files, read_config(target)) if proposal.files else []
    show_previews(previews)
    options = ["--config", str(target)] * bool(config) + ["--workspace", str(root)] * bool(workspace)
    show_proposal(proposal, target, [*map(str, paths or ()), *options], add)
    raise typer.Exit(2 if proposal.refused else 0)


@app.command()
def check(paths: PathsArgument = None, config: ConfigOption = None, workspace: WorkspaceOption = None) -> None:
    """Show what each file would give, with totals to recognize. Stores nothing."""
    from fleetrel._printing.onboarding import show_previews
    from pipelines.definitions.config import Config, read_config
    from pipelines.onboarding.preview import preview_files
    from pipelines.orchestration.request import find_config, workspace_folder

    root = workspace_folder(workspace)
    given = _paths_or_inbox(paths, root)
    found = find_config(config, root, given)
    previews = preview_files(given, read_config(found) if found else Config())
    show_previews(previews)
    raise typer.Exit(2 if any(preview.problem for preview in previews) else 0)


@app.command()
def template(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Default: fleetrel-logs.xlsx here.")] = Path(),
    # Taken so that a script can pass the same options to every command.
    workspace: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> None:
    """Write a workbook with a sheet for each log, to fill in by hand."""
    from fleetrel._printing.onboarding import show_template
    from pipelines.onboarding.template import write_template
    from pipelines.orchestration.running import plain_disk_faults

    with plain_disk_faults():
        show_template(write_template(file))
