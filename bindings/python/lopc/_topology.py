"""The checker, which shares no code with the compressor."""

import math
from collections.abc import Iterable, Sequence
from mmap import mmap
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _arrays, _grid, _masks, _native
from ._arguments import Stream
from ._codec import decompress, info
from ._grid import Axes, Fill, Ghost, Keep
from ._results import Report


def verify(
    original: ArrayLike,
    other: ArrayLike | Stream,
    *,
    abs: float | None = None,
    noa: float | None = None,
    rel: float | None = None,
    fill: Fill = None,
    valid_range: Sequence[float] | None = None,
    value_range: Sequence[float] | None = None,
    strict: bool = False,
    keep: Keep = None,
    periodic: Axes = None,
    independent: Axes = None,
    ghost: Ghost = None,
    pairs: bool = False,
    basins: bool = False,
    ssim: bool = True,
    threads: int | None = None,
) -> Report:
    """Measures the error, the changed comparisons and the false critical points of a decoded field.

    Args:
        original: The field before compression.
        other: An array that any compressor has decoded, or a stream. A stream is held to all that
            it promises, which the arguments override or add to.
        abs: An absolute bound to check in exact arithmetic.
        noa: The same, as a share of the range of the original's valid values.
        rel: The same, as a share of each original value's magnitude.
        fill: The value or values that mark missing points.
        valid_range: (least, greatest); values outside are missing.
        value_range: The range of the whole field, if `original` is a block of it.
        strict: Holds `other` to the guarantee of `strict` and `round`: the same comparisons of
            neighbours, signs and range. `keep` and `periodic` imply it.
        keep: Holds it to "persistence" or "flow" too.
        periodic: The axes whose two ends are neighbours.
        independent: The axes that count separate fields.
        ghost: The original's ghost cells: a width, or a (before, after) pair for each axis. If
            `other` has them too, the two are boxes of larger fields, and the counts of all such
            boxes add up to those of the whole.
        pairs: Also counts the changed persistence pairs.
        basins: Also counts the points that changed basin.
        ssim: False saves the time that SSIM takes.
        threads: The most CPU threads to use; all cores by default.

    Returns:
        A dictionary. The guarantee held if its list `broken` is empty.
    """
    bound = None if abs is noa is rel is None else _arguments.bound(abs, noa, rel)
    stream = _arguments.stream(other) if _is_stream(other) else None
    described = None if stream is None else info(stream)
    fills = _grid.fills(fill)
    marker = fills[0] if fills else None
    if marker is None and described is not None and described["fill"] != _masks.TAG:
        marker = described["fill"]

    before, _ = _masks.filled(original, marker)
    checks = _checks(before.ndim, fill, valid_range, independent, threads)
    kept = _grid.keep(keep)
    checks.update(
        bound=bound,
        periodic=_grid.axes("periodic", periodic, before.ndim),
        value_range=_grid.ends("value_range", value_range),
        ghost=_ghost(ghost, before.ndim),
        strict=bool(strict),
        flow="flow" in kept,
        persistence="persistence" in kept,
        pairs=bool(pairs),
        basins=bool(basins),
        ssim=bool(ssim),
    )
    if stream is not None and described is not None:
        # A stream gets no more memory than its original has.
        if math.prod(described["shape"]) > before.size:
            raise ValueError(
                f"the original has shape {before.shape} and the stream {described['shape']}; "
                "compare fields of one shape"
            )
        out = np.empty(described["shape"], described["dtype"])
        other = decompress(stream, out, threads=threads)
    after, _ = _masks.filled(other, marker)
    if before.dtype != after.dtype:
        raise TypeError(
            f"the original holds {before.dtype} and the other field {after.dtype}; "
            "convert the narrower one with `.astype('float64')`, which is exact"
        )
    buffers = _arrays.buffer(before), _arrays.buffer(after)
    return _native.verify(*buffers, (before.shape, after.shape), stream, checks)


def _ghost(value: Ghost, rank: int) -> int | list[tuple[int, int]] | None:
    """One width stays so, for the library knows which axes have neighbours."""
    if value is None:
        return None
    cells = _grid.ghost(value, rank, ())
    return cells if isinstance(value, Iterable) or not cells else cells[0][0]


def _checks(
    rank: int,
    fill: Fill,
    valid_range: Sequence[float] | None,
    independent: Axes,
    threads: int | None,
) -> dict[str, Any]:
    """What both calls tell the checker, with all else turned off."""
    return {
        "fills": None if fill is None else _grid.fills(fill),
        "valid_range": _grid.ends("valid_range", valid_range),
        "independent": _grid.axes("independent", independent, rank),
        "threads": _arguments.threads(threads),
        "bound": None,
        "periodic": [],
        "value_range": None,
        "ghost": None,
        **dict.fromkeys(["strict", "flow", "persistence", "pairs", "basins", "ssim"], False),
    }


def _is_stream(other: object) -> bool:
    if isinstance(other, np.ndarray):
        return bool(other.dtype == np.uint8 and other.ndim == 1)
    return isinstance(other, bytes | bytearray | mmap) or (
        isinstance(other, memoryview) and other.itemsize == 1
    )


def critical_points(
    array: ArrayLike,
    *,
    fill: Fill = None,
    valid_range: Sequence[float] | None = None,
    independent: Axes = None,
    threads: int | None = None,
) -> dict[str, NDArray[np.intp]]:
    """Finds a field's critical points as TTK does.

    Missing points (NaN, ±∞, fills, values outside `valid_range`, and masked ones) are holes in the
    mesh. No edge runs along an `independent` axis.

    Returns:
        For "minimum", "saddle1", "saddle2", "maximum" and "degenerate", the rising linear indices
        in C order. `np.unravel_index(indices, array.shape)` turns them into coordinates.
    """
    values, _ = _masks.filled(array, None)
    checks = _checks(values.ndim, fill, valid_range, independent, threads)
    found = _native.critical_points(_arrays.buffer(values), values.shape, checks)
    return {kind: np.frombuffer(indices, np.intp).copy() for kind, indices in found.items()}
