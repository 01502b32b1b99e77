"""The `lopc` command. Datasets are handled here, and all else by the command's Rust code."""

import signal
import sys
from pathlib import Path

from . import _native

_CLASSIC_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5 = b"\x89HDF\r\n\x1a\n"


def main() -> int:
    match sys.argv[1:]:
        case ["plugin-path"]:
            print(Path(__file__).with_name("plugin"))
            return 0
        case ["help", "pack"]:
            return _run_on_datasets(["pack", "--help"])
        case ["pack", *_] as arguments:
            return _run_on_datasets(arguments)
        case ["verify", *rest] as arguments if any(_is_dataset(Path(item)) for item in rest):
            return _run_on_datasets(arguments)
    # Python's handler would run only after the work is done.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["lopc", *sys.argv[1:]])


def _run_on_datasets(arguments: list[str]) -> int:
    try:
        from .datasets._command import run
    except ModuleNotFoundError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return run(arguments)


def _is_dataset(path: Path) -> bool:
    """A guess that needs none of the datasets' libraries, and never reads from a pipe."""
    try:
        if not path.is_file():
            return path.is_dir()
        with path.open("rb") as file:
            if file.read(4) in _CLASSIC_NETCDF:
                return True
            # HDF5's signature may follow a block of the user's, whose size is a power of two.
            for offset in (0, *(512 << power for power in range(20))):
                file.seek(offset)
                if file.read(len(_HDF5)) == _HDF5:
                    return True
    except OSError:
        return False
    return False


if __name__ == "__main__":
    sys.exit(main())
