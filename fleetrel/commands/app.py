"""`app`: the command that serves the local page."""

from typing import Annotated

import typer

from fleetrel.commands.options import ConfigOption, WorkspaceOption

app = typer.Typer()


@app.command("app")
def page(
    workspace: WorkspaceOption = None,
    config: ConfigOption = None,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=65535, help="Default: 8750, or any free one if that is taken.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
) -> None:
    """Open a page in the browser on which to drop exports, run, and read the results."""
    import webbrowser

    from fleetrel.app.server import serve_page
    from pipelines.orchestration.request import workspace_folder

    def announce(link: str) -> None:
        typer.echo(f"The local page: {link}\nKeep this window open while you use it. Ctrl-C stops.")
        if not no_browser:
            webbrowser.open(link)

    serve_page(workspace_folder(workspace), config, port, announce)
