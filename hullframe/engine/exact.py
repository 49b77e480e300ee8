"""The last stage: the core decides, on a dictionary, the rows that floats left undecided."""

from __future__ import annotations

import numpy as np

from hullframe.base.arrays import NO_ROWS, Indices, union
from hullframe.base.vectors import Vectors, first_copies
from hullframe.engine.detect.verdicts import Verdicts
from hullframe.engine.lp.locating import Location, batches
from hullframe.engine.precondition.coordinates import compact
from hullframe.kernels.runtime.run import Run


def decide_exactly(
    verdicts: Verdicts, run: Run, *, method: str = "auto", anchored: bool = False
) -> Indices:
    """The nonredundant rows. If `anchored`, the first vector is the constant of halfspaces."""
    if not len(verdicts.undecided):
        return verdicts.nonredundant
    from hullframe.core import cones, detection, pivoting

    vectors = verdicts.vectors
    if method != "auto":
        run.exact_rows = len(vectors)
        constant = vectors.take([0]).exact()[0] if anchored else None
        dictionary = cones.cone_dictionary(
            compact(vectors) if vectors.affine else vectors, constant
        )
        rule = pivoting.PivotRule(dictionary)
        return np.array(detection.Detection(rule, method, run.advance).kept, np.int64)
    undecided = union(first_copies(vectors, verdicts.undecided))
    rows = union(verdicts.nonredundant, undecided)
    return rows[_decide_from_proposals(vectors.take(rows), np.searchsorted(rows, undecided), run)]


def _decide_from_proposals(vectors: Vectors, undecided: Indices, run: Run) -> Indices:
    """Floats, then double-doubles, prove what they can of each row and else propose its basis."""
    from hullframe.core import cones, detection, pivoting

    # A nonredundant row will do as g: no other row's verdict depends on which form that is.
    alive = np.arange(len(vectors))
    kept = np.delete(alive, undecided)
    constant = vectors.take(kept[:1]).exact()[0] if len(kept) else None
    dictionary = cones.cone_dictionary(vectors, constant)
    proposals: dict[int, Indices] = {}
    for part in batches(len(undecided), 8 * vectors.length):
        rows = undecided[part]
        places, names = np.searchsorted(alive, rows), np.append(alive, -1)
        location = Location(vectors.take(alive), vectors.take(rows), np.zeros(1), run, places)
        shown, unsure = np.zeros(len(rows), bool), NO_ROWS
        for _ in ("floats", "double-doubles"):
            within, beyond = location.proved(unsure)
            unsure = np.flatnonzero(~(within | beyond | shown))
            supports = names[location.supports[unsure]]
            shown[unsure] = cones.redundant_by_proposals(dictionary, rows[unsure], supports)
            unsure = unsure[~shown[unsure]]
        for row, support in zip(rows[unsure].tolist(), location.supports[unsure], strict=True):
            proposals[row] = names[support[support >= 0]]
        alive = np.delete(alive, places[within | shown])
        run.exact_rows += int(shown.sum()) + len(unsure)
    if not proposals:
        return alive
    kept, dropped = np.setdiff1d(alive, list(proposals)), np.delete(dictionary.variables, alive)
    rule, known = pivoting.PivotRule(dictionary), detection.Known(kept, dropped, proposals)
    return np.array(detection.Detection(rule, known=known).kept, np.int64)
