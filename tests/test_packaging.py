"""Installed away from the checkout, the package does its job."""

import os
import platform
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from hullframe.kernels.building.entries import CACHE
from hullframe.kernels.runtime.library import VARIANTS

ROOT = Path(__file__).resolve().parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
IS_BUILT = sys.platform == "linux" and platform.machine() in VARIANTS


def run(*command, cwd=None, **variables):
    # With the checkout's cache, a build has nothing to compile again.
    environment = os.environ | {"HULLFRAME_BUILD_CACHE": str(CACHE), "PYTHONPATH": ""} | variables
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=environment)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel_from_sdist(folder):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    assert ("cp311-abi3-linux" if IS_BUILT else "py3-none-any") in wheel.name
    return wheel


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("origin", [wheel_from_sdist, git_url])
def test_the_installed_command_runs(origin, tmp_path):
    site = tmp_path / "site"
    run(*PIP, "install", "--no-deps", "--target", site, origin(tmp_path))
    if IS_BUILT:
        for name in ("numba", "llvmlite"):
            (site / f"{name}.py").write_text("raise ImportError")
    files = set(site.rglob("*"))
    elsewhere = {"cwd": tmp_path, "PYTHONPATH": str(site), "PYTHONWARNINGS": "error"}
    home = run(sys.executable, "-c", "import hullframe; print(hullframe.__file__)", **elsewhere)
    assert Path(home).parent == site / "hullframe" and (site / "hullframe" / "py.typed").exists()
    (tmp_path / "points.csv").write_text("0,0\n4,0\n1,1\n0,4\n")
    out = run(site / "bin" / "hullframe", "points", "points.csv", "--verify", "--json", **elsewhere)
    assert '"indices": [0, 1, 3]' in out
    assert not IS_BUILT or set(site.rglob("*")) == files


@pytest.mark.parametrize("system", ["linux", "darwin", "win32"])
@pytest.mark.parametrize("machine", ["x86_64", "aarch64", "arm64", "AMD64", "ppc64le"])
def test_numba_is_needed_either_to_build_or_to_run(system, machine):
    def has_numba(requirements):
        numba = next(Requirement(text) for text in requirements if text.startswith("numba"))
        return numba.marker.evaluate({"sys_platform": system, "platform_machine": machine})

    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    is_built = system == "linux" and machine in VARIANTS
    assert has_numba(settings["build-system"]["requires"]) == is_built
    assert has_numba(settings["project"]["dependencies"]) != is_built
