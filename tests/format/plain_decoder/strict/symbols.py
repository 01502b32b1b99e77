"""format-strict.md, "Bits" and "The next history"."""

from typing import NamedTuple

from .bits import Bits
from .head import Head
from .tables import table

PLAIN, EXACT, FINE, SPECIAL = 11, 12, 13, 14
FOREIGN_NUMBER = 4


def clamp(number: int, least: int, greatest: int) -> int:
    return max(least, min(number, greatest))


def log2(number: int) -> int:
    return number.bit_length() - 1


class Coded(NamedTuple):
    """What the bits say about a point."""

    symbol: int
    number: int
    distance: int  # k
    stride: int


class History(NamedTuple):
    size: int
    precision: int
    specials: int = 0
    exacts: int = 0
    last: int = 0

    @staticmethod
    def at_apex(head: Head) -> "History":
        scale = max(0, log2(head.top or 1) - 3)
        return History(16 * scale, 16 * clamp(scale - 4, 0, head.longest))

    def after(self, coded: Coded) -> "History":
        symbol, number, distance, stride = coded
        if symbol == SPECIAL:
            size = self.size >> 2
        elif distance > 0:
            size = 4 * log2(distance)
        else:
            size = max(0, min(self.size >> 2, (self.precision >> 2) - 6)) if symbol < PLAIN else 0
        tells_precision = symbol <= PLAIN and (symbol, number) != (0, 0)
        precision = 4 * max(0, stride - symbol) if tells_precision else self.precision >> 2
        news = size, precision, 15 * (symbol == SPECIAL), 15 * (symbol in (EXACT, FINE))
        averages = (old - (old >> 2) + new for old, new in zip(self[:4], news, strict=True))
        toggled = number if symbol == SPECIAL and number != FOREIGN_NUMBER else 0
        return History._make((*averages, self.last ^ toggled))


class Lane:
    def __init__(self, bits: Bits) -> None:
        self.bits = bits
        self.states = bits.take(8), bits.take(8)

    def read(self, history: History, longest: int, bias: int, is_final: bool) -> Coded:
        stride = min((history.precision + 40) >> 4, longest)
        first = table(_symbol_table(history, stride))[self.states[0]]
        symbol = first.token
        is_depth = symbol < PLAIN
        zeros, odd = (max(0, stride - symbol), int(symbol != 0)) if is_depth else (0, 0)

        level = (history.size >> 3) - 2 * (zeros + odd) + bias + 3
        shift, rest = max(0, (level - 5) >> 1), clamp(level, 0, 8 - (level & 1))
        if symbol == SPECIAL:
            class_table = 44 + (history.specials >= 32)
        else:
            class_table = 21 + 9 * odd + rest if is_depth else 39 + ((rest + 1) >> 1)
        second = table(class_table)[self.states[1]]
        if not is_final:
            self.states = (
                first.base + self.bits.take(first.bits),
                second.base + self.bits.take(second.bits),
            )

        number = second.token if symbol == SPECIAL else self._number(second.token, shift)
        multiple = number | 1 if odd else max(0, number) >> 1
        return Coded(symbol, number, (multiple << zeros) % 2**31, stride)

    def _number(self, token: int, shift: int) -> int:
        if token >= 14:
            return 13 - token
        if token in (0, 13):
            return self.bits.take(28 if token else min(shift, 28))
        count = min(shift + token - 1, 28)
        return (1 << count) + self.bits.take(count)


def _symbol_table(history: History, stride: int) -> int:
    for first, average in ((18, history.specials), (15, history.exacts)):
        if average > 7:
            return first + (average >= 32) + (average > 53)
    fineness = clamp(2 * stride - (history.precision >> 3), 0, 4)
    return 3 * fineness + clamp((history.size - history.precision + 32) >> 5, 0, 2)
