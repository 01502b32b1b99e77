"""The HDF5 filter against the real libraries: from the package, and as a plug-in file."""

import subprocess
import sys

import h5py
import lopc
import numpy as np
import pytest
import xarray as xr
from lopc.hdf5 import FILTER_ID, Filter

BOUND = 0.05
SHAPE, CHUNKS = (21, 34, 45), (8, 16, 20)


def waves(shape=SHAPE, dtype="f4"):
    axes = np.indices(shape)
    smooth = sum(np.sin(axis * (0.07 + 0.02 * number)) for number, axis in enumerate(axes))
    return (smooth + np.random.default_rng(1).normal(0, 0.003, shape)).astype(dtype)


def assert_holds(field, decoded, fill=None):
    report = lopc.verify(field, decoded, abs=BOUND, fill=fill)
    assert report["bound_held"] and report["order_kept"], report
    assert report["max_error"] > 0, "nothing was compressed"


def first_stream(dataset):
    skipped_filters, stream = dataset.id.read_direct_chunk((0,) * dataset.ndim)
    assert skipped_filters == 0
    return stream


@pytest.fixture
def file(tmp_path):
    """With no chunk cache, so that every read and write goes through the filter."""
    with h5py.File(tmp_path / "test.h5", "w", rdcc_nbytes=0) as opened:
        yield opened


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8", ">f8"])
@pytest.mark.parametrize(
    ("shape", "chunks"),
    [
        (SHAPE, CHUNKS),
        ((1000,), (77,)),
        ((50, 61), (16, 7)),
        ((30, 1, 41), (8, 1, 9)),
        ((30, 41, 1), (8, 9, 1)),
        ((3, 9, 10, 11), (2, 4, 4, 5)),
        ((3, 3, 7, 8, 9), (2, 2, 4, 5, 6)),
    ],
)
def test_the_order_holds_over_chunks_that_do_not_divide_the_array(file, dtype, shape, chunks):
    field = waves(shape, dtype)
    dataset = file.create_dataset("t", data=field, chunks=chunks, **Filter(abs=BOUND))
    assert dataset.dtype == field.dtype
    assert_holds(field, dataset[...])


