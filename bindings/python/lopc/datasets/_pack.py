"""Packs a dataset: plans, writes a draft, checks it, and only then gives it its name."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._warnings import FillWarning, OrderWarning
from . import _formats, _request
from ._compare import compare
from ._draft import draft
from ._encode import Encoder
from ._formats import Handle, Output
from ._model import DatasetError
from ._plan import Plan, plan
from ._request import Names, PackCodec, Request, Variables
from ._workers import Workers


class VerificationError(DatasetError):
    """What was written did not keep its promise when it was read back, and has been discarded."""


@dataclass(frozen=True)
class Outcome:
    """What `pack` did to a variable."""

    codec: PackCodec | None
    """None if its values are as they were."""
    ratio: float | None
    """The size of its values over that of its chunks. None if it was copied as it was stored."""
    abs: float | None
    rel: float | None
    """One of the two is the bound of this packing. A `noa` bound is given as what it came to."""
    max_error: float
    independent: tuple[str, ...]
    notes: tuple[str, ...]
    """Why it was left alone, or what you might not expect."""


def pack(
    source: str | os.PathLike[str],
    target: str | os.PathLike[str],
    *,
    abs: float | None = None,
    noa: float | None = None,
    rel: float | None = None,
    variables: Variables | None = None,
    codec: PackCodec = "round",
    keep: Names = (),
    periodic: Names = (),
    independent: Names | None = None,
    format: str | None = None,
    force: bool = False,
    max_memory: int | None = None,
    threads: int | None = None,
    client: Any = None,
    progress: bool = False,
) -> dict[str, Outcome]:
    """Writes a smaller copy of a NetCDF, HDF5 or Zarr dataset, and checks it after reopening it.

    Fields of floats change within the bound. Their masks, and all else, stay as they are.

    Args:
        source: The dataset's path. Its contents tell its format.
        target: The path to write. It appears whole or not at all.
        abs: No value changes by more than this. Give one of `abs`, `noa` and `rel`.
        noa: The same, as a share of the range of each variable's valid values.
        rel: The same, as a share of each value's own magnitude.
        variables: The names of the variables to pack. Or a mapping from names to their own bounds:
            a number of the general bound's kind, `{"abs": 0.1}`, or None for the general bound.
            If each has its own, the general bound is for all other variables.
        codec: "round" for a file that opens anywhere; "strict" or "dense" for a smaller one that
            needs LOPC's filter or codec.
        keep: "persistence", "flow" or both, as for `lopc.compress`.
        periodic: The dimensions that wrap round. Axes without names go by their numbers.
        independent: The dimensions that count separate fields, or "none". By default those of time
            and of ensembles.
        format: "netcdf", "hdf5", "zarr", "zarr2" or "zarr3". By default the target's suffix tells,
            or else it is the source's.
        force: Replaces `target` if it exists.
        max_memory: The most bytes to use beyond what the process holds; half the machine's by
            default. With a cluster, this is shared among its tasks.
        threads: The most threads to use; all cores by default.
        client: A `dask.distributed` client. Its workers need this package, and the same paths.
        progress: Shows progress on standard error.

    Returns:
        What happened to each variable, by its path.

    Raises:
        DatasetError: A dataset cannot be read or written, or not without losing part of it.
        TypeError, ValueError: An argument is wrong.
    """
    bound = _request.bound_of({"abs": abs, "noa": noa, "rel": rel})
    request = Request.check(bound, variables, codec, keep, periodic, independent)
    with (
        # They would be about layouts and markers that the plan has seen to, and the check confirms.
        warnings.catch_warnings(action="ignore", category=OrderWarning),
        warnings.catch_warnings(action="ignore", category=FillWarning),
        draft(Path(target), Path(source), force) as path,
        Workers(max_memory, threads, client, progress) as workers,
    ):
        original, dataset = workers.open(source)
        kind = _formats.output_format(Path(target), format, dataset.format)
        plans = plan(workers, original, request, kind)
        storages = {name: each.storage for name, each in plans.items() if each.storage}
        output = _formats.create(path, kind, dataset, storages)
        try:
            ratios = {name: _write(workers, original, output, name, plans[name]) for name in plans}
        finally:
            output.close()

        promises = {name: each.recipe.promise for name, each in plans.items() if each.recipe}
        comparison = compare(workers, original, workers.open(path)[0], promises)
        if faults := comparison.faults:
            raise VerificationError(
                f"{target} did not read back as it should, and was not kept: {'; '.join(faults)}"
            )

    def outcome(name: str) -> Outcome:
        recipe, promise = plans[name].recipe, promises.get(name)
        bounds = {promise.kind: promise.bound} if promise else {}
        return Outcome(
            recipe.codec if recipe else None,
            ratios[name],
            bounds.get("abs"),
            bounds.get("rel"),
            comparison.variables[name].max_error,
            tuple(map(dataset.variables[name].axis_name, promise.independent if promise else ())),
            tuple(plans[name].notes),
        )

    return {name: outcome(name) for name in plans}


def _write(workers: Workers, source: Handle, output: Output, path: str, plan: Plan) -> float | None:
    """Fills a variable's chunks, and returns its ratio."""
    if plan.storage is None:
        return None
    variable, stored = source.open().variables[path], 0
    task = Encoder(
        source,
        path,
        plan.storage.chunks,
        plan.recipe,
        output.dtype(path),
        output.lossless,
        output.codec(path),
    )
    for chunks in workers.over("packing", task, variable, plan.storage.chunks):
        while chunks:
            index, chunk = chunks.pop(0)
            output.put(path, index, chunk)
            stored += len(chunk)
    return variable.nbytes / stored
