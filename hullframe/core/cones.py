"""The engine's way in: a homogeneous system ``x_i = vectors[i] . y >= 0`` with y free."""

from __future__ import annotations

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.vectors import Vectors, rationals
from hullframe.core.dictionary import Dictionary
from hullframe.core.forms import Forms, support_weights
from hullframe.core.numeric import NumericOracle
from hullframe.core.pivoting import Inconsistent, Walk, price


def cone_dictionary(vectors: Vectors, constant: Array | None = None) -> Dictionary:
    """Return a dictionary in which variable i is vector i, with the free variables pivoted away.

    `constant` is the nonzero form ``x_g = 1``. None picks one in the relative interior of the cone
    of the rows. At rank 0 or 1 that would make every row constant, so g is then a new coordinate.
    """
    if constant is None:
        forms = Forms(vectors, {})
        if len(spanning := forms.independent_rows()) > 1:
            matrix = flint.fmpq_mat(forms.matrix(spanning))
            ones = flint.fmpq_mat([[flint.fmpq(1, forms.factor(i)) for i in spanning]])
            return Dictionary._of(Forms(vectors, {"g": (ones * matrix).entries()}), spanning[:-1])
        vectors = Vectors(np.insert(vectors.as_cone().array, 0, 0, axis=1), affine=False)
        constant = rationals(np.eye(1, vectors.length, dtype=np.int64)[0])
    return Dictionary._of(Forms(vectors, {"g": constant}))


def redundant_by_proposals(dictionary: Dictionary, rows: Indices, supports: Array) -> Array:
    """Say which `rows` meet Theorem 4.1 once their `supports`, padded with -1, are nonbasic."""
    vectors, redundant = dictionary._forms.vectors, np.zeros(len(rows), bool)
    if len(rows):
        redundant[[k for k, _ in support_weights(vectors, vectors.take(rows), supports)]] = True
    return redundant


def weights_or_witness(
    vectors: Vectors, target: Array, rows: Indices, first: Indices
) -> dict[int, flint.fmpq] | Array:
    """Return weights that give the nonzero `target` from independent `rows`, or else a functional
    that is positive on it and on none of them. Pivoting begins with the rows `first`.

    This is the feasibility LP with the form ``-target`` as g. By Farkas' lemma, its inconsistent
    row holds the weights, and its feasible point is minus the functional. The coordinates are the
    free nonbasic variables of the first dictionary, so the rows need not span the space.
    """
    axes = np.delete(np.eye(len(target), dtype=np.int64), np.abs(target).argmax(), axis=0)
    free = dict(enumerate(axes.tolist(), len(vectors)))
    forms = Forms(vectors, {"g": -target, **free})
    estimates = NumericOracle(Dictionary._of(forms, free))._estimates
    walk = Walk(
        estimates, rows if len(rows) <= 4 * len(target) else first, frozenset(free), guided=True
    )
    try:
        price(walk, rows)
    except Inconsistent as conflict:
        dictionary = estimates.at(conflict.nonbasis)
        g, *entries = dictionary._row(conflict.r)
        shares = {conflict.r: -1} | dict(zip(dictionary.nonbasis, entries, strict=True))
        return {j: flint.fmpq(*(x / g).as_integer_ratio()) for j, x in shares.items() if x}
    return -rationals(np.array(estimates.at(walk.nonbasis)._point("g").integers, object))
