"""format.md, "Header" and "Index and checksums"."""

import math
import struct
from dataclasses import dataclass
from fractions import Fraction

from .extremes import EXACT, HAS_ZERO, Extremes
from .floats import TYPES, FloatType
from .reader import Reader, require

FAST, DENSE, STRICT = 0, 1, 2
ABS, NOA, REL = 0, 1, 2
HEADER_SEED = 0xFFFFFFFF

_FIXED = struct.Struct("<4sHBBBBBBIQddQIII")
_HAS_FILL, _HAS_SLABS = 1, 2
_CHECKSUM_POSITION = 14


@dataclass(frozen=True)
class Header:
    version: int
    codec: int
    type: FloatType
    bound_kind: int
    bound: float
    epsilon: Fraction
    fill: int | None  # Its bit pattern.
    has_slabs: bool
    seams: frozenset[int]
    parameter: int
    chunks: int
    shape: tuple[int, ...]
    features: int
    extra: bytes  # The codec's own words.

    @property
    def size(self) -> int:
        return _FIXED.size + 8 * len(self.shape) + len(self.extra)

    @property
    def extremes(self) -> Extremes:
        """Those of `fast` and `dense`."""
        if self.version == 1:
            return Extremes.unlimited(self.type)
        return Extremes.read(self.type, self.features, self.extra)

    @property
    def fill_key(self) -> int | None:
        """The key of a finite fill."""
        if self.fill is None or abs(self.type.key(self.fill)) >= self.type.infinite_key:
            return None
        return self.type.key(self.fill)

    @property
    def usual_missing(self) -> int:
        return self.type.quiet_nan if self.fill is None else self.fill


def checksum(data: bytes, seed: int, leave_out: int | None = None) -> int:
    require(len(data) % 4 == 0, "lengths are multiples of 4")
    total = 0
    for position, (word,) in enumerate(struct.iter_unpack("<I", data)):
        x = (word + (((position + 1) * 0x9E3779B9) ^ (seed * 0x632BE5AB))) % 2**32
        x = (x ^ (x >> 16)) * 0x85EBCA6B % 2**32
        x = (x ^ (x >> 13)) * 0xC2B2AE35 % 2**32
        if position != leave_out:
            total += x ^ (x >> 16)
    return total % 2**32


def read_header(stream: bytes) -> Header:
    reader = Reader(stream)
    fields = _FIXED.unpack(reader.take(_FIXED.size))
    magic, version, codec, extra_words, value_type, bound_kind, rank, features = fields[:8]
    seams, length, bound, epsilon, fill, parameter, chunks, expected = fields[8:]
    require(magic == b"LOPC" and version in (1, 2), "the magic and the version are known")
    require(extra_words <= (0 if version == 1 else 64), "there are not too many extra words")
    shape = tuple(reader.number(64) for _ in range(rank))
    extra = reader.take(4 * extra_words)
    actual = checksum(stream[: reader.position], HEADER_SEED, _CHECKSUM_POSITION)
    require(actual == expected, "the header's checksum is right")
    require(length == len(stream), "the stream is as long as its header says")
    require(codec in (FAST, DENSE, STRICT) and value_type in TYPES, "the codec and type are known")
    require(bound_kind <= (REL if codec == STRICT else NOA), "the kind of bound is known")
    known = _HAS_FILL | _HAS_SLABS | (0 if version == 1 else EXACT | HAS_ZERO)
    if version == 2 and (codec == FAST or (codec == DENSE and parameter >> 31)):
        known |= 0xF0  # The narrowing.
    require(codec == STRICT or features & ~known == 0, "the features are known")
    require(rank <= 32 and seams >> rank == 0, "the rank is at most 32, and seams are on axes")
    require(0 <= epsilon < math.inf, "ε is finite and not negative")
    return Header(
        version=version,
        codec=codec,
        type=TYPES[value_type],
        bound_kind=bound_kind,
        bound=bound,
        epsilon=Fraction(epsilon),
        fill=fill if features & _HAS_FILL else None,
        has_slabs=bool(features & _HAS_SLABS),
        seams=frozenset(axis for axis in range(rank) if seams >> axis & 1),
        parameter=parameter,
        chunks=chunks,
        shape=shape,
        features=features,
        extra=extra,
    )


def read_chunks(header: Header, stream: bytes) -> list[bytes]:
    reader = Reader(stream, header.size)
    index = [(reader.number(32), reader.number(32)) for _ in range(header.chunks)]
    chunks = []
    for number, (length, expected) in enumerate(index):
        chunks.append(reader.take(length))
        require(checksum(chunks[-1], number) == expected, "each chunk's checksum is right")
    require(reader.left == 0, "the last chunk ends the stream")
    return chunks
