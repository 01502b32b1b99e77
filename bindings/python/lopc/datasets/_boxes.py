"""Cuts variables into chunks, and into the boxes of whole chunks that tasks work on."""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._blocks import Box, Cells, wrapping_runs
from ._model import Dataset, Variable

Shape: TypeAlias = tuple[int, ...]

# Below this, the index of a variable's chunks takes more room than compressing them saves.
SMALL_BYTES = 4096
# 64³: large enough to compress well, and small enough for any reader's cache.
CHUNK_POINTS = 1 << 18
# Fields that are smaller than this share a chunk with the next ones.
_LEAST_CHUNK_POINTS = 1 << 16
# Thinner chunks would be mostly ghost cells, or mostly seams.
_LEAST_THICKNESS, _LEAST_DENSE_THICKNESS = 4, 16


def chunk_shape(
    shape: Shape, independent: Collection[int], is_thin: bool = False, most: Shape | None = None
) -> Shape:
    """Nearly cubic within a field, and cut evenly so that the last chunks hold little padding."""
    shape = tuple(max(1, length) for length in shape)
    most = most or shape

    def evenly(axis: int, at_most: int) -> int:
        return math.ceil(shape[axis] / math.ceil(shape[axis] / max(1, min(at_most, most[axis]))))

    chunks = [
        1 if axis in independent else evenly(axis, length) for axis, length in enumerate(shape)
    ]
    while math.prod(chunks) > CHUNK_POINTS:
        axis = chunks.index(max(chunks))
        chunks[axis] = evenly(axis, chunks[axis] * 15 // 16)
    for axis in () if is_thin else sorted(independent, reverse=True):
        chunks[axis] = evenly(axis, _LEAST_CHUNK_POINTS // math.prod(chunks))
    return tuple(chunks)


def chunks_for(
    variable: Variable, independent: Collection[int], is_dense: bool, points: int
) -> Shape:
    """`chunk_shape`, made thinner where it would cut across too many of the variable's own chunks.

    If those are whole planes, a thick chunk needs many, and a task that holds only `points` would
    decode each plane again for every box that it is cut into.
    """
    least = _LEAST_DENSE_THICKNESS if is_dense else _LEAST_THICKNESS
    most = list(variable.shape)
    while True:
        chunks = chunk_shape(variable.shape, independent, is_dense, tuple(most))
        pairs = enumerate(zip(chunks, variable.chunks or chunks, strict=True))
        across = [axis for axis, (ours, theirs) in pairs if ours >= 2 * max(theirs, least)]
        if not across or math.prod(covering(variable, chunks)) <= points:
            return chunks
        most[across[0]] = chunks[across[0]] // 2


def covering(variable: Variable, chunks: Shape) -> Shape:
    """The least box of whole `chunks` that is as large as one that the variable is stored in."""
    sizes = zip(chunks, variable.chunks or chunks, variable.shape, strict=True)
    return tuple(
        ours * max(1, math.ceil(min(theirs, length) / ours)) for ours, theirs, length in sizes
    )


def box_shape(variable: Variable, chunks: Shape, points: int) -> Shape:
    """Whole `chunks`, at least one and at most `points` in all.

    The box first grows to cover the chunks that the variable is stored in, so that those are
    decoded once, and then along its rows.
    """
    box = list(chunks)
    for goal in variable.chunks or chunks, variable.shape:
        for axis in reversed(range(len(box))):
            needed = -(-min(goal[axis], variable.shape[axis]) // chunks[axis])
            affordable = points * box[axis] // (math.prod(box) * chunks[axis])
            box[axis] = max(box[axis], min(needed, affordable) * chunks[axis])
    return tuple(box)


def cover(outer: Box, step: Shape) -> Iterator[Box]:
    cuts = (
        [slice(start, min(start + by, part.stop)) for start in range(part.start, part.stop, by)]
        for part, by in zip(outer, step, strict=True)
    )
    return itertools.product(*cuts)


def shifted(box: Box, shape: Shape, by: Shape) -> Box:
    """With each of its faces that is not the field's moved back."""
    return tuple(
        slice(*(edge - back if 0 < edge < length else edge for edge in (part.start, part.stop)))
        for part, length, back in zip(box, shape, by, strict=True)
    )


def everything(shape: Shape) -> Box:
    return tuple(slice(0, length) for length in shape)


def lengths(box: Box) -> Shape:
    return tuple(part.stop - part.start for part in box)


def for_copying(variable: Variable) -> Iterator[Box]:
    step = box_shape(variable, (1,) * len(variable.shape), CHUNK_POINTS)
    return cover(everything(variable.shape), step)


def read(dataset: Dataset, path: str, box: Box, ghost: Cells) -> NDArray[Any]:
    """A box with its ghost cells, which wrap round where they pass a border. In native order."""
    variable = dataset.variables[path]
    runs = [
        list(wrapping_runs(part.start - before, part.stop + after, length))
        for part, (before, after), length in zip(box, ghost, variable.shape, strict=True)
    ]

    def joined(chosen: Box) -> NDArray[Any]:
        if len(chosen) == len(runs):
            return dataset.read(path, chosen)
        pieces = [joined((*chosen, run)) for run in runs[len(chosen)]]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, len(chosen))

    return np.asarray(joined(()), variable.dtype.newbyteorder("="), order="C")


def within(inner: Box, inner_ghost: Cells, outer: Box, outer_ghost: Cells) -> Box:
    """Where one box with its ghost cells lies in the array that holds another with its own."""
    return tuple(
        slice(part.start - before - origin, part.stop + after - origin)
        for part, (before, after), around, (margin, _) in zip(
            inner, inner_ghost, outer, outer_ghost, strict=True
        )
        for origin in [around.start - margin]
    )
