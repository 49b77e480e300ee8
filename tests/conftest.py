import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def corpus():
    folder = ROOT.parent / "shared" / "corpus"
    if not folder.is_dir():
        pytest.skip("the public corpus is not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def datasets():
    return ROOT / "datasets"


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Save a text, in which "|" stands for a line end."""
    path = tmp_path_factory.mktemp("cdd") / "input.ine"

    def save(text):
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return path

    return save


@pytest.fixture(scope="session")
def tool():
    """Run a program of lrslib or cddlib on a text, or skip the test."""

    def run(text, program, *arguments):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
        command = [program, *arguments]
        return subprocess.run(
            command, input=text, capture_output=True, text=True, timeout=60, check=True
        ).stdout

    return run
