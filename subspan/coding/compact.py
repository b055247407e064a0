"""The stored form of a subspace: its reduced row echelon form without the pivot columns.

A version byte; the length of a bitmap, in four little-endian bytes; the bitmap of pivot columns,
lowest bit first, with no trailing zero byte; then the other columns' symbols, row by row.
"""

import struct

import numpy as np

from subspan.coding.arithmetic import Pivots, Symbols
from subspan.coding.field import Field
from subspan.errors import InputError

FORMAT = 1
# A nearly full subspace is a few bytes stored and width^2 symbols in memory, so it needs a limit.
MAX_DIM = 8192

_HEADER = struct.Struct("<BI")


def pack(reduced: Symbols, pivots: Pivots) -> bytes:
    is_pivot = np.zeros(reduced.shape[1], np.bool_)
    is_pivot[pivots] = True
    bitmap = np.packbits(is_pivot, bitorder="little").tobytes().rstrip(b"\0")
    return _HEADER.pack(FORMAT, len(bitmap)) + bitmap + reduced.compress(~is_pivot, 1).tobytes()


def unpack(field: Field, width: int, data: bytes, max_dim: int) -> tuple[Symbols, Pivots]:
    pivots, body = _split(width, data)
    dim = len(pivots)
    if dim > max_dim:
        raise InputError(f"a stored subspace has dimension {dim}; the limit is {max_dim}")
    wanted = dim * (width - dim) * field.itemsize
    if len(body) != wanted:
        raise InputError(
            f"a stored subspace of dimension {dim} in {field}^{width} "
            f"has {wanted} bytes of symbols, not {len(body)}"
        )
    rows = np.zeros((dim, width), field.dtype)
    rows[np.arange(dim), pivots] = 1
    if body:
        rows[:, np.delete(np.arange(width), pivots)] = field.from_wire(body, width - dim)
        if ((rows != 0).argmax(axis=1) != pivots).any():
            raise InputError("a stored subspace has a symbol before its row's pivot")
    return rows, pivots


def _split(width: int, data: bytes) -> tuple[Pivots, bytes]:
    if len(data) < _HEADER.size:
        raise InputError(f"a stored subspace has at least {_HEADER.size} bytes, not {len(data)}")
    version, length = _HEADER.unpack_from(data)
    if version != FORMAT:
        raise InputError(f"a stored subspace has format {version}; this version reads {FORMAT}")
    end = _HEADER.size + length
    bitmap = data[_HEADER.size : end]
    if end > len(data) or bitmap[-1:] == b"\0":
        raise InputError("a stored subspace's list of pivots is cut short or padded")
    if int.from_bytes(bitmap, "little").bit_length() > width:
        raise InputError(f"a stored subspace has a pivot beyond its {width} columns")
    bits = np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little")
    return np.flatnonzero(bits).astype(np.int64), data[end:]
