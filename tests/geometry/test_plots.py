import itertools
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely

import hullframe as hf
from hullframe.geometry.plots import plot, save_plot

SQUARE = [[1, 0], [0, 1], [-1, 0], [0, -1]]
GRID = np.array(list(itertools.product(range(3), repeat=3)))

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def no_display():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def drawn(ax, name):
    (artist,) = ax.findobj(lambda artist: artist.get_gid() == name)
    if hasattr(artist, "get_xy"):
        return artist.get_xy()
    return np.column_stack(artist.get_data_3d()) if ax.name == "3d" else artist.get_xydata()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("width", [2, 3])
def test_points_are_drawn_where_they_are(width):
    points = np.random.default_rng(0).normal(size=(40, width)) + 5e6
    frame = hf.extreme_points(points)
    ax = frame.plot()
    assert np.array_equal(drawn(ax, "kept"), frame.points)
    assert np.array_equal(drawn(ax, "dropped"), points[~frame.mask])
    assert legend(ax) == [f"kept ({frame.mask.sum()})", f"dropped ({(~frame.mask).sum()})"]


def test_the_legend_is_clear_of_the_label_under_a_low_picture():
    ax = hf.prune_halfspaces(SQUARE, [9, 1, 0, 0]).plot()
    ax.figure.canvas.draw()
    assert ax.get_legend().get_window_extent().y1 <= ax.xaxis.label.get_window_extent().y0


def test_a_stream_is_drawn_with_its_true_counts():
    points = np.vstack([SQUARE, np.random.default_rng(0).uniform(-0.4, 0.4, (30_000, 2))])
    ax = hf.extreme_points_chunked(points).plot()
    assert legend(ax) == ["kept (4)", f"dropped (30,000, {len(drawn(ax, 'dropped')):,} shown)"]
    assert drawn(ax, "kept").tolist() == SQUARE and len(drawn(ax, "dropped")) > 10_000
    assert legend(hf.extreme_points_chunked(iter([points])).plot())[1].endswith(", 0 shown)")


def test_projection_is_labelled_and_keeps_a_plane_to_scale():
    frame = hf.extreme_points([[0, 0, 0, 0], [0, 3, 0, 0], [0, 0, 0, 4]])
    _, given = plt.subplots()
    ax = frame.plot(given)
    assert ax is given and "projected from 4 dimensions" in ax.get_title()
    assert "principal axis 1" in ax.get_xlabel()
    assert shapely.Polygon(drawn(ax, "kept")).length == pytest.approx(12)


def test_a_dense_cloud_is_thinned_but_loses_no_outlier():
    cloud = np.random.default_rng(0).normal(size=(100_000, 2))
    ax = hf.extreme_points(np.vstack([cloud, [[20, 20]], np.array(SQUARE) * 50])).plot()
    dropped = drawn(ax, "dropped")
    assert len(dropped) < 20_000 and [20, 20] in dropped.tolist()
    assert legend(ax) == ["kept (4)", "dropped (100,001)"]


def test_boundary_lines_and_region():
    ax = hf.prune_halfspaces([*SQUARE, [1, 1], [1, 2]], [2, 1, 0, 0, 3.2, 99]).plot()
    assert shapely.Polygon(drawn(ax, "feasible")).area == pytest.approx(2)
    assert drawn(ax, "dropped")[:2].sum(axis=1) == pytest.approx([3.2, 3.2])
    assert legend(ax) == ["feasible set", "kept (4)", "dropped (2, 1 shown)"]


@pytest.mark.parametrize(
    "system",
    [
        ([[1, 0], [0, 1], [1, 1]], [5, 5, 9]),
        ([[1, 2]], [3]),
        ([[1, 1], [-1, -1]], [1, 1]),
        (np.empty((0, 2)), []),
    ],
)
def test_an_unbounded_set_fills_its_part_of_the_window(system):
    result = hf.prune_halfspaces(*system)
    ax = result.plot()
    samples = np.random.default_rng(0).uniform(*np.c_[ax.get_xlim(), ax.get_ylim()], size=(300, 2))
    inside = shapely.contains_xy(shapely.Polygon(drawn(ax, "feasible")), samples)
    assert inside.any() and np.array_equal(inside, (samples @ result.A.T <= result.b).all(axis=1))
    assert "unbounded" in ax.get_title() and f"kept ({len(result.indices)})" in legend(ax)


def test_flat_sets():
    segment = hf.prune_halfspaces(SQUARE[2:], [0, 0], [[1, 1]], [1]).plot()
    assert np.allclose(sorted(drawn(segment, "feasible").tolist()), [[0, 1], [1, 0]])
    point = hf.prune_halfspaces(SQUARE, [2, 3, -2, -3]).plot()
    assert np.allclose(drawn(point, "feasible"), [[2, 3]])


ODD = {
    "nothing": lambda: hf.extreme_points(np.empty((0, 3))),
    "one point": lambda: hf.extreme_points([[1, 2, 3, 4]]),
    "one coordinate": lambda: hf.extreme_points([[1], [2], [3]]),
    "flat in space": lambda: hf.extreme_points(GRID * [1, 1, 0]),
    "huge": lambda: hf.extreme_points((GRID - 1) * 1e308),
    "far": lambda: hf.extreme_points(GRID[:, 1:].astype(object) + 10**400),
    "interval": lambda: hf.prune_halfspaces([[1], [-1], [2]], [1, 1, 3]),
    "ray": lambda: hf.prune_halfspaces(SQUARE[1:], [0, 0, 0]),
    "far square": lambda: hf.prune_halfspaces(SQUARE, [10**30 + 1, 1, -(10**30), 0]),
    "solid": lambda: hf.prune_halfspaces(GRID - 1, [1.0] * 26 + [np.inf]),
    "cone": lambda: hf.extreme_rays(GRID),
}


@pytest.mark.parametrize("name", ODD)
def test_odd_results_are_drawn_without_warnings(name):
    result = ODD[name]()
    ax = plot(result)
    ax.figure.canvas.draw()
    assert ax.get_title().startswith(f"{len(result.indices)} of {len(result.mask)} ")
    assert ("rescaled" in ax.get_xlabel()) == (name in ("huge", "far", "far square"))


@pytest.mark.parametrize(("name", "mark"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<svg")])
def test_saving_opens_no_window_and_takes_names_as_text(tmp_path, name, mark):
    save_plot(hf.extreme_points(SQUARE), tmp_path / name, names=[r"$\nonsense$", "y"])
    assert mark in (tmp_path / name).read_bytes()[:300]
    assert not plt.get_fignums()


@pytest.mark.parametrize(("name", "message"), [("a.txt", "picture format"), ("no/a.png", "write")])
def test_a_bad_path_leaves_nothing(tmp_path, name, message):
    with pytest.raises(hf.InputError, match=message):
        save_plot(hf.extreme_points(SQUARE), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_unfit_axes():
    frame = hf.extreme_points(SQUARE)
    with pytest.raises(hf.InputError, match="3-D Axes"):
        frame.plot(plt.figure().add_subplot(projection="3d"))
    with pytest.raises(hf.InputError, match="not a str"):
        frame.plot("frame.png")


def test_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        hf.extreme_points(SQUARE).plot()
