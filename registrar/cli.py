"""A registrar on its own, from Python and from the command line."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from subspan.errors import InputError
from subspan.process import flags
from subspan.process.flags import LOOPBACK, flag
from subspan.process.tokens import TOKEN, read_key

if TYPE_CHECKING:
    from subspan.plugins.loading import PluginSources
    from subspan.process.running import Running
    from subspan.protocol.http import Tls


def registrar(
    scenario: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    controller: str | None = None,
    expect: int | None = None,
    listen: str = LOOPBACK,
    advertise: str | None = None,
    token: str | None = None,
    tls: Tls | None = None,
    plugins: PluginSources = None,
) -> Running:
    """Start a registrar. It follows the scenario's topology, or with none picks neighbours itself.

    It waits up to a minute for `expect` nodes, by default the topology's, so they start together.
    """
    from registrar.process import registrar_main
    from subspan.process.addresses import Place
    from subspan.process.running import start_service

    place, token = Place(listen, advertise), token or read_key(TOKEN)
    return start_service(
        lambda: registrar_main(scenario, settings, controller, expect, place, token), tls, plugins
    )


def command(
    listen: flags.Listen = LOOPBACK,
    advertise: flags.Advertise = None,
    controller: Annotated[str | None, flag("controller", "URL", "Where peers send alarms.")] = None,
    expect: Annotated[int | None, flag("expect", "N", "Nodes to wait for, the source too.")] = None,
    scenario: flags.ScenarioFile = None,
    assignments: flags.Assignments = None,
    certificate: flags.Certificate = None,
    key: flags.Key = None,
    authority: flags.Authority = None,
    plugins: flags.Plugins = None,
    invitation: Annotated[
        bool, typer.Option("--print-invitation", help="Print what peers need to join, and exit.")
    ] = False,
    credential: Annotated[
        str | None,
        typer.Option(
            "--print-credential", metavar="NAME", help="Print what this one node needs, and exit."
        ),
    ] = None,
) -> None:
    """Run a registrar, which gives peers their neighbours. Its secret is SUBSPAN_TOKEN.

    \b
    Examples:
      subspan registrar --listen 0.0.0.0:7000 --controller hub:7001
      subspan registrar --print-invitation
    """
    if invitation or credential:
        from subspan.protocol.access import Secret

        if (token := read_key(TOKEN)) is None:
            raise InputError(f"invitations and credentials derive from {TOKEN}, which is not set")
        print(Secret(token).credential(credential) if credential else Secret(token).invitation())
        return
    flags.serve_until_signalled(
        lambda: registrar(
            scenario,
            settings=flags.settings_from(assignments),
            controller=controller,
            expect=expect,
            listen=listen,
            advertise=advertise,
            tls=flags.tls_from(certificate, key, authority),
            plugins=plugins,
        )
    )
