"""The test of one row against others, by exact pivoting on a homogeneous dictionary.

A target is redundant exactly when it is a nonnegative combination of the generators. The method
ends in one of the paper's two certificates: a nonbasis in which the target's row is nonnegative
(Theorem 4.1), or a functional that is positive on the target and on no generator (Theorem 4.2).

The nonbasis starts as artificial unit vectors, so the generators need not span the space, and they
may be offered a few at a time. Pivots are fraction-free.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from hullframe.base import flint

Integers = Sequence["flint.fmpz"]


class Membership:
    """Is `target` in the cone of the generators offered so far?"""

    def __init__(self, target: Integers) -> None:
        size = len(target)
        self._generators: dict[int, Integers] = {}
        self._nonbasis: list[int | None] = [None] * size  # None marks an artificial vector
        # The nonbasis' inverse and the target's coefficients, both times the determinant.
        self._inverse = flint.fmpz_mat(size, size)
        for k, entry in enumerate(target):
            self._inverse[k, k] = -1 if entry < 0 else 1
        self._coefficients = [abs(entry) for entry in target]
        self._determinant = flint.fmpz(1)

    @property
    def holds(self) -> bool:
        pairs = zip(self._nonbasis, self._coefficients, strict=True)
        return not any(name is None and value for name, value in pairs)

    def weights(self) -> dict[int, flint.fmpq]:
        """The positive weights of linearly independent generators, once the target `holds`."""
        pairs = zip(self._nonbasis, self._coefficients, strict=True)
        return {
            name: flint.fmpq(value, self._determinant)
            for name, value in pairs
            if name is not None and value
        }

    def witness(self) -> list[flint.fmpz]:
        """The functional that sums the artificial coefficients."""
        artificial = [int(name is None) for name in self._nonbasis]
        return (flint.fmpz_mat([artificial]) * self._inverse).entries()

    def offer(self, generators: Mapping[int, Integers]) -> None:
        """Add named generators, and pivot until the target `holds` or the `witness` is valid."""
        self._generators.update(generators)
        if not self._generators:
            return
        names = sorted(self._generators)
        matrix = flint.fmpz_mat([list(self._generators[name]) for name in names])
        sizes = [max(map(abs, self._generators[name])) for name in names]
        stalled = 0
        while not self.holds:
            scores = (matrix * flint.fmpz_mat([self.witness()]).transpose()).entries()
            improving = [i for i, score in enumerate(scores) if score > 0]
            if not improving:
                return
            # The steepest generator is quick; the least index (Bland) cannot cycle.
            steepest = max(improving, key=lambda i: (scores[i] << 64) // sizes[i])
            entering = improving[0] if stalled > 2 * len(self._nonbasis) else steepest
            stalled = 0 if self._pivot(names[entering]) else stalled + 1

    def _pivot(self, entering: int) -> bool:
        """Exchange a member of the nonbasis for a generator; say whether that made progress."""
        column = self._inverse * flint.fmpz_mat([list(self._generators[entering])]).transpose()
        shares, values = column.entries(), self._coefficients

        def rank(k: int) -> tuple[flint.fmpq, int, int]:
            name = self._nonbasis[k]
            return (
                (flint.fmpq(values[k], shares[k]), 0, k)
                if name is None
                else (flint.fmpq(values[k], shares[k]), 1, name)
            )

        leaving = min((k for k, share in enumerate(shares) if share > 0), key=rank)
        pivot, step, previous = shares[leaving], values[leaving], self._determinant
        # With this entry, the update below leaves the pivot row as it is.
        column[leaving, 0] = shares[leaving] = pivot - previous
        row = flint.fmpz_mat([[self._inverse[leaving, k] for k in range(len(values))]])
        self._inverse = (self._inverse * pivot - column * row) / previous
        self._coefficients = [
            (value * pivot - share * step) // previous
            for value, share in zip(values, shares, strict=True)
        ]
        self._nonbasis[leaving], self._determinant = entering, pivot
        return bool(step)
