"""Writes HDF5 and NetCDF-4 as a copy, object by object, of a file of that format.

NetCDF-4 is HDF5 with conventions, so a faithful copy keeps its dimensions, types and attributes
without knowing of them. h5py is also the one library that can name our filter and write raw chunks.
"""

import math
import posixpath
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5r, h5t
from numpy.typing import NDArray

from ..hdf5 import Filter
from . import _boxes, _hdf5, _record
from ._model import Dataset, Storage

_DEFLATE_LEVEL = 4


def deflate(chunk: NDArray[Any]) -> bytes:
    """What HDF5's shuffle and deflate filters make of a chunk."""
    planes = chunk.reshape(-1).view(np.uint8).reshape(-1, chunk.itemsize).T
    return zlib.compress(np.ascontiguousarray(planes).data, _DEFLATE_LEVEL)


class Hdf5Output:
    """The copy of `template`, in which the variables of `storages` wait for their chunks."""

    lossless = staticmethod(deflate)

    def __init__(
        self, path: Path, template: Path, source: Dataset, storages: dict[str, Storage]
    ) -> None:
        with h5py.File(template, "r") as self._template:
            with template.open("rb") as file:
                self._user_block = file.read(self._template.userblock_size)
            # Format 1.8 holds attributes of any size, and every reader of NetCDF-4 knows it.
            self._file = h5py.File(
                path,
                "w",
                libver=("v108", "latest"),
                userblock_size=len(self._user_block),
                track_order=_hdf5.tracks_order(self._template["/"]),
            )
            self._path = path
            try:
                self._copy(source, storages)
            except BaseException:
                self._file.close()
                raise

    def dtype(self, path: str) -> np.dtype[Any]:
        return np.dtype(str(self._targets[path].dtype.str))

    def codec(self, path: str) -> Filter | None:
        return self._filters.get(self._targets[path].name)

    def put(self, path: str, index: tuple[int, ...], chunk: bytes) -> None:
        target = self._targets[path]
        corner = tuple(place * length for place, length in zip(index, target.chunks, strict=True))
        target.id.write_direct_chunk(corner, chunk)

    def close(self) -> None:
        self._file.close()
        with self._path.open("r+b") as file:
            file.write(self._user_block)

    def _copy(self, source: Dataset, storages: dict[str, Storage]) -> None:
        originals = {path: _hdf5.find(self._template, path) for path in storages}
        self._replaced = {
            item.id: (source.variables[path].shape, storages[path])
            for path, item in originals.items()
        }
        self._filters: dict[str, Filter] = {}
        self._copies: dict[Any, tuple[Any, Any]] = {}
        self._copy_group(self._template["/"], self._file["/"])
        # References can be translated only once all that they may point to exists.
        for original, copy in self._copies.values():
            _, storage = self._replaced.get(original.id, (None, None))
            record = storage.attributes if storage else {}
            for name in original.attrs:
                if not (record and name in _record.NAMES):
                    self._copy_attribute(original, copy, name)
            for name, value in record.items():
                copy.attrs[name] = np.bytes_(value) if isinstance(value, bytes) else value
            if _is_indirect(original) and original.size:
                step = _boxes.chunk_shape(original.shape, ())
                for box in _boxes.cover(_boxes.everything(original.shape), step):
                    copy[box or ...] = self._translated(original[box or ...])
        self._targets = {path: self._copies[item.id][1] for path, item in originals.items()}

    def _copy_group(self, group: h5py.Group, copy: h5py.Group) -> None:
        self._copies[group.id] = group, copy
        for name in group:
            link = group.get(name, getlink=True)
            if not isinstance(link, h5py.HardLink):
                copy[name] = link
            elif (item := group[name]).id in self._copies:
                copy[name] = self._copies[item.id][1]
            elif isinstance(item, h5py.Group):
                self._copy_group(
                    item, copy.create_group(name, track_order=_hdf5.tracks_order(item))
                )
            else:
                if item.id in self._replaced:
                    self._create(copy, name, item)
                elif _is_indirect(item):
                    # HDF5's own copy leaves the fill value of such a type pointing at nothing.
                    kind, space = item.id.get_type().copy(), item.id.get_space()
                    h5d.create(copy.id, name.encode(), kind, space, item.id.get_create_plist())
                else:
                    group.copy(name, copy, name, without_attrs=True)
                self._copies[item.id] = item, copy[name]

    def _copy_attribute(self, original: Any, copy: Any, name: str) -> None:
        given = original.attrs.get_id(name)
        stored = given.get_type().copy()
        made = h5a.create(copy.id, given.name, stored, given.get_space())
        if given.shape is None:
            return
        if _holds_pointers(stored):
            values, in_memory = np.zeros(given.shape, given.dtype), h5t.py_create(given.dtype)
        else:
            values, in_memory = np.zeros(given.shape, f"V{stored.get_size()}"), stored
        given.read(values, mtype=in_memory)
        made.write(self._translated(values), mtype=in_memory)

    def _translated(self, value: Any) -> Any:
        """With each reference into the template changed into one into the copy."""
        if isinstance(value, np.ndarray) and value.dtype.hasobject:
            for name in value.dtype.names or ():
                self._translated(value[name])
            for place in () if value.dtype.names else np.ndindex(value.shape):
                value[place] = self._translated(value[place])
        elif isinstance(value, h5py.Reference) and value:
            _, target = self._copies[self._template[value].id]
            if not isinstance(value, h5py.RegionReference):
                return target.ref
            region = h5r.get_region(value, self._template.id)
            return h5r.create(target.id, b".", h5r.DATASET_REGION, region)
        return value

    def _create(self, group: h5py.Group, name: str, like: h5py.Dataset) -> None:
        shape, storage = self._replaced[like.id]
        layout = {"shape": shape, "chunks": storage.chunks, "maxshape": like.maxshape}
        if storage.lopc is None:
            layout |= {"compression": "gzip", "compression_opts": _DEFLATE_LEVEL, "shuffle": True}
        else:
            limits = enumerate(zip(storage.chunks, like.maxshape, strict=True))
            cut = [axis for axis, (chunk, most) in limits if 1 < chunk < (most or math.inf)]
            codec = Filter(**storage.lopc, seams=cut if storage.is_dense else True)
            layout = codec.for_dataset(shape, storage.chunks, like.maxshape)
            self._filters[posixpath.join(group.name, name)] = codec
        properties = like.id.get_create_plist()
        has_fill = properties.fill_value_defined() == h5d.FILL_VALUE_USER_DEFINED
        group.create_dataset(
            name,
            dtype=like.dtype,
            fillvalue=like.fillvalue if has_fill else None,
            track_order=bool(properties.get_attr_creation_order()),
            **layout,
        )


def _is_indirect(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and _holds_pointers(item.id.get_type())


def _holds_pointers(stored: Any) -> bool:
    """Whether its values lead to others elsewhere in the file, so that their bytes mean nothing."""
    if isinstance(stored, h5t.TypeStringID):
        return bool(stored.is_variable_str())
    if isinstance(stored, h5t.TypeCompoundID):
        return any(map(_holds_pointers, map(stored.get_member_type, range(stored.get_nmembers()))))
    if isinstance(stored, h5t.TypeArrayID):
        return _holds_pointers(stored.get_super())
    return stored.get_class() in (h5t.VLEN, h5t.REFERENCE)
