"""`subspan peer`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from testbed.standalone import flags
from testbed.standalone.flags import LOOPBACK, flag

if TYPE_CHECKING:
    from subspan.protocol.http import Tls
    from testbed.standalone.running import Running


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
) -> Running:
    """Start a peer; with `file`, the source. With `like` it needs no registrar.

    `like` is a file whose packets it is to expect. It keeps only that file's shape and hashes.
    """
    from testbed.standalone.addresses import Place
    from testbed.standalone.keys import CREDENTIAL, INVITATION, read_key
    from testbed.standalone.peering import Role, peer_life
    from testbed.standalone.running import Running
    from testbed.standalone.settings import read_alone

    paths = (None if path is None else Path(path) for path in (file, like, out, state))
    role = Role(
        registrar,
        name,
        invitation or read_key(INVITATION),
        credential or read_key(CREDENTIAL),
        *paths,
    )
    return Running(peer_life(role, read_alone(scenario, settings), Place(listen, advertise)), tls)


def command(
    registrar: Annotated[str | None, flag("registrar", "URL", "The swarm's registrar.")] = None,
    name: Annotated[str | None, flag("name", "NAME", "By default a new one.")] = None,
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
) -> None:
    """Run one peer. It joins with SUBSPAN_INVITATION, or as the source with SUBSPAN_CREDENTIAL."""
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
        )
    )
