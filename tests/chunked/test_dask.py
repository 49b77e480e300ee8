import json
import os
import socket

import numpy as np
import pytest
from scipy.spatial import ConvexHull

import hullframe as hf
from hullframe.chunked import tree
from hullframe.cli import main
from hullframe.io import rows

da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")

# The second half repeats the first, so every corner has a copy in another block.
CLOUD = np.tile(np.random.default_rng(1).normal(size=(3000, 3)), (2, 1))
CORNERS = sorted(ConvexHull(CLOUD[:3000]).vertices)


@pytest.fixture(scope="module")
def cluster():
    hf.extreme_points_chunked(CLOUD)  # compiles once, for the workers too
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


@pytest.mark.parametrize("chunks", [(500, 3), (2500, 2), ((0, 1, 5999, 0), 3)])
def test_local_threads(chunks):
    frame = hf.extreme_points_chunked(da.from_array(CLOUD, chunks), progress=True)
    assert frame.indices.tolist() == CORNERS
    assert frame.verify()


def test_blocks_of_unknown_length():
    array = da.from_array(CLOUD, (1000, 3))
    frame = hf.extreme_points_chunked(array[array[:, 0] > 0])
    assert frame.indices.tolist() == hf.extreme_points(CLOUD[CLOUD[:, 0] > 0]).indices.tolist()


def test_a_bad_row_is_named():
    spoiled = CLOUD.copy()
    spoiled[5900, 0] = np.inf
    with pytest.raises(hf.InputError, match="row 5900"):
        hf.extreme_points_chunked(da.from_array(spoiled, (1000, 3)))


def test_the_command_on_a_cluster(cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(rows, "CHUNK_BYTES", 2**13)
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", CLOUD[:2000])
    np.savetxt("b.txt", CLOUD[2000:])
    command = ["points", "a.npy", "b.txt", "--scheduler", cluster.scheduler_address]
    assert main([*command, "--json", "--verify"]) == 0
    fields = json.loads(capsys.readouterr().out)
    assert fields["indices"] == CORNERS
    assert [file["rows"] for file in fields["files"]] == [2000, 4000]

    with open("b.txt", "a") as file:
        file.write("1 2 oops\n")
    assert main([*command, "-o", "out.csv"]) == 2
    assert "b.txt, line 4001, column 3" in capsys.readouterr().err
    assert not os.path.exists("out.csv")


def test_a_worker_dies_in_mid_run(cluster, tmp_path):
    marker, parent = tmp_path / "died", os.getpid()

    def fatal_once(block, block_id=None):
        if block_id == (7, 0) and not marker.exists() and os.getpid() != parent:
            marker.touch()
            os._exit(1)
        return block

    array = da.from_array(CLOUD, (500, 3)).map_blocks(fatal_once, dtype=float)
    with distributed.Client(cluster):
        frame = hf.extreme_points_chunked(array, progress=True)
    assert marker.exists()
    assert frame.indices.tolist() == CORNERS


def test_a_scheduler_that_does_not_answer(datasets, monkeypatch, capsys):
    monkeypatch.setattr(tree, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["points", str(datasets / "iris.csv"), "--scheduler", address]) == 2
    assert "cannot reach a Dask scheduler" in capsys.readouterr().err
