"""Information 1 and 2: what the controller asks after an alarm, and what peers answer.

Pollution does not show in coding vectors, so these subspaces are over whole packets. To keep
reports small, payloads pass through a random linear map that the controller picks after the packets
were sent, too late for an attacker to hide in its kernel.
"""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from subspan.coding import Field, Symbols
from subspan.protocol import limits
from subspan.protocol.messages import Certificate, Message
from subspan.protocol.settings import Name, Slot
from subspan.seeds import generator


class EvidenceQuery(Message, frozen=True):
    generation: Slot
    information: Literal[1, 2]
    seed: Slot
    symbols: Annotated[int, Meta(ge=1, le=limits.SKETCH_SYMBOLS)]
    upto: dict[Name, Slot] | None = None  # Information 2: only these links, up to these packets


class LinkEvidence(Message, frozen=True):
    """One incoming link. A row at index i lies in the span of the link's packets 0 to i."""

    sender: Name
    port: Slot
    sent: list[Slot]
    arrived: list[Slot]
    indices: list[Slot]
    rows: bytes


class Report(Message, frozen=True):
    links: list[LinkEvidence]
    since: Slot = 0  # the report accounts only for what the peer sent after this slot
    guarded: bool = False  # it holds check vectors, so the rows are packets that it turned away


class SignedPacket(Message, frozen=True):
    """A packet as its receiver kept it, with all that a third party needs to verify it."""

    sender: Certificate
    receiver: Name
    generation: Slot
    slot: Slot
    stamp: Slot
    data: bytes
    signature: bytes


class Challenge(Message, frozen=True):
    """Show the signed packets of a generation that may be bad, and that explain `packet`."""

    generation: Slot
    packet: SignedPacket | None = None


class Account(Message, frozen=True):
    """A peer's answer to a challenge, which it signs."""

    packets: list[SignedPacket]
    complete: bool  # false if it has lost packets that it may have passed on
    signature: bytes = b""


def sketch_matrix(field: Field, payload: int, seed: int, symbols: int) -> Symbols:
    """The linear map on payloads. Short ones are left as they are."""
    if payload <= symbols:
        return np.eye(payload, dtype=field.dtype)
    return field.random(generator(seed, "sketch"), (payload, symbols))


def sketch(field: Field, packets: int, rows: Symbols, seed: int, symbols: int) -> Symbols:
    """Keep each row's first `packets` symbols, and map the rest to at most `symbols` symbols."""
    payload = rows.shape[1] - packets
    if payload <= symbols:
        return rows
    mapping = sketch_matrix(field, payload, seed, symbols)
    return np.hstack([rows[:, :packets], field.matmul(rows[:, packets:], mapping)])


def repeats(order: int) -> int:
    """How many random tests over GF(q) it takes for all to miss with a chance under 2^-32.

    One test misses with chance 1/q, which a swarm with thousands of links would meet in most runs.

    >>> repeats(65536), repeats(256)
    (2, 4)
    """
    return math.ceil(32 / math.log2(order))
