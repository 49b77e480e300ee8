import logging
import os
import subprocess
import sys

import pytest

import hullframe

COMMAND = [sys.executable, "-m", "hullframe"]


def test_version_and_help(run):
    assert run("--version").out == f"hullframe {hullframe.__version__}\n"
    for command in ("points", "halfspaces", "verify"):
        done = run(f"{command} --help")
        assert done.status == 0 and "--columns" in done.out


def test_ctrl_c(run, monkeypatch):
    def interrupted(*args, **options):
        logging.getLogger("hullframe").info("compiling")
        raise KeyboardInterrupt

    monkeypatch.setattr(hullframe, "extreme_points", interrupted)
    done = run("points datasets/bracket.obj")
    assert (done.status, done.err) == (130, "hullframe: compiling\nhullframe: interrupted\n")


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        done = subprocess.run(
            [*COMMAND, "points", "-"], input=b"2\n1\n0 0\n", stdout=closed, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr) == (141, b"kept 1 of 1 point; dimension 0\n")


@pytest.mark.skipif(not os.path.exists("/dev/stdin"), reason="needs /dev/stdin")
def test_a_mesh_from_a_pipe_needs_no_heavy_package(datasets):
    script = (
        "import sys; from hullframe.cli import main; main(['points', '/dev/stdin']); "
        "print({'trimesh', 'shapely', 'pandas', 'PIL', 'dask', 'scipy.spatial'} & set(sys.modules))"
    )
    mesh = (datasets / "bracket.obj").read_bytes()
    done = subprocess.run([sys.executable, "-c", script], input=mesh, capture_output=True)
    assert done.stdout.splitlines()[-1] == b"set()" and b"kept 10 of 12" in done.stderr


def test_a_file_cannot_steer_the_terminal(run):
    done = run("points a.csv", {"a.csv": "x\x1b[2J,y\n1,2\n"})
    assert "\x1b" not in done.err and "x\\x1b[2J" in done.err
