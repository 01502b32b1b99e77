"""Arrays to streams and back."""

import math
from collections.abc import Iterable
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _arrays, _cuda, _masks, _native, _warnings
from ._arguments import Codec, Device, Settings, Stream
from ._arrays import Array
from ._cuda import CudaArray
from ._region import Index, Region
from ._results import Info

_Out = TypeVar("_Out", bound=Array | CudaArray)


def compress(
    array: ArrayLike | CudaArray,
    *,
    abs: float | None = None,
    noa: float | None = None,
    fill: float | None = None,
    codec: Codec = "fast",
    device: Device = "auto",
    threads: int | None = None,
    seams: Iterable[int] | int | None = None,
    rewritable: bool = False,
) -> bytes:
    """Compresses a field within an error bound, and keeps the order of neighbouring points.

    Args:
        array: float32 or float64 values, with any strides and byte order. With more than three
            axes longer than 1, the leading ones count independent fields. The masked points of a
            masked array are missing values. A C-contiguous CuPy, PyTorch, JAX or Numba device array
            is compressed on its GPU, behind the work on its stream.
        abs: No value changes by more than this. 0 is lossless. Give either this or `noa`.
        noa: The same, as a share of the range (max − min) of the valid values.
        fill: The value that marks missing points. Like NaN and ±∞, they come back exactly and
            stay out of the range. Masked points are stored as this value if it is given.
        codec: "fast", or "dense" for a far smaller stream that is slower to decode.
        device: "cpu", "gpu", or "auto" for a GPU if there is one. The bytes are the same.
        threads: The most CPU threads to use. None or 0 stands for all cores.
        seams: The axes along which this array is a block of a larger one, or True for all. Their
            faces come back exactly, which keeps the order between blocks. Needs "dense" and `abs`.
        rewritable: Keeps a value within `abs` of its first original however often the array is
            decoded, changed elsewhere and compressed again. Needs `abs`. "fast" always does; with
            "dense" it costs up to a bit a point.

    Raises:
        TypeError: The values or an argument are of the wrong type.
        ValueError: An argument is wrong, or two do not go together.
        DeviceError: A GPU was asked for and cannot be used.
    """
    bound, fill = _arguments.bound(abs, noa), _arguments.optional_number("fill", fill)
    codec_name = _arguments.name("codec", codec)
    where = _arguments.name("device", device), _arguments.threads(threads)
    if fill is not None and math.isnan(fill):
        fill = None

    def settings(rank: int, fill: float | None) -> Settings:
        return bound, fill, codec_name, _arguments.axes(seams, rank), bool(rewritable)

    if on_device := _cuda.describe(array, device):
        if 0 not in on_device.shape:
            return _native.compress_device(on_device, settings(len(on_device.shape), fill))
        array = np.empty(on_device.shape, on_device.dtype)

    values, is_masked = _masks.filled(array, fill)
    chosen = settings(values.ndim, _masks.TAG if is_masked and fill is None else fill)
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
