"""Reads a DLPack capsule, with or without a version."""

import ctypes
from ctypes import POINTER, c_int32, c_int64, c_uint8, c_uint16, c_uint32, c_uint64, c_void_p
from dataclasses import dataclass
from typing import Any

import numpy as np

_CUDA, _CUDA_MANAGED = 2, 13
_MAJOR_VERSION = 1
_READ_ONLY, _COPIED = 1, 2
_KINDS = {0: "i", 1: "u", 2: "f", 5: "c", 6: "b"}


class _Tensor(ctypes.Structure):
    _fields_ = (
        ("data", c_void_p),
        ("device", c_int32 * 2),
        ("ndim", c_int32),
        ("code", c_uint8),
        ("bits", c_uint8),
        ("lanes", c_uint16),
        ("shape", POINTER(c_int64)),
        ("strides", POINTER(c_int64)),
        ("byte_offset", c_uint64),
    )


class _Versioned(ctypes.Structure):
    _fields_ = (
        ("major", c_uint32),
        ("minor", c_uint32),
        ("manager", c_void_p * 2),
        ("flags", c_uint64),
        ("tensor", _Tensor),
    )


# Prototypes of our own, since those of `ctypes.pythonapi` are shared with every other package.
_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_content_of = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@dataclass(frozen=True)
class Export:
    address: int
    shape: tuple[int, ...]
    #: In bytes; None for C order.
    strides: tuple[int, ...] | None
    dtype: np.dtype[Any]
    is_writable: bool
    #: It is not consumed, so it keeps the memory alive, and frees it when it is dropped.
    capsule: object


def is_on_a_gpu(array: Any) -> bool:
    device = getattr(array, "__dlpack_device__", None)
    return device is not None and int(device()[0]) in (_CUDA, _CUDA_MANAGED)


def export(array: Any, stream: int) -> Export:
    """The array's library makes `stream` wait for the array's work, unless that is -1."""
    try:
        capsule = array.__dlpack__(stream=stream, max_version=(_MAJOR_VERSION, 0))
    except TypeError:
        capsule = array.__dlpack__(stream=stream)
    name = _name_of(capsule)
    if name == b"dltensor_versioned":
        versioned = _Versioned.from_address(_content_of(capsule, name))
        if versioned.major != _MAJOR_VERSION:
            raise ValueError(f"the array has version {versioned.major} of DLPack; upgrade LOPC")
        tensor, flags = versioned.tensor, versioned.flags
    else:
        tensor, flags = _Tensor.from_address(_content_of(capsule, b"dltensor")), 0
    if tensor.code not in _KINDS or tensor.lanes != 1 or tensor.bits % 8:
        raise TypeError("the device array holds a type that NumPy lacks; convert it to float32")
    dtype = np.dtype(f"{_KINDS[tensor.code]}{tensor.bits // 8}")
    axes = range(tensor.ndim)
    return Export(
        address=(tensor.data or 0) + tensor.byte_offset,
        shape=tuple(tensor.shape[axis] for axis in axes),
        strides=tuple(tensor.strides[axis] * dtype.itemsize for axis in axes)
        if tensor.strides
        else None,
        dtype=dtype,
        is_writable=not flags & (_READ_ONLY | _COPIED),
        capsule=capsule,
    )
