"""format-dense.md, "Bins"."""

import functools
from fractions import Fraction
from typing import NamedTuple

from ..container import Header
from ..floats import TWO, exponent
from ..reader import require


class Bin(NamedTuple):
    bottom: int
    centre: int
    top: int

    @property
    def holds_zero(self) -> bool:
        return self.bottom <= 0 <= self.top


class Bins:
    def __init__(self, header: Header, epsilon: Fraction) -> None:
        self.type = header.type
        self.has_seams = bool(header.seams)
        self.fill = header.fill_key
        self.outer_width = 2 * TWO ** min(exponent(epsilon), self.type.greatest_exponent - 1)
        self.unit = self.outer_width / 512
        self.half_width = epsilon // TWO ** (exponent(epsilon) - 8) - 1  # In units: h.
        if epsilon == 0 or self.unit < self.type.least_normal:
            self.unit = Fraction(0)
        self.inner_units = 1 << (24 if self.type.bits == 32 else 30)
        self.first_outer = self._inner_number(self.inner_units - 1) + 1
        self.number = functools.cache(self._number)
        self.bin = functools.cache(self._bin)
        self.of_seam = functools.cache(self._of_seam)
        self.extremes = header.extremes
        self.exact = {self._bin_of(key): key for key in self.extremes.exact_keys}

    def _inner_number(self, units: int) -> int:
        return (units + self.half_width) // (2 * self.half_width)

    def _number(self, key: int) -> int:
        """The number of a key's magnitude, with its sign."""
        if self.unit == 0:
            return key
        if key < 0:
            return -self.number(-key)
        magnitude = self.type.magnitude(key)
        if magnitude < self.inner_units * self.unit:
            return self._inner_number(magnitude // self.unit)
        offset = self.first_outer - self.inner_units // 512
        last = 1 << self.type.mantissa
        if magnitude < last * self.outer_width:
            return offset + magnitude // self.outer_width
        return offset + last + key - self.type.key_of(last * self.outer_width)

    def _bin_of(self, key: int) -> int:
        is_above_fill = self.fill is not None and key > self.fill
        return self.number(key) + self.extremes.shift(key, self.has_seams) + is_above_fill

    def _bin(self, bin: int) -> Bin:
        if bin in self.exact:
            return Bin(self.exact[bin], self.exact[bin], self.exact[bin])
        bottom, top = self.type.keys_with(self._bin_of, bin)
        bottom, top = self.extremes.trim(bottom, top - (top == self.fill))
        require(bottom <= top, "a bin holds a valid float")
        leans_down = bottom < 0 and self.extremes.leans_down(self.type.key_of(self.unit))
        if bottom <= 0 <= top and not leans_down:
            return Bin(bottom, 0, top)
        centre = self._centre(abs(self.number(bottom))) * (1 if bottom > 0 else -1)
        return Bin(bottom, min(max(centre, bottom), top), top)

    def _of_seam(self, bin: int) -> Bin:
        """The bin in which a value on a seam is coded."""
        inner = self.bin(bin)
        if bin in self.exact:
            return inner

        def uncut(key: int) -> int:
            return self.number(key) - (key < 0) + (self.fill is not None and key > self.fill)

        bottom, top = self.type.keys_with(uncut, uncut(inner.bottom))
        return Bin(bottom, inner.centre, top - (top == self.fill))

    def _centre(self, number: int) -> int:
        if number == 0:
            return self.type.key_of(self.unit)
        if self.unit != 0 and number < self.first_outer:
            key = self.type.key_of(2 * self.half_width * number * self.unit)
            return min(key, self.type.infinite_key - 1)
        least, greatest = self.type.keys_with(self.number, number)
        return least + (greatest + 1 - least) // 2
