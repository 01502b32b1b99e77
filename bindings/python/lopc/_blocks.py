"""Rounds an array, or one block of a larger field with the ghost cells that it needs."""

import dataclasses
from collections.abc import Collection, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _masks, _native
from ._settings import Settings
from ._warnings import Warnings

Box: TypeAlias = tuple[slice, ...]
Cells: TypeAlias = tuple[tuple[int, int], ...]
"""The ghost cells before and after a box, for each axis."""


def round_array(array: NDArray[Any], settings: Settings, threads: int) -> tuple[Any, Warnings]:
    """The interior, rounded. A masked array gives one with the same mask and data under it."""
    values, _ = _masks.filled(array, None)
    interior: Any = (*settings.interior(values.shape), ...)
    rounded = np.empty(values[interior].shape, values.dtype)
    buffers = _arrays.buffer(values), _arrays.buffer(rounded)
    found = _native.round_into(*buffers, values.shape, settings, threads)
    if not isinstance(array, np.ma.MaskedArray):
        return rounded, found
    mask = np.ma.getmaskarray(array)[interior].copy()
    np.copyto(rounded, np.ma.getdata(array)[interior], where=mask)
    return np.ma.MaskedArray(rounded, mask, fill_value=array.fill_value), found


def ghost_cells(
    box: Box, shape: Sequence[int], reach: Sequence[int], wrapped: Collection[int]
) -> Cells:
    """As many as `reach` says, but none past a border unless the axis is `wrapped`."""
    return tuple(
        (width, width)
        if axis in wrapped
        else (min(width, part.start), min(width, length - part.stop))
        for axis, (part, length, width) in enumerate(zip(box, shape, reach, strict=True))
    )


def wrapping_runs(start: int, stop: int, length: int) -> Iterator[slice]:
    """The pieces of a range that wraps round an axis of this length."""
    while start < stop:
        first = start % length
        count = min(length - first, stop - start)
        yield slice(first, first + count)
        start += count


def completed(
    values: NDArray[Any], ghost: Cells, reach: Sequence[int]
) -> tuple[NDArray[Any], Cells]:
    """With NaN for the ghost cells past a wall, on each side that has some but too few."""
    full = tuple(
        (width if before else 0, width if after else 0)
        for (before, after), width in zip(ghost, reach, strict=True)
    )
    if full == ghost:
        return values, ghost
    return np.pad(values, np.subtract(full, ghost), constant_values=np.nan), full


def for_block(whole: Settings, box: Box, shape: Sequence[int], ghost: Cells) -> Settings:
    """The settings of a whole field, for a box of it that has these ghost cells.

    Seams and periodic borders concern only the boxes that lie on the field's faces.
    """

    def near_a_face(axes: Sequence[int], depth: int) -> list[int]:
        return [axis for axis in axes if min(box[axis].start, shape[axis] - box[axis].stop) < depth]

    seams = near_a_face(whole.seams, 2 if "flow" in whole.keep else 1)
    return dataclasses.replace(
        whole, ghost=ghost, periodic=near_a_face(whole.periodic, 1), seams=seams
    )
