"""The golden files decode to their hashes: by the format's pages alone, and in HDF5 and Zarr."""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

import h5py
import lopc.hdf5  # noqa: F401
import pytest
import zarr
from plain_decoder import PACKED_AS_FAST, DamagedError, decode, strict
from plain_decoder.container import FAST, STRICT, read_chunks, read_header
from plain_decoder.dense.model import Model
from plain_decoder.fast_chunks import Chunk
from plain_decoder.reader import Reader
from plain_decoder.strict.code import entries_of
from plain_decoder.strict.head import Head, Kind

GOLDEN = Path(__file__).parents[1] / "golden"


def manifest(name):
    rows = map(str.split, (GOLDEN / name).read_text().splitlines())
    return {path: (digest, dtype, tuple(json.loads(shape))) for digest, path, dtype, shape in rows}


STREAMS, STORES = manifest("streams.txt"), manifest("stores.txt")


def sha256(data):
    return hashlib.sha256(data).hexdigest()


@pytest.mark.parametrize("name", STREAMS)
def test_the_plain_decoder_gives_the_hash(name):
    field = decode((GOLDEN / name).read_bytes())
    assert (sha256(field.values), field.dtype, field.shape) == STREAMS[name]


@pytest.mark.parametrize(
    "name",
    ["fast-rank2-f32", "dense-narrow-rank2-f32", "v2-fast-exact-zeros-f32", "strict-rank2-f32"],
)
def test_the_plain_decoder_checks_every_byte(name):
    stream = (GOLDEN / f"streams/{name}.lopc").read_bytes()
    for at, byte in enumerate(stream):
        with pytest.raises(DamagedError):
            decode(stream[:at] + bytes([byte ^ 1]) + stream[at + 1 :])


@pytest.mark.parametrize("name", STORES)
def test_a_store_gives_the_hash(name):
    path, _, dataset = name.partition(":")
    if dataset:
        with h5py.File(GOLDEN / path) as file:
            values = file[dataset][...]
    else:
        values = zarr.open_array(GOLDEN / path, mode="r")[...]
    digest = sha256(values.astype(f"<f{values.itemsize}").tobytes())
    assert (digest, f"f{8 * values.itemsize}", values.shape) == STORES[name]


def choices_in_strict(header, chunks):
    for (size, points), chunk in zip(strict.tiles_of(header), chunks, strict=True):
        values = len(chunk) / (header.type.bits // 8)
        if values in (1, len(points)):
            yield "constant tile" if values == 1 else "raw tile"
            continue
        reader = Reader(chunk)
        head = Head(header.type, size, reader)
        yield "logarithmic" if head.is_logarithmic else "linear"
        yield "complete" if head.is_complete else "literals"
        if head.lead:
            yield f"axis {head.leading_axis} leads"
        yield from (
            Kind(entry & 7) for entry in entries_of(head, size, reader.take(4 * head.code_words))
        )


def choices_in(stream):
    """What the compressor chose by itself, which a case's options cannot promise."""
    header = read_header(stream)
    if header.has_slabs:
        return {"slabs"}
    chunks = read_chunks(header, stream)
    if header.codec == STRICT:
        return set(choices_in_strict(header, chunks))
    if header.codec == FAST:
        unpacked = (Chunk(header, chunk) for chunk in chunks)
        packings = {"raw" if chunk.is_raw else "RZE" for chunk in unpacked if chunk.planes}
        return packings | ({"narrowed"} if header.features >> 4 else set())
    if header.parameter & PACKED_AS_FAST:
        return {"packed as fast"}
    model = Model(chunks[0])
    found = {
        "tiles": len(chunks) > 2,
        "stencil": all(model.stencil),
        "escapes": any(token.value >= 30 for tokens in model.tokens[:86] for token in tokens),
    }
    return {choice for choice, is_there in found.items() if is_there}


@pytest.mark.parametrize("dtype", ["f32", "f64"])
def test_the_streams_hold_each_choice_of_the_compressor(dtype):
    streams = ((GOLDEN / name).read_bytes() for name, row in STREAMS.items() if row[1] == dtype)
    expected = {"raw", "RZE", "packed as fast", "tiles", "stencil", "escapes", "slabs", "narrowed"}
    expected |= {
        "constant tile",
        "raw tile",
        "logarithmic",
        "linear",
        "complete",
        "literals",
        *Kind,
    }
    expected |= {f"axis {axis} leads" for axis in range(3)}
    assert set().union(*map(choices_in, streams)) == expected


def test_a_golden_file_is_never_replaced(tmp_path):
    listed, unlisted = list(STREAMS)[:2]
    (tmp_path / "streams").mkdir()
    (tmp_path / "streams.txt").write_text(f"0 {listed} f32 []\n")
    for name in (listed, unlisted):
        (tmp_path / name).write_text("kept")
    command = sys.executable, GOLDEN / "add.py", "--folder", tmp_path
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and "will not be replaced" in done.stderr
    assert [file.read_text() for file in (tmp_path / "streams").iterdir()] == ["kept", "kept"]
