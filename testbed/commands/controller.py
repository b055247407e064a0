"""`subspan controller`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from testbed.standalone import flags
from testbed.standalone.flags import LOOPBACK, flag

if TYPE_CHECKING:
    from subspan.protocol.http import Tls
    from testbed.standalone.running import Running


def controller(
    registrar: str,
    scenario: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    listen: str = LOOPBACK,
    advertise: str | None = None,
    token: str | None = None,
    tls: Tls | None = None,
) -> Running:
    """Start a controller for the swarm of the registrar at that address."""
    import secrets

    from controller.attack.verdict import check_method
    from controller.config import ControllerConfig
    from controller.core import Controller
    from subspan.protocol.access import Secret
    from testbed.standalone.addresses import Place, as_url
    from testbed.standalone.keys import TOKEN, read_key
    from testbed.standalone.running import Running
    from testbed.standalone.settings import prepare_alone, read_alone
    from testbed.standalone.ticking import ticking_life

    setup = prepare_alone(scenario, settings)
    read = setup.scenario if setup else read_alone(scenario, settings)
    check_method(read.defence.method, read.defence.information, signed=read.defence.signed)
    seed = secrets.randbits(63)  # peers know the scenario's, and must not foresee check vectors
    config = ControllerConfig(
        as_url(registrar), seed, read.topology.receivers, read.inference, read.defence
    )
    service = Controller(config, Secret(token or read_key(TOKEN)))
    return Running(ticking_life(service, Place(listen, advertise), read.protocol.slot_seconds), tls)


def command(
    registrar: Annotated[str, flag("registrar", "URL", "The swarm's registrar.")],
    listen: flags.Listen = LOOPBACK,
    advertise: flags.Advertise = None,
    scenario: flags.ScenarioFile = None,
    assignments: flags.Assignments = None,
    certificate: flags.Certificate = None,
    key: flags.Key = None,
    authority: flags.Authority = None,
) -> None:
    """Run a controller, which infers links and locates attackers. Its secret is SUBSPAN_TOKEN."""
    flags.serve_until_signalled(
        lambda: controller(
            registrar,
            scenario,
            settings=flags.settings_from(assignments),
            listen=listen,
            advertise=advertise,
            tls=flags.tls_from(certificate, key, authority),
        )
    )
