"""Compresses floating-point grids within a strict error bound, and keeps the order of every pair of
neighbouring points, so that no minimum, maximum or saddle appears, vanishes or moves.

>>> import lopc, numpy as np
>>> field = np.sin(np.arange(60_000) * 0.02).reshape(200, 300)
>>> decoded = lopc.decompress(lopc.compress(field, abs=0.01))
>>> lopc.verify(field, decoded)["order_flips"]
0
"""

import importlib
from typing import TYPE_CHECKING

from . import _native, gpu
from ._batch import compress_batch, decompress_batch
from ._bound import absolute_bound
from ._codec import compress, decompress, info, stream_length
from ._native import DeviceError, StreamError
from ._results import Info, Report
from ._round import round
from ._topology import critical_points, verify
from ._warnings import FillWarning, OrderWarning

__version__ = _native.VERSION

__all__ = [
    "DeviceError",
    "FillWarning",
    "Info",
    "OrderWarning",
    "Report",
    "StreamError",
    "absolute_bound",
    "compress",
    "compress_batch",
    "critical_points",
    "decompress",
    "decompress_batch",
    "gpu",
    "info",
    "round",
    "stream_length",
    "verify",
]

if TYPE_CHECKING:
    from . import datasets as datasets
    from . import hdf5 as hdf5
    from . import numcodecs as numcodecs
    from . import zarr as zarr
    from .datasets import pack as pack
else:

    def __getattr__(name):
        """Imports a store's module, and with it that store's library, at its first use."""
        if name == "pack":
            return importlib.import_module(".datasets", __name__).pack
        if name in ("datasets", "hdf5", "numcodecs", "zarr"):
            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
