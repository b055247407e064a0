from typing import Any

import numpy as np
from numpy.typing import NDArray

def paths() -> list[str]:
    """The paths that this CPU can run, fastest first."""

class Stream:
    """The words of `numpy.random.PCG64(int.from_bytes(seed))`, for `Kernel.draw` alone."""

    def __init__(self, seed: bytes) -> None: ...

class Kernel:
    """GF(2^bits) on one path. A matrix's rows are contiguous; an output overlaps no argument.

    `rows`, `pivots` and `dim` are an echelon basis, as `Arithmetic` describes it.
    """

    def __init__(self, path: str, bits: int) -> None: ...
    def matmul(self, out: NDArray[Any], a: NDArray[Any], b: NDArray[Any], /) -> None: ...
    def transpose(self, out: NDArray[Any], matrix: NDArray[Any], /) -> None: ...
    def combine(self, rows: NDArray[Any], dim: int, weights: list[bytes], /) -> list[bytes]: ...
    def draw(
        self, rows: NDArray[Any], dim: int, sources: list[np.random.Generator | Stream], /
    ) -> list[bytes]: ...
    def eliminate(
        self,
        rows: NDArray[Any],
        pivots: NDArray[np.int64],
        dim: int,
        vectors: NDArray[Any],
        weights: NDArray[Any],
        /,
    ) -> None: ...
    def depths(
        self, rows: NDArray[Any], pivots: NDArray[np.int64], dim: int, vectors: NDArray[Any], /
    ) -> list[int]: ...
    def absorb(
        self, rows: NDArray[Any], pivots: NDArray[np.int64], dim: int, wire: bytes, /
    ) -> bytes: ...
    def extend(
        self,
        rows: NDArray[Any],
        pivots: NDArray[np.int64],
        dim: int,
        vectors: NDArray[Any],
        new: NDArray[np.bool_],
        /,
    ) -> tuple[int, int]: ...
