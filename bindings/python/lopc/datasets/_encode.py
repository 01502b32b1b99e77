"""The task that turns a box of a variable into stored chunks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _blocks
from .._blocks import Box, Cells
from .._chunks import ChunkOptions
from .._settings import Settings
from . import _boxes
from ._formats import Handle
from ._model import Variable
from ._plan import Recipe


@dataclass(frozen=True)
class Encoder:
    source: Handle
    path: str
    chunks: _boxes.Shape
    recipe: Recipe | None
    dtype: np.dtype[Any]
    """With the byte order of the output."""
    lossless: Callable[[NDArray[Any]], bytes]
    codec: ChunkOptions | None

    def __call__(self, box: Box) -> list[tuple[tuple[int, ...], bytes]]:
        """Each chunk's place in the grid of chunks, and its bytes."""
        dataset = self.source.open()
        variable = dataset.variables[self.path]
        ghost = self._ghost(variable, box, box)
        values = _boxes.read(dataset, self.path, box, ghost)
        if self.recipe and self.recipe.codec == "round":
            values, ghost = _round(values, box, ghost, variable, self.recipe), _none(box)

        encoded = []
        for chunk in _boxes.cover(box, self.chunks):
            own = self._ghost(variable, chunk, box) if self.codec else _none(box)
            block = values[_boxes.within(chunk, own, box, ghost)]
            index = tuple(part.start // by for part, by in zip(chunk, self.chunks, strict=True))
            encoded.append((index, self._encode(block, own, variable)))
        return encoded

    def _ghost(self, variable: Variable, part: Box, box: Box) -> Cells:
        """`round` works on the whole box, and `strict` on each chunk."""
        if self.recipe is None or self.recipe.codec == "dense":
            return _none(part)
        promise, shape = self.recipe.promise, variable.shape
        wrapped = promise.wrapped(self.chunks if self.codec else _boxes.lengths(box), shape)
        return _blocks.ghost_cells(part, shape, promise.reach(shape), wrapped)

    def _encode(self, block: NDArray[Any], ghost: Cells, variable: Variable) -> bytes:
        if self.codec is None or self.recipe is None:
            # The padding shows when an axis grows, so it is what an unwritten point reads as.
            padded = np.full(self.chunks, variable.fill or 0, self.dtype)
            padded[_boxes.everything(block.shape)] = block
            return self.lossless(padded)
        if self.recipe.codec == "dense":
            return self.codec.encode_block(block, self.chunks)
        block, ghost = _blocks.completed(block, ghost, self.recipe.promise.reach(variable.shape))
        return self.codec.encode_block(block, self.chunks, ghost=ghost)


def _none(box: Box) -> Cells:
    return ((0, 0),) * len(box)


def _round(
    values: NDArray[Any], box: Box, ghost: Cells, variable: Variable, recipe: Recipe
) -> NDArray[Any]:
    promise = recipe.promise
    whole = Settings(
        (promise.kind, promise.bound),
        recipe.missing.markers,
        keep=promise.keep,
        periodic=promise.periodic,
        independent=promise.independent,
        valid_range=recipe.missing.valid_range,
        value_range=recipe.value_range,
    )
    values, ghost = _blocks.completed(values, ghost, promise.reach(variable.shape))
    rounded, _ = _blocks.round_array(
        values, _blocks.for_block(whole, box, variable.shape, ghost), 1
    )
    return np.asarray(rounded)
