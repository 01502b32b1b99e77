"""`strict` in HDF5 and Zarr keeps all that the array promises, through copies and rewrites."""

import itertools
import json
import sys
import warnings

import h5py
import lopc
import netCDF4
import numcodecs
import numpy as np
import pytest
import zarr
from lopc.hdf5 import Filter
from zarr.buffer.cpu import Buffer

SHAPE, CHUNKS = (11, 19, 23), (6, 8, 10)
PROMISES = [
    {"abs": 0.05},
    {"rel": 0.05, "keep": ["flow"], "periodic": (2,)},
    {"abs": 0.05, "keep": ["persistence"]},
    {"abs": 0.05, "keep": ["persistence", "flow"], "periodic": (1, 2), "independent": (0,)},
    {"abs": 0.05, "fill": [0.25, -0.5], "valid_range": (-0.6, 0.8)},
]

pytestmark = pytest.mark.filterwarnings("error::lopc.OrderWarning")


@pytest.fixture(params=range(len(PROMISES)))
def promise(request):
    return PROMISES[request.param]


@pytest.fixture
def field(request):
    """Smooth, with ties and markers, and with its borders close enough to matter when they wrap."""
    random = np.random.default_rng(list(request.node.name.encode()))
    z, y, x = (2 * np.pi * at / length for at, length in zip(np.indices(SHAPE), SHAPE, strict=True))
    values = (np.sin(x + np.cos(y)) * np.cos(z + y) + random.normal(0, 0.01, SHAPE)).astype("f4")
    values[2:4, 3:6, 8:12], values[7, 7:9, 2:5], values[5, 5, 5] = 0.25, -0.5, np.nan
    return values


def assert_kept(field, decoded, promise):
    report = lopc.verify(field, np.asarray(decoded), strict=True, **promise)
    assert not report["broken"] and report["max_error"] > 0, report


def blocks(field, promise):
    """Each chunk's first point, its values with ghost cells, and their widths."""
    reach = 2 if "flow" in promise.get("keep", ()) else 1
    for start in itertools.product(*map(range, [0] * 3, SHAPE, CHUNKS)):
        indices, ghost = [], []
        for axis, (first, step, length) in enumerate(zip(start, CHUNKS, SHAPE, strict=True)):
            end, wraps = min(first + step, length), axis in promise.get("periodic", ())
            width = 0 if axis in promise.get("independent", ()) else reach
            ghost.append((width * (wraps or first > 0), width * (wraps or end < length)))
            indices.append(np.arange(first - ghost[-1][0], end + ghost[-1][1]) % length)
        yield start, field[np.ix_(*indices)], ghost


@pytest.mark.parametrize("padding", [0, np.nan, 0.25])
def test_hdf5_keeps_the_promise_whatever_pads_the_edge_chunks(tmp_path, field, promise, padding):
    with h5py.File(tmp_path / "a.h5", "w", rdcc_nbytes=0) as file:
        options = Filter(codec="strict", **promise)
        made = file.create_dataset("v", data=field, chunks=CHUNKS, fillvalue=padding, **options)
        described = lopc.info(made.id.read_direct_chunk((0, 0, 0))[1])
        assert described["codec"] == "strict" and described["rewritable"]
        assert_kept(field, made, {"fill": padding or None} | promise)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("padding", [0, np.nan])
def test_zarr_keeps_the_promise(field, promise, version, padding):
    kind = lopc.zarr.LopcCodec if version == 3 else lopc.numcodecs.Lopc
    codec = {"serializer" if version == 3 else "compressors": kind(codec="strict", **promise)}
    layout = {"shape": SHAPE, "chunks": CHUNKS, "dtype": "f4", "fill_value": padding}
    array = zarr.create_array({}, zarr_format=version, **layout, **codec)
    for planes in np.s_[:4], np.s_[4:5], np.s_[5:]:
        array[planes] = field[planes]
    assert_kept(field, zarr.open_array(array.store), promise)


