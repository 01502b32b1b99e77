"""The array-to-bytes codec for Zarr format 3. Reading such an array needs no import."""

import asyncio
import copy
import inspect
import warnings
from collections.abc import Iterator
from types import FrameType
from typing import Any, Self

import numpy as np
from zarr.abc.codec import ArrayArrayCodec, ArrayBytesCodec
from zarr.codecs import ShardingCodec, TransposeCodec
from zarr.core.array_spec import ArraySpec
from zarr.core.buffer import Buffer, NDBuffer

from . import _arrays, _native, _warnings
from ._chunks import Axis, ChunkOptions, decode

__all__ = ["LopcCodec"]


class LopcCodec(ChunkOptions, ArrayBytesCodec):
    """Compresses the chunks of a Zarr format 3 array, and keeps the order across their borders.

    Give it as the array's `serializer`, with no filters, and best with `compressors=None`.

    Args:
        abs: No value changes by more than this, however often its chunk is rewritten.
            `lopc.absolute_bound` computes it from a share of the whole array's range.
        fill: The value that marks missing points. By default it is the array's `fill_value`,
            unless that is 0.
        codec: "dense" by default, "strict", or "fast" together with `seams=False`.
        seams: True stores every chunk's faces exactly, since a Zarr array can grow along any axis.
            Axis numbers limit that to those axes. False lets the order break at chunk borders. An
            axis along which chunks are one point thick counts independent fields, and has no seams.
        rel, keep, periodic, independent, valid_range: As for `lopc.compress`. These, and several
            fills, choose the codec "strict". With it, chunks that are one point thick along an
            axis that is not `independent` are stored without loss.
    """

    is_fixed_size = False
    _is_from_metadata = False
    # The array that this codec serves, once `validate` has told it.
    _axes: tuple[Axis, ...] = ()

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        codec = cls(**data.get("configuration", {}))
        object.__setattr__(codec, "_is_from_metadata", True)
        return codec

    def to_dict(self) -> dict[str, Any]:
        return {"name": "lopc", "configuration": self._configuration()}

    def evolve_from_array_spec(self, array_spec: ArraySpec) -> Self:
        # Unlike `validate`, this is also called inside a shard.
        _arrays.float_type(array_spec.dtype.to_native_dtype())
        self._store([((1,), None)] * array_spec.ndim)  # Checks the axes that the options name.
        if culprit := next(filter(_changes_the_field, _codecs_being_set_up()), None):
            problem = (
                f"the filter {type(culprit).__name__} changes the values or their mesh before LOPC "
                "sees them, so the guarantee would not hold for the array; leave it out"
            )
            if not self._is_from_metadata:
                raise ValueError(problem)
            warnings.warn(problem, stacklevel=2)  # What has been stored must stay readable.
        # `validate` writes into the result, and one codec may be given to many arrays.
        if self._axes and self._has_named_seams() and _is_called_by_shard():
            return self._with_all_seams()
        return copy.copy(self)

    def validate(self, *, shape: tuple[int, ...], dtype: Any, chunk_grid: Any) -> None:
        if _is_called_by_shard():
            return  # `shape` is then a shard's, which says nothing of the array's.
        lengths = getattr(chunk_grid, "chunk_shapes", None) or chunk_grid.chunk_shape
        axes = tuple(
            (tuple(map(int, np.atleast_1d(chunks))), (length, length))
            for chunks, length in zip(lengths, shape, strict=False)
        )
        before = self._axes
        if before and [chunks for chunks, _ in before] != [chunks for chunks, _ in axes]:
            # xarray hands a stored array's codec on to a copy. Its seams were for other chunks.
            if self._has_named_seams():
                object.__setattr__(self, "seams", True)
        elif before:
            # The array has grown, and Zarr goes on writing with a codec that does not know it.
            old, new = (_native.check_layout(self._store(layout))[1] for layout in (before, axes))
            _warnings.emit([warning for warning in new if warning not in old])
        object.__setattr__(self, "_axes", axes)

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: ArraySpec) -> int:
        raise NotImplementedError("the size of an LOPC stream depends on the values")

    async def _encode_single(self, chunk_data: NDBuffer, chunk_spec: ArraySpec) -> Buffer:
        chunk = chunk_data.as_numpy_array().astype(_value_type(chunk_spec), copy=False)
        # A shard keeps the codec that it was given, which may have served another array.
        fits = len(self._axes) == chunk.ndim and all(
            length in chunks for length, (chunks, _) in zip(chunk.shape, self._axes, strict=True)
        )
        axes, fill_value = self._axes if fits else None, float(chunk_spec.fill_value)
        stream = await asyncio.to_thread(self._compress, chunk, axes, fill_value)
        return chunk_spec.prototype.buffer.from_bytes(stream)

    async def _decode_single(self, chunk_data: Buffer, chunk_spec: ArraySpec) -> NDBuffer:
        chunk = np.empty(chunk_spec.shape, _value_type(chunk_spec))
        await asyncio.to_thread(decode, chunk_data.as_numpy_array(), chunk)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)


def _is_called_by_shard() -> bool:
    """Whether the codec that is being set up lies inside a shard. Zarr has no way to ask."""
    return any(isinstance(frame.f_locals.get("self"), ShardingCodec) for frame in _callers())


def _value_type(spec: ArraySpec) -> np.dtype[Any]:
    return _arrays.float_type(spec.dtype.to_native_dtype())


def _changes_the_field(codec: object) -> bool:
    if isinstance(codec, TransposeCodec):
        return list(codec.order) != sorted(codec.order)
    return isinstance(codec, ArrayArrayCodec)


def _codecs_being_set_up() -> Iterator[object]:
    """The codecs of the array and of the shards whose metadata the callers are building.

    Zarr tells a codec nothing of the others, and a transposed cube looks like any other. The
    callers' frames are the only place to learn of it; if they change, this finds nothing.
    """
    for frame in _callers():
        if frame.f_code.co_name == "__init__":
            yield from frame.f_locals.get("codecs_parsed_partial", ())
            return
        if frame.f_code.co_name == "evolve_from_array_spec":
            yield from getattr(frame.f_locals.get("self"), "codecs", ())


def _callers() -> Iterator[FrameType]:
    """The frames of this module and of Zarr that led here, innermost first."""
    frame = inspect.currentframe()
    frame = frame and frame.f_back
    while frame and frame.f_globals.get("__name__", "").startswith((__name__, "zarr.")):
        yield frame
        frame = frame.f_back
