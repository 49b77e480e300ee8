"""The build step, and the library that it makes."""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hullframe as hf
from hullframe.kernels.building.entries import Entry, entry_points
from hullframe.kernels.compiler.sources import source_files
from hullframe.kernels.filters.combinations import combine_rows
from hullframe.kernels.lp.gauges import widen_inner
from hullframe.kernels.precondition.whitening import bound_rows
from hullframe.kernels.runtime import calling
from hullframe.kernels.runtime.library import LIBRARY, VARIANTS

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or platform.machine() not in VARIANTS, reason="nothing is built here"
)
built = pytest.mark.skipif(not os.path.exists(LIBRARY), reason="needs `make kernels`")
on_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="is about x86-64")

NEW_KERNELS = """
import math
from typing import NamedTuple
import numpy as np
from numpy.typing import NDArray
from hullframe.kernels.runtime.primitives import Floats, allocate, entry_point, new_heap, release

class Inner(NamedTuple):
    counts: NDArray[np.int32]
    negate: bool

class Outer(NamedTuple):
    inner: Inner
    scale: float

@entry_point
def probe_fields(outer: Outer, at: int, out: Floats) -> tuple[int, float, bool]:
    out[0] = math.ldexp(outer.scale, outer.inner.counts[at])
    return outer.inner.counts[at], -out[0] if outer.inner.negate else out[0], at > 0

@entry_point
def probe_memory(count: int, out: Floats) -> None:
    heap = new_heap()
    out[0] = allocate(heap, count, np.float64)[int(out[0])] + 1.0
    release(heap)

@entry_point
def probe_many({}) -> int:
    return a0 - a199
""".format(", ".join(f"a{index}: int" for index in range(200)))
PRELUDE = """
import sys, numpy as np, pytest
from hullframe.kernels.new.probes import *
from hullframe.kernels.runtime.run import Run
call, out, counts = Run().call, np.zeros(1), np.array([7, -2], np.int32)
"""


def python(*arguments, folder=None, launcher=(), **variables):
    environment = os.environ | {"HULLFRAME_KERNELS": ""} | variables
    if folder:
        environment |= {"PYTHONPATH": str(folder), "HULLFRAME_BUILD_CACHE": str(folder / "cache")}
    command = [*launcher, sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder, env=environment)


def build(folder):
    return python("-m", "hullframe.kernels.building", "--only", "probe_", folder=folder)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy of the package with a new file of entry points, and only those built."""
    folder = tmp_path_factory.mktemp("project")
    shutil.copytree(Path(hf.__file__).parent, folder / "hullframe")
    (folder / "hullframe/kernels/new").mkdir()
    (folder / "hullframe/kernels/new/probes.py").write_text(NEW_KERNELS)
    done = build(folder)
    assert done.stdout.count("compiled") == 3, done.stderr
    return folder


def run_in(project, script):
    done = python("-W", "error", "-c", PRELUDE + script, folder=project)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_new_entry_point_needs_only_its_decorator(project):
    script = """
print(call(probe_fields, Outer(Inner(counts, np.True_), 3), np.int8(1), out), out)
print(call(probe_many, *range(200)), call(probe_memory, 8, out), out, "numba" in sys.modules)
"""
    assert run_in(project, script) == "(-2, -0.75, True) [0.75]\n-199 None [1.] False\n"


def test_arguments_that_do_not_fit_are_refused(project):
    script = """
outer, swapped = Outer(Inner(counts, False), 1.0), np.dtype(float).newbyteorder()
misfits = [(outer, 0, bad) for bad in (counts, np.zeros(4)[::2], out.astype(swapped), [0.0], None)]
misfits += [(outer, 0), (outer, 0, out, 0), (outer, None, out), (3, 0, out), (outer[:1], 0, out)]
misfits += [(outer._replace(scale="1"), 0, out)]
for arguments in misfits:
    with pytest.raises(TypeError):
        call(probe_fields, *arguments)
with pytest.raises(OverflowError):
    call(probe_fields, outer, 2**63, out)
print(out)
"""
    assert run_in(project, script) == "[0.]\n"


def test_memory_is_traced_and_freed_and_may_run_out(project):
    script = """
