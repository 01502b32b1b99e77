"""`lopc pack`, and `lopc verify` for two datasets."""

import argparse
import contextlib
import ctypes
import dataclasses
import importlib
import json
import math
import re
import resource
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from . import _formats, _request
from ._check import Findings
from ._compare import verify
from ._draft import discard_all, files
from ._pack import Outcome, VerificationError, pack

_BROKEN, _FAILED = 1, 2


def run(arguments: list[str]) -> int:
    options = vars(_parser().parse_args(_with_negative_numbers(arguments)))
    action = options.pop("action")
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _stop)
    try:
        with _cluster(options.pop("scheduler")) as client:
            if (limit := options["max_memory"]) is not None:
                options["max_memory"] = _beyond_the_libraries(limit)
                _return_freed_memory()
            progress = options.pop("progress")
            progress = sys.stderr.isatty() if progress is None else progress
            return int(action(client=client, progress=progress, **options))
    except (ValueError, TypeError, OSError, RuntimeError, MemoryError, ImportError) as error:
        print(f"error: {error or type(error).__name__}", file=sys.stderr)
        return _BROKEN if isinstance(error, VerificationError) else _FAILED


def _stop(number: int, _: object) -> None:
    """An exception would be ignored if it were raised in one of h5py's many finalisers."""
    discard_all()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _pack(source: Path, target: Path, as_json: bool, **options: Any) -> int:
    options["variables"] = dict(options["variables"]) or None
    if options["independent"] == ["none"]:
        options["independent"] = "none"
    outcomes = pack(source, target, **options)
    before, after = (sum(file.stat().st_size for file in files(path)) for path in (source, target))
    if as_json:
        variables = {name: dataclasses.asdict(outcome) for name, outcome in outcomes.items()}
        print(json.dumps({"input_bytes": before, "output_bytes": after, "variables": variables}))
    else:
        _print_rows({name: _describe(outcome) for name, outcome in outcomes.items()})
        sizes = f"{_size_text(before)} to {_size_text(after)}, {before / after:.2f} times"
        print(f"{target}: {sizes}; reopened and verified")
    return 0


def _describe(outcome: Outcome) -> str:
    if outcome.codec is None:
        return f"left alone: {outcome.notes[0]}"
    bound = f"abs {outcome.abs:.4g}" if outcome.rel is None else f"rel {outcome.rel:.4g}"
    parts = [f"{outcome.codec}, ratio {outcome.ratio:.2f}, {bound}"]
    if outcome.independent:
        parts.append(f"independent along {', '.join(outcome.independent)}")
    return "; ".join([*parts, *outcome.notes])


def _verify(original: Path, other: Path, as_json: bool, **options: Any) -> int:
    comparison = verify(original, other, **options)
    if as_json:
        print(json.dumps({"holds": comparison.holds, **dataclasses.asdict(comparison)}))
    else:
        _print_rows({name: _judge(found) for name, found in comparison.variables.items()})
        print(*comparison.differences, "holds" if comparison.holds else "BROKEN", sep="\n")
    return 0 if comparison.holds else _BROKEN


def _judge(found: Findings) -> str:
    if found.faults:
        return f"BROKEN: {'; '.join(found.faults)}"
    if found.is_identical:
        return "identical"
    return f"largest error {found.max_error:.4g}; kept: {', '.join(found.checked)}"


def _print_rows(rows: dict[str, str]) -> None:
    width = max(map(len, rows), default=0)
    for name, text in rows.items():
        print(f"{name:{width}}  {text}")


def _size_text(size: int) -> str:
    power = int(math.log(max(size, 1), 1024))
    return f"{size / 1024**power:.1f} {' KMGTPE'[power]}iB" if power else f"{size} B"


