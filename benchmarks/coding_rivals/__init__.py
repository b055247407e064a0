"""Other libraries behind one interface, for `benchmarks.coding` alone.

Where a library leaves a choice, it gets the favourable one: aligned buffers made beforehand,
coefficients drawn beforehand, and for gf-complete, which has no matrices, the inverse for nothing.
"""

import ctypes
import ctypes.util
import os
import subprocess
from ctypes import c_bool, c_size_t, c_void_p
from functools import cache
from pathlib import Path

import numpy as np

from subspan.coding import Subspace, get_field
from subspan.seeds import generator

HERE = Path(__file__).parent
BUILD = HERE.parents[1] / "build" / "coding-rivals"


class Missing(Exception):
    """A rival is not installed; the message says how to get it."""


def invertible(source):
    field, n = get_field(1 << 8 * source.itemsize), len(source)
    rng = generator(1, "rivals")
    while Subspace(field, n, matrix := field.random(rng, (n, n))).dim < n:
        pass
    return matrix


def aligned_copy(matrix):
    """A copy whose rows start on cache lines."""
    stride = -(-matrix[0].nbytes // 64) * 64
    memory = np.zeros(len(matrix) * stride + 64, np.uint8)
    rows = memory[-memory.ctypes.data % 64 :][: len(matrix) * stride]
    copy = rows.reshape(len(matrix), stride).view(matrix.dtype)[:, : matrix.shape[1]]
    copy[:] = matrix
    return copy


def address(array):
    return c_void_p(array.ctypes.data)


def build(command, library, needs, **variables):
    BUILD.mkdir(parents=True, exist_ok=True)
    try:
        subprocess.run(command, check=True, capture_output=True, env=os.environ | variables)
    except (OSError, subprocess.CalledProcessError) as error:
        raise Missing(f"needs {needs}") from error
    return ctypes.CDLL(str(library))


class Rival:
    def __init__(self, source):
        self.source = source
        self.n, self.size = len(source), source[0].nbytes
        self.weights = invertible(source)
        self.plain, self.coded, self.decoded = map(aligned_copy, [source, 0 * source, 0 * source])

    def is_source(self, decoded):
        return np.array_equal(decoded, self.source)


class Isal(Rival):
    name = "ISA-L"

    def __init__(self, source):
        super().__init__(source)
        if not (found := ctypes.util.find_library("isal")):
            raise Missing("needs libisal-dev")
        self.library = ctypes.CDLL(found)
        self.tables = np.empty(32 * self.n**2, np.uint8)
        self.rows = [
            (c_void_p * self.n)(*map(address, each))
            for each in (self.plain, self.coded, self.decoded)
        ]

    def product(self, weights, rows, out):
        self.library.ec_init_tables(self.n, self.n, address(weights), address(self.tables))
        self.library.ec_encode_data(self.size, self.n, self.n, address(self.tables), rows, out)

    def encode(self):
        self.product(self.weights, *self.rows[:2])

    def decode(self, _):
        destroyed, inverse = self.weights.copy(), np.empty_like(self.weights)
        self.library.gf_invert_matrix(address(destroyed), address(inverse), self.n)
        self.product(inverse, *self.rows[1:])
        return self.decoded


class RlncSimdx(Rival):
    name = "rlnc-simdx"

    @staticmethod
    @cache
    def library():
        # Cargo writes its lock file beside the manifest, so build from a copy.
        BUILD.mkdir(parents=True, exist_ok=True)
        for name in "Cargo.toml", "rlnc.rs":
            (BUILD / name).write_bytes((HERE / name).read_bytes())
        command = ["cargo", "build", "--release", "--manifest-path", BUILD / "Cargo.toml"]
        path = BUILD / "release" / "librlnc_rival.so"
        library = build(command, path, "cargo", CARGO_TARGET_DIR=str(BUILD))
        library.encode.argtypes = library.decode.argtypes = [c_void_p, c_size_t, c_size_t]
        library.encode.restype = library.decode.restype = c_void_p
        library.equals.argtypes, library.equals.restype = [c_void_p, c_void_p, c_size_t], c_bool
        return library

    def __init__(self, source):
        super().__init__(source)
        self.library()

    def encode(self):
        return self.library().encode(address(self.source), self.n, self.size)

    def decode(self, packets):
        return self.library().decode(packets, self.n, self.size)

    def is_source(self, decoded):
        return self.library().equals(decoded, address(self.source), self.source.nbytes)


class GfComplete(Rival):
    name = "gf-complete"

    @staticmethod
    @cache
    def library():
        path = BUILD / "gf_complete_rival.so"
        command = ["cc", "-O2", "-shared", "-fPIC", HERE / "gf_complete.c", "-lgf_complete"]
        library = build([*command, "-o", path], path, "libgf-complete-dev and a C compiler")
        if not library.start():
            raise Missing("refused the field")
        return library

    def __init__(self, source):
        super().__init__(source)
        self.library()
        self.inverse = get_field(1 << 16).invert(self.weights)

    def product(self, weights, rows, out):
        pointers = map(address, [out, weights, rows])
        self.library().product(*pointers, self.n, self.size, rows.strides[0])
        return out

    def encode(self):
        return self.product(self.weights, self.plain, self.coded)

    def decode(self, coded):
        return self.product(self.inverse, coded, self.decoded)


class Galois(Rival):
    name = "galois"

    def __init__(self, source):
        import galois
        import numba

        super().__init__(source)
        numba.set_num_threads(1)
        field = galois.GF(1 << 8 * source.itemsize)
        self.weights, self.plain = field(self.weights), field(source)

    def encode(self):
        return self.weights @ self.plain

    def decode(self, coded):
        return np.linalg.inv(self.weights) @ coded
