"""Streams that stay in device memory, and calls that do not wait.

An array is anything with the CUDA Array Interface or DLPack, with any strides. A buffer is such an
array too, contiguous and of any type.

    job = lopc.gpu.prepare_compress(field, out, noa=1e-3, codec="strict")
    scratch = cupy.empty(job.scratch_size, "uint8")
    outcome = cupy.empty(lopc.gpu.OUTCOME.itemsize, "uint8")
    job.launch(scratch, outcome, stream)          # in the time loop, or once in a graph's capture
    (length,) = lopc.gpu.lengths(outcome.get())
"""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _batch, _cuda, _native
from ._arguments import Codec
from ._cuda import CudaArray, DeviceArray
from ._settings import Settings

__all__ = [
    "OUTCOME",
    "Job",
    "compress_into",
    "decompress_into",
    "lengths",
    "max_compressed_size",
    "prepare_compress",
    "prepare_decompress",
]

OUTCOME = np.dtype([("size", "u8"), ("status", "i4"), ("reserved", "u4")])
"""What a job leaves on the device for each array: the stream's length, and 0 or C's error code."""


def _buffer(name: str, array: Any, *, is_written: bool, is_ordered: bool) -> DeviceArray:
    found = _cuda.memory(f"`{name}`", array, is_ordered=is_ordered)
    if not found.is_contiguous:
        raise ValueError(f"`{name}` is not contiguous; pass a plain buffer")
    return _writable(name, found) if is_written else found


def _writable(name: str, array: DeviceArray) -> DeviceArray:
    if not array.is_writable:
        raise ValueError(f"`{name}` is read-only; pass a writable array")
    return array


def max_compressed_size(array: CudaArray, **options: Any) -> int:
    """The most bytes that an array of this type and shape compresses to with these keywords."""
    field = _cuda.field("`array`", array, is_ordered=False)
    return _native.max_compressed_size(field, Settings.parse(field.shape, **options))


def compress_into(array: CudaArray, out: CudaArray, **options: Any) -> int:
    """Compresses into the start of a device buffer, waits, and returns the stream's length.

    It works behind the arrays' own streams. The keywords are those of `lopc.compress`.
    """
    field, room = (
        _cuda.field("`array`", array),
        _buffer("out", out, is_written=True, is_ordered=True),
    )
    return _native.compress_on_device(field, Settings.parse(field.shape, **options), room)


def decompress_into(compressed: CudaArray, out: CudaArray) -> None:
    """Decodes a buffer that is exactly a stream into an array of its type and shape, and waits."""
    stream = _buffer("compressed", compressed, is_written=False, is_ordered=True)
    _native.decompress_on_device(stream, _writable("out", _cuda.field("`out`", out)))


class Job:
    """Work on fixed arrays, ready to be queued any number of times.

    It keeps the arrays alive. Keep it, the scratch memory and the outcomes for as long as its work,
    or a graph of it, may run.
    """

    def __init__(
        self, native: _native.Job, arrays: Sequence[DeviceArray], buffers: Sequence[DeviceArray]
    ) -> None:
        self._native, self._arrays, self._buffers = native, arrays, buffers

    @property
    def scratch_size(self) -> int:
        """The bytes of scratch memory that `launch` needs."""
        return self._native.scratch_size()

    def launch(self, scratch: CudaArray, outcomes: CudaArray, stream: Any) -> None:
        """Queues the work and returns. It neither waits nor allocates, so a graph can capture it.

        Args:
            scratch: A buffer of `scratch_size` bytes, aligned to 256, which may hold anything.
            outcomes: A buffer that gets an `OUTCOME` for each array.
            stream: A CuPy or PyTorch stream, one with `__cuda_stream__`, or a handle. The arrays'
                own streams play no part.
        """
        room = _buffer("scratch", scratch, is_written=True, is_ordered=False)
        told = _buffer("outcomes", outcomes, is_written=True, is_ordered=False)
        if told.nbytes < (needed := len(self._arrays) * OUTCOME.itemsize):
            raise ValueError(f"`outcomes` has {told.nbytes} bytes; give it {needed}")
        self._native.launch(room, told.address, _handle(stream))


def _handle(stream: Any) -> int:
    if (protocol := getattr(stream, "__cuda_stream__", None)) is not None:
        return operator.index((protocol() if callable(protocol) else protocol)[1])
    return operator.index(getattr(stream, "cuda_stream", getattr(stream, "ptr", stream)))


def _pairs(
    arrays: Any, buffers: Any, *, is_compressing: bool
) -> tuple[list[DeviceArray], list[DeviceArray]]:
    if _cuda.is_on_a_gpu(arrays) or not isinstance(arrays, Sequence):
        arrays, buffers = [arrays], [buffers]
    if not arrays or len(arrays) != len(buffers):
        raise ValueError(
            f"there are {len(arrays)} arrays and {len(buffers)} buffers; "
            "give a buffer for each, and at least one"
        )
    fields = [_cuda.field("an array", array, is_ordered=False) for array in arrays]
    _batch.check_one_type(fields)
    if not is_compressing:
        fields = [_writable("out", field) for field in fields]
    return fields, [
        _buffer("compressed", buffer, is_written=is_compressing, is_ordered=False)
        for buffer in buffers
    ]


def prepare_compress(
    array: CudaArray | Sequence[CudaArray],
    out: CudaArray | Sequence[CudaArray],
    *,
    each: Sequence[Mapping[str, Any]] | None = None,
    **options: Any,
) -> Job:
    """The job that compresses an array into a buffer, or each of a batch into its own.

    The codec is "strict", or for a single array "fast". A batch takes the launches of one array.
    `each` has keywords for each array that add to `options`, which are those of `lopc.compress`.
    """
    fields, rooms = _pairs(array, out, is_compressing=True)
    return Job(
        _native.prepare_compress(fields, _batch.settings_of(fields, options, each), rooms),
        fields,
        rooms,
    )


def prepare_decompress(
    compressed: CudaArray | Sequence[CudaArray],
    out: CudaArray | Sequence[CudaArray],
    *,
    codec: Codec,
) -> Job:
    """The job that decodes the stream at the start of a buffer into an array, or a batch of those.

    A stream of another codec, type or shape, or a damaged one, gives a status in its outcome.
    """
    fields, streams = _pairs(out, compressed, is_compressing=False)
    if len(fields) > 1 and codec != "strict":
        raise ValueError("a batch on a GPU needs the codec `strict`")
    settings = Settings.parse((), abs=0, codec=codec)
    return Job(_native.prepare_decompress(streams, settings, fields), fields, streams)


def lengths(outcomes: Any) -> list[int]:
    """The streams' lengths, from a host copy of a job's outcomes. A failure is raised."""
    found = np.frombuffer(outcomes, OUTCOME).tolist()
    for number, (size, status, _) in enumerate(found):
        try:
            _native.check_outcome(size, status)
        except ValueError as error:
            error.add_note(f"That is the outcome of array {number}.")
            raise
    return [size for size, _, _ in found]
