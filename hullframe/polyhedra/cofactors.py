"""The exact normals of many simplices, from their residues modulo primes."""

from __future__ import annotations

import functools
import math

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array
from hullframe.kernels.convert.residues import Residues, list_cofactors
from hullframe.kernels.runtime.run import Run, spans
from hullframe.polyhedra.numbers import primitive_rows, without_common_factors

_MOST_PRIMES = 48  # beyond, FLINT is quicker one simplex at a time
_PRIME_BITS = 25.99
_AT_ONCE = 1 << 21  # residues


@functools.cache
def _primes() -> list[int]:
    odd = range(2**26 - 1, 2**26 - 1200, -2)
    return [number for number in odd if flint.fmpz(number).is_prime()][:_MOST_PRIMES]


def _minor_bits(integers: Array) -> float:
    """Hadamard's bound on the minors, by the largest rows or by columns, whichever is less."""
    length = integers.shape[1]
    if np.abs(integers).max() > 2**400:
        return math.inf
    squares = integers.astype(np.float64) ** 2
    rows, columns = np.sort(squares.sum(1))[-length:], np.sort(squares, axis=0)[-length:].sum(0)
    return float(min(np.log2(np.maximum(norms, 1.0)).sum() / 2 for norms in (rows, columns)))


def no_residues(length: int) -> Residues:
    return Residues(length, 0, np.empty(0), np.empty(0))


def residues_of(integers: Array) -> tuple[Residues, int]:
    """The rows' residues, or none if their minors are too large; and how many primes suffice."""
    count, length = integers.shape
    needed = (_minor_bits(integers) + 2) / _PRIME_BITS
    if needed > _MOST_PRIMES:
        return no_residues(length), 0
    primes = np.array(_primes()[: 4 * math.ceil(needed / 4)])
    rows = _about_zero((integers[:, :, None] % primes).astype(np.int64), primes)
    rows = rows.reshape(count, length, -1, 4).swapaxes(1, 2).astype(np.float64, order="C")
    return Residues(length, len(primes) // 4, primes.astype(np.float64), rows), math.ceil(needed)


def _about_zero(values: Array, primes: Array | int) -> Array:
    values = values + primes // 2
    return values - values // primes * primes - primes // 2


def exact_normals(rows: Array, corners: Array, run: Run) -> Array:
    """The coprime integer normals of the facets that simplices of the rows lie in."""
    integers = primitive_rows(rows)
    (residues, needed), length = residues_of(integers), rows.shape[1]
    inside, parts = integers.astype(object).sum(0), []
    for first, last in spans(len(corners), 1 + _AT_ONCE // (length * (needed + 4))):
        part, found = np.ascontiguousarray(corners[first:last]), np.zeros(last - first, np.uint8)
        normals = np.zeros((len(part), length), object)
        if needed:
            table = np.empty((len(part) * length, 4 * residues.groups))
            jobs = [(residues, part, *job, table, found) for job in spans(len(part), 2048)]
            run.map(list_cofactors, jobs)
            normals = _from_residues(table[:, :needed]).reshape(normals.shape)
        for simplex in np.flatnonzero(found == 0):
            null = flint.fmpz_mat(integers[part[simplex]].tolist()).nullspace()[0]
            normals[simplex] = [int(null[k, 0]) for k in range(length)]
        normals[normals @ inside < 0] *= -1
        parts.append(without_common_factors(normals))
    return np.concatenate(parts)


def _from_residues(table: Array) -> Array:
    """For each row of residues, the integer nearest zero that has them (Garner)."""
    present, primes = np.flatnonzero(table.any(1)), _primes()
    digits = list(table[present].T.astype(np.int64, order="C"))
    digits[0] = _about_zero(digits[0], primes[0])
    for k in range(len(digits)):
        for i in range(k):
            digits[k] = _about_zero(
                (digits[k] - digits[i]) * pow(primes[i], -1, primes[k]), primes[k]
            )
    # Two digits fit one machine integer.
    digits.append(np.zeros_like(digits[0]))
    values, result = None, np.zeros(len(table), object)
    for k in reversed(range(0, len(digits) - 1, 2)):
        pair = (digits[k] + digits[k + 1] * primes[k]).astype(object)
        values = pair if values is None else pair + values * (primes[k] * primes[k + 1])
    result[present] = values
    return result
