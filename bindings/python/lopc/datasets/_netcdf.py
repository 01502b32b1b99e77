"""Reads NetCDF-3 and -4, and lays out a NetCDF-4 file for a dataset of another format."""

import ctypes
import importlib
import posixpath
import threading
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
from numpy.typing import NDArray

from .._blocks import Box
from . import _boxes, _hdf5
from ._model import (
    Attribute,
    Attributes,
    Dataset,
    DatasetError,
    Dimension,
    Exotic,
    Group,
    Variable,
)

# The C library is not thread-safe, even for different files.
_LOCK = threading.RLock()
# The package hides whether text is `char` or `string`, and drops bytes from it. A symbol is also
# looked up in what a module links to, which leads to the C library that the package uses.
_LIBRARY = ctypes.PyDLL(importlib.import_module("netCDF4._netCDF4").__file__)
_NC_CHAR, _NC_STRING, _NC_GLOBAL = 2, 12, -1


@contextmanager
def _small_caches() -> Iterator[None]:
    """Each read takes a chunk once, and the default cache would keep megabytes for each variable.

    Setting a variable's own cache makes the library reopen it, and for one that has a dimension's
    name it opens the dimension. So this changes the default while a file is opened.
    """
    default = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(size=4096)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*default)


class NetcdfDataset(Dataset):
    def __init__(self, path: Path, is_classic: bool) -> None:
        super().__init__(path, "netcdf3" if is_classic else "netcdf4")
        self._sources: dict[str, Any] = {}
        with _LOCK, _small_caches(), warnings.catch_warnings(record=True) as skipped:
            warnings.simplefilter("always")
            self._file = netCDF4.Dataset(path)
            try:
                self._file.set_auto_maskandscale(False)
                self._file.set_auto_chartostring(False)
                if is_classic:
                    self._add(self._file, "", None)
                else:
                    with h5py.File(path, "r") as container:
                        self._add(self._file, "", container)
                self._check_length()
            except BaseException:
                self._file.close()
                raise
        for warning in skipped:
            if "unsupported" in str(warning.message):
                self.extras["a variable or type"] = Exotic("one that netCDF4 cannot read")

    def _add(self, group: Any, path: str, container: h5py.File | None) -> None:
        dimensions = {
            name: Dimension(len(dimension), dimension.isunlimited())
            for name, dimension in group.dimensions.items()
        }
        self.groups[path] = Group(_attributes(group), dimensions)
        for name, source in group.variables.items():
            place = posixpath.join(path, name)
            is_varying = isinstance(source.datatype, netCDF4.VLType)
            dtype = np.dtype(object if is_varying else source.dtype)
            if isinstance(source.datatype, netCDF4.EnumType):
                self.extras[place] = Exotic(f"an enumeration {source.datatype.enum_dict}")
            elif source.dtype is not str and not isinstance(source.datatype, np.dtype):
                self.extras[place] = Exotic("of a type that the file defines")
            attributes = _attributes(source)
            fill = attributes.get("_FillValue")
            self._sources[place] = source
            self.variables[place] = Variable(
                place,
                source.shape,
                dtype,
                source.dimensions,
                attributes,
                fill=fill[0]
                if isinstance(fill, np.ndarray) and fill.size
                else netCDF4.default_fillvals.get(dtype.str[1:]),
                is_numeric=dtype.kind in "fiu",
                **({} if container is None else _hdf5.storage(_hdf5.find(container, place))),
            )
        for name, inner in group.groups.items():
            self._add(inner, posixpath.join(path, name), container)

    def _check_length(self) -> None:
        """The library reads zeros past the end of a NetCDF-3 file."""
        needed = sum(variable.nbytes for variable in self.variables.values())
        if self.format == "netcdf3" and self.path.stat().st_size < needed:
            raise DatasetError(
                f"{self.path} is shorter than its {needed} bytes of values; "
                "it was cut short, so copy it again"
            )

    def read(self, path: str, box: Box) -> NDArray[Any]:
        with _LOCK:
            values = self._sources[path][box or ...]
        return np.asarray(values, self.variables[path].dtype)

    def close(self) -> None:
        with _LOCK:
            self._file.close()


def _identify(owner: Any, name: str) -> tuple[int, int, bytes]:
    is_variable = isinstance(owner, netCDF4.Variable)
    return owner._grpid, owner._varid if is_variable else _NC_GLOBAL, name.encode()


