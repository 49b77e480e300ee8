"""Gaussian elimination on sparse equations, in exact numbers."""

from __future__ import annotations

import heapq
from typing import Any

from hullframe.base import flint

# A linear form by its nonzero coefficients. As an equation, it has its right side under `RIGHT`.
Form = dict[int, Any]
RIGHT = -1
_DENSE = 12  # entries in an equation, on average


class Singular(Exception):
    """The equations are not independent."""


def add_multiple(form: Form, factor: Any, other: Form) -> None:
    for j, value in other.items():
        if total := form[j] + factor * value if j in form else factor * value:
            form[j] = total
        else:
            form.pop(j, None)


def apply(form: Form, vector: Form) -> Any:
    return sum([value * vector[j] for j, value in form.items() if j in vector])


def slack(row: Form, point: Form) -> Any:
    return row.get(RIGHT, 0) - apply(row, point)


def with_right(form: Form, right: Any) -> Form:
    changed = form | {RIGHT: right}
    if not right:
        del changed[RIGHT]
    return changed


class Elimination:
    """An unknown that only one equation has goes first, as it causes no work. Else the shortest
    equation is solved for its rarest unknown. The equations are used up."""

    def __init__(self, equations: list[Form]) -> None:
        self.pivots: dict[int, int] = {}  # for each independent equation, its unknown
        self._equations, self._users = equations, dict[int, set[int]]()
        for i, equation in enumerate(equations):
            for j in equation:
                self._users.setdefault(j, set()).add(i)
        self._users.pop(RIGHT, None)
        self._lone = [j for j, users in self._users.items() if len(users) == 1]
        self._queue = sorted((_size(equation), i) for i, equation in enumerate(equations))
        while self._lone or self._queue:
            if self._lone:
                if len(self._users[j := self._lone.pop()]) == 1:
                    self._pivot(min(self._users[j]), j)
                continue
            size, i = heapq.heappop(self._queue)
            if size and i not in self.pivots and size == _size(equations[i]):
                rarest = min([(len(self._users[j]), j) for j in equations[i] if j != RIGHT])
                self._pivot(i, rarest[1])

    def _pivot(self, i: int, pivot: int) -> None:
        equation, users = self._equations[i], self._users
        self.pivots[i], unknowns = pivot, [j for j in equation if j != RIGHT]
        for j in unknowns:
            users[j].remove(i)
        for k in list(users[pivot]):
            other = self._equations[k]
            add_multiple(other, -other[pivot] / equation[pivot], equation)
            for j in unknowns:
                (users[j].add if j in other else users[j].discard)(k)
            heapq.heappush(self._queue, (_size(other), k))
        self._lone += [j for j in unknowns if len(users[j]) == 1]

    def solution(self) -> Form | None:
        """One in which free unknowns are 0, or None if there is none."""
        if any(rest for i, rest in enumerate(self._equations) if i not in self.pivots):
            return None
        solution: Form = {}
        for i, pivot in reversed(self.pivots.items()):
            if value := self._equations[i].get(RIGHT, 0) - apply(self._equations[i], solution):
                solution[pivot] = value / self._equations[i][pivot]
        return solution


def _size(equation: Form) -> int:
    return len(equation) - (RIGHT in equation)


def solve_square(equations: list[Form]) -> Form:
    """The one solution of as many equations as unknowns. FLINT is far quicker if they are dense."""
    if sum(map(_size, equations)) <= _DENSE * len(equations):
        if len((elimination := Elimination(equations)).pivots) < len(equations):
            raise Singular
        return elimination.solution() or {}
    columns = sorted({j for equation in equations for j in equation} - {RIGHT})
    if len(columns) != len(equations):
        raise Singular
    matrix = flint.fmpq_mat([[equation.get(j, 0) for j in columns] for equation in equations])
    sides = flint.fmpq_mat([[equation.get(RIGHT, 0)] for equation in equations])
    try:
        values = matrix.solve(sides).entries()
    except ZeroDivisionError:
        raise Singular from None
    return {j: value for j, value in zip(columns, values, strict=True) if value}
