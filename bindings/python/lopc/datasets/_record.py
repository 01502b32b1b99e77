"""The attributes in which a packed variable says what was done to it."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, Self

import numpy as np

from ._model import Attributes, Variable

_LOSS = "lopc_earlier_loss"
NAMES = {
    *("lopc_codec", "lopc_abs", "lopc_rel", "lopc_noa", "lopc_keeps"),
    *("lopc_independent", "lopc_periodic", "lopc_packings", _LOSS),
}
# What NetCDF, its Python package, NCO and xbitinfo leave behind when they round.
_QUANTIZED = ("_quantize", "quantize", "least_significant_digit", "number_of_significant")

# TTK's order, which every codec keeps, and what `strict` and `round` add to it.
ORDER = ("order",)
STRICT = (*ORDER, "comparisons", "signs", "range")


@dataclass(frozen=True)
class Promise:
    """What holds between a variable and its original."""

    kind: Literal["abs", "rel"]
    bound: float
    keeps: tuple[str, ...]
    independent: tuple[int, ...]
    periodic: tuple[int, ...]

    @property
    def keep(self) -> list[Literal["persistence", "flow"]]:
        options: list[Literal["persistence", "flow"]] = ["persistence", "flow"]
        return [option for option in options if option in self.keeps]

    def reach(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """How far away along each axis a point's fate can be decided."""
        steps = 2 if "flow" in self.keeps else 1
        return tuple(
            0 if axis in self.independent or length == 1 else steps
            for axis, length in enumerate(shape)
        )

    def wrapped(self, part: tuple[int, ...], shape: tuple[int, ...]) -> list[int]:
        """The periodic axes that a part of this shape does not span, and so cannot wrap itself."""
        return [axis for axis in self.periodic if part[axis] < shape[axis]]

    def after(self, earlier: Self, largest: float) -> Self:
        """What is left of both promises, for values of at most `largest` in magnitude."""
        first, second = Fraction(earlier.bound), Fraction(self.bound)
        is_relative = self.kind == earlier.kind == "rel"
        if is_relative:
            total = first + second + first * second
        else:
            # A relative bound comes with the range kept, so the original had the same `largest`.
            total = sum(
                (
                    Fraction(p.bound) * Fraction(largest if p.kind == "rel" else 1)
                    for p in (earlier, self)
                ),
                Fraction(),
            )
        bound = float(total)
        return type(self)(
            "rel" if is_relative else "abs",
            bound if bound >= total else math.nextafter(bound, math.inf),
            tuple(kept for kept in self.keeps if kept in earlier.keeps),
            tuple(sorted({*self.independent, *earlier.independent})),
            tuple(axis for axis in self.periodic if axis in earlier.periodic),
        )


def promise_of(variable: Variable) -> Promise | None:
    for kind in ("abs", "rel"):
        bound = variable.attributes.get(f"lopc_{kind}")
        if isinstance(bound, np.ndarray) and bound.size == 1 and 0 <= bound[0] < math.inf:
            independent, periodic = (
                variable.axes_named(tuple(variable.text(name).split(", ")))
                for name in ("lopc_independent", "lopc_periodic")
            )
            keeps = tuple(variable.text("lopc_keeps").split(", "))
            return Promise(kind, float(bound[0]), keeps, independent, periodic)
    return None


def other_loss(variable: Variable) -> str | None:
    """What has changed the values by an amount that the attributes do not record."""
    marks = (name for name in variable.attributes if name.lower().startswith(_QUANTIZED))
    codec = variable.lossy_codec
    if codec == "LOPC" and variable.text("lopc_codec") in ("strict", "dense"):
        codec = None
    return variable.text(_LOSS) or (f"the {codec} filter" if codec else next(marks, None))


def attributes(
    variable: Variable, codec: str, promise: Promise, noa: float | None, largest: float
) -> Attributes:
    """The record of packing `variable` with `promise`, on top of any earlier packing."""
    record: dict[str, Any] = {"lopc_codec": codec}
    if earlier := promise_of(variable):
        promise, noa = promise.after(earlier, largest), None
        count = variable.attributes.get("lopc_packings")
        record["lopc_packings"] = np.int32(1 + (count[0] if isinstance(count, np.ndarray) else 1))
    record |= {
        f"lopc_{promise.kind}": promise.bound,
        "lopc_noa": noa,
        "lopc_keeps": ", ".join(promise.keeps),
        "lopc_independent": ", ".join(map(variable.axis_name, promise.independent)),
        "lopc_periodic": ", ".join(map(variable.axis_name, promise.periodic)),
        _LOSS: other_loss(variable),
    }
    return {
        name: value.encode() if isinstance(value, str) else np.array([value])
        for name, value in record.items()
        if value not in (None, "")
    }


def attributes_when_decoded(variable: Variable) -> Attributes:
    """A variable that leaves its lossy filter behind must still say that it went through it."""
    if not variable.lossy_codec or not (loss := other_loss(variable)):
        return {}
    record = {name: value for name, value in variable.attributes.items() if name in NAMES}
    return record | {_LOSS: loss.encode()}
