"""The chirotope of a pseudoline arrangement, read off its wiring diagram."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from hullframe.core.reading import read_list
from hullframe.errors import InputError

_NEVER = np.iinfo(np.int64).max


class WiringDiagram:
    """Wires that run from left to right, numbered from the bottom at the far left.

    Its signs are those that straight wires ``y = m x + c`` would have as the forms
    ``side * (y - m x - c)`` in the coordinates ``(1, x, y)``, with g as the form 1.
    """

    def __init__(self, crossings: Iterable[Iterable[int]], sides: str) -> None:
        if not isinstance(sides, str) or set(sides) - set("+-"):
            raise InputError(f'sides must be a string with "+" or "-" for each wire, not {sides!r}')
        self._sides = [1 if side == "+" else -1 for side in sides]
        n = len(sides)
        self._time = np.full((n, n), _NEVER)  # When each pair crosses.
        height = list(range(n))
        for time, crossing in enumerate(read_list(crossings, "crossings")):
            self._cross(_read_wires(crossing, time, n), time, height)
        if (self._time == _NEVER).all():
            raise InputError("at least two wires must cross, or the arrangement has no vertex")
        self._require_parallel_classes()

    def _cross(self, wires: list[int], time: int, height: list[int]) -> None:
        for i, j in itertools.combinations(wires, 2):
            if self._time[i, j] != _NEVER:
                raise InputError(f"crossings[{time}]: the wires {i} and {j} have crossed before")
            self._time[i, j] = self._time[j, i] = time
        low, high = height[wires[0]], height[wires[-1]]
        if high - low != len(wires) - 1:
            raise InputError(f"crossings[{time}]: another wire runs between the wires {wires}")
        for wire in wires:
            height[wire] = low + high - height[wire]

    def _require_parallel_classes(self) -> None:
        parallel = self._time == _NEVER
        for i, j in zip(*np.nonzero(parallel), strict=True):
            if (parallel[j] & ~parallel[i]).any():
                k = np.argmax(parallel[j] & ~parallel[i])
                raise InputError(f"the wires {i} and {k} cross, so one of them must cross wire {j}")

    def chirotope(self, elements: tuple[int, ...]) -> int:
        """Return the sign of three ascending elements. The one after the last wire is g."""
        i, j, k = elements
        sides = self._sides[i] * self._sides[j]
        if k == len(self._sides):
            # The determinant is m_j - m_i, and the lower wire must be the steeper to cross.
            return 0 if self._time[i, j] == _NEVER else -sides
        # The middle wire meets i first if it passes below the crossing of i and k, and k first if
        # above. Equal times mean that the three share a point, perhaps at infinity.
        with_i, with_k = int(self._time[j, i]), int(self._time[j, k])
        return sides * self._sides[k] * ((with_i < with_k) - (with_i > with_k))


def _read_wires(crossing: Iterable[int], time: int, n: int) -> list[int]:
    wires = list(crossing) if isinstance(crossing, Iterable) else []
    valid = all(isinstance(wire, Integral) and 0 <= wire < n for wire in wires)
    if not valid or len(set(wires)) < max(2, len(wires)):
        raise InputError(
            f"crossings[{time}] must hold two or more different wires below {n}, not {crossing!r}"
        )
    return sorted(map(int, wires))
