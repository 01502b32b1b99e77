"""How the time a point depends on the shape: one field's values, cut in awkward ways."""

import statistics
import time
from dataclasses import dataclass

import lopc
import numpy as np

from .fields import Array, Field

EDGE = 128
"""The side of the cube that the shapes are cut from."""


@dataclass
class ShapeResult:
    shape: tuple[int, ...]
    pieces: int
    """How many arrays of that shape were compressed, one call each."""
    compress_seconds: float
    """For each point, as is the next."""
    decompress_seconds: float


def suits(field: Field) -> bool:
    return field.values.ndim == 3 and min(field.values.shape) >= EDGE


def _pieces(cube: Array) -> list[list[Array]]:
    """The cube itself comes first."""

    def boxes(side: int) -> list[Array]:
        corners = np.ndindex((EDGE // side,) * 3)
        return [cube[tuple(slice(side * at, side * (at + 1)) for at in place)] for place in corners]

    thin = cube.reshape(EDGE, EDGE, -1, 2).transpose(2, 0, 1, 3).reshape(-1, EDGE, 2)
    return [
        [cube],
        [cube.reshape(-1, EDGE)],
        [cube.ravel()],
        [thin],
        [thin.transpose(2, 0, 1)],
        [thin.reshape(-1, 2)],
        boxes(32),
        boxes(16),
    ]


def measure(field: Field, noa: float, repeats: int) -> list[ShapeResult]:
    """`strict` on one thread, at the whole field's bound."""
    epsilon = lopc.absolute_bound(field.values, noa, fill=field.fill)
    cube = field.values[:EDGE, :EDGE, :EDGE]
    cuts = [[np.ascontiguousarray(piece) for piece in pieces] for pieces in _pieces(cube)]

    def run(pieces: list[Array], check: bool) -> tuple[float, float]:
        start = time.perf_counter()
        streams = [
            lopc.compress(
                piece, abs=epsilon, fill=field.fill, codec="strict", device="cpu", threads=1
            )
            for piece in pieces
        ]
        middle = time.perf_counter()
        decoded = [lopc.decompress(stream, device="cpu", threads=1) for stream in streams]
        end = time.perf_counter()
        for piece, after in zip(pieces, decoded, strict=True) if check else ():
            report = lopc.verify(
                piece, after, abs=epsilon, fill=field.fill, strict=True, ssim=False
            )
            if report["broken"]:
                raise SystemExit(f"strict broke {report['broken']} in shape {piece.shape}")
        return (middle - start) / cube.size, (end - middle) / cube.size

    rounds = [[run(pieces, check=turn == 0) for pieces in cuts] for turn in range(repeats)]
    return [
        ShapeResult(pieces[0].shape, len(pieces), *map(statistics.median, zip(*runs, strict=True)))
        for pieces, runs in zip(cuts, zip(*rounds, strict=True), strict=True)
    ]
