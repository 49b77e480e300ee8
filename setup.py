"""Runs the kernels' build step during an install. See docs/building.md."""

import os
import platform
import runpy
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOT = Path(__file__).resolve().parent
BUILDING = ROOT / "hullframe" / "kernels" / "building"


class BuildKernels(build_ext):
    def get_ext_filename(self, name):
        return os.path.join(*name.split(".")) + ".built.so"

    def build_extension(self, extension):
        output = os.path.abspath(self.get_ext_fullpath(extension.name))
        command = [sys.executable, "-m", "hullframe.kernels.building", "--output", output]
        path = os.pathsep.join([str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])])
        subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True)

    def copy_file(self, source, target, *arguments, **options):
        # Writing over a library would crash the processes that have it open.
        Path(target).unlink(missing_ok=True)
        return super().copy_file(source, target, *arguments, **options)


# The platforms are those of the markers in pyproject.toml.
if sys.platform == "linux" and platform.machine() in ("x86_64", "aarch64"):
    has_compiler = runpy.run_path(str(BUILDING / "linking.py"))["system_compiler"]()
    has_stable_abi = not sysconfig.get_config_var("Py_GIL_DISABLED")
    setup(
        ext_modules=[Extension("hullframe.kernels.runtime.libkernels", [])],
        cmdclass={"build_ext": BuildKernels},
        setup_requires=[] if has_compiler else ["ziglang==0.17.*"],
        options={"bdist_wheel": {"py_limited_api": "cp311"}} if has_stable_abi else {},
    )
else:
    setup()
