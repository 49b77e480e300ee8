"""Other tools that answer the same question. Converting their input is not timed."""

from __future__ import annotations

import importlib
import multiprocessing
import re
import shutil
import subprocess
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from benchmarks.timing import best_time
from benchmarks.workloads import Data, Unavailable

Call = Callable[[], np.ndarray]  # returns the kept rows, ascending


def load(module: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise Unavailable("absent") from None


def qhull(first: np.ndarray, b: np.ndarray | None = None) -> Call:
    hull = load("scipy.spatial").ConvexHull
    points = first.astype(float) if b is None else first / b[:, None]
    return lambda: np.sort(hull(points).vertices)


def daqp(first: np.ndarray, b: np.ndarray | None = None) -> Call:
    minrep = load("daqp").minrep
    system = (first - first.mean(axis=0), np.ones(len(first))) if b is None else (first, b)
    return lambda: np.flatnonzero(minrep(*system) == 0)


def extremalrays(points: np.ndarray) -> Call:
    exhaustive = load("extremalrays").exhaustive
    rays = np.column_stack([np.ones(len(points)), points])
    return lambda: exhaustive(rays)


def redund(path: Path, timeout: float) -> Call:
    if not shutil.which("redund"):
        raise Unavailable("absent")

    def call() -> np.ndarray:
        text = subprocess.run(
            ["redund", path], capture_output=True, text=True, check=True, timeout=timeout
        ).stdout
        rows = int(re.findall(r"Input had (\d+) rows", text)[-1])
        removed = "".join(re.findall(r"redundant row\(s\) found:([\s\d]*)", text)[-1:]).split()
        return np.setdiff1d(np.arange(rows), np.array(removed, dtype=int) - 1)

    return call


ON_ARRAYS: dict[str, Callable[..., Call]] = {
    "Qhull": qhull,
    "DAQP": daqp,
    "extremalrays": extremalrays,
}


# A call that builds a hull, and how to count that hull's corners afterwards.
HullCall = tuple[Callable[[], Any], Callable[[Any], int]]


def qhull_hull(points: np.ndarray) -> HullCall:
    hull, floats = load("scipy.spatial").ConvexHull, points.astype(float)
    return lambda: hull(floats), lambda found: len(found.vertices)


def manifold_hull(points: np.ndarray) -> HullCall:
    hull, floats = load("manifold3d").Manifold.hull_points, points.astype(float)
    return lambda: hull(floats), lambda found: found.num_vert()


def opencv_hull(points: np.ndarray) -> HullCall:
    hull = load("cv2").convexHull
    narrow = points.astype(np.int32 if points.dtype.kind == "i" else np.float32)
    return lambda: hull(narrow), len


def geos_hull(points: np.ndarray) -> HullCall:
    shapely, floats = load("shapely"), points.astype(float)
    return (
        lambda: shapely.convex_hull(shapely.linestrings(floats)),
        lambda found: shapely.get_num_coordinates(found) - 1,
    )


# Each with the dimensions that it takes.
HULLS: dict[str, tuple[range, Callable[[np.ndarray], HullCall]]] = {
    "Qhull": (range(2, 10), qhull_hull),
    "Manifold": (range(3, 4), manifold_hull),
    "OpenCV": (range(2, 3), opencv_hull),
    "GEOS": (range(2, 3), geos_hull),
}


def time_peer(peer: str, data: Data, timeout: float, runs: int = 5) -> tuple[float, np.ndarray]:
    """Return a peer's best time and its kept rows, or raise Unavailable with the reason."""
    timed_out = Unavailable(f"timed out at {timeout:g} s")
    if isinstance(data, Path):
        try:
            return best_time(redund(data, timeout), runs)
        except subprocess.TimeoutExpired:
            raise timed_out from None
    # Compiled code cannot be interrupted, so it runs in a process that can be ended.
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_serve, args=(sender, peer, data, runs), daemon=True)
    process.start()
    sender.close()
    try:
        if not receiver.poll(timeout):
            raise timed_out
        outcome = receiver.recv()
    except EOFError:
        raise Unavailable("crashed") from None
    finally:
        process.kill()
        process.join()
    if isinstance(outcome, Unavailable):
        raise outcome
    return outcome


def _serve(sender: Connection, peer: str, data: tuple[np.ndarray, ...], runs: int) -> None:
    try:
        sender.send(best_time(ON_ARRAYS[peer](*data), runs))
    except Unavailable as absent:
        sender.send(absent)
    except Exception as error:
        sender.send(Unavailable(f"failed with {type(error).__name__}"))
