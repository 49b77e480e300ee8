"""The benchmark reports what happened. Nothing here looks at a time."""

import subprocess
import sys
from pathlib import Path


def benchmark(*arguments):
    root = Path(__file__).resolve().parents[1]
    command = [sys.executable, "-m", "benchmarks", *arguments]
    return subprocess.run(command, cwd=root, capture_output=True, text=True)


def test_answers_are_compared_with_the_peer():
    run = benchmark("gauss-200x3")
    name, kept, *_, answers = (
        cell.strip() for cell in run.stdout.splitlines()[-1].split("|")[1:-1]
    )
    assert (run.returncode, name, kept, answers) == (0, "gauss-200x3", "26", "same")


def test_a_peer_that_times_out_is_reported():
    run = benchmark("planes-60x4", "--timeout", "0.001")
    assert run.returncode == 0
    assert "timed out at 0.001 s" in run.stdout
    assert "ours verify" in run.stdout


def test_a_trial_cannot_overwrite_the_published_tables():
    run = benchmark("--scale", "0.01", "--write")
    assert run.returncode == 2
    assert "full size" in run.stderr
