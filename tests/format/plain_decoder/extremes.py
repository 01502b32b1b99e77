"""format.md, "Extremes"."""

from dataclasses import dataclass

from .floats import FloatType
from .reader import Reader, require

EXACT, HAS_ZERO = 4, 8


@dataclass(frozen=True)
class Extremes:
    least: int  # The keys between which inner values decode.
    greatest: int
    exact: tuple[int, ...] = ()  # The keys L1, L2, G2 and G1, if they are exact.
    has_zero: bool = False

    @staticmethod
    def unlimited(type: FloatType) -> "Extremes":
        return Extremes(1 - type.infinite_key, type.infinite_key - 1)

    @staticmethod
    def read(type: FloatType, features: int, stored: bytes) -> "Extremes":
        reader, count = Reader(stored), 4 if features & EXACT else 2
        keys = tuple(type.key(reader.number(type.bits)) for _ in range(count))
        require(reader.left == 0, "the extra words are the extremes")
        require(all(abs(key) < type.infinite_key for key in keys), "the extremes are finite")
        require((keys[0], keys[-1]) == (min(keys), max(keys)), "the extremes are in order")
        if not features & EXACT:
            require(not features & HAS_ZERO, "only exact extremes say whether there is a zero")
            return Extremes(keys[0], keys[1])
        least, greatest = keys[1] + 1, keys[2] - 1
        return Extremes(least or 1, greatest or -1, keys, bool(features & HAS_ZERO))

    @property
    def exact_keys(self) -> tuple[int, ...]:
        return (*self.exact, 0) if self.has_zero else self.exact

    def shift(self, key: int, cuts_below_zero: bool) -> int:
        """What the cuts add to a value's bin."""
        shift = (self.has_zero and key > 0) - ((self.has_zero or cuts_below_zero) and key < 0)
        shift += sum(key >= extreme for extreme in self.exact[2:])
        return shift - sum(key <= extreme for extreme in self.exact[:2])

    def trim(self, bottom: int, top: int) -> tuple[int, int]:
        """The ends of a bin of inner values."""
        bottom, top = max(bottom, self.least), min(top, self.greatest)
        return (bottom or 1, top or -1) if self.exact else (bottom, top)

    def leans_down(self, wanted: int) -> bool:
        return self.greatest < wanted and self.greatest < -self.least
