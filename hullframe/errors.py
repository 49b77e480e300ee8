"""The errors and the warning that hullframe raises on purpose."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the place."""


class InfeasibleError(ValueError):
    """No point satisfies all the constraints.

    The rows named here conflict, and stop conflicting when any one is left out. Weighted by their
    multipliers and added up, they read ``0 <= negative number``.

    Attributes
    ----------
    rows, multipliers
        Indices into ``A`` and a positive ``Fraction`` for each.
    equality_rows, equality_multipliers
        Indices into ``A_eq`` and a nonzero ``Fraction`` for each.
    """

    def __init__(
        self,
        message: str,
        rows: Sequence[int] = (),
        multipliers: Sequence[Fraction] = (),
        equality_rows: Sequence[int] = (),
        equality_multipliers: Sequence[Fraction] = (),
    ) -> None:
        super().__init__(message)
        self.rows = list(rows)
        self.multipliers = list(multipliers)
        self.equality_rows = list(equality_rows)
        self.equality_multipliers = list(equality_multipliers)


class NoiseWarning(UserWarning):
    """The answer is right for the numbers as stored, but hangs on some that look like roundoff.

    The message names the rows and the way out. Any explicit `tol` silences it.
    """
