"""What services that run alone take from a scenario. A peer reads it without loading the graph."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from subspan.errors import InputError
from subspan.protocol.settings import NODE_FAULTS, Protocol
from subspan.scenario.reading import load_scenario
from subspan.scenario.schema import Scenario

if TYPE_CHECKING:
    from subspan.scenario.network import Resolved

SOURCE = "source"  # its name where no topology gives it one

_PATIENCE = 100  # slots, which is 2 s: TCP may pause for a second after a loss
_NEEDS_A_LAUNCHER = "a launcher: use `subspan run` or `subspan compose`"


def read_alone(path: str | Path | None, settings: Mapping[str, Any] | None) -> Scenario:
    scenario = load_scenario(path, settings)
    if scenario.network is not None:
        raise InputError(f"a [network] table needs {_NEEDS_A_LAUNCHER}")
    if scenario.content.is_stream:
        raise InputError(f"a stream of messages needs {_NEEDS_A_LAUNCHER}")
    if not all(each.node and each.share is None for each in scenario.attacker):
        raise InputError(f"give each attacker a `node`: attacker.share needs {_NEEDS_A_LAUNCHER}")
    for fault in scenario.fault:
        if fault.kind in NODE_FAULTS:
            raise InputError(f"a {fault.kind} fault needs {_NEEDS_A_LAUNCHER}")
    if not sets_a_rate(scenario) and scenario.protocol.patience == Protocol().patience:
        return replace(scenario, protocol=replace(scenario.protocol, patience=_PATIENCE))
    return scenario


def sets_a_rate(scenario: Scenario) -> bool:
    """Whether links keep to so many packets a slot. In formats 1 and 2 they always do."""
    table, protocol = scenario.topology, scenario.protocol
    has_slots = protocol.clock == "free" or protocol.slot_seconds != Protocol().slot_seconds
    return scenario.format < 3 or has_slots or table.rate != 1 or table.rate_from is not None


def resolve_alone(path: str | Path | None, settings: Mapping[str, Any] | None) -> "Resolved | None":
    """None where no topology is given, so that the registrar takes whoever comes."""
    from subspan.scenario.network import resolve

    scenario = read_alone(path, settings)
    if path is None and "topology.graph" not in (settings or {}):
        return None
    network = resolve(scenario)
    if network.physical:
        raise InputError(f"physical links need {_NEEDS_A_LAUNCHER}")
    if (scenario.attacker, scenario.fault) != (network.scenario.attacker, network.scenario.fault):
        raise InputError("peers that run alone know no labels: name attackers and faults by id")
    return network
