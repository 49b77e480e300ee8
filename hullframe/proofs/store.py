"""Certificate files: JSON with exact numbers, a format version and a digest of the input."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, groupby, islice
from typing import Any

import numpy as np

from hullframe.base import flint
from hullframe.base.arrays import Array, Indices
from hullframe.base.files import atomic_write
from hullframe.base.problem import Problem
from hullframe.base.vectors import Vectors, fraction, rationals
from hullframe.errors import InputError
from hullframe.kernels.runtime.run import Run
from hullframe.proofs.builder import backing
from hullframe.proofs.checker import Verification, verify
from hullframe.proofs.evidence import Claim, Combinations, Evidence, Separations

Path = str | os.PathLike[str]
FORMAT, VERSION, SPARSE_VERSION = "hullframe-certificates", 1, 2
_NUMBER = re.compile(r"(-?[0-9]+)(?:/(0*[1-9][0-9]*))?")
_BATCH = 1 << 14


def digest(problem: Problem) -> str:
    """SHA-256 of the vectors' exact values, whatever type held them."""
    vectors = problem.vectors
    state = hashlib.sha256(f"{problem.kind} {problem.count} {problem.dimension}\n".encode())
    for start in range(0, len(vectors), _BATCH):
        rows = vectors.take(slice(start, start + _BATCH)).exact()[:, vectors.affine :]
        state.update("".join(" ".join(map(str, row)) + "\n" for row in rows).encode())
    return f"sha256:{state.hexdigest()}"


def common_header(
    problem: Problem, version: int, digest: str, kept: Indices, dimension: int, *, strong: bool
) -> dict[str, Any]:
    """The keys that files of all versions begin with."""
    return {
        "format": FORMAT,
        "version": version,
        "kind": problem.kind,
        "digest": digest,
        "rows": problem.count,
        "roundoff": problem.inexact,
        "distance": str(flint.fmpq(*problem.distance.as_integer_ratio())),
        "strong": strong,
        "dimension": dimension,
        "indices": (kept - problem.first).tolist(),
    }


def save(path: Path, problem: Problem, claim: Claim, evidence: Iterable[Evidence]) -> None:
    first, answer = problem.first, (claim.kept, claim.dimension)
    header = common_header(problem, VERSION, digest(problem), *answer, strong=claim.strong) | {
        "interior": _texts(claim.functional),
        "lineal": (claim.lineal - first).tolist(),
        "cancellation": {row - first: str(weight) for row, weight in claim.cancellation.items()},
        "snapped": {row - first: _texts(vector) for row, vector in claim.snapped.items()},
        "reach": None,
        "backed": True,
        "flat": claim.flat
        and {"columns": claim.flat[0].tolist(), "matrix": [_texts(row) for row in claim.flat[1]]},
    }
    lines = [f"{json.dumps(key)}: {json.dumps(value)}," for key, value in header.items()]
    with atomic_write(path) as stream:
        stream.write("\n".join(["{", *lines, '"certificates": [']).encode())
        separator, faces = "\n", None
        for part in evidence:
            if isinstance(part, Separations) and part.faces is not None:
                faces = (part.faces - first).tolist()
            for entry in _entries(part, first):
                stream.write((separator + json.dumps(entry)).encode())
                separator = ",\n"
        stream.write(f'\n],\n"faces": {json.dumps(faces)}}}\n'.encode())


def _texts(vector: Array) -> list[str]:
    return [str(value) for value in vector]


def _entries(part: Evidence, first: int) -> Iterator[dict[str, Any]]:
    for i, row in enumerate((part.rows - first).tolist()):
        if isinstance(part, Separations):
            yield {"row": row, "functional": _texts(part.exact(i))}
        else:
            weights = {j - first: str(w) for j, w in part.terms(i).items() if j >= first}
            yield {"row": row, "weights": weights} | ({"about": part.about} if part.about else {})


