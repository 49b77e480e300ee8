"""Damaged and outsized files: a quick error that names the file, and never a crash or a hang."""

import gzip
import random
import re
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest

from hullframe import InputError
from hullframe.io import read_halfspaces, read_points

PATCHES = [b"", b"-", b"9" * 20, b"9" * 400, b"\n", b" ", b"[", b"0", b"-1", b'"', b",", b"#"]
PATCHES += [bytes(4), b"\xff", b"\xff\xff\xff\x7f", b"\xff" * 4, b"1e999", b"nan", b".5", b"null"]
MANY = 100_000


def damaged(data, chance):
    start, patch, way = chance.randrange(len(data)), chance.choice(PATCHES), chance.randrange(4)
    if way == 0:
        return data[:start] + chance.randbytes(1) + data[start + 1 :]
    if way == 1 and (numbers := list(re.finditer(rb"\d+", data))):
        number = chance.choice(numbers)
        return data[: number.start()] + patch + data[number.end() :]
    return data[:start] + patch + data[start + chance.choice([0, len(patch), len(data)]) :]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning")
def test_a_damaged_file_gives_a_matrix_or_an_input_error(put, make):
    for name, data in make.samples().items():
        chance = random.Random(name)
        system = name.startswith(("rhs", "sense", "model", "a.ine"))
        for _ in range(50):
            path = put(name, damaged(data, chance))
            try:
                found = read_halfspaces(path)[0] if system else read_points(path)
            except InputError as error:
                assert name in str(error) and "\n" not in str(error)
            else:
                assert found.ndim == 2


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.wkt", "\n" * MANY + "POINT (1" + " " * MANY + "2)" + "\n" * MANY),
        ("b.wkt", "GEOMETRYCOLLECTION (" * MANY + "POINT (1 2)" + ")" * MANY),
        ("a.csv", "\n" * MANY + "# note 1\n" * 2000 + "x,y\n1,2\n"),
        ("a.obj", "v 1 2 3 \\\n" * MANY + "\n4"),
    ],
    ids=range(4),
)
def test_long_and_deep_files_that_are_sound(put, name, text):
    assert read_points(put(name, text))[:, :2].tolist() == [[1, 2]]


def outsized_files(make):
    variable = struct.pack("<II", 14, 2**31)
    mat = make.mat({})[:128] + struct.pack("<II", 15, 16) + zlib.compress(variable).ljust(16)
    header = {"descr": "<f8", "fortran_order": False, "shape": (2**40, 3)}
    npy = make.written(lambda stream: np.lib.format.write_array_header_1_0(stream, header))
    return {
        "a.csv.gz": gzip.compress(b"0,0\n" * 2**20) * 1000,
        "a.csv": b"1," * 10**6 + b"1",
        "b.csv": b"1" * 10**7,
        "a.json": b"[" * MANY,
        "a.mat": mat,
        "a.npz": make.zip({"a.npy": npy}),
        "a.mtx": b"%%MatrixMarket matrix coordinate real general\n999999999 9 1\n1 1 1",
        "a.asc": b"ncols 999999999\nnrows 999999999\nxllcorner 0\nyllcorner 0\ncellsize 1\n1",
        "a.pcd": b"FIELDS x y\nSIZE 4 4\nTYPE F F\nPOINTS 99999999999\nDATA binary\n",
        "a.gltf": b'{"asset": {"version": "2.0"}, "meshes": [{"primitives": [{"attributes": '
        b'{"POSITION": 0}}]}], "accessors": [{"type": "VEC3", "count": 1000000000, '
        b'"componentType": 5126}]}',
    }


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_outsized_files_are_refused_under_a_memory_cap(put, make):
    script = """if True:
        import resource, sys, scipy.io
        from hullframe.cli import main
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 2**28,) * 2)
        print(*{main(["points", path]) for path in sys.argv[1:]})
    """
    paths = [str(put(name, data)) for name, data in outsized_files(make).items()]
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True)
    assert done.stdout == "2\n"
    for path, line in zip(paths, done.stderr.splitlines(), strict=True):
        assert path in line
