"""Measures `lopc pack` and regions: python benches/pack.py [sizes] [memory] [region]

It needs a release build of the package with its `datasets` extra, SciPy, iris-sample-data, and
Debian's libncarg-data and ferret-datasets. It fails if memory or a region misses its target.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import h5py
import iris_sample_data
import lopc
import netCDF4
import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter

NCAR, FERRET = Path("/usr/share/ncarg/data"), Path("/usr/share/ferret-vis/data")
IRIS = Path(iris_sample_data.path)
VARIABLES = {
    "Levitus ocean temperature": (FERRET / "levitus_climatology.cdf", "TEMP"),
    "Navy wind": (FERRET / "monthly_navy_winds.cdf", "UWND"),
    "POP current": (NCAR / "cdf/pop.nc", "urot"),
    "ECHAM humidity": (NCAR / "nug/rectilinear_grid_3D.nc", "rhumidity"),
    "CORDEX air temperature": (NCAR / "nug/tas_rotated_grid_EUR11.nc", "tas"),
    "NEMO sea temperature": (IRIS / "NEMO/nemo_1m_20150101-20150201_grid-T.nc", "tos"),
}
NOA = 1e-3
MEMORY_LIMIT = 128 << 20


def peaks(field: NDArray[Any], independent: list[int]) -> NDArray[np.bool_]:
    """The valid points that no neighbour exceeds."""
    values = np.ma.filled(field, -np.inf)
    size = [1 if axis in independent else 3 for axis in range(values.ndim)]
    found: NDArray[np.bool_] = np.isfinite(values)
    found &= values == maximum_filter(values, size, mode="nearest")
    return found


def read(path: Path, name: str) -> tuple[NDArray[Any], int]:
    """A variable, and the bytes of its chunks."""
    with netCDF4.Dataset(path) as file, h5py.File(path) as container:
        return file[name][:], container[name].id.get_storage_size()


def with_netcdf(path: Path, like: Any, **options: Any) -> tuple[NDArray[Any], int]:
    """In the chunks that `pack` chose, with shuffle and deflate at its level."""
    values = like[:]
    with netCDF4.Dataset(path, "w") as file:
        for name, length in zip(like.dimensions, like.shape, strict=True):
            file.createDimension(name, length)
        fill = getattr(like, "_FillValue", None)
        file.createVariable(
            "v", like.dtype, like.dimensions, zlib=True, complevel=4, fill_value=fill, **options
        )[:] = values
    return read(path, "v")


def quantized(path: Path, like: Any, bound: float, **options: Any) -> tuple[NDArray[Any], int]:
    """The smallest result of any of NetCDF's three methods that keeps the bound."""
    original, results = like[:].astype("f8"), []
    for mode, most in ("BitRound", 23), ("GranularBitRound", 7), ("BitGroom", 7):
        for digits in range(1, most + 1):
            result = with_netcdf(
                path, like, quantize_mode=mode, significant_digits=digits, **options
            )
            if abs(result[0] - original).max() <= bound:
                results.append(result)
                break
    return min(results, key=lambda result: result[1])


