"""Compares two datasets: their structure, their attributes, and each variable's values."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Bound
from .._blocks import Box
from . import _conventions, _plan, _record, _request
from ._check import Findings, check
from ._formats import Handle
from ._model import Attribute, Attributes, Dataset, Exotic, Variable, text_of
from ._record import Promise
from ._request import Names
from ._survey import survey
from ._workers import Workers


@dataclass(frozen=True)
class Comparison:
    """How a dataset differs from its original."""

    differences: list[str] = field(default_factory=list)
    """In groups, dimensions, attributes, types and shapes."""
    variables: dict[str, Findings] = field(default_factory=dict)

    @property
    def faults(self) -> list[str]:
        """The differences, and each way in which a variable breaks its promise."""
        broken = (f"{path}: {f}" for path, found in self.variables.items() for f in found.faults)
        return [*self.differences, *broken]

    @property
    def holds(self) -> bool:
        return not self.faults


def verify(
    original: str | os.PathLike[str],
    other: str | os.PathLike[str],
    *,
    abs: float | None = None,
    noa: float | None = None,
    rel: float | None = None,
    independent: Names | None = None,
    max_memory: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> Comparison:
    """Compares two NetCDF, HDF5 or Zarr datasets, which need not be of one format.

    A variable that `pack` has packed must keep what its attributes record, and all else must be
    identical. In a dataset that `pack` did not write, fields of floats may differ: they must keep
    their masks, the order of neighbours, and the bound if one is given.

    Args:
        original, other: The datasets' paths.
        abs, noa, rel: A bound to check in place of the recorded ones.
        independent: As for `pack`, where the dataset records nothing.
        max_memory, threads, client, progress: As for `pack`.
    """
    bound = _request.bound_of({"abs": abs, "noa": noa, "rel": rel})
    named = None if independent is None else _request.names_of(independent)
    named = () if named == ("none",) else named
    with Workers(max_memory, threads, client, progress) as workers:
        (first, before), (second, after) = workers.open(original), workers.open(other)
        _request.check_dimensions(before, named or ())
        recorded = {
            path: promise
            for path, variable in after.variables.items()
            if (promise := _record.promise_of(variable))
        }
        promises = recorded or {
            path: Promise("abs", np.inf, _record.ORDER, axes, ())
            for path, variable in before.variables.items()
            if variable.is_float and variable.shape and variable.points
            for axes in [_plan.independent_axes(before, variable, named, ())]
        }
        for path in () if recorded else _conventions.roles(before):
            promises.pop(path, None)
        for path in promises.keys() & before.variables.keys() if bound else ():
            promises[path] = _with_bound(workers, first, path, promises[path], bound)
        return compare(workers, first, second, promises)


def _with_bound(
    workers: Workers, source: Handle, path: str, promise: Promise, bound: Bound | None
) -> Promise:
    variable = source.open().variables[path]
    if bound is None or not variable.is_float:
        return promise
    kind, size = bound
    if kind == "noa":
        size = survey(workers, source, variable, _conventions.missing(variable)).share_of_range(
            size
        )
    return Promise(
        "rel" if kind == "rel" else "abs",
        size,
        promise.keeps,
        promise.independent,
        promise.periodic,
    )


def compare(
    workers: Workers, first: Handle, second: Handle, promises: dict[str, Promise]
) -> Comparison:
    """Variables without a promise must be identical."""
    before, after = first.open(), second.open()
    comparison = Comparison(list(_structure(before, after)))
    for path, variable in before.variables.items():
        other = after.variables.get(path)
        if other is None or _layout(variable) != _layout(other):
            continue
        if (promise := promises.get(path)) and variable.is_float and variable.points > 1:
            comparison.variables[path] = check(workers, first, second, path, promise)
        else:
            task = partial(_count_changes, first, second, path)
            changed = sum(workers.over("checking", task, variable, beside=other))
            faults = [f"{changed} values changed"] if changed else []
            comparison.variables[path] = Findings(is_identical=not changed, faults=faults)
    return comparison


def _count_changes(first: Handle, second: Handle, path: str, box: Box) -> int:
    before, after = first.open().read(path, box), second.open().read(path, box)
    if _is_text(before.dtype):
        pairs = zip(_items(before), _items(after), strict=True)
        return sum(one != other for one, other in pairs)
    if before.dtype.names:  # The bytes between the members mean nothing.
        return sum(repr(a) != repr(b) for a, b in zip(_items(before), _items(after), strict=True))
    bits = np.dtype(f"{'u' if before.itemsize in (1, 2, 4, 8) else 'V'}{before.itemsize}")
    return int(np.count_nonzero(before.view(bits) != after.astype(before.dtype).view(bits)))


def _items(values: NDArray[Any]) -> list[Any]:
    def comparable(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return item.tobytes()
        return text_of(item) if isinstance(item, bytes) else item

    return [comparable(item) for item in values.ravel().tolist()]


def _is_text(dtype: np.dtype[Any]) -> bool:
    """Each format has its own types for strings."""
    return dtype.kind in "OUT" or (dtype.kind == "S" and dtype.itemsize > 1)


def _layout(variable: Variable) -> str:
    dtype = variable.dtype
    return f"{'strings' if _is_text(dtype) else dtype.newbyteorder('=').name} {variable.shape}"


def _structure(before: Dataset, after: Dataset) -> Iterator[str]:
    is_netcdf = [dataset.format.startswith("netcdf") for dataset in (before, after)]
    # JSON has one kind of text, and does not tell one string from a list of them.
    is_exact = all(is_netcdf) or before.format == after.format
    yield from _members("group", before.groups, after.groups)
    yield from _members("variable", before.variables, after.variables)
    yield from _members("object", before.extras, after.extras)
    for path, extra in before.extras.items():
        if after.extras.get(path, extra) != extra:
            yield f"{path} was {extra.description}, and is {after.extras[path].description}"
    for path, group in before.groups.items():
        if other_group := after.groups.get(path):
            yield from _attributes(path, group.attributes, other_group.attributes, is_exact)
            for name, dimension in group.dimensions.items() if all(is_netcdf) else ():
                if other_group.dimensions.get(name) != dimension:
                    yield f"the dimension {name} of /{path} changed"
    for path, variable in before.variables.items():
        if other := after.variables.get(path):
            if _layout(variable) != _layout(other):
                yield f"{path} was {_layout(variable)}, and is {_layout(other)}"
            elif any(
                a and b and a != b
                for a, b in zip(variable.dimensions, other.dimensions, strict=True)
            ):
                yield f"{path} had the dimensions {variable.dimensions}, and has {other.dimensions}"
            yield from _attributes(path, variable.attributes, other.attributes, is_exact)


def _members(kind: str, before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    yield from (f"the {kind} {name} is missing" for name in before if name not in after)
    yield from (f"the {kind} {name} is new" for name in after if name not in before)


def _attributes(path: str, before: Attributes, after: Attributes, is_exact: bool) -> Iterator[str]:
    first, second = (
        {
            # NetCDF-4 and Zarr give `_FillValue` the type of its variable.
            f"{path}:{name}": _comparable(value, is_exact and name != "_FillValue")
            for name, value in attributes.items()
            if name not in _record.NAMES
        }
        for attributes in (before, after)
    )
    yield from _members("attribute", first, second)
    for name, value in first.items():
        if second.get(name, value) != value:
            yield f"the attribute {name} changed"


def _comparable(value: Attribute, is_exact: bool) -> Any:
    if isinstance(value, np.ndarray):
        numbers = ["nan" if number != number else number for number in value.tolist()]
        return (value.dtype.name if is_exact else None), numbers
    return value if is_exact or isinstance(value, Exotic) else text_of(value)