class Stored:
    """A certificate file that has been read. Nothing in it is trusted."""

    def __init__(self, path: Path) -> None:
        self._name = os.fspath(path)
        with self._errors():
            with open(path, "rb") as stream:
                self._file = json.load(stream)
            if not isinstance(self._file, dict) or self._file.get("format") != FORMAT:
                raise InputError(f"{self._name} is not a hullframe certificate file")
            newest = SPARSE_VERSION if self._file.get("kind") == "halfspaces" else VERSION
            if self._file["version"] not in (VERSION, newest):
                raise InputError(
                    f"{self._name} has format version {self._file['version']!r}; "
                    f"this hullframe reads version {VERSION}, and {SPARSE_VERSION} for halfspaces"
                )
            self.kind = self._file["kind"]
            self.inexact = self._file["roundoff"] is True
            self.strong = self._file["strong"] is True
            self.distance = fraction(read_number(self._file["distance"]))
            if self.kind not in ("points", "halfspaces", "rays") or self.distance < 0:
                raise ValueError("its kind or distance makes no sense")

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot read {self._name}: {error.strerror}") from None
        except KeyError as error:
            raise InputError(f"{self._name} is damaged: {error} is missing") from None
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{self._name} is damaged: {error}") from None

    def verify(self, problem: Problem) -> Verification:
        from hullframe.proofs import sparse

        is_sparse = self._file["version"] == SPARSE_VERSION
        with self._errors():
            if self._file["digest"] != (sparse.digest if is_sparse else digest)(problem):
                return Verification(problem.count, ["the certificates are for another input"], "")
            if problem.inexact and not problem.distance and not _are_floats(problem.vectors):
                return Verification(
                    problem.count, ["roundoff is claimed of numbers that are no floats"], ""
                )
            if is_sparse:
                return sparse.verify(problem, sparse.read(self._file, problem))
            self._problem = problem
            claim, evidence = self._claim(), list(self._evidence())
        if not self._file.get("backed"):
            # Early files lack these certificates. They are found now, and checked like the others.
            return verify(problem, claim, chain(evidence, backing(problem, claim, Run(None))))
        return verify(problem, claim, evidence)

    def _rows(self, numbers: Iterable[Any]) -> Indices:
        rows = [int(number) if isinstance(number, str) else number for number in numbers]
        end = len(self._problem.vectors) - self._problem.first
        for row in rows:
            if type(row) is not int or not 0 <= row < end:
                raise ValueError(f"there is no row {row!r}")
        return np.array(rows, np.int64) + self._problem.first

    def _claim(self) -> Claim:
        file, length = self._file, self._problem.vectors.length
        cancellation, snapped = file["cancellation"], file["snapped"]
        if type(file["dimension"]) is not int:
            raise ValueError("its dimension is not an integer")
        weights, stand_ins = (
            map(read_number, cancellation.values()),
            _table(snapped.values(), length),
        )
        return Claim(
            kept=self._rows(file["indices"]),
            dimension=file["dimension"],
            strong=self.strong,
            functional=_table([file["interior"]], length)[0],
            lineal=self._rows(file["lineal"]),
            cancellation=dict(zip(self._rows(cancellation).tolist(), weights, strict=True)),
            snapped=dict(zip(self._rows(snapped).tolist(), stand_ins, strict=True)),
            flat=None if file["flat"] is None else _flat(file["flat"], length),
            points=_table(file["reach"], length - 1)
            if file["reach"] and self._problem.first
            else None,
        )

    def _evidence(self) -> Iterator[Evidence]:
        entries, length = self._file["certificates"], self._problem.vectors.length
        kept = [entry for entry in entries if "functional" in entry]
        sums = (entry for entry in entries if "functional" not in entry)
        faces = self._faces()
        size = _BATCH if faces is None else max(len(kept), 1)  # a surface is checked only once
        for start in range(0, len(kept), size):
            part = kept[start : start + size]
            functionals = _table([entry["functional"] for entry in part], length)
            yield Separations(self._rows(entry["row"] for entry in part), functionals, faces)
        for about, group in groupby(sums, lambda entry: str(entry.get("about", ""))):
            while part := list(islice(group, _BATCH)):
                yield self._combinations(part, about)

    def _faces(self) -> Array | None:
        """The hint of `Separations`, in which -1 stands for the halfspace `0 <= 1`."""
        if not self._file.get("faces"):
            return None
        faces = np.array(self._file["faces"])
        if faces.ndim != 2 or faces.dtype.kind != "i":
            raise ValueError("its faces are not a table of rows")
        faces = faces + self._problem.first
        if faces.min() < 0 or faces.max() >= len(self._problem.vectors):
            raise ValueError("its faces name a row that is not there")
        return faces

    def _combinations(self, part: list[Any], about: str) -> Combinations:
        sizes = np.array([len(entry["weights"]) for entry in part])
        used = np.arange(sizes.max()) < sizes[:, None]
        supports, weights = np.full(used.shape, -1), np.full(used.shape, flint.fmpq(0), object)
        supports[used] = self._rows(row for entry in part for row in entry["weights"])
        weights[used] = [read_number(text) for entry in part for text in entry["weights"].values()]
        return Combinations(self._rows(entry["row"] for entry in part), supports, weights, about)


def _are_floats(vectors: Vectors) -> bool:
    if vectors.representable:
        return True
    return bool(
        np.isfinite(vectors.floats).all()
        and (rationals(vectors.floats) == rationals(vectors.array)).all()
    )


def read_number(text: str) -> flint.fmpq:
    match = _NUMBER.fullmatch(text)
    if not match:
        raise ValueError(f"{text[:40]!r} is not an integer or a fraction")
    return flint.fmpq(flint.fmpz(match[1]), flint.fmpz(match[2] or 1))


def _table(rows: Iterable[list[str]], length: int) -> Array:
    numbers = [[read_number(text) for text in row] for row in rows]
    if any(len(row) != length for row in numbers):
        raise ValueError(f"a vector does not have {length} entries")
    return np.array(numbers, object).reshape(len(numbers), length)


def _flat(entry: dict[str, Any], length: int) -> tuple[Indices, Array]:
    columns, matrix = entry["columns"], _table(entry["matrix"], length)
    if len(columns) != len(matrix) or not all(type(k) is int and 0 <= k < length for k in columns):
        raise ValueError("its flat does not fit the input")
    return np.array(columns, np.int64), matrix


def describe(path: Path) -> dict[str, Any]:
    """The kind of input that a file is about, and the `tol` that it was made with."""
    stored = Stored(path)
    tol = None if stored.inexact and not stored.distance else stored.distance
    return {"kind": stored.kind, "tol": tol}
