"""A scenario that every service has checked. Nothing has started yet."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from controller.config import check_settings
from peer.attack import Polluter
from peer.rewiring import check_policy
from peer.schemes import SCHEMES
from peer.schemes.checks import check_scheme, needs_hashes
from peer.schemes.shape import shaped
from subspan.coding import get_field, kernel_name
from subspan.coding.manifest import open_file
from subspan.errors import InputError
from subspan.network import quick_warnings
from subspan.plugins.loading import Plugin
from subspan.protocol.settings import Inference
from subspan.scenario.network import Resolved, resolve
from subspan.scenario.schema import Content, Scenario, byte_count
from testbed.scenario.faults import check_fault

_LARGEST_SIZE = 2**40


@dataclass(frozen=True)
class Setup(Resolved):
    size: int  # of the file, or of each message
    hashed: bool  # whether the manifest has the hashes of the pieces
    notices: list[str]
    plugins: list[Plugin]


def prepare(scenario: Scenario, plugins: Sequence[Plugin] = ()) -> Setup:
    """Raises InputError for anything that would make the run fail or ignore a setting.

    The plug-ins must be loaded.
    """
    get_field(scenario.content.q)
    size = _content_size(scenario.content)
    scenario.content.packet_bytes()
    check_settings(scenario.inference, scenario.defence)
    check_policy(scenario.rewiring)
    for attacker in scenario.attacker:
        Polluter.check(attacker)
    for fault in scenario.fault:
        check_fault(fault)
    check_scheme(scenario)
    scenario = replace(scenario, content=shaped(scenario.content, size))
    if not scenario.testbed.payloads and any(fault.undetected for fault in scenario.fault):
        raise InputError("undetected corruption may strike any byte: set testbed.payloads = true")
    would_infer = scenario.inference.method != "off"
    if not (recodes := SCHEMES[scenario.content.scheme].recodes):
        scenario = replace(scenario, inference=Inference(method="off"))
    resolved = resolve(scenario)
    topology = resolved.topology
    notices = [
        *topology.notices,
        *quick_warnings(topology, scenario.content.n, scenario.inference.method),
    ]
    if would_infer and not recodes:
        scheme = scenario.content.scheme
        notices.append(
            f'with content.scheme = "{scheme}" relays do not recode, so inferring the topology, '
            "locating bottlenecks and locating attackers do not apply"
        )
    if topology.ignored:
        notices.append(
            "this run counts slots, not seconds, so these attributes of the graph were ignored: "
            + ", ".join(topology.ignored)
        )
    if kernel_name() == "numpy":
        notices.append("the C kernel is not built, so coding runs on numpy, many times slower")
    hashed = needs_hashes(scenario)
    return Setup(**vars(resolved), size=size, hashed=hashed, notices=notices, plugins=list(plugins))


def _content_size(content: Content) -> int:
    if content.file is None:
        size = byte_count(content.size, "content.size")
        if size > _LARGEST_SIZE:
            raise InputError("content.size may be at most 1 TiB")
        return size
    try:
        with open_file(content.file) as file:
            return os.fstat(file.fileno()).st_size
    except InputError as error:
        raise InputError(f"cannot read {error}") from None