import tracemalloc
tracemalloc.start()
call(probe_memory, 10**6, out)
print(*(size // 10**6 for size in tracemalloc.get_traced_memory()))
with pytest.raises(MemoryError):
    call(probe_memory, 2**58, out)
"""
    assert run_in(project, script) == "0 8\n"


def test_an_edit_is_noticed_and_only_it_is_rebuilt(project, tmp_path):
    folder = shutil.copytree(project, tmp_path / "edited")
    assert "compiled" not in build(folder).stdout
    (folder / "hullframe/kernels/new/probes.py").write_text(
        NEW_KERNELS.replace("[int(out[0])] + 1.0", "[int(out[0])] + 20.0")
    )
    script = PRELUDE + "call(probe_memory, 8, out); print(out)"
    done = python("-c", script, folder=folder)
    assert done.stdout == "[20.]\n" and "new/probes.py has changed" in done.stderr
    done = python("-c", "import sys; sys.modules['numba'] = None" + script, folder=folder)
    assert done.stdout == "" and "make kernels" in done.stderr.splitlines()[-1]
    assert build(folder).returncode == 0
    assert run_in(folder, script) == "[20.]\n"


def test_a_library_that_does_not_load_gives_way_to_the_jit(project, tmp_path):
    folder = shutil.copytree(project, tmp_path / "damaged")
    next(folder.rglob("*.so")).write_bytes(b"for another machine")
    done = python("-c", PRELUDE + "call(probe_memory, 8, out); print(out)", folder=folder)
    assert done.stdout == "[1.]\n" and "cannot use its built kernels" in done.stderr


def test_a_result_that_belies_its_annotation_fails_the_build(project, tmp_path):
    folder = shutil.copytree(project, tmp_path / "edited")
    (folder / "hullframe/kernels/new/wrong.py").write_text(
        "from hullframe.kernels.runtime.primitives import entry_point\n"
        "@entry_point\ndef probe_half(value: int) -> int:\n    return value / 2\n"
    )
    done = build(folder)
    assert done.returncode and "probe_half returns float64" in done.stderr


def test_sources_are_followed_through_imports():
    names = {file.name for file in source_files(widen_inner.__module__)}
    assert {"gauges.py", "projection.py", "primitives.py"} <= names and "small.py" not in names


@built
def test_the_library_is_up_to_date():
    library = calling.Library(LIBRARY)
    assert all(library.code(kernel) for kernel in entry_points())


def assembly(file):
    if not (shutil.which("objdump") and os.path.exists(file)):
        pytest.skip("needs objdump and `make kernels`")
    return subprocess.run(["objdump", "-d", file], capture_output=True, text=True).stdout


@on_x86
def test_nothing_is_fused():
    text = assembly(LIBRARY)
    assert "vmulpd" in text and not re.search(r"\bvfn?m(add|sub)", text)


@on_x86
@pytest.mark.parametrize(
    ("kernel", "least"),
    [
        (widen_inner, {"mulps": 4, "mulpd": 20}),  # pricing, and the solver
        (combine_rows, {"mulps": 8}),
        (bound_rows, {"minpd": 1}),
    ],
)
def test_hot_loops_are_vectorised(kernel, least):
    text = assembly(Entry(kernel, "x86_64").objects()[-1])
    for instruction, count in least.items():
        assert len(re.findall(rf"\bv{instruction}\b.*ymm", text)) >= count


ANSWERS = """
import numpy as np, hullframe as hf
from hullframe.kernels.runtime.calling import built_library
rng = np.random.default_rng(0)
for shape in [(200, 3), (5000, 2), (20_000, 3), (4000, 5), (300, 12)]:
    points = rng.integers(-10**6, 10**6, shape) / 7
    for rows in (points, points // 30_000 * 0.1):
        print(hf.extreme_points(rows).indices.tolist())
        print(hf.prune_halfspaces(rows, np.ones(len(rows))).indices.tolist())
print(built_library().variant)
"""


@built
@on_x86
def test_every_variant_gives_the_same_answers():
    best, plain = (python("-c", ANSWERS, HULLFRAME_KERNELS=name) for name in ("", "x86-64"))
    *answers, variant = plain.stdout.splitlines()
    assert variant == "x86-64" and best.stdout.splitlines()[:-1] == answers


@built
@on_x86
@pytest.mark.skipif(not shutil.which("qemu-x86_64"), reason="needs qemu-user")
def test_a_processor_without_avx2_gets_code_that_it_can_run():
    script = ANSWERS.replace(", (5000, 2), (20_000, 3), (4000, 5), (300, 12)", "")
    old = python("-c", script, launcher=["qemu-x86_64", "-cpu", "Nehalem"], OPENBLAS_CORETYPE="")
    assert old.stdout == python("-c", script, HULLFRAME_KERNELS="x86-64").stdout != ""
