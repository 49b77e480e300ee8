import itertools
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

import hullframe as hf
from hullframe.chunked import reduction
from hullframe.engine.filters.streaming import StreamingFilter
from hullframe.io import rows, table

CLOUD = np.random.default_rng(0).normal(size=(3000, 3))
CORNERS = sorted(ConvexHull(CLOUD).vertices)


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(reduction, "GATHER_NUMBERS", 1)
    monkeypatch.setattr(rows, "CHUNK_BYTES", 2**14)
    monkeypatch.setattr(table, "BLOCK_CHARACTERS", 2**14)


@given(
    st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=25),
    st.lists(st.integers(0, 25), max_size=6),
    st.sampled_from([int, float]),
    st.sampled_from(["auto", "combinatorial"]),
)
def test_any_chunking_gives_the_in_memory_answer(points, cuts, dtype, method):
    points = np.array(points, dtype=dtype)
    frame = hf.extreme_points_chunked(np.split(points, sorted(cuts)), method=method)
    expected = hf.extreme_points(points)
    assert frame.indices.tolist() == expected.indices.tolist()
    assert (frame.dimension, frame.rows) == (expected.dimension, len(points))
    assert np.array_equal(points[frame.mask], frame.points)
    assert frame.verify()


STREAMS = {
    "steady": lambda x, t: x,
    "drifting": lambda x, t: x + 30 * t,
    "growing": lambda x, t: x * 100**t,
    "shrinking": lambda x, t: x / 100**t,
    "flat at first": lambda x, t: x * [1, 1, 0] + x * [0, 0, 1] * (t > 0.5),
    "walls": lambda x, t: x.clip(-1, 1) @ np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]]),
    "integers": lambda x, t: (9 * x).astype(int),
    "large integers": lambda x, t: (9 * x).astype(int) + 2**53 - 30,
    "repeating": lambda x, t: np.tile(x[:10_000], (12, 1)),
    "outliers": lambda x, t: np.where((abs(x) > 3.7) & (t > 0.5), x * 1e307, x),
    "huge": lambda x, t: x * 3e307,
}


@pytest.mark.parametrize("name", STREAMS)
def test_long_streams_give_the_in_memory_answer(name, monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(reduction, "GATHER_NUMBERS", 30_000)
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 120_000)[:, None]
    points = STREAMS[name](rng.normal(size=(120_000, 3)), times)
    frame = hf.extreme_points_chunked(np.split(points, 12))
    assert frame.indices.tolist() == hf.extreme_points(points).indices.tolist()


def test_the_frame_so_far_discards_most_of_a_chunk_and_no_corner():
    rng = np.random.default_rng(0)
    corners = np.array(list(itertools.product([-1.0, 1.0], repeat=3)))
    chunk = rng.uniform(-1, 1, (50_000, 3))
    chunk[::1000, 0] = np.nextafter(1, 2)
    rows = StreamingFilter(corners, 10**7, None).rows(chunk)
    assert {*range(0, 50_000, 1000)} <= {*rows} and len(rows) < 2500
    assert StreamingFilter(corners, 10**7, None).rows(chunk + 10) is None


def test_every_kind_of_source(tmp_path):
    np.save(tmp_path / "all.npy", CLOUD)
    np.save(tmp_path / "a.npy", CLOUD[:1000])
    np.savetxt(tmp_path / "b.csv", CLOUD[1000:], delimiter=",", header="x,y,z", comments="")
    for source in (
        CLOUD,
        np.load(tmp_path / "all.npy", mmap_mode="r"),
        str(tmp_path / "all.npy"),
        [tmp_path / "a.npy", tmp_path / "b.csv"],
        iter([tmp_path / "a.npy", tmp_path / "b.csv"]),
        [[], CLOUD[:5].tolist(), np.empty((0, 3)), CLOUD[5:]],
    ):
        frame = hf.extreme_points_chunked(source, progress=True)
        assert frame.indices.tolist() == CORNERS
        assert frame.verify()


