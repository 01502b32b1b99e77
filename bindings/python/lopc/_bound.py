"""The absolute bound that a `noa` bound comes to on a whole array."""

import functools
import importlib
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from . import _arguments, _arrays, _grid, _masks, _native, _warnings
from ._grid import Fill
from ._settings import Settings
from ._warnings import Warnings

_BLOCK_POINTS = 1 << 22


def absolute_bound(array: Any, noa: float, fill: Fill = None) -> float:
    """`noa` times the range of an array's valid values: the `abs` to give a chunked store.

    It is the bound that `compress(array, noa=noa, fill=fill)` would keep. The array is read once,
    block by block, and need not fit in memory.

    Args:
        array: A NumPy, Dask, xarray, Zarr, h5py or netCDF4 array of float32 or float64.
        noa: The share of the range.
        fill: The value or values that mark missing points. Like NaN, ±∞ and masked points, they
            stay out of the range.
    """
    settings = Settings(_arguments.bound(None, noa), _grid.markers(fill))
    if isinstance(array, Mapping):
        raise TypeError(f"`array` is a {type(array).__name__}; give one of its variables")
    epsilon, _, found = survey(array, settings)
    _warnings.emit(found)
    assert epsilon is not None, "a `noa` bound is the same for all points"
    return epsilon


def survey(
    array: Any, settings: Settings
) -> tuple[float | None, tuple[float, float] | None, Warnings]:
    """The absolute bound that the settings come to, the range of the valid values, and warnings."""
    if _masks.is_lazy(array):
        (findings,) = importlib.import_module("dask").compute(lazy_findings(array, settings))
    else:
        findings = [_survey_block(settings, block) for block in _blocks(array)]
    return _native.summarise(findings, settings)


def lazy_findings(array: Any, settings: Settings) -> list[Any]:
    """What `_native.summarise` takes, as a delayed item for each block of a Dask array."""
    blocks = (array if hasattr(array, "to_delayed") else array.data).to_delayed().flat
    survey_block = importlib.import_module("dask").delayed(
        functools.partial(_survey_block, settings)
    )
    return list(map(survey_block, blocks))


def _survey_block(settings: Settings, block: Any) -> tuple[bool, list[int], list[int]]:
    return _native.survey(_arrays.buffer(_masks.filled(block, None)[0]), settings)


def _blocks(array: Any) -> Iterator[Any]:
    """Boxes of a bounded size that cover the array, each made of whole chunks if it has any."""
    shape = tuple(getattr(array, "shape", ()))
    if math.prod(shape) <= _BLOCK_POINTS:
        yield array[...] if shape else array
        return
    box = list(getattr(array, "chunks", None) or [1] * len(shape))
    for axis in reversed(range(len(shape))):
        box[axis] = min(shape[axis], box[axis] * max(1, _BLOCK_POINTS // math.prod(box)))
    cuts = (
        [slice(start, start + step) for start in range(0, length, step)]
        for length, step in zip(shape, box, strict=True)
    )
    for region in itertools.product(*cuts):
        yield array[region]
