"""Reads Zarr 2 and 3, from a folder or a zip file, with xarray's conventions."""

import base64
import json
import posixpath
import struct
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.storage import LocalStore, ZipStore

from .._blocks import Box
from ._model import Attribute, Attributes, Dataset, Dimension, Group, Variable

METADATA_FILES = ("zarr.json", ".zgroup", ".zarray")
DIMENSIONS = "_ARRAY_DIMENSIONS"
# What Zarr has no place for. They are JSON in a string, which xarray can also write to NetCDF.
TYPES, UNLIMITED = "_nc_types", "_nc_unlimited"
# The name of a store's only array, if it is in no group.
LONE_ARRAY = "data"

_LOSSY_CODECS = {
    "lopc": "LOPC",
    "bitround": "BitRound",
    "quantize": "Quantize",
    "fixedscaleoffset": "FixedScaleOffset",
    "zfpy": "zfp",
}


class ZarrDataset(Dataset):
    def __init__(self, path: Path) -> None:
        self._store = LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path)
        # Consolidated metadata may be older than the arrays.
        self.root = root = zarr.open(self._store, mode="r")
        if isinstance(root, zarr.Group):
            self.is_consolidated = root.metadata.consolidated_metadata is not None
            self.root = root = zarr.open_group(self._store, mode="r", use_consolidated=False)
        super().__init__(path, "zarr2" if root.metadata.zarr_format == 2 else "zarr3")
        self.nodes: dict[str, Any] = {}
        if isinstance(root, zarr.Group):
            self._add_group(root, "")
        else:
            self.groups[""] = Group({})
            self._add_array(root, LONE_ARRAY)

    def _add_group(self, group: zarr.Group, path: str) -> None:
        stored: dict[str, Any] = dict(group.attrs)
        self.nodes[path] = group
        self.groups[path] = Group(_attributes(stored))
        for name, member in sorted(group.members()):
            if isinstance(member, zarr.Group):
                self._add_group(member, posixpath.join(path, name))
            else:
                self._add_array(member, posixpath.join(path, name))
        # The arrays may have grown since.
        lengths = {
            name: length
            for variable in self.variables.values()
            if variable.group == path
            for name, length in zip(variable.dimensions, variable.shape, strict=True)
        }
        for name, length in json.loads(stored.get(UNLIMITED, "{}")).items():
            self.groups[path].dimensions[name] = Dimension(lengths.get(name, length), True)

    def _add_array(self, array: Any, path: str) -> None:
        stored, dtype = dict(array.attrs), array.dtype
        names = stored.get(DIMENSIONS) or getattr(array.metadata, "dimension_names", None)
        attributes, fill = _attributes(stored), array.metadata.fill_value
        if self.format == "zarr2" and DIMENSIONS in stored and fill is not None:
            attributes["_FillValue"] = _fill_attribute(fill, dtype)
        elif self.format == "zarr3" and isinstance(coded := stored.get("_FillValue"), str):
            attributes["_FillValue"] = _decode_fill(coded, dtype)
        elif isinstance(coded := stored.get("_FillValue"), int | float):
            attributes["_FillValue"] = _fill_attribute(coded, dtype)
        stages = (getattr(array.metadata, name, ()) for name in ("codecs", "filters", "compressor"))
        codecs = repr(list(stages)).lower()
        self.nodes[path] = array
        self.variables[path] = Variable(
            path,
            array.shape,
            dtype,
            tuple(names or [None] * array.ndim),
            attributes,
            fill=fill,
            chunks=getattr(array, "chunks", None),
            lossy_codec=next((name for id, name in _LOSSY_CODECS.items() if id in codecs), None),
            is_numeric=dtype.kind in "fiu",
        )

    def read(self, path: str, box: Box) -> NDArray[Any]:
        return np.asarray(self.nodes[path][box or ...])

    def close(self) -> None:
        self._store.close()


def _attributes(stored: dict[str, Any]) -> Attributes:
    types = json.loads(stored.get(TYPES, "{}"))
    return {
        name: _attribute(value, types.get(name))
        for name, value in stored.items()
        if name not in (DIMENSIONS, TYPES, UNLIMITED)
    }


def _attribute(value: Any, kind: str | None) -> Attribute:
    """What NetCDF has no type for becomes its JSON text."""
    if isinstance(value, str):
        return value if kind == "string" else value.encode()
    items = value if isinstance(value, list) else [value]
    if items and all(isinstance(item, str) for item in items):
        return items
    if all(type(item) in (int, float) for item in items):
        numbers = np.array(items)
        if numbers.dtype.kind in "fiu":
            with np.errstate(all="ignore"):
                typed = numbers.astype(kind) if kind and kind != "string" else numbers
            # Another program may have changed the value and left the type.
            return typed if np.array_equal(typed, numbers, equal_nan=True) else numbers
    return json.dumps(value, sort_keys=True).encode()


def _fill_attribute(fill: Any, dtype: np.dtype[Any]) -> Attribute:
    if dtype.kind in "fiu":
        return np.array([fill], dtype.newbyteorder("="))
    return bytes(fill).ljust(1, b"\0") if isinstance(fill, bytes) else str(fill)


def _decode_fill(coded: str, dtype: np.dtype[Any]) -> Attribute:
    """In format 3, xarray writes floats and bytes in Base64. Other programs write "NaN"."""
    try:
        if dtype.kind == "f":
            is_base64 = coded.endswith("=")
            fill = struct.unpack("<d", base64.b64decode(coded))[0] if is_base64 else float(coded)
            return _fill_attribute(fill, dtype)
        return base64.b64decode(coded) if dtype.kind == "S" else coded
    except (ValueError, struct.error):
        return coded.encode()
