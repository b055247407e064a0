"""What a run leaves to be scored: the controller's verdicts, and the truth beside them."""

from dataclasses import dataclass

from controller.routes import Conclusion
from subspan.coding import Manifest
from subspan.protocol.settings import Fault
from testbed.engine.orders import PeerRecord
from testbed.engine.timeline import Timeline


@dataclass(frozen=True)
class RunRecord:
    manifest: Manifest
    timeline: Timeline
    ended: str
    conclusion: Conclusion | None
    peers: dict[str, PeerRecord]
    working_links: set[tuple[str, str]]  # at the end, and so not across a partition
    down: set[str]
    lost: set[str]
    know_pollution: set[str]
    kept_pollution: set[str]
    faults: list[Fault]
    applied: set[int]
    link_bytes: dict[tuple[str, str], int]  # with [network], of every link that was ever used
    received: dict[str, int]  # with [network], the bytes that reached each host
