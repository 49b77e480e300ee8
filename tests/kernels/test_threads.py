"""Threads, forks, Ctrl-C and progress."""

import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tqdm

import hullframe as hf


def cloud(seed, shape=(6000, 6)):
    return np.random.default_rng(seed).standard_normal(shape)


def kept(seed):
    return hf.extreme_points(cloud(seed), workers=2).indices.tolist()


@pytest.mark.parametrize("tol", [None, 0, 0.05])
@pytest.mark.parametrize("shape", [(50_000, 3), (3000, 6)])
def test_the_answer_does_not_depend_on_workers(shape, tol):
    points = np.round(cloud(1, shape), 1)  # with ties and near-ties
    before = points.copy()
    answers = [hf.extreme_points(points, tol=tol, workers=n).indices.tolist() for n in (1, 2, 5)]
    assert answers[0] == answers[1] == answers[2]
    assert np.array_equal(points, before)


def test_calls_from_several_threads():
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(kept, range(12))) == [kept(seed) for seed in range(12)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_calls_after_a_fork():
    expected = [kept(seed) for seed in range(2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(kept, range(2)).get(120) == expected


@pytest.mark.skipif(os.name != "posix", reason="sends a signal")
def test_ctrl_c_ends_a_long_run_and_the_next_one_works():
    # Left alone, the long run would outlast the timeout many times over.
    script = """
import numpy as np, hullframe as hf
from hullframe.kernels.runtime.run import Run
points = np.random.default_rng(0).standard_normal((600_000, 16))
before, original = hf.extreme_points(points[:2000]).indices, Run.advance
def announce(self, rows):
    Run.advance = original
    print("running", flush=True)
Run.advance = announce
try:
    hf.extreme_points(points, workers=2)
except KeyboardInterrupt:
    print((hf.extreme_points(points[:2000]).indices == before).all())
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline() == b"running\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30)[0] == b"True\n"
        finally:
            process.kill()


def test_progress_goes_to_standard_error_when_asked_for(monkeypatch, capsys):
    original = tqdm.tqdm.__init__
    monkeypatch.setattr(
        tqdm.tqdm, "__init__", lambda bar, **options: original(bar, **options | {"delay": 0})
    )
    hf.extreme_points(cloud(0))
    assert capsys.readouterr() == ("", "")
    hf.extreme_points(cloud(0), progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "100%" in err
