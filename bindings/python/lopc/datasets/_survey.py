"""Reads a variable once for its range, and for the markers that it really uses."""

import dataclasses
from dataclasses import dataclass
from functools import partial
from typing import Any

from .. import _arrays, _native
from .._blocks import Box
from .._settings import Settings
from ._conventions import Missing
from ._formats import Handle
from ._model import Variable
from ._workers import Workers


@dataclass(frozen=True)
class Survey:
    value_range: tuple[float, float] | None
    """None if no value is valid."""
    missing: Missing
    """The least that a codec must be told is missing."""
    undeclared: tuple[float, ...]
    """The markers among that which the variable does not declare."""
    findings: list[Any]

    def share_of_range(self, share: float) -> float:
        """The absolute bound that a `noa` bound comes to."""
        return _native.summarise(self.findings, _settings(share))[0] or 0.0


@dataclass(frozen=True)
class _Part:
    findings: Any
    used: set[float]
    """The markers that occur."""
    has_outliers: bool
    """Whether a finite value other than those lies outside the valid range."""


def survey(workers: Workers, source: Handle, variable: Variable, declared: Missing) -> Survey:
    """An undeclared marker would stretch a `noa` bound until all the data is lost, so whatever
    looks like one is taken as missing. That is safe even if it is data: it comes back exactly, and
    the other values stay on their side of it.
    """

    def read(missing: Missing) -> list[_Part]:
        return list(
            workers.over("reading", partial(_box, source, variable.path, missing), variable)
        )

    missing, parts = declared, read(declared)
    suspects = _native.suspected_fills([part.findings for part in parts], _settings(1))
    if undeclared := tuple(float(variable.dtype.type(value)) for value in suspects):
        missing = dataclasses.replace(declared, markers=declared.markers + undeclared)
        parts = read(missing)

    findings = [part.findings for part in parts]
    _, ends, _ = _native.summarise(findings, _settings(1))
    # Codecs keep values within the range, so an unused marker outside it needs no mention.
    markers = tuple(
        marker
        for marker in missing.markers
        if any(marker in part.used for part in parts) or (ends and ends[0] <= marker <= ends[1])
    )
    valid_range = missing.valid_range if any(part.has_outliers for part in parts) else None
    return Survey(ends, Missing(markers, valid_range), undeclared, findings)


def _settings(share: float) -> Settings:
    return Settings(("noa", share))


def _box(source: Handle, path: str, missing: Missing, box: Box) -> _Part:
    values = _arrays.plain(source.open().read(path, box))
    is_valid = missing.is_valid(values)
    return _Part(
        _native.survey(_arrays.buffer(values[is_valid]), _settings(1)),
        {marker for marker in missing.markers if (values == marker).any()},
        bool(missing.valid_range and (Missing(missing.markers).is_valid(values) != is_valid).any()),
    )
