"""`subspan registrar`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from subspan.errors import InputError
from testbed.standalone import flags
from testbed.standalone.flags import LOOPBACK, flag
from testbed.standalone.keys import TOKEN, read_key

if TYPE_CHECKING:
    from subspan.protocol.http import Tls
    from testbed.standalone.running import Running

_GATHER_SECONDS = 60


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
) -> Running:
    """Start a registrar. It follows the scenario's topology, or with none picks neighbours itself.

    It waits up to a minute for `expect` nodes, by default the topology's, so they start together.
    """
    from msgspec.structs import replace

    from registrar.config import RegistrarConfig
    from registrar.core import Registrar
    from subspan.protocol.access import Secret
    from testbed.standalone.addresses import Place, as_url
    from testbed.standalone.running import Running
    from testbed.standalone.settings import SOURCE, prepare_alone, read_alone
    from testbed.standalone.ticking import ticking_life

    controller = controller and as_url(controller)
    if setup := prepare_alone(scenario, settings):
        config = setup.registrar_config(controller)
    else:
        read = read_alone(scenario, settings)
        source = read.topology.source or SOURCE
        config = RegistrarConfig(
            source, read.seed, controller, read.protocol, read.rewiring, defence=read.defence
        )
    if config.defence.check == "always" and controller is None:
        raise InputError('with defence.check = "always", peers need a --controller to start')
    pace = config.protocol.slot_seconds
    expected = config.expected if expect is None else expect
    config = replace(config, expected=expected, gather_slots=round(_GATHER_SECONDS / pace))
    service = Registrar(config, Secret(token or read_key(TOKEN)))
    return Running(ticking_life(service, Place(listen, advertise), pace), tls)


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
    invitation: Annotated[
        bool, typer.Option("--print-invitation", help="Print what peers need to join, and exit.")
    ] = False,
    credential: Annotated[
        str | None,
        typer.Option("--print-credential", metavar="NAME", help="The same for one named node."),
    ] = None,
) -> None:
    """Run a registrar, which gives peers their neighbours. Its secret is SUBSPAN_TOKEN."""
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
        )
    )
