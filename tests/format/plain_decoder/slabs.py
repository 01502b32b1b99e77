"""format-slabs.md."""

import itertools
import math
from collections.abc import Iterator

from .container import ABS, DENSE, HEADER_SEED, Header, checksum, read_header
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
    require(header.codec == DENSE and header.chunks == math.prod(table), "the slabs are counted")
    mesh_axes = Mesh(header.shape).axes
    for axis, (length, pieces) in enumerate(zip(header.shape, table, strict=True)):
        require(1 <= pieces <= length // (2 if axis in mesh_axes else 1), "no piece is too thin")
    seams = header.seams | {axis for axis in mesh_axes if table[axis] > 1}

    for number, box in enumerate(itertools.product(*map(_cut, header.shape, table))):
        expected = reader.number(32)
        slab = reader.take(Reader(stream, reader.position + _LENGTH_OFFSET).number(64))
        require(checksum(slab, number) == expected, "each slab's checksum is right")
        own = read_header(slab)
        require(own.shape == tuple(map(len, box)) and own.seams == seams, "a slab fits its box")
        require(
            (own.codec, own.type, own.epsilon, own.fill, own.bound_kind, own.has_slabs)
            == (DENSE, header.type, header.epsilon, header.fill, ABS, False),
            "a slab's header agrees with the outer one",
        )
        require(own.version == header.version, "a slab has the outer version")
        require(own.bound == float(own.epsilon), "a slab's bound is ε")
        yield box, own, slab
    require(reader.left == 0, "the last slab ends the stream")


def _cut(length: int, pieces: int) -> list[range]:
    starts = [-(-piece * length // pieces) for piece in range(pieces + 1)]
    return [range(start, end) for start, end in itertools.pairwise(starts)]
