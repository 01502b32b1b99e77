"""LOPC as an HDF5 filter. Importing this module lets h5py, h5netcdf and netCDF4 use it.

    f.create_dataset("t", data=field, chunks=(64, 64, 64), **lopc.hdf5.Filter(abs=0.01))

`python -m lopc.hdf5 --abs 0.01` prints the filter's id and parameters for other HDF5 programs.
"""

import argparse
import contextlib
import ctypes
import importlib
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from . import _grid, _native, _warnings
from ._chunks import ChunkOptions

__all__ = ["FILTER_ID", "Filter"]

FILTER_ID = 40123
"""From the range that The HDF Group does not register, so another filter could have it too."""

_VERSION, _VERSION_OF_STRICT = 1, 2
_FAST, _FILL, _NAMED_SEAMS, _LAYOUT_CHECKED = 1, 2, 4, 256
_REL, _VALID_RANGE, _FILLS_SHIFT = 16, 128, 16
_KEEP = {"persistence": 32, "flow": 64}
_MAX_RANK = 32


class Filter(ChunkOptions, Mapping[str, Any]):
    """The keywords for h5py's `create_dataset`, or for an xarray encoding with h5netcdf.

    Write whole chunks: a later write to part of one keeps the bound, but orders the new values
    against their neighbours as those were stored.

    Args:
        abs: No value changes by more than this, however often its chunk is rewritten.
            `lopc.absolute_bound` computes it from a share of the whole array's range.
        fill: The value that marks missing points. By default it is the dataset's `fillvalue`,
            unless that is 0.
        codec: "dense" by default, "strict", or "fast" together with `seams=False`.
        seams: True stores every chunk's faces exactly; `for_dataset` leaves out those that need
            not be. Axis numbers limit it to those axes. False lets the order break at chunk
            borders. An axis along which chunks are one point thick counts independent fields, and
            has no seams.
        rel, keep, periodic, independent, valid_range: As for `lopc.compress`. These, and several
            fills, choose the codec "strict". With it, chunks that are one point thick along an
            axis that is not `independent` are stored without loss.
    """

    filter_id = FILTER_ID

    @property
    def filter_options(self) -> tuple[int, ...]:
        """The filter's parameters, as `H5Pset_filter` takes them."""
        return self._parameters(self.seams)

    def for_dataset(
        self,
        shape: Sequence[int],
        chunks: Sequence[int],
        maxshape: Sequence[int | None] | None = None,
    ) -> dict[str, Any]:
        """These arguments and the filter as keywords for `create_dataset`, with seams only on the
        axes along which the dataset has, or may grow to have, several chunks.

        HDF5 tells a filter the shape of a chunk but not that of the dataset, so the filter alone
        has to assume neighbours on every side.
        """
        limits = shape if maxshape is None else maxshape
        if not len(shape) == len(chunks) == len(limits):
            raise ValueError("`shape`, `chunks` and `maxshape` differ in length; give each axis")
        axes = [
            ((chunk,), (length, limit))
            for chunk, length, limit in zip(chunks, shape, limits, strict=True)
        ]
        seams, found = _native.check_layout(self._store(axes))
        _warnings.emit(found)
        layout = {"shape": tuple(shape), "chunks": tuple(chunks), "maxshape": tuple(limits)}
        return {
            **layout,
            **self,
            "compression_opts": self._parameters(tuple(seams), _LAYOUT_CHECKED),
        }

    def _parameters(self, seams: bool | tuple[int, ...], flags: int = 0) -> tuple[int, ...]:
        named = _axis_set("seams", () if isinstance(seams, bool) else seams)
        flags |= 0 if seams is True else _NAMED_SEAMS
        fills = _grid.fills(self.fill)
        if self.codec == "strict":
            flags |= (0 if self.rel is None else _REL) | sum(_KEEP[name] for name in self.keep)
            flags |= (0 if self.valid_range is None else _VALID_RANGE) | len(fills) << _FILLS_SHIFT
            bound, numbers = self.abs or self.rel or 0.0, [*fills, *(self.valid_range or ())]
            axes = _axis_set("periodic", self.periodic), _axis_set("independent", self.independent)
            packed = struct.pack(
                f"<Id4I{len(numbers)}d", _VERSION_OF_STRICT, bound, flags, named, *axes, *numbers
            )
        else:
            flags |= (_FAST if self.codec == "fast" else 0) | (_FILL if fills else 0)
            packed = struct.pack("<IdIdI", _VERSION, self.abs, flags, self.fill or 0.0, named)
        return struct.unpack(f"<{len(packed) // 4}I", packed)

    def __getitem__(self, key: str) -> Any:
        return {"compression": FILTER_ID, "compression_opts": self.filter_options}[key]

    def __iter__(self) -> Iterator[str]:
        return iter(("compression", "compression_opts"))

    def __len__(self) -> int:
        return 2


