"""The compiled kernels against their plain Python selves, and what compiling costs users."""

import os
import platform
import re
import subprocess
import sys

import numpy as np
import pytest

import hullframe as hf
from hullframe.engine.detect import clarkson
from hullframe.kernels.compiler import native
from hullframe.kernels.filters.combinations import combine_rows
from hullframe.kernels.filters.interior import filter_rows
from hullframe.kernels.lp.gauges import widen_inner
from hullframe.kernels.precondition.whitening import bound_rows
from hullframe.kernels.runtime import calling, run

HEAVY = "{'numba', 'scipy', 'trimesh', 'shapely'} & set(sys.modules)"


def python(script, **variables):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | variables
    )
    assert done.returncode == 0, done.stderr
    return done


def test_importing_loads_nothing_heavy():
    assert python(f"import sys, hullframe; print({HEAVY})").stdout == "set()\n"


def test_tiny_inputs_do_not_load_the_compiler():
    script = """
import sys, hullframe as hf
frame = hf.extreme_points([[0, 0], [2, 0], [1, 0], [0.5, 0.5], [0, 2]])
result = hf.prune_halfspaces([[1, 0], [0, 1], [1, 1], [-1, -1]], [1, 1, 2, 0])
print(frame.indices, result.indices, bool(frame.verify()), 'numba' in sys.modules)
"""
    assert python(script).stdout == "[0 1 4] [0 1 3] True False\n"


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


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
@pytest.mark.parametrize(
    ("kernel", "least"),
    [
        (widen_inner, {"mulps": 4, "mulpd": 20}),  # pricing, and the solver
        (filter_rows, {"mulpd": 10}),
        (combine_rows, {"mulps": 8}),
        (bound_rows, {"minpd": 1}),
    ],
)
def test_hot_loops_are_vectorised_and_nothing_is_fused(kernel, least):
    (assembly,) = native.dispatcher(kernel, cache=False).inspect_asm().values()
    for instruction, count in least.items():
        assert len(re.findall(rf"\bv?{instruction}\b", assembly)) >= count
    assert not re.search(r"\bvfn?m(add|sub)", assembly)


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

    def both_ways(kernel, tiny):
        def call(arguments):
            twins = tuple(map(copied, arguments))
            outcome = calling.machine_code(kernel, False)(arguments)
            assert calling._interpret(kernel, twins) == outcome
            for array, twin in zip(arrays_in(arguments), arrays_in(twins), strict=True):
                assert array.tobytes() == twin.tobytes(), kernel.__name__
            compared.add(kernel.__name__)
            return outcome

        return call

    monkeypatch.setattr(run, "machine_code", both_ways)
    monkeypatch.setattr("hullframe.api.points.is_small", lambda *_: False)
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
