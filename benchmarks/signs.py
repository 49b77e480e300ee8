"""Count the work of the sign-only method as n grows at fixed s, against one full LP a row.

Run it as ``python benchmarks/signs.py``. It prints the tables of docs/paper.md.
"""

from __future__ import annotations

import argparse
import itertools
import time

import numpy as np

from hullframe.core import Dictionary, NumericOracle, certify, detect_redundancy
from hullframe.core.cones import cone_dictionary
from hullframe.core.rationals import read_vector

EXTREME = 20


def polar_dictionary(points: np.ndarray) -> Dictionary:
    return cone_dictionary([read_vector([1, *point], "point") for point in points])


def planted(n: int, rng: np.random.Generator) -> tuple[np.ndarray, tuple[int, ...]]:
    """Return n shuffled points in 3-D, and which of them are extreme: always the same ones."""
    corners = np.random.default_rng(0).normal(size=(EXTREME, 3))
    corners /= np.linalg.norm(corners, axis=1, keepdims=True)
    weights = 0.99 * rng.dirichlet(np.full(EXTREME, 0.1), n - EXTREME) + 0.01 / EXTREME
    order = rng.permutation(n)
    points = np.vstack([corners, weights @ corners])[order]
    return points, tuple(np.flatnonzero(order < EXTREME).tolist())


def print_row(*cells: object) -> None:
    texts = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def compare(n: int) -> None:
    points, extreme = planted(n, np.random.default_rng(n))
    dictionary = polar_dictionary(points)

    oracle, start = NumericOracle(dictionary), time.process_time()
    detection = detect_redundancy(oracle)
    seconds = f"{time.process_time() - start:.2f}"
    if detection.kept != extreme:
        raise SystemExit(f"section 5.1 is wrong at n = {n}")
    small = [lp.size for lp in detection.lps if not lp.full]
    full = len(detection.lps) - len(small)
    print_row(n, "section 5.1", full, len(small), max(small), oracle.queries, oracle.signs, seconds)

    # Each LP starts from a feasible dictionary, as those of section 5.1 do.
    feasible = dictionary.with_nonbasis(certify(dictionary, 0).nonbasis)
    oracle, start = NumericOracle(feasible), time.process_time()
    kept = tuple(r for r in range(n) if not certify(oracle, r).redundant)
    seconds = f"{time.process_time() - start:.2f}"
    if kept != extreme:
        raise SystemExit(f"one LP a row is wrong at n = {n}")
    print_row(n, "one LP a row", n, 0, "", oracle.queries, oracle.signs, seconds)


def time_inputs() -> None:
    rng = np.random.default_rng(0)
    inputs = {
        "1,000 Gaussian points in 3-D": rng.normal(size=(1000, 3)),
        "10,000 Gaussian points in 3-D": rng.normal(size=(10_000, 3)),
        "300 Gaussian points in 6-D": rng.normal(size=(300, 6)),
        "10 x 10 x 10 grid": np.array(list(itertools.product(range(10), repeat=3))),
        "3 x 3 x 3 x 3 x 3 grid": np.array(list(itertools.product(range(3), repeat=5))),
    }
    for (name, points), method in itertools.product(inputs.items(), ["combinatorial", "strong"]):
        start = time.process_time()
        detection = detect_redundancy(polar_dictionary(points), method=method)
        seconds = f"{time.process_time() - start:.2f}"
        depth = max(lp.depth for lp in detection.lps)
        print_row(name, method, len(detection.kept), len(detection.lps), depth, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[250, 1000, 4000])
    sizes = parser.parse_args().sizes
    if min(sizes) < EXTREME:
        parser.error(f"each size must be at least {EXTREME}")
    print_header(
        "n", "method", "full LPs", "small LPs", "largest small LP", "queries", "signs", "seconds"
    )
    for n in sizes:
        compare(n)
    print_header("input", "method", "kept", "LPs", "recursion depth", "seconds")
    time_inputs()


if __name__ == "__main__":
    main()
