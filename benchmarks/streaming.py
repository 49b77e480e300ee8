"""Streaming against one in-memory call: python -m benchmarks.streaming [--rows 1e8]."""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

import hullframe as hf
from benchmarks.timing import timed
from benchmarks.workloads import Workload

RUNS = 3


@dataclass
class Cloud:
    """Seeded chunks of 3-D points. `seconds` adds up the time spent making them."""

    recipe: str
    rows: int
    chunk: int
    seconds: float = 0.0

    def __iter__(self) -> Iterator[np.ndarray]:
        for start in range(0, self.rows, self.chunk):
            began = time.perf_counter()
            points = Workload(self.recipe, min(self.chunk, self.rows - start), 3).generate(start)
            self.seconds += time.perf_counter() - began
            assert isinstance(points, tuple)
            yield points[0]


@dataclass
class Run:
    indices: np.ndarray
    rate: float
    peak_bytes: int


def _measure(cloud: Cloud, streamed: bool) -> Run:
    trial = Cloud(cloud.recipe, min(cloud.rows, 300_000), min(cloud.chunk, 100_000))
    hf.extreme_points_chunked(trial)  # loads the kernels
    hf.extreme_points(np.vstack(list(trial)))
    if streamed:
        call = partial(hf.extreme_points_chunked, cloud)
    else:
        points = np.empty((cloud.rows, 3))
        for number, chunk in enumerate(cloud):
            points[number * cloud.chunk :][: len(chunk)] = chunk
        call = partial(hf.extreme_points, points)
    seconds = np.inf
    for _ in range(RUNS):
        cloud.seconds = 0.0
        whole, frame = timed(call)
        seconds = min(seconds, whole - cloud.seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(
        frame.indices, cloud.rows / seconds, peak * (1 if sys.platform == "darwin" else 1024)
    )


def _in_own_process(cloud: Cloud, streamed: bool) -> Run:
    """Start afresh, so that the peak memory is this run's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, cloud, streamed).result()


def _count(text: str) -> int:
    return int(float(text))


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.streaming", description=__doc__)
    parser.add_argument("--recipe", choices=("cube", "gauss", "surface"), default="cube")
    parser.add_argument("--rows", type=_count, default=10**8, help="default: 1e8")
    parser.add_argument("--chunk", type=_count, default=10**6, help="default: 1e6")
    parser.add_argument(
        "--in-memory", type=_count, default=2 * 10**7, help="most rows held at once; default: 2e7"
    )
    args = parser.parse_args()
    whole = Cloud(args.recipe, args.rows, args.chunk)
    held = Cloud(args.recipe, min(args.rows, args.in_memory), args.chunk)
    baseline = _in_own_process(held, streamed=False)
    runs = [("in memory", held, baseline), ("streamed", held, _in_own_process(held, True))]
    if not np.array_equal(runs[1][2].indices, baseline.indices):
        print("the streamed answer differs from the in-memory one", file=sys.stderr)
        return 1
    if whole != held:
        runs.append(("streamed", whole, _in_own_process(whole, streamed=True)))
    print("| run | rows | kept | million rows a second | of the in-memory rate | peak memory |")
    print("|---|---|---|---|---|---|")
    for name, cloud, run in runs:
        print(
            f"| {args.recipe}, {name} | {cloud.rows:,} | {len(run.indices):,} "
            f"| {run.rate / 1e6:.3g} | {run.rate / baseline.rate:.0%} "
            f"| {run.peak_bytes / 2**20:,.0f} MiB |"
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
