"""Joining the entry points' object files and the shim into one library."""

from __future__ import annotations

import importlib.util
import os
import platform
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

SHIM = Path(__file__).with_name("shim.c")
_OPTIONS = ("-shared", "-fPIC", "-O2", "-s", "-Wl,-z,noexecstack")


def system_compiler() -> list[str] | None:
    """The command of a C compiler that can link a library here, if there is one."""
    command = shlex.split(os.environ.get("CC") or "cc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "empty.c").write_text("int unused;\n")
        try:
            trial = [*command, *_OPTIONS, "empty.c", "-lm"]
            subprocess.run(trial, cwd=folder, capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            return None
    return command


def find_compiler(machine: str) -> list[str]:
    """The system's compiler, or else the one in Zig's wheel, which also serves other machines."""
    if machine == platform.machine() and (command := system_compiler()):
        return command
    if not importlib.util.find_spec("ziglang"):
        raise SystemExit(f"no C compiler for {machine} was found: pip install ziglang")
    libc = "gnu.2.17" if platform.libc_ver()[0] == "glibc" else "musl"
    return [sys.executable, "-m", "ziglang", "cc", "-target", f"{machine}-linux-{libc}"]


def link(compiler: list[str], header: str, objects: list[Path], output: Path) -> None:
    """Write the library in one step, so that processes that have the old one open keep running."""
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output.parent) as folder:
        Path(folder, "entries.h").write_text(header)
        linked = Path(folder, output.name)
        command = [*compiler, *_OPTIONS, f"-I{folder}", SHIM, *objects, "-lm", "-o", linked]
        # Zig's own cache would be in the home folder, which may not exist.
        caches = dict.fromkeys(("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"), folder)
        subprocess.run(list(map(str, command)), env=caches | dict(os.environ), check=True)
        linked.replace(output)