def test_a_source_may_reuse_its_buffer(monkeypatch):
    monkeypatch.setattr(reduction, "GATHER_NUMBERS", 1000)

    def refilled():
        buffer = np.empty((100, 3))
        for chunk in np.split(CLOUD, 30):
            buffer[:] = chunk
            yield buffer

    assert hf.extreme_points_chunked(refilled()).indices.tolist() == CORNERS


def test_kinds_of_number():
    big = 2**60
    exact = hf.extreme_points_chunked([[[0, 0], [2 * big, 2]], [[big + 1, Fraction(1)]]])
    assert (exact.indices.tolist(), exact.exact) == ([0, 1, 2], True)
    mixed = hf.extreme_points_chunked([[[0, 0], [1, 1]], [[0.5, 3.0]], [[2, 2]]])
    assert (mixed.indices.tolist(), mixed.exact, bool(mixed.verify())) == ([0, 2, 3], False, True)


def test_no_points():
    for source in ([], iter([]), [np.empty((0, 3))]):
        frame = hf.extreme_points_chunked(source)
        assert (len(frame.indices), frame.rows, bool(frame.verify())) == (0, 0, True)


def test_a_tolerance_is_spent_once():
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    frame = hf.extreme_points_chunked(np.split(circle, 40), tol=0.01)
    hull = shapely.MultiPoint(frame.points).convex_hull
    assert len(frame.indices) < 100
    assert shapely.distance(hull, shapely.points(circle)).max() <= 0.01
    assert frame.verify()


def test_the_second_pass_notices_another_source():
    frame = hf.extreme_points_chunked(iter(np.split(CLOUD, 3)))
    with pytest.raises(hf.InputError, match="used up"):
        frame.verify()
    assert frame.verify(iter(np.split(CLOUD, 5)))
    inner = min(set(range(2000, 3000)) - set(CORNERS))
    for row, point in ((inner, 50.0), (CORNERS[3], 0.0)):
        changed = CLOUD.copy()
        changed[row] = point
        (failure,) = frame.verify(changed).failures
        assert f"row {row} " in failure
    assert not frame.verify(CLOUD[:-1])
    frame.indices = frame.indices[1:]
    assert not frame.verify(CLOUD)


def test_certificates_use_global_rows():
    frame = hf.extreme_points_chunked(CLOUD)
    inner = max(set(range(3000)) - set(CORNERS))
    dropped, kept = frame.certificate(inner), frame.certificate(CORNERS[-1])
    assert (dropped.row, dropped.kept, kept.row, kept.kept) == (inner, False, CORNERS[-1], True)
    assert set(dropped.weights) <= set(CORNERS)
    assert np.allclose(sum(float(w) * CLOUD[i] for i, w in dropped.weights.items()), CLOUD[inner])
    assert np.argmax(CLOUD @ np.array(kept.direction, dtype=float)) == CORNERS[-1]


def test_bad_rows_are_named(tmp_path):
    spoiled = CLOUD.copy()
    spoiled[2900, 1] = np.nan
    np.save(tmp_path / "good.npy", CLOUD)
    np.save(tmp_path / "bad.npy", spoiled)
    for source, message in [
        (np.split(spoiled, 3), "row 2900"),
        ([tmp_path / "good.npy", tmp_path / "bad.npy"], "bad.npy, row 2900"),
        ([CLOUD, CLOUD[:, :2]], "row 3000 has 2 coordinates"),
        (7, "the source must be"),
    ]:
        with pytest.raises(hf.InputError, match=message):
            hf.extreme_points_chunked(source)


def test_memory_does_not_grow_with_the_stream(monkeypatch):
    monkeypatch.setattr(rows, "CHUNK_BYTES", 2**20)

    def peak(chunks):
        rng = np.random.default_rng(0)
        tracemalloc.start()
        try:
            hf.extreme_points_chunked(rng.normal(size=(20_000, 2)) for _ in range(chunks))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(100)  # loads the kernels
    assert peak(100) < peak(5) + 1_000_000  # a mask alone would take 2 MB
