"""Runs tasks on threads or on a Dask cluster, no more at once than memory allows."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Self, TypeVar

from tqdm import tqdm

from .. import _arguments
from .._blocks import Box
from . import _boxes
from ._boxes import Shape
from ._formats import Handle
from ._model import Dataset, DatasetError, Variable

_Result = TypeVar("_Result")

# Larger boxes would be no faster.
_USUAL_BOX_POINTS = 1 << 22
# A task holds its box as it was read, in native order and as encoded, or two versions of it and
# the checker's tables. The allocator keeps some more.
_COPIES_OF_A_BOX = 6
# A stored chunk is held as it was read, decoded and unshuffled.
_COPIES_OF_A_CHUNK = 3
# The libraries' metadata and caches.
_SPARE_BYTES = 24 << 20


class Workers:
    """Also closes, here and on the cluster, the datasets that were opened through it."""

    def __init__(
        self, max_memory: int | None, threads: int | None, client: Any, progress: bool
    ) -> None:
        if max_memory is None:
            max_memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // 2
        self._memory = _arguments.count("max_memory", max_memory, 0) - _SPARE_BYTES
        self._client, self._shows_progress = client, progress
        self._handles: list[Handle] = []
        self._pending: deque[tuple[Box, Future[Any]]] = deque()
        self._executor: Executor
        if client is None:
            self._count = _arguments.threads(threads) or len(os.sched_getaffinity(0))
            self._executor = ThreadPoolExecutor(self._count)
        else:
            client.wait_for_workers(1)
            # Twice as many keep each thread busy while results travel.
            self._count = 2 * sum(client.nthreads().values())
            self._executor = client.get_executor(pure=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandon()
        self._executor.shutdown()
        for handle in self._handles:
            handle.close()
            if self._client is not None:
                self._client.run(handle.close, on_error="ignore")

    def open(self, path: str | os.PathLike[str]) -> tuple[Handle, Dataset]:
        handle = Handle(Path(path).absolute())
        self._handles.append(handle)
        return handle, handle.open()

    def points(self, variable: Variable, tasks: int = 1, beside: Variable | None = None) -> int:
        """How many points each of so many tasks may hold."""
        size = max(variable.dtype.itemsize, 4)
        stored = max(math.prod(each.chunks or ()) for each in (variable, beside or variable))
        return (self._memory // tasks // size - _COPIES_OF_A_CHUNK * stored) // _COPIES_OF_A_BOX

    def _share(self, variable: Variable, unit: Shape, beside: Variable | None) -> tuple[int, Shape]:
        """How many tasks may run at once, and their boxes, which consist of whole `unit`s."""
        least = max(math.prod(unit), min(variable.points, _boxes.CHUNK_POINTS))
        if (lacking := least - self.points(variable, 1, beside)) > 0:
            more = lacking * _COPIES_OF_A_BOX * max(variable.dtype.itemsize, 4)
            raise DatasetError(
                f"{variable.path} cannot be read in pieces that small; "
                f"raise the memory limit by at least {math.ceil(more / 2**20) + 1}M"
            )
        # Fewer tasks are better than ones that decode the same stored chunks.
        needed, tasks = max(least, math.prod(_boxes.covering(variable, unit))), self._count
        while tasks > 1 and self.points(variable, tasks, beside) < needed:
            tasks -= 1
        points = min(self.points(variable, tasks, beside), max(needed, _USUAL_BOX_POINTS))
        return tasks, _boxes.box_shape(variable, unit, points)

    def over(
        self,
        action: str,
        task: Callable[[Box], _Result],
        variable: Variable,
        chunks: Shape | None = None,
        beside: Variable | None = None,
        reach: Shape | None = None,
    ) -> Iterator[_Result]:
        """The results, in order, of `task` on boxes that cover a variable.

        The boxes are whole `chunks` if the task writes those, and suit `beside` too if it also
        reads that. With `reach`, they are placed so that ghost cells so wide lie in other chunks on
        one side only.
        """
        ones = (1,) * len(variable.shape)
        if (
            beside
            and beside.chunks
            and math.prod(beside.chunks) <= self.points(variable, 1, beside)
        ):
            chunks = beside.chunks
        at_once, step = self._share(variable, chunks or ones, beside)
        widths = zip(reach or (0,) * len(step), step, strict=True)
        back = tuple(width if width < by else 0 for width, by in widths)
        with tqdm(
            desc=f"{action} {variable.path}",
            total=variable.nbytes,
            unit="B",
            unit_scale=True,
            leave=False,
            delay=0.5,
            disable=not self._shows_progress,
        ) as bar:

            def oldest() -> _Result:
                result: _Result = self._pending[0][1].result()
                done, _ = self._pending.popleft()
                bar.update(math.prod(_boxes.lengths(done)) * variable.dtype.itemsize)
                return result

            for aligned in _boxes.cover(_boxes.everything(variable.shape), step):
                box = _boxes.shifted(aligned, variable.shape, back)
                if len(self._pending) == at_once:
                    yield oldest()
                self._pending.append((box, self._executor.submit(task, box)))
            while self._pending:
                yield oldest()

    def _abandon(self) -> None:
        """No task may still be reading when its dataset is closed."""
        running = [future for _, future in self._pending if not future.cancel()]
        wait(running)
        self._pending.clear()
