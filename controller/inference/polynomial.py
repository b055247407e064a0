"""Other systems' polynomials. All fields of one size are the same field, with symbols renamed.

A symbol is a polynomial in x, written as digits to base p. Putting a root of the system's
polynomial in our field for x renames it and keeps every sum and product, so subspaces keep their
dimensions and the rest of inference needs only one field of each size.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from subspan.coding import Field, Symbols, get_field
from subspan.coding.native import POLYNOMIALS
from subspan.errors import InputError

MOST_SEARCHED = 1 << 16  # the largest field whose elements are all tried


@cache
def prime_and_degree(order: int) -> tuple[int, int]:
    prime = next((p for p in range(2, math.isqrt(order) + 1) if order % p == 0), order)
    return prime, round(math.log(order, prime))


def own_polynomial(order: int) -> int:
    """Conway's polynomial. A prime field needs none, and x stands for it."""
    prime, degree = prime_and_degree(order)
    if degree == 1:
        return prime
    return POLYNOMIALS.get(order) or minimal_polynomial(get_field(order), prime)


def spelt(polynomial: int, order: int) -> str:
    """
    >>> spelt(283, 256)
    '0x11B (x^8 + x^4 + x^3 + x + 1)'
    """
    prime, _ = prime_and_degree(order)
    terms = [
        f"{digit if digit > 1 or not place else ''}{'x' * (place > 0)}{f'^{place}' * (place > 1)}"
        for place, digit in enumerate(_digits(polynomial, prime))
        if digit
    ]
    number = f"0x{polynomial:X}" if prime == 2 else str(polynomial)
    return f"{number} ({' + '.join(reversed(terms))})"


@cache
def root_of(polynomial: int, order: int) -> int:
    """A root in our field; InputError unless the polynomial makes a field of this size."""
    field, (prime, degree) = get_field(order), prime_and_degree(order)
    if not order <= polynomial < 2 * order:
        hint = f"; with its leading term it is {order + polynomial}" * (0 < polynomial < order)
        raise InputError(
            f"the polynomial of {field} has degree {degree}, so it is a number from {order} to "
            f"{2 * order - 1}, not {polynomial}{hint}"
        )
    if degree == 1 or polynomial == own_polynomial(order):
        return prime
    root = _find_root(field, _digits(polynomial, prime))
    if root is None or len(conjugates(field, root)) < degree:
        raise InputError(
            f"the polynomial {spelt(polynomial, order)} is reducible, so it makes no field"
        )
    return root


def rename(field: Field, symbols: Symbols, root: int) -> Symbols:
    """Each symbol's polynomial, at `root`."""
    prime, degree = prime_and_degree(field.order)
    if root == prime:
        return symbols
    if prime == 2 and field.order <= MOST_SEARCHED:  # a table, which doubles with each bit
        table, image = np.zeros(field.order, field.dtype), np.ones(1, field.dtype)
        for place in range(degree):
            table[1 << place : 2 << place] = table[: 1 << place] ^ image
            image = field.multiply(image, root)
        return table[symbols]
    result = np.zeros_like(symbols)
    for place in reversed(range(degree)):
        result = field.add(field.multiply(result, root), symbols // prime**place % prime)
    return result


def rename_back(field: Field, symbols: Symbols, root: int) -> Symbols:
    """The symbols as the system wrote them. The renaming is linear in a symbol's digits."""
    prime, degree = prime_and_degree(field.order)
    if root == prime:
        return symbols
    places, digits = prime ** np.arange(degree), get_field(prime)
    images = rename(field, places.astype(field.dtype), root)
    inverse = digits.invert(images[:, None] // places % prime)
    written = digits.matmul(symbols.reshape(-1, 1) // places % prime, inverse) @ places
    return np.asarray(written, field.dtype).reshape(symbols.shape)


def every_root(field: Field) -> Iterator[int]:
    """One root of each irreducible polynomial."""
    prime, degree = prime_and_degree(field.order)
    elements = np.arange(field.order).astype(field.dtype)
    least, conjugate = np.ones(field.order, np.bool_), elements
    for _ in range(degree - 1):
        conjugate = power(field, conjugate, prime)
        least &= elements < conjugate
    return iter(np.flatnonzero(least).tolist())


def conjugates(field: Field, element: int) -> list[int]:
    prime, found = prime_and_degree(field.order)[0], [element]
    while (last := int(power(field, np.array([found[-1]], field.dtype), prime)[0])) != element:
        found.append(last)
    return found


def minimal_polynomial(field: Field, root: int) -> int:
    prime, digits = prime_and_degree(field.order)[0], np.ones(1, field.dtype)
    for each in conjugates(field, root):
        digits = field.subtract(
            np.pad(digits, (1, 0)), field.multiply(np.pad(digits, (0, 1)), each)
        )
    return sum(digit * prime**place for place, digit in enumerate(digits.tolist()))


def _digits(number: int, prime: int) -> list[int]:
    return [number % prime, *_digits(number // prime, prime)] if number else []


def power(field: Field, elements: Symbols, exponent: int) -> Symbols:
    result = np.ones_like(elements)
    for bit in f"{exponent:b}":
        result = field.multiply(result, result)
        if bit == "1":
            result = field.multiply(result, elements)
    return result


def _find_root(field: Field, digits: list[int]) -> int | None:
    if field.order > MOST_SEARCHED:
        import galois

        if not galois.Poly(
            digits[::-1], galois.GF(prime_and_degree(field.order)[0])
        ).is_irreducible():
            return None
        factors = galois.Poly(digits[::-1], galois.GF(field.order)).equal_degree_factors(1)
        return int(-factors[0].coeffs[-1])
    elements = np.arange(field.order).astype(field.dtype)
    values = np.zeros_like(elements)
    for digit in reversed(digits):
        values = field.add(field.multiply(values, elements), digit)
    return next(iter(np.flatnonzero(values == 0).tolist()), None)
