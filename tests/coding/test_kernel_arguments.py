"""The C kernel refuses bad arguments and stays inside good ones, as asan.sh checks."""

import contextlib
from datetime import datetime_CAPI
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.coding.helpers import NATIVE, field_on

_kernel = pytest.importorskip("subspan.coding._kernel")

REFUSALS = (ValueError, TypeError, BufferError, OverflowError)
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=250)
sizes = st.sampled_from([0, 1, 2, 3, 5, 9, 16, 33, 70])


def valid_call(method, bits, dim, count, width, rng):
    """Arguments of the right shapes. The rows are no echelon form, which must do no harm."""
    dim = min(dim, width)
    capacity = min(dim + 1 + count // 2, width)

    def matrix(*shape):
        return rng.integers(1 << bits, size=shape, dtype=f"u{bits // 8}")

    basis = [matrix(capacity, width), rng.integers(max(width, 1), size=capacity), dim]
    return {
        "matmul": [matrix(count, width), matrix(count, dim), matrix(dim, width)],
        "transpose": [matrix(width, count), matrix(count, width)],
        "combine": [basis[0], dim, [matrix(dim).tobytes() for _ in range(count)]],
        "eliminate": [*basis, matrix(count, width), matrix(count, dim)],
        "depths": [*basis, matrix(count, width)],
        "absorb": [*basis, matrix(width).tobytes()],
        "extend": [*basis, matrix(count, width), np.empty(count, bool)],
    }[method]


@st.composite
def calls(draw):
    method = draw(
        st.sampled_from(
            ["matmul", "transpose", "combine", "eliminate", "depths", "absorb", "extend"]
        )
    )
    path, bits = draw(st.sampled_from(NATIVE)), draw(st.sampled_from([8, 16]))
    shape = draw(sizes), draw(sizes), draw(sizes)
    arguments = valid_call(method, bits, *shape, np.random.default_rng(draw(st.integers(0, 9))))
    return method, _kernel.Kernel(path, bits), bits, arguments


def read_only(array):
    view = array.view()
    view.setflags(write=False)
    return view


def damaged(argument):
    """Things that are nearly this argument, and some that are not."""
    others = [
        None,
        "text",
        1.5,
        -1,
        1 << 70,
        b"",
        bytearray(3),
        [[1]],
        np.uint8(1),
        np.empty((0, 9)),
    ]
    if isinstance(argument, int):
        return [argument + 1, argument + 40, *others]
    if isinstance(argument, list):
        return [tuple(argument), *([*argument, other] for other in others), *others]
    if isinstance(argument, bytes):
        return [argument[1:], argument + b"\0", memoryview(argument)[::2], *others]
    return [
        *(argument[1:].copy(), argument[..., 1:].copy(), argument[::-1], argument[..., ::2]),
        *(argument.T, argument[None], argument.ravel(), read_only(argument)),
        *(argument.astype(kind) for kind in ("u1", "u2", "u4", "i8")),
        np.broadcast_to(argument[:1], argument.shape),
        np.full_like(argument, np.iinfo("i8").max if argument.itemsize == 8 else 1),
        ~argument,
        *others,
    ]


@seeded
@given(calls())
def test_well_shaped_calls_are_accepted_and_leave_their_inputs_alone(call):
    method, kernel, _, arguments = call
    outputs = {"matmul": [0], "transpose": [0], "eliminate": [3, 4], "absorb": [0, 1]}
    written = (outputs | {"combine": [], "depths": [], "extend": [0, 1, 4]})[method]
    before = [np.array(argument) for argument in arguments]
    getattr(kernel, method)(*arguments)
    for position, argument in enumerate(arguments):
        assert position in written or np.array_equal(np.array(argument), before[position])


@seeded
@given(calls())
def test_a_damaged_call_is_refused_or_harmless(call):
    method, kernel, bits, arguments = call
    refused = 0
    for position, argument in enumerate(arguments):
        for replacement in *damaged(argument), *arguments:
            changed = [*arguments[:position], replacement, *arguments[position + 1 :]]
            try:
                getattr(kernel, method)(*changed)
            except REFUSALS:
                refused += 1
                continue
            if method == "matmul":
                out, a, b = (each.view(f"u{bits // 8}") for each in changed)
                assert np.array_equal(out, field_on(1 << bits, "numpy").matmul(a, b))
    assert refused >= 5 * len(arguments)


@pytest.mark.parametrize(
    ("method", "position", "damage", "message"),
    [
        ("matmul", 0, lambda a: a[0][1:], "do not fit a product"),
        ("matmul", 0, lambda a: read_only(a[0]), "read-only"),
        ("matmul", 0, lambda a: a[2], "overlaps"),
        ("matmul", 1, lambda a: a[1].astype("u1"), "this field's symbols"),
        ("matmul", 2, lambda a: a[2][::-1], "contiguous"),
        ("matmul", 2, lambda a: np.asfortranarray(a[2]), "contiguous"),
        ("transpose", 0, lambda a: a[1].copy(), "do not fit a transposition"),
        ("combine", 1, lambda a: 99, "beyond the storage"),
        ("combine", 2, lambda a: [a[2][0], a[2][1][1:]], "fewer weights"),
        ("eliminate", 1, lambda a: a[1] + 9, "pivot is outside"),
        ("eliminate", 1, lambda a: ~a[1], "pivot is outside"),
        ("eliminate", 1, lambda a: a[1].astype("i4"), "int64"),
        ("eliminate", 1, lambda a: a[1][:3], "beyond the storage"),
        ("eliminate", 4, lambda a: a[4][1:], "do not fit the basis"),
        ("depths", 3, lambda a: a[3][:, 1:], "do not fit the basis"),
        ("absorb", 0, lambda a: a[0][:4], "no room"),
        ("absorb", 3, lambda a: a[3][1:], "not as long"),
        ("extend", 3, lambda a: a[0][3:], "overlaps"),
        ("extend", 4, lambda a: a[4][1:], "do not fit the basis"),
    ],
)
def test_each_check_names_its_cause(method, position, damage, message):
    arguments = valid_call(method, 16, 4, 4, 9, np.random.default_rng(1))
    arguments[position] = damage(arguments)
    with pytest.raises(ValueError, match=message):
        getattr(_kernel.Kernel("portable", 16), method)(*arguments)


def test_wrong_paths_widths_and_argument_counts():
    for path, bits in ("abacus", 8), ("portable", 12):
        with pytest.raises(ValueError, match=r"no such path|8 or 16"):
            _kernel.Kernel(path, bits)
    with pytest.raises(TypeError, match="expected 3 arguments, got 0"):
        _kernel.Kernel("portable", 8).matmul()


@seeded
@given(st.sampled_from(NATIVE), st.sampled_from([8, 16]), sizes, sizes)
def test_a_damaged_draw_is_refused_or_harmless(path, bits, dim, width):
    rows, dim, _ = valid_call("combine", bits, dim, 0, width, np.random.default_rng(1))
    kernel = _kernel.Kernel(path, bits)
    sources = [np.random.default_rng(1), _kernel.Stream(bytes(16))]
    assert [*map(len, kernel.draw(rows, dim, sources))] == [width * bits // 8] * 2
    impostor = SimpleNamespace(bit_generator=SimpleNamespace(capsule=datetime_CAPI))
    for other in *damaged(dim), np.random.PCG64(1), impostor:
        with pytest.raises(TypeError, match="random generator"):
            kernel.draw(rows, dim, [*sources, other])
    with pytest.raises(TypeError, match="a list"):
        kernel.draw(rows, dim, sources[0])
    with pytest.raises(ValueError, match="beyond the storage"):
        kernel.draw(rows, len(rows) + 1, sources)
    for other in damaged(rows):
        with contextlib.suppress(*REFUSALS):
            kernel.draw(other, dim, sources)


def test_a_source_that_empties_its_list_does_no_harm():
    class Meddler:
        @property
        def bit_generator(self):
            sources.clear()
            return np.random.PCG64(1)

    sources = [Meddler() for _ in range(9)]
    packets = _kernel.Kernel("portable", 8).draw(np.eye(8, dtype="u1"), 8, sources)
    assert packets == [np.random.PCG64(1).random_raw(1).tobytes()] * 9


@seeded
@given(st.binary(min_size=16, max_size=16), st.integers(0, 16))
def test_a_stream_has_the_words_of_numpys_generator(seed, zeros):
    seed = bytes(zeros) + seed[zeros:]
    stream, identity = _kernel.Stream(seed), np.eye(64, dtype="u1")
    words = b"".join(_kernel.Kernel("portable", 8).draw(identity, 64, [stream] * 3))
    assert words == np.random.PCG64(int.from_bytes(seed)).random_raw(24).tobytes()
    with pytest.raises(ValueError, match="16 bytes"):
        _kernel.Stream(seed[1:])
