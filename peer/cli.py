"""A peer on its own, from Python and from the command line."""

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


def peer(
    registrar: str | None = None,
    scenario: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    name: str | None = None,
    file: str | Path | None = None,
    like: str | Path | None = None,
    out: str | Path | None = None,
    state: str | Path | None = None,
    listen: str = LOOPBACK,
    advertise: str | None = None,
    invitation: str | None = None,
    credential: str | None = None,
    tls: Tls | None = None,
    plugins: PluginSources = None,
) -> Running:
    """Start a peer; with `file`, the source. With `like` it needs no registrar.

    `like` is a file whose packets it is to expect. It keeps only that file's shape and hashes.
    """
    from peer.process import Role, peer_main
    from subspan.process.addresses import Place
    from subspan.process.running import start_service
    from subspan.process.tokens import CREDENTIAL, INVITATION, read_key
    from subspan.scenario.standalone import read_alone

    paths = (None if path is None else Path(path) for path in (file, like, out, state))
    role = Role(
        registrar,
        name,
        invitation or read_key(INVITATION),
        credential or read_key(CREDENTIAL),
        *paths,
    )
    place = Place(listen, advertise)
    return start_service(
        lambda: peer_main(role, read_alone(scenario, settings), place), tls, plugins
    )


def command(
    registrar: Annotated[str | None, flag("registrar", "URL", "The swarm's registrar.")] = None,
    name: Annotated[str | None, flag("name", "NAME", "Its name; by default a new one.")] = None,
    file: Annotated[Path | None, flag("file", "FILE", "Be the source of this file.")] = None,
    like: Annotated[
        Path | None, flag("like", "FILE", "With no registrar, expect packets of this file.")
    ] = None,
    out: Annotated[Path | None, flag("out", "FILE", "Keep the copy here, not in memory.")] = None,
    state: Annotated[
        Path | None, flag("state", "FILE", "Remember here what a restart needs.")
    ] = None,
    listen: flags.Listen = LOOPBACK,
    advertise: flags.Advertise = None,
    scenario: flags.ScenarioFile = None,
    assignments: flags.Assignments = None,
    certificate: flags.Certificate = None,
    key: flags.Key = None,
    authority: flags.Authority = None,
    plugins: flags.Plugins = None,
) -> None:
    """Run one peer. It joins with SUBSPAN_INVITATION, or as the source with SUBSPAN_CREDENTIAL.

    \b
    Example:
      subspan peer --listen 0.0.0.0:7002 --registrar hub:7000 --out talk.mp4
    """
    flags.serve_until_signalled(
        lambda: peer(
            registrar,
            scenario,
            settings=flags.settings_from(assignments),
            name=name,
            file=file,
            like=like,
            out=out,
            state=state,
            listen=listen,
            advertise=advertise,
            tls=flags.tls_from(certificate, key, authority),
            plugins=plugins,
        )
    )
