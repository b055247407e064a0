"""From a scenario to a controller that ends its slots by a timer."""

import secrets
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from controller.config import ControllerConfig, check_settings
from controller.core import Controller
from subspan.process.addresses import Place, as_url
from subspan.process.running import ServiceMain
from subspan.process.ticking import ticking_main
from subspan.protocol.access import Secret
from subspan.scenario.standalone import read_alone, resolve_alone


def controller_main(
    registrar: str,
    scenario: str | Path | None,
    settings: Mapping[str, Any] | None,
    place: Place,
    token: str | None,
) -> ServiceMain:
    network = resolve_alone(scenario, settings)
    read = network.scenario if network else read_alone(scenario, settings)
    check_settings(read.inference, read.defence)
    seed = secrets.randbits(63)  # peers know the scenario's, and must not foresee check vectors
    config = ControllerConfig(
        as_url(registrar),
        seed,
        read.topology.receivers,
        read.inference,
        read.defence,
        protocol=replace(read.protocol, clock="free"),
    )
    return ticking_main(Controller(config, Secret(token)), place, read.protocol.slot_seconds)
