"""Decides what happens to each variable."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._arguments import Bound
from . import _boxes, _conventions, _record
from ._conventions import Missing
from ._formats import Handle
from ._model import Dataset, Format, Storage, Variable
from ._record import Promise
from ._request import PackCodec, Request
from ._survey import survey
from ._workers import Workers

_MESH_AXES = 3
# Short series are mostly coefficients or coordinates that nothing declares, and cost little.
_LEAST_SERIES_POINTS = 1024
# A smaller field in a chunk of its own would be mostly header.
_LEAST_DENSE_POINTS = 64


@dataclass(frozen=True)
class Recipe:
    """All that a worker needs to pack part of a variable."""

    codec: PackCodec
    promise: Promise
    missing: Missing
    value_range: tuple[float, float]


@dataclass(frozen=True)
class Plan:
    storage: Storage | None
    """None leaves the variable to be copied along with the dataset's structure."""
    recipe: Recipe | None = None
    notes: list[str] = field(default_factory=list)
    """Why it is left alone, or what the user might not expect."""


def plan(workers: Workers, source: Handle, request: Request, format: Format) -> dict[str, Plan]:
    dataset = source.open()
    request.check_names(dataset)
    roles = _conventions.roles(dataset)
    reasons = {
        path: _reason_to_leave(variable, roles.get(path), request)
        for path, variable in dataset.variables.items()
    }
    plans = {}
    for path, variable in dataset.variables.items():
        bound = request.bound_by_name(variable) or request.others
        if (reason := reasons[path]) or bound is None:
            reason = reason or "not named"
            # Its chunks may well be smaller than ours would be.
            is_ours = variable.lossy_codec == "LOPC" and request.codec != "round"
            is_fine = format == dataset.format and format in ("netcdf4", "hdf5")
            is_fine &= variable.is_deflated or is_ours
            plans[path] = (
                Plan(None, notes=[reason])
                if is_fine
                else _left_alone(workers, dataset, variable, reason)
            )
        else:
            plans[path] = _packed(workers, source, variable, bound, request)
    return plans


def _reason_to_leave(variable: Variable, role: str | None, request: Request) -> str | None:
    obstacle = None
    if _conventions.is_scaled(variable):
        obstacle = "packed with scale_factor or add_offset"
    elif not variable.is_float:
        kinds = {"i": "integers", "u": "integers", **dict.fromkeys("SUT", "text")}
        obstacle = kinds.get(variable.dtype.kind, "not float32 or float64")
    if request.bound_by_name(variable):
        if obstacle:
            raise ValueError(f"{variable.path} cannot be packed ({obstacle}); leave it out")
        return None if variable.shape and variable.points else "too few values"
    if role or obstacle:
        return role or obstacle
    if earlier := _record.promise_of(variable):
        return f"packed before, to {earlier.kind} {earlier.bound:g}; name it to add more error"
    if loss := _record.other_loss(variable):
        return f"changed before by {loss}; name it to add more error"
    is_series = sum(length > 1 for length in variable.shape) <= 1
    if not variable.points or (is_series and variable.points < _LEAST_SERIES_POINTS):
        return "too few values"
    return None


def _left_alone(workers: Workers, dataset: Dataset, variable: Variable, reason: str) -> Plan:
    # The output must need neither the old filter nor the files that held the values.
    is_worth_it = (
        variable.nbytes >= _boxes.SMALL_BYTES or variable.lossy_codec or variable.is_elsewhere
    )
    if not (variable.is_numeric and variable.shape and variable.points and is_worth_it):
        return Plan(None, notes=[reason])
    independent = _conventions.time_and_ensemble_axes(dataset, variable)
    chunks = _boxes.chunks_for(variable, independent, False, workers.points(variable))
    return Plan(Storage(chunks, None, _record.attributes_when_decoded(variable)), notes=[reason])


def independent_axes(
    dataset: Dataset, variable: Variable, named: tuple[str, ...] | None, periodic: tuple[int, ...]
) -> tuple[int, ...]:
    """The axes that count separate fields. A field has at most three axes longer than 1."""
    long = [axis for axis, length in enumerate(variable.shape) if length > 1]
    if named is None:
        chosen = set(_conventions.time_and_ensemble_axes(dataset, variable)).difference(periodic)
        # A lone time series is itself the field.
        if long and chosen.issuperset(long):
            chosen.remove(long[-1])
    else:
        chosen = set(variable.axes_named(named))
    mesh = [axis for axis in long if axis not in chosen]
    # Periodic axes are the last to be given up.
    mesh.sort(key=lambda axis: axis in periodic)
    return tuple(sorted(chosen.union(mesh[:-_MESH_AXES])))


def _packed(
    workers: Workers, source: Handle, variable: Variable, bound: Bound, request: Request
) -> Plan:
    dataset = source.open()
    found = survey(workers, source, variable, _conventions.missing(variable))
    if found.value_range is None:
        return _left_alone(workers, dataset, variable, "no valid values")
    notes = [f"took {marker:g} as an undeclared fill" for marker in found.undeclared]

    periodic = tuple(a for a in variable.axes_named(request.periodic) if variable.shape[a] > 1)
    independent = independent_axes(dataset, variable, request.independent, periodic)
    if set(periodic).intersection(independent):
        raise ValueError(f"{variable.path} has more than three periodic axes; name fewer")
    codec = request.codec
    if codec == "dense" and (obstacle := _obstacle_to_dense(variable, found.missing, independent)):
        codec = "strict"
        notes.append(f"not dense, {obstacle}")

    kind, size = bound
    promise = Promise(
        "rel" if kind == "rel" else "abs",
        found.share_of_range(size) if kind == "noa" else size,
        _record.ORDER if codec == "dense" else (*_record.STRICT, *request.keep),
        independent,
        periodic,
    )
    largest = max(map(abs, found.value_range))
    record = _record.attributes(variable, codec, promise, size if kind == "noa" else None, largest)
    if earlier := _record.promise_of(variable):
        total = promise.after(earlier, largest)
        notes.append(f"packed before, so now within {total.kind} {total.bound:g} of its original")
    if loss := _record.other_loss(variable):
        notes.append(f"on top of the error of {loss}")

    recipe = Recipe(codec, promise, found.missing, found.value_range)
    chunks = _boxes.chunks_for(variable, independent, codec == "dense", workers.points(variable))
    options = None if codec == "round" else _store_options(recipe)
    return Plan(Storage(chunks, options, record), recipe, notes)


def _obstacle_to_dense(
    variable: Variable, missing: Missing, independent: tuple[int, ...]
) -> str | None:
    least_fill = 2 * float(np.finfo(variable.dtype).tiny)
    is_tiny = any(0 < abs(marker) < least_fill for marker in missing.markers)
    if len(missing.markers) > 1 or missing.valid_range or is_tiny:
        return "which cannot keep its mask"
    fields = int(np.prod([variable.shape[axis] for axis in independent]))
    if fields > 1 and variable.points // fields < _LEAST_DENSE_POINTS:
        return "for which its fields are too small"
    return None


def _store_options(recipe: Recipe) -> dict[str, Any]:
    """What the filter or codec needs to keep the promise through later copies and writes."""
    promise = recipe.promise
    options = {"codec": recipe.codec, promise.kind: promise.bound, **recipe.missing.keywords()}
    if recipe.codec == "dense":
        return options
    axes = {"periodic": promise.periodic, "independent": promise.independent}
    return options | axes | {"keep": promise.keep}