def test_blocks_with_ghost_cells_are_chunks_that_survive_copies_and_rewrites(
    program, tmp_path, field, promise
):
    options, store = Filter(codec="strict", **promise), {}
    codec = lopc.zarr.LopcCodec(codec="strict", **promise)
    array = zarr.create_array(
        store, shape=SHAPE, chunks=CHUNKS, dtype="f4", serializer=codec, compressors=None
    )
    with h5py.File(tmp_path / "0.nc", "w") as file:
        made = file.create_dataset("v", SHAPE, "f4", chunks=CHUNKS, **options)
        for start, block, ghost in blocks(field, promise):
            stream = options.encode_block(block, CHUNKS, ghost=ghost)
            assert lopc.info(stream)["seams"] == ()
            made.id.write_direct_chunk(start, stream)
            key = "c/" + "/".join(str(at // step) for at, step in zip(start, CHUNKS, strict=True))
            store[key] = Buffer.from_bytes(stream)
    assert_kept(field, array, promise)
    with warnings.catch_warnings(action="ignore"):
        array[2:8, 5:12, 7:] = field[2:8, 5:12, 7:]
    assert_kept(field, array, promise)

    with h5py.File(tmp_path / "0.nc", "r+") as file:
        file["v"][2:8, 5:12, 7:] = field[2:8, 5:12, 7:]
    program("h5repack", "-l", "v:CHUNK=9x7x13", "0.nc", "1.nc")
    program("nccopy", "-M", "0", "-c", "phony_dim_0/7,phony_dim_1/11,phony_dim_2/9", "1.nc", "2.nc")
    for name, chunks in ("0.nc", CHUNKS), ("1.nc", (9, 7, 13)), ("2.nc", (7, 11, 9)):
        with netCDF4.Dataset(tmp_path / name) as file:
            assert tuple(file["v"].chunking()) == chunks
            assert_kept(field, np.ma.getdata(file["v"][:]), promise)


@pytest.mark.parametrize("codec", ["dense", "strict"])
def test_an_edge_block_without_ghost_cells_is_padded_and_has_seams(field, codec):
    stream = Filter(abs=0.05, codec=codec, fill=0.25).encode_block(field[:5, :8, :3], CHUNKS)
    decoded = lopc.decompress(stream)
    assert decoded.shape == CHUNKS and np.all(decoded[5:] == 0.25)
    assert lopc.info(stream)["seams"] == (0, 1, 2)
    assert not lopc.verify(field[:5, :8, :3], decoded[:5, :, :3], abs=0.05, fill=0.25)["broken"]


def test_thin_chunks_lose_nothing_unless_their_axis_is_independent(field):
    def stored(**options):
        codec = lopc.zarr.LopcCodec(abs=0.05, codec="strict", **options)
        return zarr.create_array({}, data=field, chunks=(1, 8, 10), serializer=codec)[...]

    with pytest.warns(lopc.OrderWarning, match=r"without loss.*independent=\[0\]"):
        assert np.array_equal(stored(), field, equal_nan=True)
    assert_kept(field, stored(independent=0), {"abs": 0.05, "independent": 0})


def test_a_vectors_components_keep_their_order_as_an_independent_axis(waves, tmp_path):
    field, promise = waves((9, 10, 11, 3)), {"abs": 0.05, "independent": (3,)}
    with h5py.File(tmp_path / "a.h5", "w", rdcc_nbytes=0) as file:
        made = file.create_dataset("v", data=field, chunks=(5, 6, 7, 3), **Filter(**promise))
        assert_kept(field, made, promise)


def test_the_printed_parameters_serve_h5repack(program, tmp_path, field):
    with h5py.File(tmp_path / "plain.h5", "w") as file:
        file["v"] = field
    arguments = (
        "--rel 0.05 --keep flow,persistence --periodic 1,2 --fill 0.25,-0.5 --valid-range=-0.6,inf"
    )
    option = program(sys.executable, "-m", "lopc.hdf5", *arguments.split()).strip()
    program("h5repack", "-f", f"v:{option}", "-l", "v:CHUNK=11x19x23", "plain.h5", "a.h5")
    promise = {"rel": 0.05, "keep": ["flow", "persistence"], "periodic": (1, 2)}
    with h5py.File(tmp_path / "a.h5") as file:
        assert_kept(
            field, file["v"], promise | {"fill": [0.25, -0.5], "valid_range": (-0.6, np.inf)}
        )


@pytest.mark.parametrize(
    "option",
    [
        {"keep": "flow"},
        {"periodic": 0},
        {"independent": 0},
        {"fill": [1, 2]},
        {"valid_range": (0, 1)},
    ],
)
def test_an_option_of_strict_chooses_it_or_names_it(option):
    assert Filter(abs=1, **option).codec == Filter(rel=0.0).codec == "strict"
    with pytest.raises(ValueError, match="'strict'"):
        Filter(abs=1, codec="dense", **option)


def test_the_stored_configuration_is_fixed():
    options = {
        "rel": 0.5,
        "fill": (1, 2),
        "keep": "flow",
        "periodic": 2,
        "valid_range": (0, np.inf),
    }
    expected = {"abs": None, "fill": [1, 2], "codec": "strict", "seams": True, "rel": 0.5}
    expected |= {"keep": ["flow"], "periodic": [2], "independent": [], "valid_range": [0, None]}
    new, old = lopc.zarr.LopcCodec(**options), lopc.numcodecs.Lopc(**options)
    assert json.loads(json.dumps(new.to_dict(), allow_nan=False))["configuration"] == expected
    assert lopc.zarr.LopcCodec.from_dict(new.to_dict()) == new
    assert numcodecs.get_codec(old.get_config()) == old
