"""Subspace coding: a fixed public change of coordinates, after which no column is a header.

Two shears take [I | X] to [I | X + W] and then to [I + (X + W)R | X + W]. A shear is always
invertible, and W makes even a file of zeros an unremarkable subspace.
"""

from functools import lru_cache

import numpy as np

from subspan.coding.arithmetic import Symbols, random_words
from subspan.coding.field import Field
from subspan.seeds import generator


@lru_cache(maxsize=2)
def _matrices(field: Field, packets: int, symbols: int) -> tuple[Symbols, Symbols]:
    """W and R. They are part of the wire format, so they come from PCG64's raw, stable stream."""
    count = 2 * packets * symbols
    rng = generator(0, "subspace coding", field.order, packets, symbols)
    entries = random_words(rng, count * field.itemsize).view(field.dtype)[:count]
    if not field._fills_dtype:
        entries %= field.order
    offset, mixer = entries.reshape(2, packets, symbols)
    return offset, mixer.reshape(symbols, packets)


def apply(field: Field, block: Symbols) -> tuple[Symbols, Symbols]:
    """The first n columns of the source rows for the payloads `block`, and the rest."""
    offset, mixer = _matrices(field, *block.shape)
    tail = field.add(block, offset)
    return field.add(np.eye(len(block), dtype=field.dtype), field.matmul(tail, mixer)), tail


def undo(field: Field, head: Symbols, tail: Symbols) -> Symbols:
    """The payloads, from any basis of the codeword; InputError if it is no codeword."""
    offset, mixer = _matrices(field, *tail.shape)
    vectors = field.subtract(head, field.matmul(tail, mixer))
    return field.subtract(field.matmul(field.invert(vectors), tail), offset)
