"""Reads HDF5 files that are not NetCDF-4, and what HDF5 knows of those that are."""

import contextlib
import importlib
import posixpath
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from .._blocks import Box
from ..hdf5 import FILTER_ID
from ._model import Attribute, Attributes, Dataset, Dimension, Exotic, Group, Variable, text_of

# It brings the filters of other compressors, for users who have files that need them.
with contextlib.suppress(ImportError):
    importlib.import_module("hdf5plugin")

_LOSSY_FILTERS = {
    FILTER_ID: "LOPC",
    6: "scale-offset",
    32013: "zfp",
    32017: "SZ",
    32022: "BitGroom",
    32023: "Granular BitRound",
    32024: "SZ3",
    32028: "SPERR",
}
# They tie datasets to their dimension scales, which the model holds as the names of dimensions.
_SCALE_ATTRIBUTES = {"DIMENSION_LIST", "REFERENCE_LIST", "DIMENSION_LABELS"}


def is_netcdf(path: Path) -> bool:
    with h5py.File(path, "r") as file:
        if "_NCProperties" in file.attrs or "_nc3_strict" in file.attrs:
            return True
        if not tracks_order(file["/"]):
            return False
        # Older versions left no mark, but kept the order of creation and named every axis.
        items: list[Any] = []
        file.visititems(lambda _, item: items.append(item))
        arrays = [item for item in items if isinstance(item, h5py.Dataset) and item.ndim]
        return bool(arrays) and all(it.is_scale or "DIMENSION_LIST" in it.attrs for it in arrays)


def tracks_order(group: h5py.Group) -> bool:
    return bool(group.id.get_create_plist().get_link_creation_order() & h5py.h5p.CRT_ORDER_TRACKED)


def find(file: h5py.File, path: str) -> Any:
    """A variable's dataset. NetCDF renames one that has a dimension's name but is no axis."""
    group, name = posixpath.split(path)
    renamed = posixpath.join(group, f"_nc4_non_coord_{name}")
    return file[renamed if renamed in file else path]


def storage(dataset: h5py.Dataset) -> dict[str, Any]:
    """The fields of a `Variable` that say how it is stored."""
    properties = dataset.id.get_create_plist()
    ids = {properties.get_filter(index)[0] for index in range(properties.get_nfilters())}
    compressors = ids - {h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}
    return {
        "chunks": dataset.chunks,
        "lossy_codec": next((_LOSSY_FILTERS[id] for id in ids if id in _LOSSY_FILTERS), None),
        "is_deflated": compressors == {h5py.h5z.FILTER_DEFLATE},
        "is_elsewhere": dataset.is_virtual or bool(dataset.external),
    }


def as_text(values: NDArray[Any]) -> NDArray[np.object_]:
    """Strings of any kind as Python's."""
    texts = [text_of(item) for item in values.ravel().tolist()]
    return np.array(texts, object).reshape(values.shape)


class Hdf5Dataset(Dataset):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "hdf5")
        self._file = h5py.File(path, "r")
        self._add(self._file["/"], "", {})

    def _add(self, group: h5py.Group, path: str, seen: dict[Any, str]) -> None:
        seen[group.id] = path
        self.groups[path] = Group(self._attributes(group))
        for name in group:
            place, link = posixpath.join(path, name), group.get(name, getlink=True)
            if not isinstance(link, h5py.HardLink):
                target = f"{getattr(link, 'filename', '')}:{link.path}".removeprefix(":")
                self.extras[place] = Exotic(f"a link to {target}")
            elif (item := group[name]).id in seen:
                self.extras[place] = Exotic(f"another name for /{seen[item.id]}")
            elif isinstance(item, h5py.Group):
                self._add(item, place, seen)
            elif isinstance(item, h5py.Dataset) and item.shape is not None:
                seen[item.id] = place
                self.variables[place] = self._variable(item, place)
                if item.is_scale and item.maxshape == (None,):
                    self.groups[path].dimensions[name] = Dimension(len(item), is_unlimited=True)
            else:
                self.extras[place] = Exotic(f"a named type or empty dataset of {item.dtype}")

    def _variable(self, item: h5py.Dataset, path: str) -> Variable:
        dtype = item.dtype
        is_text = h5py.check_string_dtype(dtype) is not None
        if h5py.check_enum_dtype(dtype) or not (is_text or dtype.kind in "fiubc"):
            self.extras[path] = Exotic(f"of the type {h5py.check_enum_dtype(dtype) or dtype}")
        is_numeric = dtype.kind in "fiu" and item.id.get_type() == h5py.h5t.py_create(dtype, True)
        return Variable(
            path,
            item.shape,
            dtype,
            tuple(_dimension_name(item, axis) for axis in range(item.ndim)),
            self._attributes(item),
            fill=item.fillvalue if is_numeric else None,
            is_numeric=is_numeric,
            is_axis=item.is_scale,
            **storage(item),
        )

    def _attributes(self, owner: Any) -> Attributes:
        is_scale = isinstance(owner, h5py.Dataset) and owner.is_scale
        hidden = _SCALE_ATTRIBUTES | ({"CLASS", "NAME"} if is_scale else set())
        return {name: self._attribute(owner, name) for name in owner.attrs if name not in hidden}

    def _attribute(self, owner: Any, name: str) -> Attribute:
        value = owner.attrs[name]
        if isinstance(value, h5py.Empty):
            return np.empty(0, value.dtype) if value.dtype.kind in "fiu" else b""
        if isinstance(value, bytes | str):
            return bytes(value) if isinstance(value, bytes) else value
        values = np.asarray(value)
        if values.ndim <= 1 and h5py.check_string_dtype(owner.attrs.get_id(name).dtype):
            return list(as_text(values))
        if values.ndim <= 1 and values.dtype.kind in "fiub":
            return values.ravel().astype(np.int8 if values.dtype == bool else values.dtype)
        return Exotic(f"{values.dtype} {self._resolved(values)}")

    def _resolved(self, value: Any) -> Any:
        """Nested lists, with what each reference points to in its place."""
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, list | tuple):
            return [self._resolved(item) for item in value]
        if isinstance(value, h5py.Reference):
            if isinstance(value, h5py.RegionReference) and value:
                region = h5py.h5r.get_region(value, self._file.id)
                return self._file[value].name, region.get_select_bounds()
            return self._file[value].name if value else None
        return value

    def read(self, path: str, box: Box) -> NDArray[Any]:
        item = self._file[path]
        values = np.asarray(item[box or ...])
        if not item.dtype.hasobject or h5py.check_string_dtype(item.dtype):
            return values
        described = [repr(self._resolved(value)) for value in values.ravel()]
        return np.array(described, object).reshape(values.shape)

    def close(self) -> None:
        self._file.close()


def _dimension_name(item: h5py.Dataset, axis: int) -> str | None:
    if item.is_scale and item.ndim == 1:
        return str(posixpath.basename(item.name))
    scales = item.dims[axis]
    # Scales that were copied without their datasets point nowhere.
    with contextlib.suppress(RuntimeError, OSError, KeyError, ValueError):
        if len(scales) and scales[0].shape == (item.shape[axis],):
            return str(posixpath.basename(scales[0].name))
    return str(scales.label) or None
