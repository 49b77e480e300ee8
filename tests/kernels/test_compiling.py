"""The compiled kernels against their plain Python selves, and the JIT."""

import os
import subprocess
import sys

import numpy as np

import hullframe as hf
from hullframe.engine.detect import clarkson
from hullframe.kernels.compiler.signatures import checked
from hullframe.kernels.runtime import calling, run


def python(script, **variables):
    environment = os.environ | variables | {"HULLFRAME_KERNELS": "jit"}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    return done


ONE_KERNEL = """
import logging, numpy as np
from hullframe.kernels.runtime.run import Run
from hullframe.kernels.precondition.cloud import sort_far_first
logging.basicConfig()
logging.getLogger("hullframe").setLevel("INFO")
out = np.zeros(3, np.int64)
Run().call(sort_far_first, np.arange(3), np.array([1.0, 9.0, 5.0]), 3, out)
print(out)
"""


def test_compiling_is_announced_once_and_a_damaged_cache_is_no_error(tmp_path):
    first, second = (python(ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2))
    assert "compiling" in first.stderr and second.stderr == ""
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"damaged")
    third = python(ONE_KERNEL, NUMBA_CACHE_DIR=str(tmp_path))
    assert first.stdout == second.stdout == third.stdout == "[1 2 0]\n"


def test_an_unwritable_cache_is_no_error():
    # Permissions do not stop root, so refuse each folder where Numba tries it.
    refusal = """
from numba.core import caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
"""
    done = python(refusal + ONE_KERNEL)
    assert done.stdout == "[1 2 0]\n" and "compiling" in done.stderr


def arrays_in(values):
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from arrays_in(value)


def copied(value):
    if isinstance(value, np.ndarray):
        return value.copy()
    return value._make(map(copied, value)) if isinstance(value, tuple) else value


def test_plain_python_gives_the_same_bits_and_stays_within_its_arrays(monkeypatch):
    compared = set()

    def both_ways(kernel):
        def call(arguments):
            arguments = checked(kernel, arguments)
            twins = tuple(map(copied, arguments))
            outcome = calling.machine_code(kernel)(arguments)
            with np.errstate(all="ignore"):
                assert kernel(*twins) == outcome
            for array, twin in zip(arrays_in(arguments), arrays_in(twins), strict=True):
                assert array.tobytes() == twin.tobytes(), kernel.__name__
            compared.add(kernel.__name__)
            return outcome

        return call

    monkeypatch.setattr(run, "machine_code", both_ways)
    monkeypatch.setattr("hullframe.engine.detect.small.machine_code", both_ways)
    monkeypatch.setattr("hullframe.api.points.is_small", lambda *_: False)
    monkeypatch.setattr("hullframe.engine.detect.lowdim.HULLS", {})
    monkeypatch.setattr(clarkson, "_TREE_FROM", 64)
    monkeypatch.setattr(clarkson, "_LATTICE_FROM", 256)
    rng = np.random.default_rng(0)
    sphere = rng.standard_normal((90, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    simplex = np.vstack([np.eye(8), rng.dirichlet(np.ones(8), 400)])[:, 1:]
    for points in (rng.random((1701, 2)), sphere, rng.integers(0, 7, (600, 3)), simplex):
        hf.extreme_points(points, workers=1)
    assert {"filter_rows", "build_nodes", "mark_between", "combine_rows", "decide_rows"} <= compared
    for shape in ((60, 4), (100, 2), (33, 7)):
        A = rng.standard_normal(shape)
        hf.prune_batch([(A, rng.uniform(1, 2, len(A))), (A.round(), np.ones(len(A)))], workers=1)
    assert "decide_small" in compared


def test_the_jit_takes_tables_as_the_built_library_does():
    script = """
import numpy as np
from hullframe.kernels.precondition.elimination import split_off_opposites
from hullframe.kernels.runtime.calling import machine_code
rows = np.array([[1.0, 2], [3, 4], [-1, -2]])
print(machine_code(split_off_opposites)((rows, 3, 2, np.empty(3, np.int64))))
"""
    assert python(script, HULLFRAME_KERNELS="jit").stdout == "1\n"
