"""format-dense.md, "Decoding bins" and "Seams"."""

from collections import defaultdict

from ..container import Header
from ..mesh import Mesh
from ..reader import require, signed
from .bins import Bins
from .coder import Coder
from .model import Model
from .predict import Prediction, predict
from .tiles import Point, Tile

_SAME_MISSING, _NEW_MISSING, _FIRST_BIN, _FIRST_ESCAPE = 0, 1, 2, 30
_SEAM_CONTEXT = 86
_GREATEST_MISS = 2**22 - 1


def _unfold(number: int) -> int:
    return -(number + 1) // 2 if number % 2 else number // 2


class TokenDecoder:
    """Gives the points of one tile their bins, and the values that are stored exactly."""

    def __init__(self, header: Header, mesh: Mesh, bins: Bins, model: Model, coder: Coder) -> None:
        self.seams, self.type = header.seams, header.type
        self.mesh, self.bins, self.model, self.coder = mesh, bins, model, coder
        self.last_missing: dict[int, int] = defaultdict(lambda: header.usual_missing)
        self.last_place: dict[int, int] = defaultdict(int)

    def decode(self, tile: Tile) -> None:
        for step in tile.steps:
            guesses = [predict(p, self.mesh.rank, self.model.stencil, self.type.bits) for p in step]
            tokens = [self._token(p, guess.context) for p, guess in zip(step, guesses, strict=True)]
            for point, prediction, token in zip(step, guesses, tokens, strict=True):
                read = self._read_missing if token < _FIRST_BIN else self._read_bin
                read(point, prediction, token)

            exact = [point for point in step if not point.is_missing and self._is_on_a_seam(point)]
            tokens = [
                self._token(p, _SEAM_CONTEXT + self.bins.of_seam(p.bin).holds_zero) for p in exact
            ]
            for point, token in zip(exact, tokens, strict=True):
                self._read_seam_value(point, token)

    def _token(self, point: Point, context: int) -> int:
        return self.coder.symbol(point.lane, self.model.tokens[context])

    def _is_on_a_seam(self, point: Point) -> bool:
        return any(self.mesh.is_on_a_face(point.index, axis) for axis in self.seams)

    def _read_missing(self, point: Point, prediction: Prediction, token: int) -> None:
        if token == _NEW_MISSING:
            self.last_missing[point.lane] = self.coder.raw_bits(self.type.bits)
        point.is_missing, point.stored = True, self.last_missing[point.lane]
        point.bin, point.error = prediction.nearest_bin, prediction.activity >> 4

    def _read_bin(self, point: Point, prediction: Prediction, token: int) -> None:
        bits = self.type.bits
        if token < _FIRST_ESCAPE:
            dropped = max(0, (token - _FIRST_BIN) // 4 - 1)
            head = token - _FIRST_BIN - 4 * dropped
        else:
            dropped, head = token - 22, 1
        count = min(dropped + prediction.shift, bits - 1)
        distance = _unfold(((head << count) + self.coder.raw_bits(count)) % (1 << bits))
        miss = signed(distance if prediction.fraction < 0 else -distance, bits)
        point.bin = signed(prediction.guess + miss, bits)
        point.error = abs(
            16 * min(max(miss, -_GREATEST_MISS), _GREATEST_MISS) - prediction.fraction
        )

    def _read_seam_value(self, point: Point, token: int) -> None:
        bin = self.bins.of_seam(point.bin)
        least = bin.bottom - (bin.bottom <= 0)
        greatest = bin.top - (bin.top < 0)
        width = (greatest - least).bit_length()
        count = max(0, width - token)
        distance = _unfold((1 << count) + self.coder.raw_bits(count)) if token else 0
        place = least + (self.last_place[point.lane] + distance - least) % (1 << width)
        require(place <= greatest, "a seam's value is in its bin")
        self.last_place[point.lane] = place
        point.stored = self.type.sign_bit - 1 - place if place < 0 else place
