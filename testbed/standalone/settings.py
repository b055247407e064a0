"""What services that run alone take from a scenario. A peer reads it without loading the graph."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from peer.faults import LINK_FAULTS
from subspan.errors import InputError
from testbed.faults import check_fault
from testbed.scenario.reading import load_scenario
from testbed.scenario.schema import Scenario

if TYPE_CHECKING:
    from testbed.scenario.setup import Setup

SOURCE = "source"  # its name where no topology gives it one

_NEEDS_A_LAUNCHER = "a launcher: use `subspan run` or `subspan compose`"


def read_alone(path: str | Path | None, settings: Mapping[str, Any] | None) -> Scenario:
    scenario = load_scenario(path, settings)
    for fault in scenario.fault:
        check_fault(fault)
        if fault.kind not in LINK_FAULTS:
            raise InputError(f"a {fault.kind} fault needs {_NEEDS_A_LAUNCHER}")
    return replace(scenario, protocol=replace(scenario.protocol, clock="free"))


def prepare_alone(path: str | Path | None, settings: Mapping[str, Any] | None) -> "Setup | None":
    """None where no topology is given, so that the registrar takes whoever comes."""
    from testbed.scenario.setup import prepare

    scenario = read_alone(path, settings)
    if path is None and "topology.graph" not in (settings or {}):
        return None
    setup = prepare(scenario)
    if setup.physical:
        raise InputError(f"physical links need {_NEEDS_A_LAUNCHER}")
    if (scenario.attacker, scenario.fault) != (setup.scenario.attacker, setup.scenario.fault):
        raise InputError("peers that run alone know no labels: name attackers and faults by id")
    return setup
