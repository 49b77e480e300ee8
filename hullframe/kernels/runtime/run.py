"""One call's resources: its threads and its progress bar."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from hullframe.kernels.runtime.calling import machine_code

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

_threads: ThreadPoolExecutor | None = None
# glibc keeps freed memory up to twice the largest block that it has unmapped (see mallopt). Freeing
# one that was never touched spares later calls from faulting their working memory in each time.
np.empty(16 << 20, np.uint8)


def _forget_threads() -> None:
    global _threads
    _threads = None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)


def _executor() -> ThreadPoolExecutor:
    global _threads
    if _threads is None:
        from concurrent.futures import ThreadPoolExecutor

        _threads = ThreadPoolExecutor(max(64, _core_count()), thread_name_prefix="hullframe")
    return _threads


def _core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spans(count: int, size: int, start: int = 0) -> list[tuple[int, int]]:
    """Cut `start..count` into runs of at most `size`."""
    return [(first, min(first + size, count)) for first in range(start, count, size)]


class Run:
    """Runs kernels. How work is cut up never depends on `workers`, so neither do answers."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = _core_count() if workers in (None, -1) else int(workers or 1)
        self.stop = np.zeros(1, np.uint8)  # long kernels watch this
        self.exact_rows = 0  # how many verdicts needed big numbers
        self._bar: Any = None

    def call(self, kernel: Callable[..., Any], *arguments: Any, long: bool = False) -> Any:
        if long:
            return self.map(kernel, [arguments], long=True)[0]
        return machine_code(kernel)(arguments)

    def map(
        self,
        kernel: Callable[..., Any],
        jobs: Sequence[tuple[Any, ...]],
        *,
        long: bool = False,
        rows: Sequence[int] = (),
    ) -> list[Any]:
        """Run a kernel on each tuple of arguments."""
        return self.share(machine_code(kernel), jobs, long=long, rows=rows)

    def share(
        self,
        function: Callable[[Any], Any],
        jobs: Sequence[Any],
        *,
        long: bool = False,
        rows: Sequence[int] = (),
    ) -> list[Any]:
        """Call a function on each job, on threads; `rows` tells the bar what each one decides.

        Python sees Ctrl-C only between kernels, so `long` jobs stay off the calling thread.
        """
        jobs, results, tickets = list(jobs), [None] * len(jobs), itertools.count()

        def work() -> None:
            while (index := next(tickets)) < len(jobs) and not self.stop[0]:
                results[index] = function(jobs[index])
                if rows:
                    self.advance(rows[index])

        threads = min(self.workers, len(jobs))
        helpers = [_executor().submit(work) for _ in range(threads - (not long))]
        try:
            if not long:
                work()
            for helper in helpers:
                if long or not helper.cancel():
                    helper.result()
        except BaseException:
            self.stop[0] = 1
            raise
        jobs.clear()  # a cancelled helper stays in the queue, and must not keep their arrays alive
        return results

    @contextmanager
    def progress(self, shown: bool, total: int, unit: str = "row") -> Iterator[None]:
        if not shown:
            yield
            return
        from tqdm import tqdm

        with tqdm(total=total, unit=unit, unit_scale=True, delay=0.5, miniters=0) as self._bar:
            try:
                yield
                self.advance(total)
            finally:
                self._bar = None

    def advance(self, rows: int) -> None:
        bar = self._bar
        if bar is not None:
            bar.update(min(rows, bar.total - bar.n))
