"""Version 2 of the certificate file, which holds a `SparseProof` in packed arrays."""

from __future__ import annotations

import base64
import hashlib
import json
import zlib
from typing import Any

import numpy as np

from hullframe.base.arrays import Array, Indices
from hullframe.base.files import atomic_write
from hullframe.base.problem import Problem
from hullframe.base.sparse import SparseRows, SparseVectors, starts_of
from hullframe.base.sparse_proof import Outline, Records, SparseProof
from hullframe.base.vectors import fraction, nearest_floats, rationals
from hullframe.proofs.store import SPARSE_VERSION, Path, common_header, read_number


def digest(problem: Problem) -> str:
    """SHA-256 of the nonzero entries' places and exact values, whatever type held them."""
    vectors = SparseVectors.of(problem.vectors, np.arange(len(problem.vectors)))
    state = hashlib.sha256(f"sparse {problem.count} {problem.dimension}\n".encode())
    state.update(np.r_[vectors.normals.starts, vectors.normals.columns].astype("<i8").tobytes())
    values = np.concatenate([vectors.offsets, vectors.normals.values])
    floats = nearest_floats(values) + 0.0
    if values.dtype != object or (floats.astype(object) == _fractions(values)).all():
        state.update(floats.astype("<f8").tobytes())
    else:
        state.update(" ".join(map(str, rationals(values))).encode())
    return f"sha256:{state.hexdigest()}"


def _fractions(values: Array) -> Array:
    return np.array([fraction(value) for value in rationals(values)], object)


def save(path: Path, problem: Problem, proof: SparseProof) -> None:
    outline, answer = proof.outline, (proof.kept, proof.dimension)
    file = common_header(problem, SPARSE_VERSION, digest(problem), *answer, strong=False) | {
        "lineal": (outline.lineal - 1).tolist(),
        "basis": (outline.basis - 1).tolist(),
        "pivots": outline.pivots.tolist(),
        "scales": outline.scales.tolist(),
        "interior": [x if isinstance(x, float) else str(x) for x in outline.centre.tolist()],
        "spanned": _entry(proof.spanned, 1),
        "implied": [_entry(part, 1) for part in proof.implied if len(part.rows)],
        "rays": _entry(proof.rays, 0),
        "points": _entry(proof.points, 0) | {"shares": proof.points.numbers.tolist()},
        "functionals": _entry(proof.functionals, 0),
    }
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in file.items())
    with atomic_write(path) as stream:
        stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _entry(records: Records, first: int) -> dict[str, Any]:
    """`first` is the column that the file calls 0."""
    table = records.vectors
    steps = np.diff(table.columns, prepend=first)
    entry = {
        "rows": (records.rows - 1).tolist(),
        "sizes": table.sizes.tolist(),
        "columns": _packed(steps.astype("<i4").tobytes()),
    }
    if table.values.dtype == object:
        return entry | {"exact": _packed(" ".join(map(str, table.values)).encode())}
    return entry | {"floats": _packed(table.values.astype("<f8").tobytes())}


def _packed(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data)).decode()


def read(file: dict[str, Any], problem: Problem) -> SparseProof:
    """Raises a ValueError, TypeError or KeyError if the file is damaged."""
    count, width = len(problem.vectors), problem.dimension
    if type(file["dimension"]) is not int:
        raise ValueError("its dimension is not an integer")
    kept, lineal, basis = (
        _places(file[key], count - 1) + 1 for key in ("indices", "lineal", "basis")
    )
    pivots = _places(file["pivots"], width)
    if len(pivots) != len(basis):
        raise ValueError("its pivots do not match its basis")
    centre, scales = _point(file["interior"], width), _floats(file["scales"], len(basis))
    points = _records(file["points"], count, width, 0)
    shares = _floats(file["points"]["shares"], len(points.rows))
    if points.vectors.values.dtype == object:
        raise ValueError("its points are not floats")
    return SparseProof(
        kept,
        file["dimension"],
        Outline(centre, lineal, basis, pivots, scales),
        _records(file["spanned"], count, count, 1),
        [_records(entry, count, count, 1) for entry in file["implied"]],
        _records(file["rays"], count, width, 0),
        points._replace(numbers=shares),
        _records(file["functionals"], count, width + 1, 0),
    )


def _places(numbers: list[Any], end: int) -> Indices:
    for number in numbers:
        if type(number) is not int or not 0 <= number < end:
            raise ValueError(f"there is no row or column {number!r:.40}")
    return np.array(numbers, np.int64)


def _point(numbers: list[Any], length: int) -> Array:
    if len(numbers) == length and all(isinstance(number, str) for number in numbers):
        return np.fromiter(map(read_number, numbers), object)
    return _floats(numbers, length)


def _floats(numbers: Any, length: int) -> Array:
    if not isinstance(numbers, np.ndarray) and any(type(number) is not float for number in numbers):
        raise ValueError("a list of floats holds something else")
    floats = np.array(numbers, np.float64)
    if floats.shape != (length,) or not np.isfinite(floats).all():
        raise ValueError(f"a list does not have {length} finite numbers")
    return floats


def _records(entry: dict[str, Any], count: int, width: int, first: int) -> Records:
    rows, starts = (
        _places(entry["rows"], count - 1) + 1,
        starts_of(_places(entry["sizes"], width + 1)),
    )
    total = int(starts[-1])
    steps = np.frombuffer(_unpacked(entry["columns"], 4 * total), "<i4")
    if "exact" in entry:
        # Digits hardly compress, unless they repeat.
        texts = _unpacked(entry["exact"], 100 * (total + len(entry["exact"]))).decode().split()
        values = np.fromiter(map(read_number, texts), object)
    else:
        values = _floats(np.frombuffer(_unpacked(entry["floats"], 8 * total), "<f8"), total)
    table = SparseRows(starts, first + np.cumsum(steps, dtype=np.int64), values, width)
    if len(rows) != len(table) or len(rows) > count or not len(steps) == len(values) == total:
        raise ValueError("its packed lists do not match")
    places = table.owners * width + table.columns
    if ((table.columns < first) | (table.columns >= width)).any() or (
        np.diff(np.sort(places)) == 0
    ).any():
        raise ValueError("a packed vector has an entry twice, or one that does not exist")
    return Records(rows, table, np.zeros(len(rows)))


def _unpacked(text: str, most: int) -> bytes:
    try:
        return zlib.decompressobj().decompress(base64.b64decode(text, validate=True), most + 1)
    except zlib.error as error:
        raise ValueError(f"a packed list cannot be read: {error}") from None
