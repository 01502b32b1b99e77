"""Writes Zarr 2 and 3 into a folder, with xarray's conventions."""

import base64
import json
import struct
import warnings
from pathlib import Path
from typing import Any, Literal

import numcodecs
import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import BloscCodec

from .._chunks import ChunkOptions
from ..numcodecs import Lopc
from ..zarr import LopcCodec
from . import _boxes, _hdf5, _record
from ._model import Attributes, Dataset, Storage, Variable, text_of
from ._zarr import DIMENSIONS, TYPES, UNLIMITED, ZarrDataset

# Blosc is the one codec with a shuffle that both formats' readers have.
_BLOSC = numcodecs.Blosc("zstd", clevel=5, shuffle=numcodecs.Blosc.SHUFFLE)


def blosc(chunk: NDArray[Any]) -> bytes:
    return bytes(_BLOSC.encode(chunk))


class ZarrOutput:
    """The copy of `source`, in which the variables of `storages` wait for their chunks."""

    lossless = staticmethod(blosc)

    def __init__(
        self, path: Path, version: Literal[2, 3], source: Dataset, storages: dict[str, Storage]
    ) -> None:
        self._path, self._version, self._source = path, version, source
        self._lopc: dict[str, ChunkOptions] = {}
        zarr_source = source if isinstance(source, ZarrDataset) else None
        # Within one format, metadata is copied as it is.
        self._nodes = zarr_source.nodes if zarr_source and source.format == f"zarr{version}" else {}
        self._is_lone = zarr_source is not None and not isinstance(zarr_source.root, zarr.Group)
        self._consolidates = not self._is_lone and (not zarr_source or zarr_source.is_consolidated)
        self._names: dict[str, Any] = {p: v.dimensions for p, v in source.variables.items()}
        if not self._nodes:
            source.require_portable()
            self._names = source.name_dimensions()[1]
        with warnings.catch_warnings():
            # Zarr 3 has no settled type for characters, and no other way to keep them.
            warnings.filterwarnings("ignore", ".*does not have a Zarr V3 specification")
            for place in () if self._is_lone else source.groups:
                self._create_group(place)
            self._arrays = {
                place: self._create_array(variable, storages.get(place))
                for place, variable in source.variables.items()
            }

    def dtype(self, path: str) -> np.dtype[Any]:
        return np.dtype(str(self._arrays[path].dtype.str))

    def codec(self, path: str) -> ChunkOptions | None:
        return self._lopc.get(path)

    def put(self, path: str, index: tuple[int, ...], chunk: bytes) -> None:
        array = self._arrays[path]
        file = self._path / array.path / array.metadata.encode_chunk_key(index)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(chunk)

    def close(self) -> None:
        if self._consolidates:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*Zarr (format 3|V3) specification")
                zarr.consolidate_metadata(self._path)

    def _create_group(self, path: str) -> None:
        group = self._source.groups[path]
        attributes = dict(self._nodes[path].attrs) if self._nodes else _to_json(group.attributes)
        unlimited = {name: d.length for name, d in group.dimensions.items() if d.is_unlimited}
        if unlimited and not self._nodes:
            attributes[UNLIMITED] = json.dumps(unlimited)
        zarr.create_group(self._path, path=path, zarr_format=self._version, attributes=attributes)

    def _create_array(self, variable: Variable, storage: Storage | None) -> Any:
        options = self._metadata(variable)
        if storage and storage.attributes:
            kept = {k: v for k, v in options["attributes"].items() if k not in _record.NAMES}
            record = _to_json(storage.attributes)
            record.pop(TYPES, None)
            options["attributes"] = kept | record
        if storage:
            options |= self._codecs(variable.path, storage)
        array = zarr.create_array(
            self._path,
            name=None if self._is_lone else variable.path,
            shape=variable.shape,
            zarr_format=self._version,
            config={"write_empty_chunks": True},
            **options,
        )
        for box in () if storage else _boxes.for_copying(variable):
            values = self._source.read(variable.path, box)
            is_text = options["dtype"] is str and values.dtype.kind == "O"
            array[box or ...] = _hdf5.as_text(values) if is_text else values
        return array

    def _metadata(self, variable: Variable) -> dict[str, Any]:
        dtype, names = variable.dtype, self._names[variable.path]
        options: dict[str, Any] = {"dtype": str if dtype.kind in "OT" else dtype}
        if variable.is_numeric:
            options["dtype"] = np.dtype(dtype.str).newbyteorder("<")
        if self._version == 3 and any(names):
            options["dimension_names"] = names
        if node := self._nodes.get(variable.path):
            if not variable.is_numeric:
                options["dtype"] = node.metadata.dtype
            return options | {"attributes": dict(node.attrs), "fill_value": variable.fill}

        attributes = dict(variable.attributes)
        declared = attributes.pop("_FillValue", None)
        fill = declared[0] if isinstance(declared, np.ndarray) else declared
        if dtype.kind in "OTU" and isinstance(fill, bytes):
            fill = text_of(fill)
        stored = _to_json(attributes)
        if self._version == 2:
            stored[DIMENSIONS] = names
        elif fill is not None:
            stored["_FillValue"] = _encode_fill(fill, dtype)
        elif variable.is_numeric and not self._source.format.startswith("netcdf"):
            fill = variable.fill
        return options | {"attributes": stored, "fill_value": fill}

    def _codecs(self, path: str, storage: Storage) -> dict[str, Any]:
        options: dict[str, Any] = {"chunks": storage.chunks, "filters": None}
        if storage.lopc is None:
            shuffled = BloscCodec(cname="zstd", clevel=_BLOSC.clevel, shuffle="shuffle")
            return options | {"compressors": _BLOSC if self._version == 2 else shuffled}
        # A Zarr array may grow along any axis. Naming them says that the thin ones are meant.
        thick = [axis for axis, length in enumerate(storage.chunks) if length > 1]
        kind = Lopc if self._version == 2 else LopcCodec
        codec = self._lopc[path] = kind(**storage.lopc, seams=thick if storage.is_dense else True)
        if self._version == 2:
            return options | {"compressors": codec}
        return options | {"serializer": codec, "compressors": None}


def _encode_fill(fill: Any, dtype: np.dtype[Any]) -> Any:
    """As xarray expects it in format 3."""
    if dtype.kind == "f":
        fill = struct.pack("<d", dtype.type(fill))
    if isinstance(fill, bytes):
        return base64.b64encode(fill).decode()
    return fill.item() if isinstance(fill, np.generic) else fill


def _to_json(attributes: Attributes) -> dict[str, Any]:
    stored: dict[str, Any] = {}
    types = {}
    for name, value in attributes.items():
        if isinstance(value, np.ndarray):
            stored[name] = value.item() if value.size == 1 else value.tolist()
            if value.dtype.name not in ("float64", "int64"):
                types[name] = value.dtype.name
        else:
            stored[name] = value if isinstance(value, list) else text_of(value)
            if isinstance(value, str):
                types[name] = "string"
    return stored | ({TYPES: json.dumps(types)} if types else {})