def test_hard_cases_hold_across_chunks(file, hard_cases):
    folder, cases = hard_cases
    for case in cases:
        field = np.fromfile(folder / case["file"], case["dtype"]).reshape(case["shape"])
        if field.size == 0 or field.ndim == 0:
            continue  # HDF5 cannot cut these into chunks.
        options = {name: float(value) for name, value in case["options"].items()}
        if "noa" in options:
            options["abs"] = lopc.info((folder / f"{case['file']}.fast").read_bytes())["epsilon"]
            del options["noa"]
        chunks = tuple(min(length, 2 + length // 2) for length in field.shape)
        dataset = file.create_dataset(None, data=field, chunks=chunks, **Filter(**options))
        report = lopc.verify(field, dataset[...], **options)
        assert report["bound_held"] and report["order_kept"], case


def test_edges_between_chunks_flip_when_seams_are_off(file, codec):
    field, options = waves(), Filter(abs=BOUND, codec=codec, seams=False)
    dataset = file.create_dataset("t", data=field, chunks=CHUNKS, compression=options)
    report = lopc.verify(field, dataset[...], abs=BOUND)
    assert report["bound_held"] and report["order_flips"] > 100
    for chunk in dataset.iter_chunks():
        assert_holds(field[chunk], dataset[chunk])
    assert lopc.info(first_stream(dataset))["codec"] == codec


def test_a_chunk_is_the_stream_that_zarr_stores_in_either_byte_order(file):
    expected = lopc.numcodecs.Lopc(abs=BOUND).encode(np.ascontiguousarray(waves()[:8, :16, :20]))
    described = lopc.info(expected)
    assert (described["codec"], described["seams"], described["rewritable"]) == (
        "dense",
        (0, 1, 2),
        True,
    )
    for dtype in "<f4", ">f4":
        field = waves(dtype=dtype)
        dataset = file.create_dataset(dtype, data=field, chunks=CHUNKS, **Filter(abs=BOUND))
        assert first_stream(dataset) == expected


@pytest.mark.parametrize("thin", range(3))
def test_an_axis_of_thin_chunks_counts_independent_fields(file, thin):
    field, chunks = waves(), (*CHUNKS[:thin], 1, *CHUNKS[thin + 1 :])
    dataset = file.create_dataset("t", data=field, chunks=chunks, **Filter(abs=BOUND))
    for step, decoded in zip(
        *(np.moveaxis(a, thin, 0) for a in (field, dataset[...])), strict=True
    ):
        assert_holds(step, decoded)


def test_seams_follow_the_chunks_and_the_maximum_shape(file):
    field = waves()
    layout = Filter(abs=BOUND).for_dataset((8, 34, 45), (8, 34, 20), maxshape=(None, 34, 45))
    dataset = file.create_dataset("t", data=field[:8], **layout)
    assert lopc.info(first_stream(dataset))["seams"] == (0, 2)
    dataset.resize(21, axis=0)
    dataset[8:] = field[8:]
    assert_holds(field, dataset[...])

    whole = file.create_dataset("whole", data=field, **Filter(abs=BOUND).for_dataset(SHAPE, SHAPE))
    assert lopc.info(first_stream(whole))["seams"] == ()
    assert_holds(field, whole[...])


def test_an_axis_that_has_yet_to_grow_keeps_the_order_of_the_flatter_mesh(file):
    field = waves((20, 30, 1))
    layout = Filter(abs=BOUND).for_dataset(field.shape, (20, 30, 4), maxshape=(20, 30, 4))
    assert lopc.verify(field, file.create_dataset("t", data=field, **layout)[...])["order_kept"]


@pytest.mark.parametrize("dtype", ["<f4", ">f4", ">f8"])
@pytest.mark.parametrize("declared_to", ["filter", "dataset"])
def test_missing_values_come_back_exactly(file, dtype, declared_to):
    field = waves(dtype=dtype)
    field[2:12, 3:20, 5:9], field[3, 25, 30], field[4, 26, 31] = -999.9, np.nan, -np.inf
    options = {**Filter(abs=BOUND), "fillvalue": -999.9}
    if declared_to == "filter":
        options = Filter(abs=BOUND, fill=-999.9)
    dataset = file.create_dataset("t", data=field, chunks=CHUNKS, **options)
    assert_holds(field, dataset[...], fill=-999.9)


@pytest.mark.parametrize("options", [{}, {"seams": False}, {"seams": False, "codec": "fast"}])
def test_rewriting_part_of_a_chunk_never_pushes_the_rest_past_the_bound(file, options):
    field, random = waves((12, 14, 16), "f8"), np.random.default_rng(2)
    chunks, untouched = (12, 14, 9), np.s_[:, :, 4:]
    dataset = file.create_dataset("t", data=field, chunks=chunks, **Filter(abs=BOUND, **options))
    for _ in range(100):
        part = np.s_[random.integers(12), :, :4]
        field[part] += random.uniform(-2 * BOUND, 2 * BOUND, (14, 4))
        dataset[part] = field[part]
        assert np.abs(dataset[...] - field).max() <= BOUND
    if not options:
        assert_holds(field[untouched], dataset[untouched])


def test_a_copy_with_other_chunks_keeps_the_guarantee_of_the_original(file):
    field = waves()
    dataset = file.create_dataset("t", data=field, **Filter(abs=BOUND).for_dataset(SHAPE, SHAPE))
    for number, chunks in enumerate([CHUNKS, (5, 7, 45), (21, 9, 9)]):
        properties = dataset.id.get_create_plist()
        copy = file.create_dataset(f"{number}", data=dataset[...], chunks=chunks, dcpl=properties)
        assert lopc.info(first_stream(copy))["shape"] == chunks
        assert_holds(field, copy[...])
        dataset = copy


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shuffle": True}, r"filter 2 \(shuffle\) comes first"),
        ({"scaleoffset": 2}, "filter 6 comes first"),
        ({"dtype": "i4"}, "4-byte integer"),
        ({"dtype": "f2"}, "2-byte float"),
        ({"dtype": "c8"}, "only IEEE float32 and float64"),
        ({"compression_opts": (3, 0, 0)}, "version 3"),
        ({"compression_opts": None}, "0 parameters"),
        ({**Filter(abs=1, seams=[3])}, "axis 3"),
        ({**Filter(abs=1, fill=1e300)}, "f32 cannot hold"),
    ],
)
def test_a_dataset_that_would_lose_the_guarantee_is_refused_with_the_cause(file, options, cause):
    with pytest.raises(ValueError, match=f"LOPC: .*{cause}"):
        file.create_dataset("t", SHAPE, **{"dtype": "f4", **Filter(abs=BOUND), **options})
    assert "t" not in file


