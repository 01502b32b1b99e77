"""Adds the golden files that the manifests do not list yet. It never replaces one."""

import argparse
import hashlib
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import h5py
import lopc
import lopc.hdf5
import numpy as np
import zarr
from cases import Array, Case, cases, waves, with_holes
from lopc.numcodecs import Lopc
from lopc.zarr import LopcCodec

BOUND, FILL = 0.05, -9999.0
SHAPE, CHUNKS = (5, 11, 14), (5, 6, 8)


def compress(case: Case, command: str) -> bytes:
    if case.as_chunk:
        assert case.abs is not None
        codec = Lopc(case.abs, fill=case.fill, codec=case.codec, seams=bool(case.seams))
        return bytes(codec.encode(case.values))
    if case.max_memory is None:
        names = "abs", "noa", "fill", "codec", "seams", "rewritable"
        return lopc.compress(
            case.values, **{name: getattr(case, name) for name in names} | case.more
        )
    given: dict[str, object] = {
        "abs": case.abs,
        "noa": case.noa,
        "fill": case.fill,
        "max-memory": case.max_memory,
    }
    given["codec"] = "strict" if case.codec == "strict" else None
    given["seams"] = ",".join(map(str, case.seams)) or None
    flags = [f"--{name}={value}" for name, value in given.items() if value is not None]
    with tempfile.NamedTemporaryFile(suffix=".npy") as source:
        np.save(source.name, case.values)
        return subprocess.check_output([command, "compress", source.name, "-", *flags])


def record(manifest: Path, name: str, case: Case, result: Array | bytes) -> None:
    """Lists what a file decodes to, if that keeps the guarantee."""
    if isinstance(result, bytes):
        report, decoded = lopc.verify(case.values, result), lopc.decompress(result)
    else:
        report, decoded = lopc.verify(case.values, result, abs=case.abs, fill=case.fill), result
    if report["broken"]:
        raise SystemExit(f"{name} breaks the guarantee: {report}")
    digest = hashlib.sha256(decoded.astype(f"<f{decoded.itemsize}").tobytes()).hexdigest()
    shape = ",".join(map(str, decoded.shape))
    with manifest.open("a") as lines:
        print(digest, name, f"f{8 * decoded.itemsize}", f"[{shape}]", file=lines)


def is_new(manifest: Path, path: Path) -> bool:
    name = path.relative_to(manifest.parent).as_posix()
    listed = manifest.read_text().split()[1::4] if manifest.exists() else []
    if any(entry.partition(":")[0] == name for entry in listed):
        return False
    if path.exists():
        raise SystemExit(f"{path} is not in {manifest.name}, but exists and will not be replaced")
    path.parent.mkdir(parents=True, exist_ok=True)
    print("adding", name)
    return True


def add_streams(folder: Path, command: str) -> None:
    manifest = folder / "streams.txt"
    for case in cases():
        name = f"streams/{case.name}.lopc"
        if is_new(manifest, folder / name):
            stream = compress(case, command)
            with (folder / name).open("xb") as file:
                file.write(stream)
            record(manifest, name, case, stream)


def stored(name: str, dtype: str) -> Case:
    return Case(name, with_holes(waves(dtype, *SHAPE), FILL), abs=BOUND, fill=FILL)


def add_hdf5(manifest: Path, name: str, datasets: list[tuple[Case, dict[str, Any]]]) -> None:
    path = manifest.parent / name
    if not is_new(manifest, path):
        return
    with h5py.File(path, "x") as file:
        for case, options in datasets:
            file.create_dataset(case.name, data=case.values, fillvalue=FILL, **options)
    with h5py.File(path) as file:
        for case, _ in datasets:
            record(manifest, f"{name}:{case.name}", case, file[case.name][...])


def add_hdf5_files(folder: Path) -> None:
    dense, fast = lopc.hdf5.Filter(BOUND), lopc.hdf5.Filter(BOUND, codec="fast", seams=False)
    strict = lopc.hdf5.Filter(BOUND, codec="strict")
    flow = lopc.hdf5.Filter(BOUND, keep=["persistence", "flow"], periodic=(2,))
    files: dict[str, list[tuple[Case, dict[str, Any]]]] = {
        "stores/filter.h5": [
            (stored("dense", "<f4"), {**dense, "chunks": CHUNKS}),
            (stored("big-endian", ">f8"), dense.for_dataset(SHAPE, CHUNKS)),
            (stored("fast", "<f4"), {**fast, "chunks": SHAPE}),
        ],
        "stores/strict.h5": [
            (stored("plain", "<f4"), {**strict, "chunks": CHUNKS}),
            (stored("keeping", ">f8"), flow.for_dataset(SHAPE, CHUNKS)),
        ],
    }
    for name, datasets in files.items():
        add_hdf5(folder / "stores.txt", name, datasets)


def add_zarr(folder: Path) -> None:
    manifest = folder / "stores.txt"
    v2 = {"zarr_format": 2, "compressors": Lopc(BOUND, fill=FILL)}
    v3 = {"serializer": LopcCodec(BOUND), "compressors": None}
    arrays: list[tuple[Case, dict[str, Any]]] = [
        (stored("v2", "<f4"), v2),
        (stored("v2-big-endian", ">f4"), v2),
        (stored("v2-fortran", "<f8"), {**v2, "order": "F"}),
        (stored("v2-big-endian-fortran", ">f4"), {**v2, "order": "F"}),
        (stored("v3", "<f4"), v3),
        (stored("v3-sharded", "<f8"), {**v3, "shards": (5, 12, 16)}),
        (stored("v2-strict", "<f4"), {**v2, "compressors": Lopc(BOUND, fill=FILL, codec="strict")}),
        (stored("v3-strict", "<f8"), {**v3, "serializer": LopcCodec(BOUND, keep=["flow"])}),
    ]
    for case, options in arrays:
        name = f"stores/{case.name}.zarr"
        if is_new(manifest, folder / name):
            layout: dict[str, Any] = {"shape": SHAPE, "chunks": CHUNKS, "dtype": case.values.dtype}
            array = zarr.create_array(folder / name, fill_value=FILL, **layout, **options)
            array[...] = case.values
            record(manifest, name, case, np.asarray(array[...]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--command", default="lopc", help="the `lopc` command, which cuts slabs")
    parser.add_argument("--folder", type=Path, default=Path(__file__).parent)
    arguments = parser.parse_args()
    add_streams(arguments.folder, arguments.command)
    add_hdf5_files(arguments.folder)
    add_zarr(arguments.folder)
