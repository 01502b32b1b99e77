"""format-dense.md: the four stages at its top."""

from ..container import Header
from ..mesh import Mesh
from ..reader import require
from .bins import Bins
from .coder import Coder
from .directions import decode_directions
from .model import Model
from .tiles import Point, tiles_of
from .tokens import TokenDecoder
from .values import patterns_of

WIDE, NARROW = 0, 1


def decode(header: Header, chunks: list[bytes]) -> list[int]:
    return patterns_of(*read_points(header, chunks))


def read_points(header: Header, chunks: list[bytes]) -> tuple[list[Point], Bins]:
    """Stages 1 to 3."""
    require(header.parameter in (WIDE, NARROW), "the parameter is known")
    mesh = Mesh(header.shape)
    bins = Bins(header, header.epsilon / 2 if header.parameter == NARROW else header.epsilon)
    tiles = tiles_of(mesh)
    require(len(chunks) == 1 + len(tiles), "there is a chunk for the model and each tile")
    model = Model(chunks[0])
    coders = [Coder(chunk, tile.lanes) for tile, chunk in zip(tiles, chunks[1:], strict=True)]

    for tile, coder in zip(tiles, coders, strict=True):
        TokenDecoder(header, mesh, bins, model, coder).decode(tile)
    points = sorted((point for tile in tiles for point in tile.points), key=lambda p: p.index)
    for tile, coder in zip(tiles, coders, strict=True):
        decode_directions(tile, points, mesh, model, coder)
        coder.finish()
    return points, bins
