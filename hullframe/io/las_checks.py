"""The counts in a LAS or LAZ file, checked against its size.

laspy and lazrs trust them: a wrong one hides points, loops for hours or aborts the process.
Each check raises ValueError with the cause.
"""

from __future__ import annotations

import struct
from typing import Any, BinaryIO

LARGEST_CHUNK = 2**26  # bytes; a larger one is never unpacked whole
_VLR_HEADER_BYTES = 54
_PADDING_BYTES = 4096
_POINTS_IN_A_BYTE = 2000  # the arithmetic coder needs more than that, even for equal points
_POINTWISE, _LAYERED = 1, 3
# How many layers each of LAZ 1.4's items is stored in. Extra bytes have one each.
_LAYERS = {10: 9, 11: 1, 12: 2, 13: 1}


def check_header(stream: BinaryIO, size: int) -> None:
    header_bytes, start, records = _read(stream, 94, "<HII")
    if not header_bytes + records * _VLR_HEADER_BYTES <= start <= size:
        raise ValueError(f"its header and {records:,} records of metadata do not fit in it")


def check_records(stream: BinaryIO, header: Any, size: int) -> None:
    """Check an uncompressed file, whose points may be followed by waveforms and metadata."""
    later = [header.start_of_waveform_data_packet_record]
    later += [header.start_of_first_evlr] * bool(header.number_of_evlrs)
    start = header.offset_to_point_data
    end = min([size, *(offset for offset in later if offset >= start)])
    surplus = end - start - header.point_count * header.point_format.size
    if not 0 <= surplus <= _PADDING_BYTES or any(_read(stream, end - surplus, f"{surplus}B")):
        _check_count(header, (end - start) // header.point_format.size)


def check_chunks(lazrs: Any, stream: BinaryIO, header: Any, size: int) -> tuple[int, bool]:
    """Check a compressed file. Return its largest chunk's points, and whether it can be sought."""
    count, start = header.point_count, header.offset_to_point_data
    if count > _POINTS_IN_A_BYTE * size:
        raise ValueError(f"its header promises {count:,} points, more than it can hold")
    record = header.vlrs[header.vlrs.index("LasZipVlr")].record_data
    usual = lazrs.LazVlr.new_for_compression(
        header.point_format.id, header.point_format.num_extra_bytes
    ).record_data()
    compressor, chunk_size = struct.unpack_from("<H10xI", record)
    if _items(record) != _items(usual) or compressor not in (_POINTWISE, usual[0]):
        raise ValueError("its compression does not suit its point format")
    if compressor == _POINTWISE:  # one chunk and no table
        return 2**63, False
    variable = chunk_size in (0, 2**32 - 1)
    chunks = _chunk_table(lazrs, stream, record, start, size)
    if compressor == _LAYERED:
        _check_count(header, _count_in_layers(stream, header, record, chunks))
    if variable:
        _check_count(header, sum(points for points, _ in chunks))
    elif count <= (filled := sum(length > 4 for _, length in chunks)) * chunk_size - chunk_size:
        raise ValueError(f"its header promises {count:,} points, but it has {filled:,} chunks")
    elif count > filled * chunk_size:
        raise ValueError(f"its header promises {count:,} points, more than its chunks hold")
    elif compressor != _LAYERED and filled:
        offset = start + 8 + sum(length for _, length in chunks[: filled - 1])
        rest = count - (filled - 1) * chunk_size
        _check_last_chunk(lazrs, stream, header, record, offset, rest, chunks[filled - 1][1])
    return max((points for points, _ in chunks), default=0), not variable


def _check_last_chunk(
    lazrs: Any, stream: BinaryIO, header: Any, record: bytes, offset: int, points: int, length: int
) -> None:
    """Before LAZ 1.4 a chunk has no count, but its points take up its bytes to the very last."""
    if points * header.point_format.size > LARGEST_CHUNK:
        return
    stream.seek(offset)
    chunk, unpacked = stream.read(length), bytearray(points * header.point_format.size)

    def unpacks(data: bytes) -> bool:
        try:
            lazrs.decompress_points_with_chunk_table(data, record, unpacked, [(points, len(data))])
        except lazrs.LazrsError:
            return False
        return True

    # A single point is stored as it is, before four bytes that the decoder need not read.
    if unpacks(chunk[: -5 if points == 1 else -1]):
        raise ValueError(f"its header promises {header.point_count:,} points, but it has more")
    if not unpacks(chunk):
        raise ValueError(f"its header promises {header.point_count:,} points, but it has fewer")


def _chunk_table(
    lazrs: Any, stream: BinaryIO, record: bytes, start: int, size: int
) -> list[tuple[int, int]]:
    """Return the points and the bytes of each chunk."""
    (table,) = _read(stream, start, "<q")
    if table == -1:  # a writer that could not go back put the offset last
        (table,) = _read(stream, size - 8, "<q")
    room = table - start - 8
    if room < 0 or table + 8 > size or _read(stream, table, "<II")[1] > room // 16 + 1:
        raise ValueError("its table of chunks is missing or damaged")
    stream.seek(start)
    chunks = lazrs.read_chunk_table(stream, lazrs.LazVlr(record))
    if sum(length for _, length in chunks) > room:
        raise ValueError("its table of chunks is damaged")
    return chunks


def _count_in_layers(
    stream: BinaryIO, header: Any, record: bytes, chunks: list[tuple[int, int]]
) -> int:
    """Each chunk has its first point, its count of points, its layers' sizes, and the layers."""
    layers = sum(_LAYERS.get(kind, size) for kind, size in _items(record))
    at, total, first = header.offset_to_point_data + 8, 0, header.point_format.size
    for promised, length in chunks:
        if promised and length > first:
            points, *sizes = _read(stream, at + first, f"<{layers + 1}I")
            if first + 4 * (layers + 1) + sum(sizes) != length:
                raise ValueError("a chunk is damaged")
            total += points
        at += length
    return total


def _items(record: bytes) -> list[tuple[int, int]]:
    (count,) = struct.unpack_from("<H", record, 32)
    return [struct.unpack_from("<HH", record, 34 + 6 * item) for item in range(count)]


def _check_count(header: Any, held: int) -> None:
    if held != header.point_count:
        raise ValueError(f"its header promises {header.point_count:,} points, but it has {held:,}")


def _read(stream: BinaryIO, offset: int, layout: str) -> tuple[int, ...]:
    stream.seek(offset)
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))
