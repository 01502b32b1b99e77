"""What the CF conventions, and common habits, say of a variable and its axes."""

import contextlib
import posixpath
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._model import Attribute, Dataset, Group, Variable, enclosing, text_of

# Attributes that name other variables, and what that makes of those.
_ROLES = {
    "bounds": "the bounds of a coordinate",
    "climatology": "the bounds of a coordinate",
    "edges": "the bounds of a coordinate",
    "cell_measures": "a cell measure",
    "formula_terms": "a term of a coordinate",
    "grid_mapping": "part of a grid mapping",
}
_COORDINATE_NAMES = re.compile(
    r"(.*_|geo|[cetuvx])?(lat|latitude|lon|long|longitude)(_[a-z]|_rho|_psi|2d)?"
    r"|x|y|x?times?|.*_(bnds|bounds)"
)
_COORDINATE_UNITS = re.compile(r"degrees?_?(n|e|north|east)|\w+ since .*")
_COORDINATE_STANDARD_NAMES = re.compile(
    r"(grid_)?(latitude|longitude)|projection_[xy]_coordinate|time|cell_area|cell_thickness"
)
_INDEPENDENT_NAMES = re.compile(
    r"(.*_)?(n?times?|timesteps?|leadtime|reftime)(\d*|_.*)|t|nt|steps?|dates?|records?|frames?"
    r"|(hour|day|month|season|year)s?|dayofyear|forecast_period"
    r"|ens|ensemble(_.*)?|members?(_id)?|number|reali[sz]ation"
)
_MARKER_NAMES = ("_fillvalue", "missing_value", "missingvalue", "fill_value", "fillvalue")


def roles(dataset: Dataset) -> dict[str, str]:
    """The variables that describe the grid or encode something else, each with what it is."""
    named: dict[str, str] = {}
    owners: list[Group | Variable] = [*dataset.groups.values(), *dataset.variables.values()]
    for owner in owners:
        for attribute, value in owner.attributes.items():
            is_list = attribute.lower().endswith("coordinates")
            if role := "a coordinate" if is_list else _ROLES.get(attribute):
                # `area: cell_area` names the second word only.
                words = re.sub(r"\S+:", " ", text_of(value)).replace(",", " ").split()
                named.update({posixpath.basename(word): role for word in words})
    found = {
        path: _own_role(variable) or named.get(variable.name)
        for path, variable in dataset.variables.items()
    }
    return {path: role for path, role in found.items() if role}


def _own_role(variable: Variable) -> str | None:
    if {"flag_values", "flag_masks"} & variable.attributes.keys():
        return "flags"
    is_coordinate = (
        variable.is_axis
        or variable.name in variable.dimensions
        or "_CoordinateAxisType" in variable.attributes
        or variable.text("axis").upper() in ("X", "Y", "Z", "T")
        or _COORDINATE_NAMES.fullmatch(variable.name.lower())
        or _COORDINATE_UNITS.fullmatch(variable.text("units").lower())
        or _COORDINATE_STANDARD_NAMES.fullmatch(variable.text("standard_name"))
    )
    if not is_coordinate:
        return None
    return _ROLES["bounds"] if variable.name.endswith(("_bnds", "_bounds")) else "a coordinate"


def is_scaled(variable: Variable) -> bool:
    """Whether readers rescale it, which would scale the error and round neighbours together."""
    neutral = {"scale_factor": 1, "add_offset": 0}
    return any(
        (_numbers(variable.attributes.get(name)) != value).any() for name, value in neutral.items()
    )


def time_and_ensemble_axes(dataset: Dataset, variable: Variable) -> tuple[int, ...]:
    def counts_fields(name: str) -> bool:
        places = (posixpath.join(group, name) for group in enclosing(variable.group))
        axis = next((dataset.variables[p] for p in places if p in dataset.variables), None)
        return bool(
            _INDEPENDENT_NAMES.fullmatch(name.lower())
            or (axis and _INDEPENDENT_NAMES.fullmatch(axis.text("standard_name")))
            or (axis and (axis.text("axis").upper() == "T" or " since " in axis.text("units")))
        )

    named = enumerate(variable.dimensions)
    return tuple(axis for axis, name in named if name and counts_fields(name))


@dataclass(frozen=True)
class Missing:
    """The finite values that mark a point as missing. All are values of the variable's type."""

    markers: tuple[float, ...] = ()
    valid_range: tuple[float, float] | None = None

    def is_valid(self, values: NDArray[Any]) -> NDArray[np.bool_]:
        valid: NDArray[np.bool_] = np.isfinite(values)
        for marker in self.markers:
            valid &= values != marker
        if self.valid_range:
            valid &= values >= self.valid_range[0]
            valid &= values <= self.valid_range[1]
        return valid

    def keywords(self) -> dict[str, Any]:
        """As `lopc.compress`, `round` and `verify` take them."""
        fill = self.markers[0] if len(self.markers) == 1 else list(self.markers) or None
        return {"fill": fill} | ({"valid_range": self.valid_range} if self.valid_range else {})


def missing(variable: Variable) -> Missing:
    """All that some reader of this float variable takes as missing."""
    attributes = {name.lower(): value for name, value in variable.attributes.items()}
    declared = [_numbers(attributes.get(name)) for name in _MARKER_NAMES]
    # 0 is the default of HDF5 and Zarr, and far more often a value than a marker.
    stored = [variable.fill] if variable.fill else []
    with np.errstate(over="ignore"):
        markers = np.concatenate([stored, *declared]).astype(variable.dtype)

    ends = _numbers(attributes.get("valid_range"))
    lows = [*_numbers(attributes.get("valid_min")), *ends[:1]]
    highs = [*_numbers(attributes.get("valid_max")), *ends[1:2]]
    most = float(np.finfo(variable.dtype).max)
    low, high = float(np.nanmax([-most, *lows])), float(np.nanmin([most, *highs]))
    is_limited = -most < low <= high or low <= high < most
    return Missing(
        tuple(dict.fromkeys(markers[np.isfinite(markers)].tolist())),
        (_towards(low, high, variable), _towards(high, low, variable)) if is_limited else None,
    )


def _towards(end: float, other: float, variable: Variable) -> float:
    """Rounds an end of the valid range inwards.

    Readers differ on a value that equals the end only once that is rounded. As a missing value it
    comes back exactly and no other becomes it, which is right for both kinds of reader.
    """
    kind = variable.dtype.type
    nearest = kind(end)
    is_outside = (float(nearest) - end) * (other - end) < 0
    return float(np.nextafter(nearest, kind(other)) if is_outside else nearest)


def _numbers(value: Attribute | None) -> NDArray[np.float64]:
    if isinstance(value, np.ndarray):
        return value.astype(np.float64)
    with contextlib.suppress(ValueError):  # Some programs write numbers as text.
        words = text_of(value).replace(",", " ").split()
        return np.array([float(word.rstrip("fF")) for word in words])
    return np.empty(0)
