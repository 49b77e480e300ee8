"""The one stopwatch, used for hullframe and its peers alike."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(call: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    answer = call()
    return time.perf_counter() - start, answer


def best_time(call: Callable[[], T], runs: int = 5) -> tuple[float, T]:
    """Return the best of `runs` or more times: more to fill 0.3 s, fewer once 3 s are spent."""
    best, answer = timed(call)
    spent, done = best, 1
    while spent < 0.3 or (done < runs and spent < 3):
        seconds = timed(call)[0]
        best, spent, done = min(best, seconds), spent + seconds, done + 1
    return best, answer


def best_times(*calls: Callable[[], object], rounds: int = 10) -> list[float]:
    """Return each call's best time. They take turns, so that a busy spell slows them alike."""
    times = [[timed(call)[0] for call in calls] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def peak_bytes(call: Callable[[], object]) -> int:
    """Return the most that Python, NumPy and the kernels hold at once, beyond what they did."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
