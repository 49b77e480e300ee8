import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest

from hullframe.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, datasets):
    """Run the command in an empty folder that has `files` and a link to the datasets."""
    monkeypatch.chdir(tmp_path)
    Path("datasets").symlink_to(datasets)

    def run(command, files=None, stdin=b""):
        for name, text in (files or {}).items():
            Path(name).write_text(text, encoding="utf-8")
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main(command.split())
        out, err = capsys.readouterr()
        fields = json.loads(out) if "--json" in command and out else None
        return SimpleNamespace(status=status, out=out, err=err, json=fields)

    return run


@pytest.fixture(scope="session")
def redund():
    def run(*arguments):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            status = main(["redund", *map(str, arguments)])
        fields = json.loads(out.getvalue() or "{}") if "--json" in arguments else None
        return SimpleNamespace(status=status, out=out.getvalue(), err=err.getvalue(), json=fields)

    return run