def _check(status: int, name: str) -> None:
    if status:
        _LIBRARY.nc_strerror.restype = ctypes.c_char_p
        raise DatasetError(f"the attribute {name}: {_LIBRARY.nc_strerror(status).decode()}")


def _attributes(owner: Any) -> Attributes:
    # The library writes that one anew, and hides it in NetCDF-4.
    return {name: _attribute(owner, name) for name in owner.ncattrs() if name != "_NCProperties"}


def _attribute(owner: Any, name: str) -> Attribute:
    kind, length, where = ctypes.c_int(), ctypes.c_size_t(), _identify(owner, name)
    _check(_LIBRARY.nc_inq_att(*where, ctypes.byref(kind), ctypes.byref(length)), name)
    if kind.value == _NC_CHAR:
        text = ctypes.create_string_buffer(length.value)
        _check(_LIBRARY.nc_get_att_text(*where, text), name)
        return text.raw
    try:
        value = owner.getncattr(name)
    except KeyError:
        return Exotic(f"{length.value} values of a type that netCDF4 cannot read")
    if kind.value > _NC_STRING:
        return Exotic(repr(np.asarray(value).tolist()))
    return value if isinstance(value, str | list) else np.ravel(value)


def lay_out(source: Dataset, path: Path, left_empty: Collection[str]) -> None:
    """Writes `source` as NetCDF-4, without the values of the variables in `left_empty`."""
    source.require_portable()
    dimensions, names = source.name_dimensions()
    with _LOCK, netCDF4.Dataset(path, "w") as file:
        groups = {place: file.createGroup(place) if place else file for place in source.groups}
        for place, group in groups.items():
            for name, dimension in dimensions[place].items():
                group.createDimension(name, None if dimension.is_unlimited else dimension.length)
            _set_attributes(group, source.groups[place].attributes)
        targets = {
            place: _define(groups[variable.group], variable, names[place], source)
            for place, variable in source.variables.items()
        }
        for place, target in targets.items():
            if place not in left_empty:
                for box in _boxes.for_copying(source.variables[place]):
                    values = source.read(place, box)
                    target[box or ...] = _hdf5.as_text(values) if target.dtype is str else values


def _define(group: Any, variable: Variable, dimensions: list[str], source: Dataset) -> Any:
    dtype = variable.dtype
    is_text = dtype.kind in "OUT" or (dtype.kind == "S" and dtype.itemsize > 1)
    if not is_text and dtype.str[1:] not in netCDF4.default_fillvals.keys() - {"c8", "c16"}:
        raise DatasetError(
            f"{variable.path} holds {dtype}, which NetCDF cannot; write the format of {source.path}"
        )
    is_large = variable.nbytes >= _boxes.SMALL_BYTES and not is_text
    scopes = list(_scopes(group))
    grows = any(next(s[name] for s in scopes if name in s).isunlimited() for name in dimensions)
    target = group.createVariable(
        variable.name,
        str if is_text else dtype.newbyteorder("="),
        dimensions,
        zlib=is_large and bool(dimensions),
        # The library's own chunks hold one record each, however short that is.
        chunksizes=_boxes.chunk_shape(variable.shape, ()) if grows or is_large else None,
    )
    target.set_auto_maskandscale(False)
    target.set_auto_chartostring(False)
    attributes = dict(variable.attributes)
    # NetCDF-4 insists that this one has the variable's type.
    if isinstance(fill := attributes.get("_FillValue"), np.ndarray):
        attributes["_FillValue"] = fill.astype(target.dtype)
    elif is_text and isinstance(fill, bytes):
        attributes["_FillValue"] = variable.text("_FillValue")
    _set_attributes(target, attributes)
    return target


def _scopes(group: Any) -> Iterator[dict[str, Any]]:
    """The dimensions of a group, and then of those around it."""
    while group is not None:
        yield group.dimensions
        group = group.parent


def _set_attributes(owner: Any, attributes: Attributes) -> None:
    for name, value in attributes.items():
        if isinstance(value, bytes):
            length = ctypes.c_size_t(len(value))
            _check(_LIBRARY.nc_put_att_text(*_identify(owner, name), length, value), name)
        elif isinstance(value, np.ndarray):
            owner.setncatts({name: value.astype(value.dtype.newbyteorder("="))})
        else:
            owner.setncattr_string(name, value)
