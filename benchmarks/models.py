"""Real models, against a loop that solves one warm-started HiGHS LP a row and proves nothing."""

from __future__ import annotations

import json
import runpy
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy import sparse

import hullframe as hf
from benchmarks.harness import WRONG, Row, Section, Settings, duration, figure, judged
from benchmarks.timing import best_time, timed
from benchmarks.workloads import CORPUS
from hullframe.io.models import read_model
from hullframe.io.source import locate


def load(path: Path) -> tuple[Any, Any, Any, Any]:
    """A system of the corpus, with its bounds as rows and its fixed variables as equations."""
    if path.suffix == ".npz":
        with np.load(path) as file:
            parts = ("data", "indices", "indptr")
            A, E = (
                sparse.csr_array(tuple(file[f"{m}_{p}"] for p in parts), tuple(file[f"{m}_shape"]))
                for m in "AE"
            )
            return A, file["b"], E, file["e"]
    with locate(path) as source:
        model = read_model(source)
    rows = sparse.vstack([model.matrix, sparse.eye_array(len(model.bounds))], "csr")
    lower, upper = np.r_[np.c_[model.row_lower, model.row_upper], model.bounds].T
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    A = sparse.vstack([rows[above], -rows[below]], "csr")
    return A, np.r_[upper[above], -lower[below]], rows[equal], upper[equal]


def _measure(settings: Settings) -> Iterator[Row]:
    folder, peer = CORPUS / "systems", CORPUS.parent / "highs_loop.py"
    if not (folder.is_dir() and peer.is_file()):
        yield ["the corpus and the loop are not beside the checkout"]
        return
    loop, ratios = runpy.run_path(str(peer))["prune"], []
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    for name in list(expected)[: max(1, round(settings.scale * len(expected)))]:
        system = load(folder / name)
        ours, result = best_time(partial(hf.prune_halfspaces, *system), runs=3)
        theirs, answer = best_time(partial(loop, *system), runs=1)
        checking, report = min(
            (timed(hf.prune_halfspaces(*system).verify) for _ in range(1 + (ours < 0.1))),
            key=lambda trial: trial[0],
        )
        is_right = report and (len(result.facets), result.dimension) == answer
        ratios.append(theirs / ours)
        yield [
            Path(name).stem,
            f"{len(system[1]):,} + {len(system[3]):,} x {system[0].shape[1]:,}",
            f"{len(result.facets):,}" if is_right else WRONG,
            duration(ours),
            duration(theirs),
            f"{figure(ratios[-1])}x",
            figure(checking / theirs),
        ]
    mean = geometric_mean(ratios)
    yield ["geometric mean", "", "", "", "", f"{figure(mean)}x", "", judged("10x", mean >= 10)]


MODELS = Section(
    [
        "system            ",
        "rows + equations x variables",
        "facets",
        "hullframe",
        "loop    ",
        "ratio ",
        "verify / loop",
        "target    ",
    ],
    _measure,
)
