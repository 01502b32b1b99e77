"""format-strict.md, "Head" and "Lattice"."""

from enum import IntEnum

from ..floats import TWO, FloatType
from ..reader import Reader, require
from .bits import Bits


class Kind(IntEnum):
    ON_LATTICE = 0
    EXACT = 1
    FINE = 2
    FOREIGN = 3
    MARKER = 4
    ZERO = 5
    LEAST = 6
    GREATEST = 7


class Head:
    def __init__(self, type: FloatType, size: tuple[int, int, int], reader: Reader) -> None:
        self.type = type
        words = Bits(reader.take(8))
        self.code_words, self.exponent = words.take(16), words.take(12)
        self.is_logarithmic, self.is_complete, has_marker, spare = (words.take(1) for _ in range(4))
        self.longest, self.shortfall = words.take(8), words.take(8)
        self.leading_axis, self.lead, self.fine_bits = words.take(4), words.take(4), words.take(8)
        self.least, self.greatest = reader.number(type.bits), reader.number(type.bits)
        self.marker = reader.number(type.bits) if has_marker else 0
        self.ends = type.key(self.least), type.key(self.greatest)

        require(not spare and self.longest <= 26 and self.shortfall <= 15, "the head is in range")
        require(self.leading_axis <= 2, "the leading axis is x, y or z")
        require(self.lead <= (0 if 1 in size else 7), "the lead is in range")
        least, greatest = self.ends
        require(-type.infinite_key < least <= greatest < type.infinite_key, "the ends are in order")
        if self.is_logarithmic:
            require(self.exponent < type.bits, "a logarithmic lattice's exponent is below B")
        else:
            field = max(abs(least), abs(greatest)) >> type.mantissa
            lowest = max(type.mantissa + 1, field + (type.bits == 64))
            require(self.exponent >= lowest, "a linear lattice's exponent is large enough")
        self.origin = self.steps(least)
        self.top = self.steps(greatest) - self.origin
        require(self.top <= 1 << 26, "top is at most 2²⁶")

    def steps(self, key: int) -> int:
        if key < 0:
            return ~self.steps(~key)
        if self.is_logarithmic:
            return key >> self.exponent
        field, fraction = divmod(key, 1 << self.type.mantissa)
        return ((1 << self.type.mantissa) + fraction) >> (self.exponent - field)

    def lattice_key(self, cell: int) -> int:
        steps, type = self.origin + cell, self.type
        if self.is_logarithmic:
            return steps << self.exponent
        step = TWO ** (self.exponent - type.greatest_exponent - type.mantissa)
        return type.key_of(abs(steps) * step) * (-1 if steps < 0 else 1)

    def cell_bits(self, key: int) -> int:
        if self.is_logarithmic:
            return self.exponent
        bits = self.exponent - (max(key, ~key) >> self.type.mantissa)
        return bits if 0 <= bits <= self.type.mantissa else self.type.bits - 1