@contextlib.contextmanager
def _cluster(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    where = "scheduler_file" if Path(scheduler).is_file() else "address"
    with importlib.import_module("distributed").Client(**{where: scheduler}) as client:
        yield client


def _beyond_the_libraries(limit: int) -> int:
    """The command's limit is for the whole process."""
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    held = pages * resource.getpagesize()
    if held >= limit:
        raise ValueError(f"Python and its libraries alone take {held >> 20}M; raise --max-memory")
    return limit - held


def _return_freed_memory() -> None:
    """Left alone, glibc keeps freed arrays for each thread, and they add up past a tight limit."""
    mmap_threshold, least_bytes = -3, 256 << 10
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(mmap_threshold, least_bytes)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="lopc")
    commands = parser.add_subparsers(required=True)
    packing = commands.add_parser(
        "pack",
        description="Shrinks a NetCDF, HDF5 or Zarr dataset. Fields of floats change within the "
        "bound and keep the order of neighbouring points; all else stays as it is.",
    )
    packing.set_defaults(action=_pack)
    add = packing.add_argument
    add("source", type=Path, metavar="IN", help="the dataset; its contents tell its format")
    add("target", type=Path, metavar="OUT", help="the NetCDF-4, HDF5 or Zarr dataset to write")
    _add_bounds(packing)
    add(
        "--variable",
        dest="variables",
        action="append",
        default=[],
        type=_variable,
        metavar="NAME[=BOUND]",
        help="pack only the variables named; or give one its own bound, as in t=0.1 or t=rel:1e-3",
    )
    add(
        "--codec",
        choices=_request.CODECS,
        default="round",
        help="round (the default) opens anywhere; the others are smaller and need LOPC to read",
    )
    names: dict[str, Any] = {"action": "extend", "type": _names, "default": []}
    add("--keep", metavar="persistence,flow", help="also keep these analyses the same", **names)
    add("--periodic", metavar="DIM", help="a dimension that wraps round", **names)
    add("--format", choices=_formats.NAMES, help="default: by OUT's suffix, or else that of IN")
    add("--force", "-f", action="store_true", help="replace OUT if it exists")
    _add_shared(packing)

    checking = commands.add_parser(
        "verify", description="Compares a NetCDF, HDF5 or Zarr dataset with its original."
    )
    checking.set_defaults(action=_verify)
    checking.add_argument("original", type=Path, metavar="ORIGINAL")
    checking.add_argument("other", type=Path, metavar="OTHER")
    _add_bounds(checking)
    _add_shared(checking)
    return parser


def _add_bounds(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--abs", type=_number, metavar="E", help="absolute error bound")
    add("--noa", type=_number, metavar="E", help="bound as a share of each variable's range")
    add("--rel", type=_number, metavar="E", help="bound as a share of each value's magnitude")


def _add_shared(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--independent",
        action="extend",
        type=_names,
        metavar="DIM|none",
        help="a dimension that counts separate fields (default: those of time and ensembles)",
    )
    add("--max-memory", type=_size, metavar="SIZE", help="most memory to use, such as 512M or 8G")
    add("--threads", type=int, metavar="N", help="CPU threads (default: one for each core)")
    add("--scheduler", metavar="ADDRESS|FILE", help="run on this dask.distributed cluster")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal")
    add("--json", dest="as_json", action="store_true", help="print the result as JSON")


def _with_negative_numbers(arguments: list[str]) -> list[str]:
    """argparse would take -1e-3 for an option, and say that the bound is absent."""
    return [re.sub(r"^-(?=\.?\d)", " -", argument) for argument in arguments]


def _number(text: str) -> float:
    """Also Fortran's 1d-3, and the minus sign that comes along when pasting from a paper."""
    try:
        return float(text.lower().replace("d", "e").replace("−", "-"))
    except ValueError:
        raise argparse.ArgumentTypeError("write a number such as 0.001 or 1e-3") from None


def _variable(text: str) -> tuple[str, Any]:
    if "=" not in text:
        return text, None
    name, _, bound = text.rpartition("=")
    kind, _, size = bound.rpartition(":")
    return name, {kind: _number(size)} if kind else _number(size)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _size(text: str) -> int:
    """As with `dd`, only kB, MB and so on count in thousands."""
    parts = re.fullmatch(r"([\d.]+(?:E\d+)?) *(?:([KMGTP])(I?B)?|B)?", text.strip().upper())
    if not parts:
        raise argparse.ArgumentTypeError("write a size such as 512M or 8G")
    number, prefix, suffix = parts.groups()
    power = " KMGTP".index(prefix or " ")
    return int(float(number) * (1000 if suffix == "B" else 1024) ** power)
