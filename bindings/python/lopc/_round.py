"""The guarantee of `strict` as ordinary floats."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

from . import _arguments, _arrays, _blocks, _labelled, _masks, _warnings
from ._grid import Fill, Ghost, Keep
from ._labelled import NamedAxes
from ._settings import Settings


def round(
    array: Any,
    *,
    abs: float | None = None,
    noa: float | None = None,
    rel: float | None = None,
    fill: Fill = None,
    threads: int | None = None,
    seams: Iterable[int] | int | None = None,
    rewritable: bool = False,
    keep: Keep = None,
    periodic: NamedAxes = None,
    independent: NamedAxes = None,
    ghost: Ghost = None,
    valid_range: Sequence[float] | None = None,
    value_range: Sequence[float] | None = None,
) -> Any:
    """Rounds a field to floats with many trailing zeros that keep all that "strict" keeps.

    Any lossless codec then shrinks them, best after a byte shuffle, and any program reads them.
    The keywords are those of `compress`. With `ghost`, the result is the interior.

    Args:
        array: float32 or float64 values. The result is of the same kind:
            - A masked array keeps its mask, and what lies under it.
            - A Dask array is rounded lazily, and the guarantee holds across its chunks. The result
              depends on the whole array's range, so computing it reads every chunk. Give
              `value_range` to spare that, and the memory that Dask may spend on holding them.
            - An xarray DataArray or Variable keeps its labels, and is lazy if its data is. Axes may
              be named by dimension. Its markers and valid range count unless you give others.
    """
    xarray = sys.modules.get("xarray")
    is_labelled = xarray is not None and isinstance(array, xarray.DataArray | xarray.Variable)
    if xarray is not None and isinstance(array, xarray.Dataset | xarray.DataTree):
        raise TypeError(
            "`array` is a whole dataset; round one of its variables, or use `lopc.pack`"
        )
    if is_labelled:
        fill = _labelled.markers(array) if fill is None else fill
        valid_range = _labelled.valid_range(array) if valid_range is None else valid_range
    names = array.dims if is_labelled else ()
    data = array.data if is_labelled else array
    data = data if _masks.is_lazy(data) else _masks.with_mask(data)
    _arrays.float_type(data.dtype)
    settings = Settings.parse(
        data.shape,
        abs=abs,
        noa=noa,
        rel=rel,
        fill=fill,
        seams=seams,
        rewritable=rewritable,
        keep=keep,
        periodic=_labelled.axes("periodic", periodic, names),
        independent=_labelled.axes("independent", independent, names),
        ghost=ghost,
        valid_range=valid_range,
        value_range=value_range,
    )
    if _masks.is_lazy(data):
        # Dask is imported by now, and need not be for anything else.
        from ._dask import round_lazily

        rounded = round_lazily(
            data, settings, 1 if threads is None else _arguments.threads(threads)
        )
    else:
        rounded, found = _blocks.round_array(data, settings, _arguments.threads(threads))
        _warnings.emit(found)
    return (
        array[settings.interior(data.shape)].copy(deep=False, data=rounded)
        if is_labelled
        else rounded
    )
