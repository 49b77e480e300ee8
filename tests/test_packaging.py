"""Installed away from the checkout, the package does its job."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    source = folder / "source"
    shutil.copytree(ROOT / "hullframe", source / "hullframe")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, source)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_installed_command_runs(origin, tmp_path):
    site = tmp_path / "site"
    run(*PIP, "install", "--no-deps", "--target", site, origin(tmp_path))
    elsewhere = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    home = run(sys.executable, "-c", "import hullframe; print(hullframe.__file__)", **elsewhere)
    assert Path(home).parent == site / "hullframe" and (site / "hullframe" / "py.typed").exists()
    (tmp_path / "points.csv").write_text("0,0\n4,0\n1,1\n0,4\n")
    out = run(site / "bin" / "hullframe", "points", "points.csv", "--verify", "--json", **elsewhere)
    assert '"indices": [0, 1, 3]' in out
