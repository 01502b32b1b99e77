"""format-strict.md, "Bits" and "The next history"."""

from typing import NamedTuple

from .bits import Bits
from .head import Head
from .tables import Sort, table


def clamp(number: int, least: int, greatest: int) -> int:
    return max(least, min(number, greatest))


def log2(number: int) -> int:
    return number.bit_length() - 1


class Correction(NamedTuple):
    """What the bits say about a point."""

    sort: Sort
    size: int  # k
    is_negative: bool
    stride: int

    @property
    def code(self) -> int:
        return self.size & 6 | self.is_negative


class History(NamedTuple):
    size: int
    precision: int
    specials: int = 0
    exacts: int = 0
    last: int = 0

    @staticmethod
    def at_apex(head: Head) -> "History":
        scale = log2(max(head.top, 8))
        return History(16 * scale, 16 * clamp(scale - 7, 0, head.longest) + 20)

    def after(self, correction: Correction) -> "History":
        sort, k, _, stride = correction
        size, precision = self.size >> 2, self.precision >> 2
        scale = 4 * log2(max(8 * k, 2**stride))
        if sort in (Sort.EVEN, Sort.ODD):
            zeros = log2(k & -k) if k else stride
            size, precision = scale, 4 * min(zeros, stride) + 5
        elif sort in (Sort.EXACT, Sort.FINE):
            size, precision = scale if k else size, clamp(scale - 11, 0, precision)
        is_special = sort is Sort.SPECIAL
        is_exact = sort in (Sort.EXACT, Sort.FINE, Sort.LEFT, Sort.RIGHT)
        news = size, precision, 15 * is_special, 15 * is_exact
        averages = (old - (old >> 2) + new for old, new in zip(self[:4], news, strict=True))
        return History._make((*averages, self.last ^ (correction.code & 3 if is_special else 0)))


class Lane:
    def __init__(self, bits: Bits) -> None:
        self.bits = bits
        self.state = bits.take(8)

    def read(self, history: History, longest: int, is_final: bool) -> Correction:
        stride = min(history.precision >> 4, longest)
        anchor = max(history.size >> 4, stride)
        token, count, base = table(_table_number(history, stride, anchor))[self.state]
        if not is_final:
            self.state = base + self.bits.take(count)

        odd = token.least & 1
        zeros = max(0, stride - token.depth) + odd
        length = clamp(anchor + token.size_class - zeros, 0, 28)
        raw = self.bits.take(max(length, token.least))
        number = (token.has_leading_one << length | raw) & ~1 | odd
        return Correction(token.sort, (number << zeros >> 1) % 2**27, bool(raw & 1), stride)


def _table_number(history: History, stride: int, anchor: int) -> int:
    for first, average in ((12, history.specials), (15, history.exacts)):
        if average > 7:
            return first + (average >= 32) + (average > 53)
    return 2 * min(anchor - stride, 5) + (history.precision >> 4 > stride)
