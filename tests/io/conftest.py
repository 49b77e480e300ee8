import base64
import gzip
import io
import json
import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

CASES = Path(__file__).parent / "cases"
PYRAMID = np.array([[0, 0, 0], [4, 0, 0], [4, 4, 0], [0, 4, 0], [2, 2, 1], [2, 2, 5]])


class Make:
    """Files of each format, as bytes, written by other programs' libraries where there is one."""

    points = PYRAMID

    @staticmethod
    def written(write):
        stream = io.BytesIO()
        write(stream)
        return stream.getvalue()

    def zip(self, files):
        def write(stream):
            with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in files.items():
                    archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

        return self.written(write)

    def mat(self, arrays, **options):
        return self.written(lambda stream: scipy.io.savemat(stream, arrays, **options))

    def mtx(self, matrix, **options):
        return self.written(lambda stream: scipy.io.mmwrite(stream, matrix, **options))

    def npz(self, **arrays):
        return self.written(lambda stream: np.savez(stream, **arrays))

    def xlsx(self, **sheets):
        book = pytest.importorskip("openpyxl").Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        return self.written(book.save)

    def parquet(self, columns, metadata=None, **options):
        parquet = pytest.importorskip("pyarrow.parquet")
        table = pytest.importorskip("pyarrow").table(columns)
        table = table.replace_schema_metadata(metadata) if metadata else table
        return self.written(lambda stream: parquet.write_table(table, stream, **options))

    def shapefile(self, draw):
        files = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
        with pytest.importorskip("shapefile").Writer(**files) as writer:
            writer.field("name", "C")
            draw(writer)
            writer.balance()
        return {f"map.{suffix}": stream.getvalue() for suffix, stream in files.items()}

    def las(self, points, form=3, *, compress=False, withheld=0):
        scan = pytest.importorskip("laspy").create(point_format=form)
        scan.x, scan.y, scan.z = np.asarray(points, float).T
        scan.withheld = np.broadcast_to(withheld, len(points))
        return self.written(lambda stream: scan.write(stream, do_compress=compress))

    def uneven_laz(self, points, form, sizes):
        """A LAZ file whose chunks have these sizes, as in COPC."""
        laspy, lazrs = pytest.importorskip("laspy"), pytest.importorskip("lazrs")
        data = self.las(points, form, compress=True)
        scan = laspy.read(io.BytesIO(data))
        fixed = lazrs.LazVlr.new_for_compression(form, 0)
        variable = lazrs.LazVlr.new_for_compression(form, 0, True)
        head = data[: scan.header.offset_to_point_data]
        stream = io.BytesIO()
        stream.write(head.replace(fixed.record_data(), variable.record_data()))
        compressor = lazrs.LasZipCompressor(stream, variable)
        parts = np.split(scan.points.array, np.cumsum(sizes)[:-1])
        compressor.compress_chunks([part.tobytes() for part in parts])
        compressor.done()
        return stream.getvalue()

    def gltf(self, arrays, **model):
        """A scene with an accessor for each array."""
        kinds = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
        data, views, accessors = b"", [], []
        for array in (np.asarray(array, "<f4") for array in arrays):
            accessors.append({"bufferView": len(views), "componentType": 5126})
            accessors[-1] |= {"count": len(array), "type": kinds[array[0].size]}
            views.append({"buffer": 0, "byteOffset": len(data), "byteLength": array.nbytes})
            data += array.tobytes()
        uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
        model |= {"accessors": accessors, "bufferViews": views, "buffers": [{"uri": uri}]}
        return json.dumps({"asset": {"version": "2.0"}, **model}).encode()

    def samples(self):
        """A sound file or more of every format."""
        sparse = scipy.sparse.csc_array(PYRAMID)
        cases = {path.name: path.read_bytes() for path in sorted(CASES.iterdir())}
        damaged = ("laz_", "las_huge", "expected", "glb_deep", "noff")
        outline = self.shapefile(lambda writer: writer.polyz([PYRAMID.tolist()]))
        ply = cases["ply_stale_count_binary.ply"].replace(b"vertex 4", b"vertex 6")
        faces = b"element face 1\nproperty list uchar int vertex_indices\nend_header"
        return {name: data for name, data in cases.items() if not name.startswith(damaged)} | {
            "a.mat": self.mat({"P": sparse, "about": "text", "s": {"k": 1}}),
            "b.mat": self.mat({"P": PYRAMID}, do_compression=True),
            "c.mat": self.mat({"P": sparse}, format="4"),
            "model-fixed.mps": cases["model.mps"].replace(b"wood", b"w od"),
            "a.mtx": self.mtx(PYRAMID.T @ PYRAMID),
            "a.npz": self.npz(points=PYRAMID),
            "b.npz": self.written(lambda stream: scipy.sparse.save_npz(stream, sparse, False)),
            "a.npy": self.written(lambda stream: np.save(stream, PYRAMID)),
            "a.laz": self.las(PYRAMID, 1, compress=True),
            "b.laz": self.uneven_laz(PYRAMID, 7, [2, 4]),
            "a.shp": outline["map.shp"],
            "a.ply": ply.replace(b"end_header", faces) + struct.pack("<B3i", 3, 0, 1, 2),
            "a.off": b"OFF\n4 1 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n3 0 1 2\n",
            "a.obj": b"v 0 0 0\nv 1 0 0\nv 0 1 \\\n0\nvn 0 0 1\nf 1//1 2//1 -1//1\n",
            "a.stl": b"solid\nfacet\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendfacet\nendsolid",
            "a.wkt": b"SRID=4326;MULTIPOINT Z ((1 2 3), (4 5 6))",
            "a.geojson": b'{"type": "LineString", "crs": {}, "coordinates": [[1, 2], [3, 4.5]]}',
            "a.ine": b"linearity 1 1\nbegin\n2 3 rational\n1 -1 -1/2\n0 1 0\nend\n",
            "a.xyz.gz": gzip.compress(b"2\n1 2 3\n4 5 6\n", mtime=0),
        }


@pytest.fixture(scope="session")
def make():
    return Make()


@pytest.fixture
def put(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write
