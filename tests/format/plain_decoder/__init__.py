"""A second decoder, written from the format's pages in `docs/` and sharing nothing with the first.

It shows that those pages are enough. It is meant to be read beside them, and is slow.
"""

import itertools
import math
from dataclasses import dataclass, replace

from . import dense, fast, slabs, strict
from .container import FAST, STRICT, Header, read_chunks, read_header
from .reader import DamagedError

__all__ = ["DamagedError", "Field", "decode"]

PACKED_AS_FAST = 1 << 31


@dataclass(frozen=True)
class Field:
    dtype: str
    shape: tuple[int, ...]
    values: bytes  # Little-endian, in C order.


def decode(stream: bytes) -> Field:
    header = read_header(stream)
    bits = header.type.bits
    values = (pattern.to_bytes(bits // 8, "little") for pattern in _patterns(header, stream))
    return Field(f"f{bits}", header.shape, b"".join(values))


def _patterns(header: Header, stream: bytes) -> list[int]:
    if header.has_slabs:
        field: dict[tuple[int, ...], int] = {}
        for box, slab_header, slab in slabs.read(header, stream):
            field.update(zip(itertools.product(*box), _patterns(slab_header, slab), strict=True))
        assert len(field) == math.prod(header.shape)
        return [field[point] for point in sorted(field)]
    chunks = read_chunks(header, stream)
    if header.codec == FAST:
        return fast.decode(header, chunks)
    if header.codec == STRICT:
        return strict.decode(header, chunks)
    if header.parameter & PACKED_AS_FAST:
        return fast.decode(replace(header, parameter=header.parameter - PACKED_AS_FAST), chunks)
    return dense.decode(header, chunks)