def test_only_lossless_filters_may_follow(file):
    def pipeline():
        properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        properties.set_filter(FILTER_ID, h5py.h5z.FLAG_OPTIONAL, Filter(abs=BOUND).filter_options)
        return {"data": waves(), "chunks": CHUNKS, "dcpl": properties}

    dataset = file.create_dataset("t", **pipeline(), shuffle=True, compression=1, fletcher32=True)
    assert_holds(waves(), dataset[...])
    with pytest.raises(ValueError, match="filter 6 follows LOPC"):
        file.create_dataset("scaled", **pipeline(), scaleoffset=2)


def test_options_that_lose_the_order_are_chosen_only_knowingly():
    with pytest.raises(ValueError, match="absolute_bound"):
        Filter(noa=1e-3)
    with pytest.raises(ValueError, match="seams=False"):
        Filter(abs=1, codec="fast")
    with pytest.raises(ValueError, match="from 0"):
        dict(Filter(abs=1, seams=[-1]))


def test_a_damaged_or_foreign_chunk_is_an_error_with_the_cause(file):
    dataset = file.create_dataset("t", data=waves(), chunks=CHUNKS, **Filter(abs=BOUND))
    stream = first_stream(dataset)
    for wrong, cause in [
        (stream[:-8], "truncated"),
        (stream[:-9] + bytes([stream[-9] ^ 1]) + stream[-8:], "damaged"),
        (lopc.compress(waves(), abs=1), r"shape \[21, 34, 45\]"),
    ]:
        dataset.id.write_direct_chunk((0, 0, 0), wrong)
        with pytest.raises(OSError, match=f"LOPC: .*{cause}"):
            dataset[0, 0, 0]
    # The error stack works as before.
    with pytest.raises(KeyError, match="doesn't exist"):
        file["absent"]


def test_xarray_writes_with_h5netcdf_and_reads_with_either_engine(tmp_path):
    field, path = waves(), tmp_path / "test.nc"
    field[3:9, 4:20, 7] = np.nan
    encoding = {**Filter(abs=BOUND), "chunksizes": CHUNKS, "_FillValue": np.float32(-999.9)}
    dataset = xr.Dataset({"t": (("z", "y", "x"), field)})
    dataset.to_netcdf(path, engine="h5netcdf", encoding={"t": encoding})
    for engine in "h5netcdf", "netcdf4":
        assert_holds(field, xr.load_dataset(path, engine=engine)["t"].values)


def test_h5repack_and_h5dump_use_the_plugin(program, tmp_path):
    # Chunks large enough for threads, which must outlive HDF5's unloading of the plug-in.
    field = waves((50, 70, 90), ">f4")
    with h5py.File(tmp_path / "plain.h5", "w") as plain:
        plain["t"], plain["counts"] = field, np.arange(5000)
    option = program(sys.executable, "-m", "lopc.hdf5", "--abs", str(BOUND)).strip()
    program("h5repack", "-f", option, "-l", "t:CHUNK=40x40x50", "plain.h5", "packed.h5")
    program("h5repack", "-l", "t:CHUNK=16x30x17", "packed.h5", "rechunked.h5")
    for name, chunks in ("packed.h5", (40, 40, 50)), ("rechunked.h5", (16, 30, 17)):
        with h5py.File(tmp_path / name) as packed:
            assert lopc.info(first_stream(packed["t"]))["shape"] == chunks
            assert packed["t"].id.get_storage_size() < field.nbytes / 3
            assert_holds(field, packed["t"][...])
            assert np.array_equal(packed["counts"], np.arange(5000))
        program("h5dump", "-d", "t", "-b", "LE", "-o", "dump.raw", name)
        assert_holds(field, np.fromfile(tmp_path / "dump.raw", "<f4").reshape(field.shape))
    assert f"FILTER_ID {FILTER_ID}" in program("h5dump", "-pH", "packed.h5")

    with h5py.File(tmp_path / "packed.h5", "r+") as packed:
        packed["t"].id.write_direct_chunk((0, 0, 0), first_stream(packed["t"])[:-8])
    stack = program("h5dump", "--enable-error-stack", "-d", "t", "packed.h5", fails=True)
    assert "LOPC: the stream is truncated" in stack