def sizes(folder: Path) -> bool:
    print(f"Ratio, and false peaks in brackets, at NOA {NOA:g}\n")
    print("| variable | peaks | deflate | NetCDF's quantization | `round` | `strict` | `dense` |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for title, (source, name) in VARIABLES.items():
        packed = []
        for codec in "round", "strict", "dense":
            target = folder / f"{codec}.nc"
            outcome = lopc.pack(source, target, noa=NOA, variables=name, codec=codec, force=True)[
                name
            ]
            packed.append(read(target, name))
        assert outcome.abs is not None
        with netCDF4.Dataset(source) as file, netCDF4.Dataset(folder / "round.nc") as rounded:
            like, scratch = file[name], folder / "netcdf.nc"
            chunks = {"chunksizes": rounded[name].chunking()}
            rivals = [
                with_netcdf(scratch, like, **chunks),
                quantized(scratch, like, outcome.abs, **chunks),
            ]
            independent = [like.dimensions.index(axis) for axis in outcome.independent]
            true = peaks(like[:], independent)
        cells = [
            f"{values.nbytes / size:.2f} ({(peaks(values, independent) & ~true).sum():,})"
            for values, size in rivals + packed
        ]
        print(f"| {title} | {true.sum():,} | {' | '.join(cells)} |", flush=True)
    return True


def waves(planes: range, edge: int) -> NDArray[np.float32]:
    z, y, x = np.ix_(np.array(planes, "f4") / 23, *[np.arange(edge, dtype="f4") / 17] * 2)
    noise = np.random.default_rng(planes.start).random((len(planes), edge, edge), "f4")
    field: NDArray[np.float32] = np.sin(x + np.cos(y)) * np.cos(z + y) + noise / 100
    return field


def memory(folder: Path) -> bool:
    source, edge = folder / "large.nc", 1024
    planes = 8 * MEMORY_LIMIT // (4 * edge * edge)
    with netCDF4.Dataset(source, "w") as file:
        for name, length in zip("zyx", (planes, edge, edge), strict=True):
            file.createDimension(name, length)
        variable = file.createVariable("t", "f4", tuple("zyx"), fill_value=False)
        for plane in range(planes):
            variable[plane] = waves(range(plane, plane + 1), edge)[0]
    print(f"One field of {8 * MEMORY_LIMIT >> 20} MiB under a limit of {MEMORY_LIMIT >> 20} MiB\n")
    print("| codec | output | peak memory, MiB | CPU seconds |\n|---|---|--:|--:|")
    peaks = []
    for codec, output in ("round", "out.nc"), ("strict", "out.zarr"):
        options = f"--noa {NOA} --codec {codec} --max-memory {MEMORY_LIMIT}".split()
        words = [sys.executable, "-m", "lopc", "pack", str(source), str(folder / output), *options]
        # Linux would credit a child of this process with this one's peak, so a fresh one watches.
        measure = [sys.executable, "-S", "-c", WATCH, *words]
        peak, seconds = map(float, subprocess.check_output(measure).split())
        peaks.append(peak)
        print(f"| `{codec}` | `{output}` | {peak / 2**20:.0f} | {seconds:.0f} |", flush=True)
    return max(peaks) <= MEMORY_LIMIT


WATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_maxrss << 10, usage.ru_utime + usage.ru_stime)
"""


def least_seconds(stream: bytes, region: Any) -> float:
    def once() -> float:
        start = time.process_time()
        lopc.decompress(stream, region=region, device="cpu", threads=1)
        return time.process_time() - start

    return min(once() for _ in range(5))


def region(_: Path) -> bool:
    field, shares = waves(range(256), 256), {}
    print("A 16³ box of a 256³ stream at the worst of three places, on one thread\n")
    print("| codec | share of the time for the whole |\n|---|--:|")
    for codec in "strict", "fast":
        stream = lopc.compress(field, noa=NOA, codec=codec)
        boxes = [(slice(start, start + 16),) * 3 for start in (0, 70, 120)]
        shares[codec] = max(least_seconds(stream, box) for box in boxes) / least_seconds(
            stream, None
        )
        print(f"| `{codec}` | 1/{1 / shares[codec]:.0f} |", flush=True)
    return shares["strict"] <= 1 / 20


def main() -> int:
    parts: dict[str, Callable[[Path], bool]] = {"sizes": sizes, "memory": memory, "region": region}
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"there is no part {unknown.pop()}\n\n{__doc__}")
    missed = []
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            if not parts[name](Path(folder)):
                missed.append(name)
        print()
    if missed:
        print(f"Missed the target: {', '.join(missed)}", file=sys.stderr)
    return len(missed)


if __name__ == "__main__":
    sys.exit(main())
