"""The seeded inputs, each with the fastest peer known for it and the ratio to reach."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
CORPUS = ROOT.parent / "shared" / "corpus"
RECIPES = ("gauss", "cube", "surface", "lattice", "planted", "digits", "planes")

# One array of points, the pair (A, b), or a cdd file.
Data = tuple[np.ndarray, ...] | Path


class Unavailable(Exception):
    """A package, a program or a file that a measurement needs is absent."""


@dataclass(frozen=True)
class Workload:
    recipe: str
    rows: int
    dimension: int
    peer: str = "DAQP"
    target: float | None = None
    planted: int = 200

    @property
    def name(self) -> str:
        if self.recipe not in RECIPES:
            return self.recipe
        rows = re.sub(r"0{3,}$", lambda zeros: f"e{len(zeros[0])}", str(self.rows))
        return f"{self.recipe}-{rows}x{self.dimension}"

    def scaled(self, factor: float) -> Workload:
        """Return the same recipe with `factor` times the rows, for which no target is set."""
        if factor == 1 or self.recipe not in RECIPES:
            return self
        return replace(self, rows=max(round(self.rows * factor), 4 * self.dimension), target=None)

    def generate(self, seed: int = 0) -> Data:
        rng = np.random.default_rng(seed)
        shape = (self.rows, self.dimension)
        match self.recipe:
            case "gauss":
                return (rng.standard_normal(shape),)
            case "cube":
                return (rng.random(shape),)
            case "surface":
                return (_unit_rows(rng, shape, norm=4),)
            case "lattice":
                return (rng.integers(0, 12, shape),)
            case "planted":
                corners = _unit_rows(rng, (min(self.planted, self.rows), self.dimension))
                weights = rng.dirichlet(np.full(len(corners), 0.1), self.rows - len(corners))
                return (rng.permutation(np.vstack([corners, weights @ corners])),)
            case "digits":
                return (np.ascontiguousarray(_digits()[: self.rows, : self.dimension]),)
            case "planes":
                return _unit_rows(rng, shape), rng.uniform(1, 2, self.rows)
        return corpus_file(f"polyhedra/{self.recipe}")


def _unit_rows(rng: np.random.Generator, shape: tuple[int, int], norm: int = 2) -> np.ndarray:
    rows = rng.standard_normal(shape)
    return rows / np.linalg.norm(rows, norm, axis=1, keepdims=True)


def _digits() -> np.ndarray:
    try:
        from sklearn.datasets import load_digits
    except ImportError:
        raise Unavailable("scikit-learn is absent") from None
    return load_digits().data


def corpus_file(name: str) -> Path:
    path = CORPUS / name
    if not path.is_file():
        raise Unavailable(f"{path.name} is absent")
    return path


WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload("gauss", 200, 3, "Qhull", 1),
        Workload("gauss", 1_000_000, 2, "Qhull", 8),
        Workload("cube", 1_000_000, 3, "Qhull", 5),
        Workload("surface", 100_000, 3, "Qhull", 1.5),
        Workload("gauss", 100_000, 5, "Qhull", 3),
        Workload("lattice", 50_000, 5, "Qhull", 3),
        Workload("gauss", 20_000, 8, "DAQP", 50),
        Workload("gauss", 5_000, 12, "DAQP", 8),
        Workload("planted", 50_000, 20, "extremalrays", 100),
        Workload("planted", 5_000, 100, "DAQP", 30, planted=300),
        Workload("digits", 1797, 64, "DAQP", 3),
        Workload("planes", 60, 4, "DAQP", 1),
        Workload("planes", 2_000, 6, "DAQP", 8),
        Workload("planes", 100_000, 3, "Qhull", 2),
        Workload("planes", 10_000, 10, "DAQP", 12),
        Workload("mit.ine", 729, 8, "redund", 20),
    )
}


def find(name: str) -> Workload:
    """Return a listed workload, or make one from a name such as ``cube-3e4x6``."""
    if name in WORKLOADS:
        return WORKLOADS[name]
    parts = re.fullmatch(rf"({'|'.join(RECIPES)})-([1-9]\d*(?:e\d)?)x([1-9]\d*)", name)
    if not parts:
        raise KeyError(name)
    dimension = int(parts[3])
    return Workload(parts[1], int(float(parts[2])), dimension, "Qhull" if dimension < 7 else "DAQP")
