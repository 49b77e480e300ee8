"""Whole processes, as a user of the command meets them."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import WRONG, Row, Section, Settings, duration
from benchmarks.timing import best_time, timed
from benchmarks.workloads import Unavailable, corpus_file

LARGE_FILES = ("samplelp_big.ine", "prodst62.ext", "mit288-281.ine")

Finished = subprocess.CompletedProcess[str]


def _run(settings: Settings, *command: str | Path, **variables: str) -> Finished:
    try:
        return subprocess.run(
            command,
            env=os.environ | variables,
            timeout=settings.timeout,
            capture_output=True,
            text=True,
        )
    except subprocess.TimeoutExpired:
        raise Unavailable(f"timed out at {settings.timeout:g} s") from None


def _hullframe() -> str:
    command = shutil.which("hullframe", path=sysconfig.get_path("scripts"))
    if not command:
        raise Unavailable("the hullframe command is not installed")
    return command


def _cell(seconds: float, finished: Finished) -> str:
    if finished.returncode:
        return f"{WRONG}: exit status {finished.returncode}"
    return duration(seconds)


def _startup(settings: Settings) -> Iterator[Row]:
    for module in ("numpy", "hullframe"):
        call = partial(_run, settings, sys.executable, "-c", f"import {module}")
        yield f'`python -c "import {module}"`', _cell(*best_time(call))
    name = "`hullframe points bunny.ply`"
    with tempfile.TemporaryDirectory() as cache:
        try:
            command = (_hullframe(), "points", corpus_file("clouds/bunny.ply"))
            call = partial(_run, settings, *command, NUMBA_CACHE_DIR=cache)
            yield f"{name}, first run, which compiles", _cell(*timed(call))
            yield f"{name}, later runs", _cell(*best_time(call))
        except Unavailable as reason:
            yield name, reason


def _files(settings: Settings) -> Iterator[Row]:
    for name in LARGE_FILES:
        row: list[object] = [name]
        try:
            path = corpus_file(f"polyhedra/{name}")
            call = partial(_run, settings, _hullframe(), "redund", path, "--json")
            seconds, finished = best_time(call, runs=2)
            fields = json.loads(finished.stdout or "{}")
            row += [fields.get(key, "") for key in ("rows", "dimension", "equations", "kept")]
            row.append(_cell(seconds, finished))
            row.append(_cell(*timed(partial(call, "--verify"))))
        except Unavailable as reason:
            row.append(reason)
        yield row


STARTUP = Section(("process".ljust(55), "time   "), _startup)
FILES = Section(
    ("file            ", "rows ", "dimension", "equations", "kept ", "time   ", "with --verify"),
    _files,
)