def test_nccopy_uses_the_plugin(program, tmp_path):
    xr.Dataset({"t": (("z", "y", "x"), waves())}).to_netcdf(tmp_path / "plain.nc")
    option = program(sys.executable, "-m", "lopc.hdf5", "--abs", str(BOUND), "--netcdf").strip()
    program("nccopy", "-F", f"t,{option}", "-c", "t:8,16,20", "plain.nc", "packed.nc")
    with h5py.File(tmp_path / "packed.nc") as packed:
        assert lopc.info(first_stream(packed["t"]))["shape"] == CHUNKS
        assert_holds(waves(), packed["t"][...])


TWO_LIBRARIES = """
import ctypes, sys
import h5py, netCDF4, numpy as np
filter_id, *words = map(int, sys.argv[1].split(","))
field = np.load("field.npy")
define = ctypes.CDLL(netCDF4._netCDF4.__file__).nc_def_var_filter
with h5py.File("a.h5", "w") as a, netCDF4.Dataset("b.nc", "w") as b:
    axes = [b.createDimension(*axis) for axis in zip("zyx", field.shape)]
    for name in "tu":
        a.create_dataset(
            name, data=field, chunks=(8, 16, 20), compression=filter_id, compression_opts=(*words,)
        )
        v = b.createVariable(name, "f4", axes, chunksizes=(9, 10, 11))
        array = (ctypes.c_uint * len(words))(*words)
        assert define(v._grpid, v._varid, filter_id, ctypes.c_size_t(len(words)), array) == 0
        v[...] = field
with netCDF4.Dataset("a.h5") as a, h5py.File("b.nc") as b:
    np.save("decoded.npy", [a["t"][...], a["u"][...], b["t"][...], b["u"][...]])
copies = {line.split()[-1] for line in open("/proc/self/maps") if "/libhdf5-" in line}
assert len(copies) == 2 and "lopc" not in sys.modules, copies
"""


def test_one_plugin_serves_two_copies_of_hdf5_in_a_process(program, tmp_path):
    np.save(tmp_path / "field.npy", waves())
    option = program(sys.executable, "-m", "lopc.hdf5", "--abs", str(BOUND), "--netcdf")
    program(sys.executable, "-c", TWO_LIBRARIES, option)
    for decoded in np.load(tmp_path / "decoded.npy"):
        assert_holds(waves(), decoded)


def test_a_program_without_the_plugin_cannot_read_or_silently_write(program, tmp_path):
    with h5py.File(tmp_path / "t.h5", "w") as created:
        created.create_dataset("t", data=waves(), chunks=CHUNKS, **Filter(abs=BOUND))
    opening = "import h5py; t = h5py.File('t.h5', 'r+', rdcc_nbytes=0)['t']; "
    for action in "t[0]", "t[:8, :16, :20] = 1":
        output = program(sys.executable, "-c", opening + action, plugins=tmp_path, fails=True)
        assert "OSError" in output
    # HDF5 loads no plug-in for a write alone.
    program(
        sys.executable, "-c", f"{opening}h5py.h5z.filter_avail({FILTER_ID}); t[:8, :16, :20] = 1"
    )
    with h5py.File(tmp_path / "t.h5") as written:
        assert np.all(lopc.decompress(first_stream(written["t"])) == pytest.approx(1, abs=BOUND))


def test_the_plugin_exports_only_its_entry_points_and_links_no_hdf5(program, plugin_folder):
    plugin = plugin_folder / "liblopc_hdf5.so"
    exported = program("nm", "-D", "--defined-only", "--format=just-symbols", plugin).split()
    assert exported == ["H5PLget_plugin_info", "H5PLget_plugin_type"]
    assert "H5" not in program("nm", "-D", "--undefined-only", plugin)


@pytest.mark.parametrize(("fill", "warnings"), [(None, 1), (-999, 0)])
def test_an_undeclared_marker_is_named_once(tmp_path, fill, warnings):
    field = waves()
    field[:, :3] = -999
    np.save(tmp_path / "field.npy", field)
    script = f"""if True:
        import h5py, lopc.hdf5, numpy
        with h5py.File("test.h5", "w") as f:
            options = lopc.hdf5.Filter(abs={BOUND}, fill={fill})
            f.create_dataset("v", data=numpy.load("field.npy"), chunks={CHUNKS}, **options)
    """
    ran = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, check=True
    )
    assert ran.stderr.count(b"-999.0 looks like a fill") == warnings
