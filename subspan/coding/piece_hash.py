"""A hash by which a peer can test any one piece of a generation, coded or not.

It is linear, so the hashes of a generation's n packets give that of every combination of them. It
is not cryptographic: it stands for the Merkle proofs and homomorphic hashes of real systems, and
an attacker that studied it would be caught only by the generation's SHA-256.
"""

from functools import lru_cache

import numpy as np

from subspan.coding.arithmetic import Symbols
from subspan.coding.field import Field, get_field
from subspan.seeds import generator

_BITS = 128


def hash_symbols(field: Field) -> int:
    return -(-_BITS // (field.order.bit_length() - 1))


def piece_hashes(field: Field, payloads: Symbols) -> bytes:
    """Of each row: it is cut into short lines, which are added up with fixed weights."""
    length = hash_symbols(field)
    lines = -(-payloads.shape[1] // length)
    padded = np.zeros((len(payloads), lines * length), field.dtype)
    padded[:, : payloads.shape[1]] = payloads
    weights = _weights(field.order, lines)
    return b"".join(field.matmul(weights, row.reshape(lines, length)).tobytes() for row in padded)


def is_genuine(field: Field, packet: Symbols, hashes: bytes) -> bool:
    """Whether a packet's payload is what its coding vector says, by its generation's `hashes`."""
    known = field.from_wire(hashes, hash_symbols(field))
    vector, payload = packet[:, : len(known)], packet[:, len(known) :]
    return field.matmul(vector, known).tobytes() == piece_hashes(field, payload)


@lru_cache(maxsize=8)
def _weights(order: int, lines: int) -> Symbols:
    """None is zero, so a change to any one symbol shows."""
    return generator(0, "piece hash").integers(1, order, (1, lines)).astype(get_field(order).dtype)
