"""What a dataset holds, in terms that NetCDF, HDF5 and Zarr share."""

import math
import posixpath
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._blocks import Box

Format: TypeAlias = Literal["netcdf3", "netcdf4", "hdf5", "zarr2", "zarr3"]


class DatasetError(ValueError):
    """A dataset cannot be read, or cannot be written as asked without losing something."""


@dataclass(frozen=True)
class Exotic:
    """A value that only the format it came from can hold, described well enough to compare it."""

    description: str


# `bytes` is NetCDF's `char` text, `str` its `string`. Numbers are a flat array of their own type.
Attribute: TypeAlias = bytes | str | list[str] | NDArray[Any] | Exotic
Attributes: TypeAlias = dict[str, Attribute]


def text_of(value: Attribute | None) -> str:
    """The text of an attribute, or nothing if it holds none."""
    if isinstance(value, bytes):
        try:
            return value.rstrip(b"\0").decode()
        except UnicodeDecodeError:
            return value.rstrip(b"\0").decode("latin-1")
    if isinstance(value, list):
        return " ".join(value)
    return value if isinstance(value, str) else ""


@dataclass(frozen=True)
class Dimension:
    length: int
    is_unlimited: bool = False


@dataclass
class Group:
    attributes: Attributes
    dimensions: dict[str, Dimension] = field(default_factory=dict)


@dataclass(frozen=True)
class Variable:
    path: str
    """Its name after those of its groups, with no slash in front."""
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    dimensions: tuple[str | None, ...]
    attributes: Attributes
    fill: Any = None
    """What a point reads as until it is written."""
    chunks: tuple[int, ...] | None = None
    lossy_codec: str | None = None
    """The filter that has already changed its values, if any."""
    is_deflated: bool = False
    """Whether it is compressed already, with only the filters that every HDF5 has."""
    is_numeric: bool = True
    """Whether it holds integers or floats that are stored as NumPy holds them."""
    is_axis: bool = False
    """Whether HDF5 marks it as a dimension scale."""
    is_elsewhere: bool = False
    """Whether its values lie in other files."""

    @property
    def name(self) -> str:
        return posixpath.basename(self.path)

    @property
    def group(self) -> str:
        return posixpath.dirname(self.path)

    @property
    def points(self) -> int:
        return math.prod(self.shape)

    @property
    def nbytes(self) -> int:
        return self.points * self.dtype.itemsize

    @property
    def is_float(self) -> bool:
        return self.is_numeric and self.dtype.kind == "f" and self.dtype.itemsize in (4, 8)

    def text(self, attribute: str) -> str:
        return text_of(self.attributes.get(attribute))

    def axis_name(self, axis: int) -> str:
        return self.dimensions[axis] or str(axis)

    def axes_named(self, names: tuple[str, ...]) -> tuple[int, ...]:
        """The axes that have one of these names or numbers."""
        named = enumerate(self.dimensions)
        return tuple(axis for axis, name in named if name in names or str(axis) in names)


class Dataset(ABC):
    """A dataset that is open for reading. The root group's path is empty."""

    def __init__(self, path: Path, format: Format) -> None:
        self.path = path
        self.format = format
        self.groups: dict[str, Group] = {}
        self.variables: dict[str, Variable] = {}
        # Links and the like, which are neither groups nor variables.
        self.extras: dict[str, Exotic] = {}

    @abstractmethod
    def read(self, path: str, box: Box) -> NDArray[Any]:
        """A variable's values as they are stored, with no mask or scale. Threads may call it."""

    @abstractmethod
    def close(self) -> None: ...

    def require_portable(self) -> None:
        """Fails if writing the dataset in another format would lose part of it."""
        lost = [f"{path} is {extra.description}" for path, extra in self.extras.items()]
        owners: list[tuple[str, Group | Variable]] = [*self.groups.items(), *self.variables.items()]
        for path, owner in owners:
            exotic = (name for name, value in owner.attributes.items() if isinstance(value, Exotic))
            lost += [f"the attribute {path}:{name} has a type of its own" for name in exotic]
        if lost:
            raise DatasetError(
                f"{lost[0]}, which another format cannot hold; write the format of {self.path}"
            )

    def name_dimensions(self) -> tuple[dict[str, dict[str, Dimension]], dict[str, list[str]]]:
        """The dimensions of each group and those of each variable, with a name for every axis."""
        defined = {path: dict(group.dimensions) for path, group in self.groups.items()}
        named: dict[str, list[str]] = {}
        for path, variable in self.variables.items():
            names = named[path] = []
            for given, length in zip(variable.dimensions, variable.shape, strict=True):
                name = given or f"phony_dim_{length}"
                while not given and name in names:
                    name += "_"
                scopes = (defined[group] for group in enclosing(variable.group))
                found = next((scope[name] for scope in scopes if name in scope), None)
                if found is None or found.length != length:
                    if name in defined[variable.group]:
                        raise DatasetError(
                            f"the dimension {name} has another length in {path} than elsewhere, "
                            f"which another format cannot hold; write the format of {self.path}"
                        )
                    defined[variable.group][name] = Dimension(length)
                names.append(name)
        return defined, named


def enclosing(group: str) -> Iterator[str]:
    """A group and those around it, out to the root."""
    while group:
        yield group
        group = posixpath.dirname(group)
    yield ""


@dataclass(frozen=True)
class Storage:
    """How a variable is to be stored when its chunks are encoded here."""

    chunks: tuple[int, ...]
    lopc: dict[str, Any] | None = None
    """The options of LOPC's filter or codec. Without them the format's lossless one is used."""
    attributes: Attributes = field(default_factory=dict)
    """They take the place of any that an earlier packing left."""

    @property
    def is_dense(self) -> bool:
        return self.lopc is not None and self.lopc["codec"] == "dense"
