"""From a scenario to a registrar that ends its slots by a timer."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from registrar.config import RegistrarConfig, config_for
from registrar.core import Registrar
from subspan.errors import InputError
from subspan.process.addresses import Place, as_url
from subspan.process.running import ServiceMain
from subspan.process.ticking import ticking_main
from subspan.protocol.access import Secret
from subspan.scenario.standalone import SOURCE, read_alone, resolve_alone

_GATHER_SECONDS = 60


def registrar_main(
    scenario: str | Path | None,
    settings: Mapping[str, Any] | None,
    controller: str | None,
    expect: int | None,
    place: Place,
    token: str | None,
) -> ServiceMain:
    controller = controller and as_url(controller)
    if network := resolve_alone(scenario, settings):
        config = config_for(network, controller)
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
    return ticking_main(Registrar(config, Secret(token)), place, pace)
