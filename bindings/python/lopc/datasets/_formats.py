"""Tells the formats apart, and opens each for reading or writing."""

import threading
import uuid
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import h5py

from . import _hdf5, _netcdf, _zarr
from ._hdf5_output import Hdf5Output
from ._model import Dataset, DatasetError, Format, Storage
from ._zarr_output import ZarrOutput

Output: TypeAlias = Hdf5Output | ZarrOutput

NAMES = ("netcdf", "hdf5", "zarr", "zarr2", "zarr3")
_SUFFIXES = {
    **dict.fromkeys((".nc", ".nc4", ".cdf", ".netcdf"), "netcdf"),
    **dict.fromkeys((".h5", ".hdf5", ".he5", ".hdf"), "hdf5"),
    ".zarr": "zarr",
}


def open_dataset(path: Path) -> Dataset:
    """Goes by what the file holds, not by its name."""
    if is_zarr(path):
        return _zarr.ZarrDataset(path)
    if path.is_dir():
        raise DatasetError(f"{path} is a folder but no Zarr store; name one dataset")
    with path.open("rb") as file:
        start = file.read(4)
    try:
        if start in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            return _netcdf.NetcdfDataset(path, is_classic=True)
        if h5py.is_hdf5(path):
            if _hdf5.is_netcdf(path):
                return _netcdf.NetcdfDataset(path, is_classic=False)
            return _hdf5.Hdf5Dataset(path)
    except (OSError, RuntimeError) as error:
        raise DatasetError(f"cannot read {path}: {error}") from error
    raise DatasetError(
        f"{path} is not NetCDF, HDF5 or Zarr; `lopc compress` takes .npy and raw arrays"
    )


def is_zarr(path: Path) -> bool:
    if path.is_dir():
        return any((path / name).is_file() for name in _zarr.METADATA_FILES)
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return not set(_zarr.METADATA_FILES).isdisjoint(archive.namelist())


def output_format(path: Path, asked: str | None, source: Format) -> Format:
    """The format that was asked for, or else the one that the name suggests, or the source's."""
    if asked is not None and asked not in NAMES:
        raise ValueError(f"`format` is {asked!r}; choose one of {', '.join(NAMES)}")
    match asked or _SUFFIXES.get(path.suffix.lower()):
        case "zarr2":
            return "zarr2"
        case "zarr3":
            return "zarr3"
        case "zarr":
            return "zarr2" if source == "zarr2" else "zarr3"
        case "hdf5" if source == "hdf5":
            return "hdf5"
        case None if source != "netcdf3":
            return source
    return "netcdf4"  # Which is HDF5 too.


def create(path: Path, format: Format, source: Dataset, storages: dict[str, Storage]) -> Output:
    """Writes all of `source` but the chunks of `storages`. Its folder serves as scratch space."""
    if format in ("zarr2", "zarr3"):
        return ZarrOutput(path, 2 if format == "zarr2" else 3, source, storages)
    if format == source.format:
        return Hdf5Output(path, source.path, source, storages)
    template = path.with_name("template")
    _netcdf.lay_out(source, template, storages)
    return Hdf5Output(path, template, source, storages)


_OPEN: dict["Handle", Dataset] = {}
_OPENING = threading.Lock()


@dataclass(frozen=True)
class Handle:
    """Names a dataset to workers. Each process opens it once, when it first reads from it."""

    path: Path
    # Tells it from a file that had the same name in an earlier call.
    key: uuid.UUID = field(default_factory=uuid.uuid4)

    def open(self) -> Dataset:
        with _OPENING:
            if self not in _OPEN:
                _OPEN[self] = open_dataset(self.path)
            return _OPEN[self]

    def close(self) -> None:
        with _OPENING:
            if dataset := _OPEN.pop(self, None):
                dataset.close()
