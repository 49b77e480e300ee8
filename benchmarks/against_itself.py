"""How hullframe's time changes with threads, rows and the form of the input."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.harness import (
    WRONG,
    Row,
    Section,
    Settings,
    duration,
    figure,
    judged,
    megabytes,
    solve,
    time_ours,
)
from benchmarks.timing import best_times, peak_bytes, timed
from benchmarks.workloads import Unavailable, Workload, find

Arrays = tuple[np.ndarray, ...]

THREADS_TARGET, THREADS_FROM_SECONDS = 1.6, 0.1
GROWTH_TARGET = 12
GROWING = ("gauss-1e6x2", "cube-1e6x3", "gauss-1e5x5", "planted-5e3x20", "planes-1e5x3")
CLUSTERS = 8


def _arrays(settings: Settings, *default: str) -> Iterator[tuple[Workload, Arrays]]:
    """Yield the workloads that are arrays and can be made here."""
    for workload in settings.workloads(*map(find, default)):
        try:
            data = workload.generate(settings.seed)
        except Unavailable:
            continue
        if isinstance(data, tuple):
            yield workload, data


def _hash(threads: int) -> None:
    """Work that divides perfectly, to show what the machine gives a second thread just now."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(hashlib.blake2b, [bytes(1 << 22)] * 16))


def _threads(settings: Settings) -> Iterator[Row]:
    for workload, data in _arrays(settings):
        alone, together = (partial(solve, data, workers=workers) for workers in (1, 2))
        if not np.array_equal(alone().indices, together().indices):
            yield workload.name, f"{WRONG}: the answers differ"
            continue
        # Hashing empties the caches, so it comes before both sides alike.
        serial, one, shared, two = best_times(partial(_hash, 1), alone, partial(_hash, 2), together)
        target = judged(f"{THREADS_TARGET}x", one / two >= THREADS_TARGET)
        ratio = f"{figure(one / two)}x"
        applies = one > THREADS_FROM_SECONDS
        cells = duration(one), duration(two), ratio, f"{figure(serial / shared)}x"
        yield workload.name, *cells, target if applies else "", "same"


def _growth(settings: Settings) -> Iterator[Row]:
    for workload, data in _arrays(settings, *GROWING):
        seconds, result = time_ours(data, runs=3)
        larger = replace(workload, rows=10 * workload.rows).generate(settings.seed)
        assert isinstance(larger, tuple)
        larger_seconds, larger_result = time_ours(larger, runs=3)
        memory, ratio = peak_bytes(partial(solve, larger)), larger_seconds / seconds
        yield (
            workload.name,
            f"{len(result.indices)}, {len(larger_result.indices)}",
            duration(seconds),
            duration(larger_seconds),
            f"{figure(ratio)}x",
            judged(f"{GROWTH_TARGET}x", ratio <= GROWTH_TARGET),
            megabytes(memory),
            f"{figure(memory / sum(array.nbytes for array in larger))}x",
        )


def sort(data: Arrays) -> Arrays:
    order = np.lexsort(data[0].T[::-1])
    return tuple(array[order] for array in data)


def offset(data: Arrays) -> Arrays:
    """Move the points, or the feasible set, by a million along every axis."""
    if len(data) == 1:
        return (data[0] + 10**6,)
    return data[0], data[1] + 10**6 * data[0].sum(axis=1)


def cluster(data: Arrays) -> Arrays:
    """Make each eighth of the rows a cluster, twenty times smaller than the whole."""
    rows = data[0]
    centres = rows[np.arange(len(rows)) * CLUSTERS // len(rows)]
    return 20 * centres + rows, *data[1:]


def rescale(data: Arrays) -> Arrays:
    """Give the columns units from about 1e-9 to 1e9. Powers of two round nothing."""
    return data[0] * 2.0 ** np.linspace(-30, 30, data[0].shape[1]).round(), *data[1:]


def _robustness(settings: Settings) -> Iterator[Row]:
    for workload, data in _arrays(settings):
        plain, result = time_ours(data, runs=2)
        cells = []
        for change in (sort, offset, cluster, rescale):
            seconds, changed = time_ours(change(data), runs=2)
            cell, kept = f"{figure(seconds / plain)}x", len(changed.indices)
            if kept != len(result.indices):
                same_shape = change in (sort, rescale)
                cell = f"{WRONG}: {kept} kept" if same_shape else f"{cell} ({kept} kept)"
            cells.append(cell)
        yield workload.name, len(result.indices), duration(plain), *cells


def _verify(settings: Settings) -> Iterator[Row]:
    for workload, data in _arrays(settings, "surface-1e5x3", "cube-1e6x3", "gauss-2e4x8"):
        solving, result = time_ours(data)
        seconds, report = timed(result.verify)
        if not report:
            yield workload.name, f"{WRONG}: {report}"
            continue
        times = duration(solving), duration(seconds), f"{figure(seconds / solving)}x"
        yield workload.name, len(result.indices), *times


_WORKLOAD = "workload       "
THREADS = Section(
    (_WORKLOAD, "one thread", "two threads", "ratio ", "control", "target     ", "answers"),
    _threads,
)
GROWTH = Section(
    (
        *(_WORKLOAD, "kept      ", "time    ", "10x the rows", "ratio", "limit     "),
        *("memory at 10x", "of the input"),
    ),
    _growth,
)
ROBUSTNESS = Section(
    (_WORKLOAD, "kept  ", "plain    ", "sorted", "offset ", "clustered         ", "rescaled"),
    _robustness,
)
VERIFY = Section((_WORKLOAD, "kept  ", "solve   ", "verify()", "ratio"), _verify)
