"""Outputs that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ._formats import is_zarr
from ._model import DatasetError

_FOLDERS: set[Path] = set()


def discard_all() -> None:
    """For a process that is about to end. It spares a draft that is replacing an old output."""
    for folder in list(_FOLDERS):
        if not (folder / "replaced").exists():
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _folder(parent: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=".lopc-draft-", dir=parent) as name:
        _FOLDERS.add(Path(name))
        try:
            yield Path(name)
        finally:
            _FOLDERS.remove(Path(name))


@contextmanager
def draft(target: Path, source: Path, force: bool) -> Iterator[Path]:
    """A path to write to, in a folder of its own. It becomes `target` unless the block fails."""
    target = target.resolve()
    _check(target, source.resolve(), force)
    with _folder(target.parent) as folder:
        written, replaced = folder / "output", folder / "replaced"
        yield written
        _flush(written)
        _check(target, source.resolve(), force)
        if target.is_file() and written.is_file():
            shutil.copymode(target, written)
        elif target.exists():
            # Only a file can take the place of a file in one step.
            target.rename(replaced)
        try:
            written.replace(target)
        except BaseException:
            if replaced.exists():
                replaced.rename(target)
            raise


def _check(target: Path, source: Path, force: bool) -> None:
    if not target.parent.is_dir():
        raise DatasetError(f"there is no folder {target.parent}; create it first")
    overlaps = target.is_relative_to(source) or source.is_relative_to(target)
    if overlaps or (target.exists() and target.samefile(source)):
        raise DatasetError(f"writing {target} would change the input; choose another name")
    if target.exists() and not (target.is_file() or (target.is_dir() and is_zarr(target))):
        raise DatasetError(f"{target} is neither a file nor a Zarr store; choose another name")
    if target.exists() and not force:
        raise DatasetError(f"{target} exists; choose another name, or give --force to replace it")


def files(path: Path) -> list[Path]:
    """The file itself, or those of a Zarr store."""
    return [path] if path.is_file() else [file for file in path.rglob("*") if file.is_file()]


def _flush(path: Path) -> None:
    """Users delete the original next, so a crash must not leave a name without its bytes."""
    for file in files(path):
        with file.open("rb") as opened:
            os.fsync(opened.fileno())
