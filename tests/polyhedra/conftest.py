import io
import json
import shutil
import subprocess
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import pytest

from hullframe.cli import main


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    """Save a text, in which "|" stands for a line end."""
    path = tmp_path_factory.mktemp("cdd") / "input.ine"

    def save(text):
        path.write_text(text.replace("|", "\n"), encoding="utf-8")
        return path

    return save


@pytest.fixture(scope="session")
def redund():
    def run(*arguments):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            status = main(["redund", *map(str, arguments)])
        fields = json.loads(out.getvalue() or "{}") if "--json" in arguments else None
        return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue(), json=fields)

    return run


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
