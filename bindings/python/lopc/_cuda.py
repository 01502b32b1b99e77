"""Reads arrays in device memory by the CUDA Array Interface, versions 0 to 3, or by DLPack."""

import operator
import sys
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from . import _arrays, _dlpack
from ._strided import Strided, in_values

_LATEST_VERSION = 3
_LEGACY_STREAM = 1
_PER_THREAD_STREAM = 2
_NO_STREAM = -1


class _HasInterface(Protocol):
    """A CuPy, PyTorch or Numba array in device memory."""

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]: ...


class _HasDLPack(Protocol):
    """An array of any other library, in device memory."""

    def __dlpack_device__(self) -> tuple[Any, int]: ...


CudaArray: TypeAlias = _HasInterface | _HasDLPack


@dataclass(frozen=True)
class DeviceArray(Strided):
    """An array in device memory, and the CUDA stream to queue work on."""

    is_writable: bool
    stream: int


def is_on_a_gpu(array: Any) -> bool:
    return hasattr(array, "__cuda_array_interface__") or _dlpack.is_on_a_gpu(array)


def describe(array: Any, device: str) -> DeviceArray | None:
    """A field in device memory, or None for an array that is to be read on the host."""
    # Managed and mapped arrays are on both sides.
    if not is_on_a_gpu(array) or (device == "cpu" and isinstance(array, np.ndarray)):
        return None
    if device not in ("auto", "gpu"):
        raise ValueError(
            f"`device` is {device!r}, but the array is in device memory; "
            "choose 'auto' or 'gpu', or copy the array to the host"
        )
    return field("the array", array)


def field(name: str, array: Any, *, is_ordered: bool = True) -> DeviceArray:
    """`memory` that holds floats."""
    found = memory(name, array, is_ordered=is_ordered)
    if _arrays.float_type(found.dtype, "the device array") != found.dtype:
        raise TypeError(f"the device array holds {found.dtype}; convert it to native byte order")
    return found


def memory(name: str, array: Any, *, is_ordered: bool = True) -> DeviceArray:
    """An array of any type. If ordered, work on its `stream` comes after the array's own."""
    interface = getattr(array, "__cuda_array_interface__", None)
    if interface is None:
        if not _dlpack.is_on_a_gpu(array):
            raise TypeError(
                f"{name} is of type {type(array).__name__}; pass an array in device memory"
            )
        stream = _LEGACY_STREAM if is_ordered else _NO_STREAM
        got = _dlpack.export(array, stream)
        strides = in_values(got.shape, got.strides, got.dtype.itemsize)
        return DeviceArray(
            got.address, got.shape, strides, got.dtype, got, got.is_writable, _LEGACY_STREAM
        )
    try:
        version, (address, is_read_only) = interface["version"], interface["data"]
        shape = tuple(map(operator.index, interface["shape"]))
        dtype = np.dtype(interface["typestr"])
    except KeyError as key:
        raise TypeError(f"the array's `__cuda_array_interface__` lacks the entry {key}") from None
    if version > _LATEST_VERSION:
        raise ValueError(
            f"the array has version {version} of the CUDA Array Interface, and LOPC knows those "
            f"up to {_LATEST_VERSION}; upgrade LOPC, or copy the array to the host"
        )
    if interface.get("mask") is not None:
        raise ValueError("the device array has a mask; write NaN to the masked points instead")
    strides = in_values(shape, interface.get("strides"), dtype.itemsize)
    stream = _stream(array, interface) if is_ordered else _LEGACY_STREAM
    return DeviceArray(address, shape, strides, dtype, array, not is_read_only, stream)


def _stream(array: Any, interface: dict[str, Any]) -> int:
    stream = interface.get("stream")
    if stream is not None:
        # The interface forbids 0, but Numba gives it for its default stream.
        return operator.index(stream) or _LEGACY_STREAM
    # PyTorch names none, and its side streams do not block, so no default stream waits for them.
    torch = sys.modules.get("torch")
    if torch is not None and isinstance(array, torch.Tensor):
        return operator.index(torch.cuda.current_stream(array.device).cuda_stream or _LEGACY_STREAM)
    # JAX names none either, and has no stream to offer.
    if wait := getattr(array, "block_until_ready", None):
        wait()
    # From version 3 on, no stream means no pending work. Earlier ones cannot say, and the legacy
    # stream at least waits for every blocking one. Numba names none for work on the legacy stream,
    # which the per-thread one waits for.
    return _PER_THREAD_STREAM if interface["version"] >= 3 else _LEGACY_STREAM
