"""A controller on its own, from Python and from the command line."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from subspan.process import flags
from subspan.process.flags import LOOPBACK, flag

if TYPE_CHECKING:
    from subspan.plugins.loading import PluginSources
    from subspan.process.running import Running
    from subspan.protocol.http import Tls


def controller(
    registrar: str,
    scenario: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    listen: str = LOOPBACK,
    advertise: str | None = None,
    token: str | None = None,
    tls: Tls | None = None,
    plugins: PluginSources = None,
) -> Running:
    """Start a controller for the swarm of the registrar at that address."""
    from controller.process import controller_main
    from subspan.process.addresses import Place
    from subspan.process.running import start_service
    from subspan.process.tokens import TOKEN, read_key

    place, token = Place(listen, advertise), token or read_key(TOKEN)
    return start_service(
        lambda: controller_main(registrar, scenario, settings, place, token), tls, plugins
    )


def command(
    registrar: Annotated[str, flag("registrar", "URL", "The swarm's registrar.")],
    listen: flags.Listen = LOOPBACK,
    advertise: flags.Advertise = None,
    scenario: flags.ScenarioFile = None,
    assignments: flags.Assignments = None,
    certificate: flags.Certificate = None,
    key: flags.Key = None,
    authority: flags.Authority = None,
    plugins: flags.Plugins = None,
) -> None:
    """Run a controller, which infers links and locates attackers. Its secret is SUBSPAN_TOKEN.

    \b
    Example:
      subspan controller --listen 0.0.0.0:7001 --registrar hub:7000
    """
    flags.serve_until_signalled(
        lambda: controller(
            registrar,
            scenario,
            settings=flags.settings_from(assignments),
            listen=listen,
            advertise=advertise,
            tls=flags.tls_from(certificate, key, authority),
            plugins=plugins,
        )
    )