def _axis_set(name: str, axes: tuple[int, ...]) -> int:
    if not all(0 <= axis < _MAX_RANK for axis in axes):
        raise ValueError(f"`{name}` is {axes}; count the dataset's axes from 0, the slowest")
    return sum(1 << axis for axis in set(axes))


def _register() -> None:
    """Hands the filter to the HDF5 of h5py and to that of netCDF4, where they are installed."""
    describe = ctypes.PyDLL(_native.__file__).H5PLget_plugin_info
    describe.restype = ctypes.c_void_p
    with contextlib.suppress(ImportError):
        h5py = importlib.import_module("h5py")
        h5py.h5z.register_filter(describe())
        # So that `compression=Filter(...)` works too.
        h5py.filters.FilterRefBase.register(Filter)
    # A symbol is also looked up in what a module links to. AttributeError: built without HDF5.
    with contextlib.suppress(ImportError, AttributeError):
        netcdf = ctypes.PyDLL(importlib.import_module("netCDF4._netCDF4").__file__)
        if netcdf.H5Zregister(ctypes.c_void_p(describe())) < 0:
            raise RuntimeError("netCDF4's HDF5 refused the LOPC filter; use the engine h5netcdf")


def _list_of(kind: type) -> Callable[[str], list[Any]]:
    def comma_separated(text: str) -> list[Any]:
        return [kind(item) for item in text.split(",")]

    return comma_separated


def _main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m lopc.hdf5", description="Prints the LOPC filter as `h5repack -f` takes it."
    )
    parser.add_argument("--abs", type=float, help="the absolute error bound")
    parser.add_argument("--noa", type=float, help=argparse.SUPPRESS)
    parser.add_argument("--rel", type=float, help="instead, a share of each value's magnitude")
    parser.add_argument("--fill", type=_list_of(float), help="the values that mark missing points")
    parser.add_argument("--codec", help="dense (the default), strict, or fast with no seams")
    parser.add_argument("--keep", type=_list_of(str), help="persistence, flow or both")
    parser.add_argument("--periodic", type=_list_of(int), metavar="AXES", help="axes that wrap")
    parser.add_argument(
        "--independent", type=_list_of(int), metavar="AXES", help="axes that count fields"
    )
    parser.add_argument(
        "--valid-range", type=_list_of(float), metavar="MIN,MAX", help="other values are missing"
    )
    parser.add_argument(
        "--seams", type=int, nargs="*", default=True, metavar="AXIS", help="only these; or none"
    )
    parser.add_argument("--netcdf", action="store_true", help="print it as `nccopy -F` takes it")
    options = vars(parser.parse_args())
    is_netcdf = options.pop("netcdf")
    try:
        words = Filter(**options).filter_options
    except ValueError as error:
        parser.error(str(error))
    front = f"{FILTER_ID}" if is_netcdf else f"UD={FILTER_ID},0,{len(words)}"
    print(front, *words, sep=",")


if __name__ == "__main__":
    _main()
else:
    _register()
