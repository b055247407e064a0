"""The C kernel as an `Arithmetic`, and the choice of its path."""

import os
from functools import cache

import numpy as np

from subspan.coding.arithmetic import BinaryArithmetic, Symbols
from subspan.errors import InputError

try:
    from subspan.coding import _kernel
except ImportError:
    KERNELS = ["numpy"]
else:
    KERNELS = [*_kernel.paths(), "numpy"]

# GF(2) is the subfield {0, 1} of GF(2^8), so the same kernel serves it.
POLYNOMIALS = {2: 0b11, 1 << 8: 0x11D, 1 << 16: 0x1002D}

_TILE_SYMBOLS = 64


@cache
def kernel_name() -> str:
    """What GF(2^8) and GF(2^16) run on: "gfni", "avx2", "ssse3", "neon", "portable" or "numpy".

    It is the fastest on offer, unless the variable SUBSPAN_KERNEL names another.
    """
    name = os.environ.get("SUBSPAN_KERNEL") or KERNELS[0]
    if name not in KERNELS:
        raise InputError(f"SUBSPAN_KERNEL is {name!r}, but this machine has {', '.join(KERNELS)}")
    return name


class NativeArithmetic(BinaryArithmetic):
    def __init__(self, order: int, path: str) -> None:
        super().__init__(order, POLYNOMIALS[order])
        self._kernel = kernel = _kernel.Kernel(path, 8 * self.dtype.itemsize)
        # Bound directly: a Python frame in between would be a fifth of a small packet's cost.
        for name in "absorb", "combine", "depths", "draw", "eliminate", "extend":
            setattr(self, name, getattr(kernel, name))
        self.stream = _kernel.Stream

    def matmul(self, a: Symbols, b: Symbols) -> Symbols:
        (height, depth), width = a.shape, b.shape[1]
        if width < _TILE_SYMBOLS and 2 * width < height and depth:
            # Registers run along the output's rows, so make those its longer side.
            return self._by_rows(self.matmul(b.T, a.T).T)
        out = np.empty((height, width), self.dtype)
        self._kernel.matmul(out, self._by_rows(a), self._by_rows(b))
        return out

    def _by_rows(self, matrix: Symbols) -> Symbols:
        if _has_contiguous_rows(matrix):
            return matrix
        if not _has_contiguous_rows(matrix.T):
            return np.ascontiguousarray(matrix)
        out = np.empty(matrix.shape, self.dtype)
        self._kernel.transpose(out, matrix.T)
        return out


def _has_contiguous_rows(matrix: Symbols) -> bool:
    down, across = matrix.strides
    return matrix.flags.c_contiguous or (
        across == matrix.itemsize and down >= across * matrix.shape[1]
    )
