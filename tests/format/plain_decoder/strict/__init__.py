"""format-strict.md, "Header" and "Tiles"."""

import itertools
import math

from ..container import Header
from ..reader import Reader, require
from .code import entries_of
from .head import Head
from .literals import patterns_of

Size = tuple[int, int, int]


def tiles_of(header: Header) -> list[tuple[Size, list[int]]]:
    """Each tile's lengths X, Y and Z, and the indices of its points in raster order."""
    reader = Reader(header.extra)
    sides = [divmod(reader.number(32), 1 << 12) for _ in "xyz"]
    axes = [number - 1 for number, _ in sides if number]
    require(len(set(axes)) == len(axes), "the sides name different axes")
    require(all(axis < len(header.shape) for axis in axes), "the sides name axes of the shape")
    require(all(1 <= n <= (2048 if axis else 1) for axis, n in sides), "the sides are in range")
    even = (length + length % 2 for _, length in sides if length > 1)
    require(math.prod(even) <= 4096, "a tile has at most 4,096 points")

    full = {number - 1: length for number, length in sides}
    strides = [math.prod(header.shape[axis + 1 :]) for axis in range(len(header.shape))]
    starts = (range(0, length, full.get(axis, 1)) for axis, length in enumerate(header.shape))
    tiles = []
    for start in itertools.product(*starts):
        first = sum(place * stride for place, stride in zip(start, strides, strict=True))
        xs, ys, zs = (
            [step * strides[n - 1] for step in range(min(side, header.shape[n - 1] - start[n - 1]))]
            if n
            else [0]
            for n, side in sides
        )
        indices = [first + sum(steps) for steps in itertools.product(zs, ys, xs)]
        tiles.append(((len(xs), len(ys), len(zs)), indices))
    return tiles


def decode(header: Header, chunks: list[bytes]) -> list[int]:
    require((header.version, header.parameter) == (2, 0), "the version is 2 and the parameter 0")
    tiles = tiles_of(header)
    require(len(tiles) == len(chunks), "there is a chunk for each tile")
    field = [0] * math.prod(header.shape)
    for (size, indices), chunk in zip(tiles, chunks, strict=True):
        for index, pattern in zip(indices, _decode_tile(header, size, chunk), strict=True):
            field[index] = pattern
    return field


def _decode_tile(header: Header, size: Size, chunk: bytes) -> list[int]:
    reader, bits, points = Reader(chunk), header.type.bits, math.prod(size)
    require(bits <= 8 * len(chunk) <= bits * points, "a chunk is no longer than its values")
    if 8 * len(chunk) == bits:
        return [reader.number(bits)] * points
    if 8 * len(chunk) == bits * points:
        return [reader.number(bits) for _ in range(points)]
    head = Head(header.type, size, reader)
    entries = entries_of(head, size, reader.take(4 * head.code_words))
    return patterns_of(head, entries, reader.take(reader.left))
