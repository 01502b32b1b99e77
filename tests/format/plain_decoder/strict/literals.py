"""format-strict.md, "Literals"."""

from .bits import Bits
from .head import Head, Kind


def patterns_of(head: Head, entries: list[int], literals: bytes) -> list[int]:
    bits, type = Bits(literals), head.type
    fixed = {Kind.MARKER: head.marker, Kind.ZERO: 0}
    fixed |= {Kind.LEAST: head.least, Kind.GREATEST: head.greatest}
    twins: dict[int, tuple[int, int]] = {}  # For each slot, its first point's cell and key.

    def key_of(cell: int, kind: Kind) -> int:
        key = head.lattice_key(cell)
        width = head.cell_bits(key)
        high = key >> width << width
        if kind == Kind.FINE:
            exponent_bits = type.bits - 1 - type.mantissa if width == type.bits - 1 else 0
            dropped = max(0, width - head.fine_bits - exponent_bits)
            return high + (bits.take(width - dropped) << dropped) + (1 << dropped >> 1)
        if kind == Kind.ON_LATTICE or head.is_complete:
            return key
        slot = cell * 0x9E3779B9 % 2**32 >> 22
        if slot in twins and twins[slot][0] == cell:
            return twins[slot][1]
        key = high + bits.take(width)
        twins.setdefault(slot, (cell, key))
        return key

    patterns = []
    for entry in entries:
        cell, kind = entry >> 3, Kind(entry & 7)
        if kind in fixed:
            patterns.append(fixed[kind])
        elif kind == Kind.FOREIGN:
            patterns.append(bits.take(type.bits))
        else:
            patterns.append(type.pattern(key_of(cell, kind)))
    bits.finish()
    return patterns
