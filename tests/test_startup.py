"""The usual first calls import little, since importing is most of what they cost."""

import os
import subprocess
import sys

import pytest

from hullframe.kernels.runtime.library import LIBRARY

LIBRARIES = "dask flint highspy llvmlite matplotlib numba pandas scipy shapely tqdm trimesh"
LAYERS = "chunked engine.sparse geometry polyhedra proofs validation"
HEAVY = {*LIBRARIES.split(), *(f"hullframe.{name}" for name in LAYERS.split())}
SQUARE = "H-representation|begin|5 3 integer|1 1 0|1 0 1|1 -1 0|1 0 -1|5 1 1|end|"

built = pytest.mark.skipif(not os.path.exists(LIBRARY), reason="the JIT imports much more")


def modules_after(script):
    command = [sys.executable, "-c", f"{script}\nimport sys; print('', *sys.modules, sep='\\n')"]
    environment = os.environ | {"HULLFRAME_KERNELS": ""}
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines())


def test_importing_loads_nothing_heavy():
    assert not modules_after("import hullframe") & {"numpy", *HEAVY}


@built
@pytest.mark.parametrize(
    "call",
    [
        "extreme_points(normal(size=(200, 3)))",
        "extreme_points(np.indices((20, 20, 20)).reshape(3, -1).T * 0.1)",
        "extreme_points(normal(size=(20_000, 5)))",
        "prune_halfspaces(normal(size=(60, 4)), np.ones(60))",
        "prune_halfspaces(normal(size=(5000, 3)), np.ones(5000))",
        "prune_halfspaces(normal(size=(5000, 6)), np.ones(5000))",
    ],
)
def test_a_first_call_loads_nothing_heavy(call):
    start = "import numpy as np, hullframe as hf; normal = np.random.default_rng(0).normal"
    assert not modules_after(f"{start}; hf.{call}.indices") & HEAVY


@built
@pytest.mark.parametrize("command", ["points", "redund"])
def test_a_command_on_a_small_file_loads_nothing_heavy(command, datasets, saved):
    file = datasets / "iris.csv" if command == "points" else saved(SQUARE)
    script = f"from hullframe.cli import main; assert main({[command, str(file)]}) == 0"
    assert not modules_after(script) & HEAVY
