"""`subspan compose`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from subspan.errors import InputError
from subspan.process.terminal import Plugins, Settings, notify

if TYPE_CHECKING:
    from subspan.plugins.loading import PluginSources

_IMAGE = "subspan:local"


def compose(
    scenario: str | Path | Mapping[str, Any] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    peers_per_container: int = 1,
    stack: bool = False,
    image: str | None = None,
    runs: str | Path = "runs",
    plugins: PluginSources = None,
    subnet: str | None = None,
    patience: float | None = None,
) -> str:
    """The text of a compose file that runs the scenario, and leaves its folder in `runs`.

    With no `image`, the file builds one from this checkout of Subspan, if this is one.
    """
    from subspan.plugins.loading import find_plugins, loaded
    from subspan.scenario.reading import load_scenario
    from testbed.backends.containers.compose_file import Layout, render
    from testbed.engine.content import check_content
    from testbed.scenario.setup import prepare

    if peers_per_container < 1:
        raise InputError(f"--peers-per-container must be at least 1, not {peers_per_container}")
    if patience is not None and not patience > 0:
        raise InputError(f"--patience is a number of seconds above 0, not {patience:g}")
    read = load_scenario(scenario, settings)
    with loaded(found := find_plugins(plugins)):
        setup = prepare(read, found)
    check_content(setup, Path(runs))
    checkout = Path(__file__).parents[2]
    build = checkout if image is None and (checkout / "Dockerfile").is_file() else None
    containers = -(-(len(setup.topology.nodes) - 1) // peers_per_container)
    layout = Layout(containers, Path(runs), image or _IMAGE, stack, build, found, subnet, patience)
    return render(read, layout)


def command(
    scenario: Annotated[
        Path | None, typer.Argument(metavar="[SCENARIO]", help="A scenario in TOML.")
    ] = None,
    assignments: Settings = None,
    peers_per_container: Annotated[
        int, typer.Option(metavar="N", help="More peers in each save memory.")
    ] = 1,
    stack: Annotated[bool, typer.Option("--stack", help="For `docker stack deploy`.")] = False,
    image: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this image, and build none.")
    ] = None,
    runs: Annotated[
        Path, typer.Option(metavar="FOLDER", help="The folder to mount for results.")
    ] = Path("runs"),
    subnet: Annotated[
        str | None,
        typer.Option(metavar="RANGE", help="The containers' addresses, such as 10.200.0.0/16."),
    ] = None,
    patience: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="Seconds to wait for the next container to start. Default: 300."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace --out.")] = False,
    plugins: Plugins = None,
) -> None:
    """Write the compose file that runs a scenario in containers.

    \b
    Example:
      subspan compose examples/demo.toml --peers-per-container 10 --out demo.yml
    """
    from subspan.scenario.reading import parse_settings

    text = compose(
        scenario,
        settings=parse_settings(assignments or []),
        peers_per_container=peers_per_container,
        stack=stack,
        image=image,
        runs=runs,
        plugins=plugins,
        subnet=subnet,
        patience=patience,
    )
    try:
        runs.mkdir(parents=True, exist_ok=True)  # if Docker made it, it would be root's
        if out is None:
            print(text, end="")
            return
        with out.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        hint = "; add --overwrite" if error.filename == str(out) and out and out.is_file() else ""
        raise InputError(f"cannot write {error.filename}: {error.strerror}{hint}") from None
    notify(f"Wrote {out}.")
