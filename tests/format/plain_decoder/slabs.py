"""format-slabs.md."""

import itertools
import math
from collections.abc import Iterator

from .container import ABS, DENSE, HEADER_SEED, REL, STRICT, Header, checksum, read_header
from .mesh import Mesh
from .reader import Reader, require

_LENGTH_OFFSET = 16


def read(header: Header, stream: bytes) -> Iterator[tuple[tuple[range, ...], Header, bytes]]:
    """Each slab's box, header and stream."""
    reader = Reader(stream, header.size)
    table = [reader.number(32) for _ in header.shape]
    stored_table = stream[header.size : reader.position]
    require(
        checksum(stored_table, HEADER_SEED) == header.parameter, "the table's checksum is right"
    )
    require(
        header.codec in (DENSE, STRICT) and header.chunks == math.prod(table),
        "the slabs are counted",
    )
    is_strict = header.codec == STRICT
    mesh_axes = _strict_mesh(header) if is_strict else Mesh(header.shape).axes
    for axis, (length, pieces) in enumerate(zip(header.shape, table, strict=True)):
        require(1 <= pieces <= length // (2 if axis in mesh_axes else 1), "no piece is too thin")
    seams = header.seams | {axis for axis in mesh_axes if table[axis] > 1 and not is_strict}
    bound = (REL, header.bound) if header.bound_kind == REL else (ABS, float(header.epsilon))

    for number, box in enumerate(itertools.product(*map(_cut, header.shape, table))):
        expected = reader.number(32)
        slab = reader.take(Reader(stream, reader.position + _LENGTH_OFFSET).number(64))
        require(checksum(slab, number) == expected, "each slab's checksum is right")
        own = read_header(slab)
        require(own.shape == tuple(map(len, box)) and own.seams == seams, "a slab fits its box")
        require(
            (own.codec, own.type, own.epsilon, own.fill, own.has_slabs)
            == (header.codec, header.type, header.epsilon, header.fill, False),
            "a slab's header agrees with the outer one",
        )
        require(own.version == header.version, "a slab has the outer version")
        require((own.bound_kind, own.bound) == bound, "a slab's bound is ε, or the relative one")
        if is_strict:
            _check_strict(header, own, box, [axis for axis in mesh_axes if table[axis] > 1])
        yield box, own, slab
    require(reader.left == 0, "the last slab ends the stream")


def _axis_sets(header: Header) -> list[int]:
    """Of `strict`: periodic, independent, ghost cells before, and ghost cells after."""
    reader = Reader(header.extra, 12)
    return [reader.number(32) for _ in range(4)]


def _strict_mesh(header: Header) -> list[int]:
    _, independent, before, after = _axis_sets(header)
    long = (axis for axis, n in enumerate(header.shape) if n > 1 or (before | after) >> axis & 1)
    return [axis for axis in long if not independent >> axis & 1][-3:]


def _check_strict(header: Header, own: Header, box: tuple[range, ...], cut: list[int]) -> None:
    periodic, independent, before, after = _axis_sets(header)
    for axis in cut:
        wraps = periodic >> axis & 1
        before |= (wraps or box[axis].start > 0) << axis
        after |= (wraps or box[axis].stop < header.shape[axis]) << axis
    require(_axis_sets(own) == [periodic, independent, before, after], "a slab has its ghost cells")
    require(
        (own.features >> 2, own.extra[28:]) == (header.features >> 2, header.extra[28:]),
        "a slab keeps what the field does",
    )


def _cut(length: int, pieces: int) -> list[range]:
    starts = [-(-piece * length // pieces) for piece in range(pieces + 1)]
    return [range(start, end) for start, end in itertools.pairwise(starts)]
