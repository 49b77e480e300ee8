"""Each layer imports only from those below it, inside functions too."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parent.parent / "hullframe"
# fmt: off
ORDER = [
    "errors", "base", "core", "kernels", "adapters", "engine", "proofs", "io", "geometry",
    "polyhedra", "results", "api", "chunked", "validation", "__init__", "cli", "__main__",
]
# fmt: on
SELF_CONTAINED = {"core", "kernels", "io"}
FILES = sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py"))


def imported(source):
    """The names in the package, less its own name, that any statement imports."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return {name.partition(".")[2] for name in names if name.split(".")[0] == "hullframe"}


def layer_of(name):
    first = name.replace("/", ".").split(".")[0]
    return first if first in ORDER else "__init__"


def layers_used_by(file):
    return {layer_of(name) for name in imported((PACKAGE / file).read_text("utf-8"))}


def test_every_file_has_a_layer():
    assert [file for file in FILES if layer_of(file) == "__init__"] == ["__init__.py"]


def test_lazy_imports_are_seen():
    source = "def f():\n    from hullframe import results\n    import hullframe.cli.common"
    assert {layer_of(name) for name in imported(source)} == {"results", "cli"}


@pytest.mark.parametrize("layer", ORDER)
def test_a_layer_imports_only_from_below(layer):
    allowed = {layer, *ORDER[: 2 if layer in SELF_CONTAINED else ORDER.index(layer)]}
    beyond = {file: layers_used_by(file) - allowed for file in FILES if layer_of(file) == layer}
    assert {file: layers for file, layers in beyond.items() if layers} == {}


def test_the_checker_reaches_no_solver():
    seen, pending = set(), {"proofs/checker.py"}
    while pending:
        file = pending.pop()
        seen.add(file)
        assert layers_used_by(file) <= {"errors", "base", "proofs"}, file
        for name in imported((PACKAGE / file).read_text("utf-8")):
            path = name.replace(".", "/")
            pending |= {f"{path}.py", f"{path.rpartition('/')[0]}.py"} & (set(FILES) - seen)
    assert "proofs/evidence.py" in seen
