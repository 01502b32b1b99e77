"""Arrays to streams and back."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _arrays, _cuda, _grid, _masks, _native, _strided, _warnings
from ._arguments import Codec, Device, Stream
from ._arrays import Array
from ._cuda import CudaArray
from ._grid import Axes, Fill, Ghost, Keep
from ._region import Index, Region
from ._results import Info
from ._settings import Settings
from ._strided import Strided

_Out = TypeVar("_Out", bound=Array | CudaArray)


def compress(
    array: ArrayLike | CudaArray,
    *,
    abs: float | None = None,
    noa: float | None = None,
    rel: float | None = None,
    fill: Fill = None,
    codec: Codec | None = None,
    device: Device = "auto",
    threads: int | None = None,
    seams: Iterable[int] | int | None = None,
    rewritable: bool = False,
    keep: Keep = None,
    periodic: Axes = None,
    independent: Axes = None,
    ghost: Ghost = None,
    valid_range: Sequence[float] | None = None,
    value_range: Sequence[float] | None = None,
    pad_to: Sequence[int] | None = None,
) -> bytes:
    """Compresses a field within an error bound, and keeps the order of neighbouring points.

    `rel`, several fills, and the options from `keep` on need the codec "strict", and choose it
    unless another is named.

    Args:
        array: float32 or float64 values, with any strides and byte order. With more than three
            axes longer than 1, the leading ones count independent fields. The masked points of a
            masked array are missing values. A CuPy, PyTorch, JAX or Numba device array
            is compressed on its GPU, behind the work on its stream.
        abs: No value changes by more than this. 0 is lossless. Give one of `abs`, `noa` and `rel`.
        noa: The same, as a share of the range (max − min) of the valid values.
        rel: The same, as a share of each value's own magnitude.
        fill: The value or values that mark missing points. Like NaN and ±∞, they come back exactly
            and stay out of the range. Masked points are stored as the first, if any is given.
        codec: "fast", the default; "dense" for a far smaller stream that is slower to decode; or
            "strict", which keeps `<`, `=` and `>` between all 8 or 26 neighbours, signs and range.
        device: "cpu", "gpu", or "auto" for a GPU if there is one. The bytes are the same.
        threads: The most CPU threads to use. None or 0 stands for all cores.
        seams: The axes along which this array is a block of a larger one, or True for all. Their
            faces come back exactly, which keeps the order between blocks. Not with "fast".
        rewritable: Keeps a value within `abs` or `rel` of its first original however often the
            array is decoded, changed elsewhere and compressed again. "fast" always does; with the
            others it costs up to a bit a point.
        keep: "persistence" keeps persistence diagrams, and "flow" each point's highest and lowest
            neighbour and so its basins. One name or a list.
        periodic: The axes whose two ends are neighbours.
        independent: The axes that count separate fields, such as time steps or components.
        ghost: Cells round the block that hold its neighbours' values: a width for the axes that
            have neighbours, or a (before, after) pair for each axis. They are read and not stored.
        valid_range: (least, greatest); values outside are missing.
        value_range: (least, greatest) of the whole field, of which `noa` is then a share.
        pad_to: A shape to pad the interior to, with the first fill or else NaN.

    Raises:
        TypeError: The values or an argument are of the wrong type.
        ValueError: An argument is wrong, or two do not go together.
        DeviceError: A GPU was asked for and cannot be used.
    """
    where = _arguments.name("device", device), _arguments.threads(threads)
    settings = functools.partial(
        Settings.parse,
        abs=abs,
        noa=noa,
        rel=rel,
        codec=codec,
        seams=seams,
        rewritable=rewritable,
        keep=keep,
        periodic=periodic,
        independent=independent,
        ghost=ghost,
        valid_range=valid_range,
        value_range=value_range,
        pad_to=pad_to,
    )
    fills = _grid.markers(fill)
    if on_device := _cuda.describe(array, device):
        if 0 not in on_device.shape:
            stream, found = _native.compress_device(
                on_device, settings(on_device.shape, fill=fills)
            )
            _warnings.emit(found)
            return stream
        array = np.empty(on_device.shape, on_device.dtype)

    if _strided.lies_well(array) and not array.flags.c_contiguous:
        chosen = settings(array.shape, fill=fills)
        stream, found = _native.compress_view(Strided.of(array), chosen, *where)
        _warnings.emit(found)
        return stream

    values, is_masked = _masks.filled(array, fills[0] if fills else None)
    chosen = settings(values.shape, fill=_masks.TAG if is_masked and not fills else fills)
    stream, found = _native.compress(_arrays.buffer(values), values.shape, chosen, *where)
    _warnings.emit(found)
    return stream


@overload
def decompress(
    stream: Stream,
    out: None = None,
    device: Device = "auto",
    threads: int | None = None,
    *,
    region: Index | None = None,
    max_decoded_bytes: int | None = None,
) -> Array: ...
@overload
def decompress(
    stream: Stream,
    out: _Out,
    device: Device = "auto",
    threads: int | None = None,
    *,
    region: Index | None = None,
    max_decoded_bytes: int | None = None,
) -> _Out: ...
def decompress(
    stream: Stream,
    out: Any = None,
    device: Device = "auto",
    threads: int | None = None,
    *,
    region: Index | None = None,
    max_decoded_bytes: int | None = None,
) -> Any:
    """Decodes a stream into an array of the type and shape that were compressed.

    A masked array that was compressed without `fill` comes back as a masked array.

    Args:
        stream: What `compress` returned, as any bytes-like object.
        out: A NumPy or device array of that type and shape to decode into, and to return. It is
            complete when the call returns; after an error it may hold anything.
        device: "cpu", "gpu", or "auto" for a GPU if there is one. The values are the same.
        threads: The most CPU threads to use; all cores by default.
        region: The part to decode, as `np.s_[70:86, :, 60:76]`. With "fast" and "strict" only the
            chunks that hold it are read, so the stream may be a mapped file.
        max_decoded_bytes: The largest array to allocate. By default that is 256 MiB or 131,072
            times the stream's length, whichever is more. It does not apply to `out`.

    Raises:
        StreamError: The stream is damaged, of a later version, or above the ceiling.
        TypeError, ValueError: `out` does not match the stream, or another argument is wrong.
        DeviceError: A GPU was asked for and cannot be used.
    """
    stream = _arguments.stream(stream)
    where = _arguments.name("device", device), _arguments.threads(threads)
    if max_decoded_bytes is not None:
        max_decoded_bytes = _arguments.count("max_decoded_bytes", max_decoded_bytes, 0)
    described = _native.info(stream)
    dtype, fill = np.dtype(described["dtype"]), described["fill"]
    part = None if region is None else Region.of(region, described["shape"])
    shape = described["shape"] if part is None else part.shape

    def allocate(shape: tuple[int, ...]) -> Array:
        _native.check_size(stream, math.prod(shape) * dtype.itemsize, max_decoded_bytes)
        return np.empty(shape, dtype)

    def decode(values: Array) -> None:
        if part is None:
            _native.decompress_into(stream, _arrays.buffer(values), *where)
            return
        box = values if part.is_box else allocate(part.box_shape)
        buffer = _arrays.buffer(box)
        _native.decompress_region_into(stream, part.ranges, buffer, *where, max_decoded_bytes)
        if box is not values:
            values[...] = part.pick(box)

    if out is None:
        decode(values := allocate(shape))
        if fill == _masks.TAG and (mask := _masks.mask_of(values, fill)).any():
            return np.ma.MaskedArray(values, mask)
        return values

    if on_device := _cuda.describe(out, device):
        if part is not None:
            raise ValueError("a `region` is decoded in host memory; give a NumPy array as `out`")
        _check_destination(dtype, shape, on_device.dtype, on_device.shape, on_device.is_writable)
        if 0 not in shape:
            _native.decompress_into_device(stream, on_device)
        return out

    if not isinstance(out, np.ndarray):
        raise TypeError(f"`out` is of type {type(out).__name__}; pass a NumPy or CUDA array")
    _check_destination(dtype, shape, out.dtype, out.shape, out.flags.writeable)
    target = np.asarray(out)
    if part is None and _strided.lies_well(target) and not target.flags.c_contiguous:
        _native.decompress_into_view(stream, Strided.of(values := target), *where)
    else:
        decode(values := target if _arrays.is_plain(target, dtype) else np.empty(shape, dtype))
    if values is not target:
        target[...] = values
    if target is not out and isinstance(out, np.ma.MaskedArray):
        out.mask = True  # Makes sure that there is one. Only writing into it clears a hard mask.
        np.ma.getmaskarray(out)[...] = _masks.mask_of(values, fill)
    return out


def _check_destination(
    stored: np.dtype[Any],
    needed: tuple[int, ...],
    dtype: np.dtype[Any],
    shape: tuple[int, ...],
    is_writable: bool,
) -> None:
    if dtype.type is not stored.type:
        raise TypeError(
            f"the stream holds {stored}, but `out` holds {dtype}; "
            f"decode into {stored} (narrowing afterwards can break the order)"
        )
    if shape != needed:
        raise ValueError(f"`out` has shape {shape}; give it the shape {needed}")
    if not is_writable:
        raise ValueError("`out` is read-only; pass a writable array")


def info(stream: Stream) -> Info:
    """Describes a whole stream. It checks header, index and length, but decodes nothing.

    Raises:
        StreamError: The stream is damaged or of a later version.
    """
    return _native.info(_arguments.stream(stream))


def stream_length(streams: Stream) -> int:
    """The length of the first of several streams that lie end to end.

    Raises:
        StreamError: The bytes do not begin with a whole, intact stream.
    """
    return _native.stream_length(_arguments.stream(streams))
