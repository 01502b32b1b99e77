"""Masks, bounds and order through the real tools that copy NetCDF and HDF5 files."""

import shutil
import sys
from pathlib import Path

import h5py
import lopc
import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from lopc.hdf5 import FILTER_ID, Filter

BOUND = 0.02
AXES, SHAPE, CHUNKS = ("time", "lat", "lon"), (12, 30, 40), (6, 16, 24)
# Written by the first release, at ABS 0.05 and with the marker -1. Never to be written again.
FIRST_RELEASE = Path(__file__).parent / "first_release"
LAND = np.s_[1:5, 5:12, 8:17]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def field(waves):
    return 3 * waves(SHAPE)


def write_plain(path, values, attributes=(), *, neighbour=False, **keywords):
    with netCDF4.Dataset(path, "w") as file:
        for name, length in zip(AXES, values.shape, strict=True):
            file.createDimension(name, None if name == "time" else length)
            file.createVariable(name, "f8", name)[:] = np.arange(length) / 7
        for name in "vw" if neighbour else "v":
            variable = file.createVariable(name, values.dtype, AXES, **keywords)
            variable.set_auto_mask(False)
            variable.setncatts(dict(attributes))
            variable[:] = values


def write_filtered(path, values, attributes=(), options=None, chunks=CHUNKS, **keywords):
    with h5py.File(path, "w") as file:
        options = Filter(abs=BOUND) if options is None else options
        made = file.create_dataset("v", data=values, chunks=chunks, **keywords, **options)
        made.attrs.update(dict(attributes))


def through_filter(options=None):
    words = (Filter(abs=BOUND) if options is None else options).filter_options
    return "nccopy", "-F", ",".join(map(str, ("v", FILTER_ID, *words))), "-c", "v:6,16,24"


def assert_kept(path, values, mask, fill=None):
    """As netCDF4 and h5py read the file, which must still be compressed."""
    with netCDF4.Dataset(path) as file:
        assert np.array_equal(np.ma.getmaskarray(file["v"][:]), mask), path
    with h5py.File(path) as file:
        assert file["v"].id.get_create_plist().get_filter(0)[0] == FILTER_ID, path
        decoded = file["v"][...]
    report = lopc.verify(values, decoded, abs=BOUND, fill=fill)
    assert report["bound_held"] and report["order_kept"] and report["max_error"] > 0, (path, report)
    assert (
        values[~mask].min() <= decoded[~mask].min() <= decoded[~mask].max() <= values[~mask].max()
    )
    return decoded


# The last two lie among the values, where only declaring them can protect them.
@pytest.mark.parametrize("marker", [-9999, 1e20, 0, -1])
def test_copies_of_copies_keep_mask_bound_and_order(program, field, marker):
    field[LAND] = marker
    mask, plain = field == np.float32(marker), "plain.nc"
    write_plain(plain, field, fill_value=marker)
    encoding = {**Filter(abs=BOUND), "chunksizes": CHUNKS, "_FillValue": np.float32(marker)}
    xr.load_dataset(plain).to_netcdf(
        "0.nc", engine="h5netcdf", encoding={"v": encoding}, unlimited_dims=["time"]
    )
    assert_kept("0.nc", field, mask, marker)
    copies = [
        ["nccopy"],
        ["nccopy", "-c", "v:5,9,40"],
        ["ncks", "--no_tmp_fl"],
        ["h5repack", "-l", "v:CHUNK=7x30x11"],
        ["ncks", "--no_tmp_fl", "--cnk_plc=all", "--cnk_dmn=time,4", "--cnk_dmn=lat,13"],
        ["nccopy", "-c", "v:12,7,7"],
        ["ncrcat", "--no_tmp_fl"],
    ]
    for number, copy in enumerate(copies):
        program(*copy, f"{number}.nc", f"{number + 1}.nc")
        decoded = assert_kept(f"{number + 1}.nc", field, mask, marker)
    for engine in "netcdf4", "h5netcdf":
        read = xr.load_dataset(f"{len(copies)}.nc", engine=engine)
        assert np.array_equal(read["v"], np.where(mask, np.nan, decoded), equal_nan=True)
        assert np.array_equal(read["lon"], np.arange(SHAPE[2]) / 7)

    codec = lopc.zarr.LopcCodec(abs=BOUND, fill=marker or None)
    encoding = {"serializer": codec, "chunks": (5, 14, 14), "_FillValue": np.float32(marker)}
    read.to_zarr("a.zarr", encoding={"v": encoding}, consolidated=False)
    assert np.array_equal(xr.open_zarr("a.zarr", consolidated=False)["v"].isnull(), mask)
    report = lopc.verify(field, zarr.open_array("a.zarr/v")[...], abs=BOUND, fill=marker)
    assert report["bound_held"] and report["order_kept"]


@pytest.mark.parametrize("marker", [-1, -99, 0, 7.77, -9999, 1e20])
def test_nccopy_through_the_filter_keeps_a_marker_that_it_hides_from_hdf5(
    program, field, dtype, marker
):
    values = (np.abs(field) + 1e-4).astype(dtype)
    values[LAND] = marker
    write_plain("plain.nc", values, fill_value=marker)
    program(*through_filter(), "plain.nc", "out.nc")
    assert_kept("out.nc", values, values == dtype.type(marker), marker)


def test_an_undeclared_marker_at_each_end_survives_and_both_are_named(program, field):
    field[LAND], field[2, 2:4] = 1e20, -1e20
    write_plain("plain.nc", field, {"missing_value": np.float32(-1e20)}, fill_value=1e20)
    assert "-1e20 and 1e20 look like fill values" in program(
        *through_filter(), "plain.nc", "out.nc"
    )
    assert_kept("out.nc", field, np.abs(field) > 1e19)


@pytest.mark.parametrize("codec", ["dense", "fast"])
@pytest.mark.parametrize(("low", "high"), [(0, 1.3), (271.35, 272.9), (-5.05, -4.3)])
def test_values_stay_in_their_valid_range_though_edge_chunks_are_padded(
    program, field, codec, low, high
):
    limits = np.float32([low, high])
    values = np.clip(field + np.float32(low), *limits)
    options = Filter(abs=BOUND, codec=codec, seams=codec == "dense")
    write_filtered("in.nc", values, {"valid_range": limits}, options)
    program("nccopy", "-c", "v:8,22,28", "in.nc", "out.nc")
    for path in "in.nc", "out.nc":
        with netCDF4.Dataset(path) as file:
            assert not np.ma.getmaskarray(file["v"][:]).any(), path


@pytest.mark.filterwarnings("ignore::lopc.FillWarning")
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("marker", [-1, -99, 0])
def test_zarr_keeps_a_marker_that_the_codec_was_not_told(field, version, marker):
    values = np.abs(field) + np.float32(1e-4)
    values[LAND] = np.nan
    codec = {"serializer": lopc.zarr.LopcCodec(abs=BOUND)}
    if version == 2:
        codec = {"compressors": lopc.numcodecs.Lopc(abs=BOUND)}
    where = {"store": {}, "zarr_format": version, "consolidated": False}
    encoding = {"chunks": CHUNKS, "_FillValue": np.float32(marker), **codec}
    xr.Dataset({"v": (AXES, values)}).to_zarr(encoding={"v": encoding}, **where)
    report = lopc.verify(values, xr.open_zarr(**where)["v"].values, abs=BOUND)
    assert report["bound_held"] and report["order_kept"], report


def test_a_refusal_reaches_the_users_of_nccopy_and_h5repack(program, field):
    write_plain("summed.nc", field, fletcher32=True)
    assert "LOPC: filter 3 comes first" in program(
        *through_filter(), "summed.nc", "out.nc", fails=True
    )
    write_plain("whole.nc", field.astype("i4"))
    assert "4-byte integer" in program(*through_filter(), "whole.nc", "out.nc", fails=True)
    option = program(sys.executable, "-m", "lopc.hdf5", "--abs", str(BOUND)).strip()
    assert "4-byte integer" in program("h5repack", "-f", f"v:{option}", "whole.nc", "out.h5")


@pytest.mark.parametrize("tool", ["ncks", "ncra"])
def test_nco_works_or_says_which_flag_it_needs(program, field, tool):
    field[LAND] = -1
    write_plain("plain.nc", field, neighbour=True, fill_value=-1)
    program(*through_filter(Filter(abs=BOUND, fill=-1)), "plain.nc", "in.nc")
    said = program("sh", "-c", f"{tool} --no_tmp_fl in.nc tried.nc || echo FAILED")
    assert "FAILED" not in said or "run it with --cmp=none" in said

    program(tool, "--cmp=none", "in.nc", "out.nc")
    expected = np.ma.masked_equal(field, -1)
    expected = expected if tool == "ncks" else expected.mean(axis=0, keepdims=True)
    with netCDF4.Dataset("out.nc") as file:
        assert np.array_equal(np.ma.getmaskarray(file["v"][:]), np.ma.getmaskarray(expected))
        assert np.abs(file["v"][:] - expected).max() <= BOUND


def test_a_deflated_file_takes_the_filter_by_the_manuals_two_steps(program, field):
    write_plain("deflated.nc", field, zlib=True)
    program("nccopy", "-F", "none", "deflated.nc", "plain.nc")
    program(*through_filter(), "plain.nc", "out.nc")
    assert_kept("out.nc", field, np.zeros(SHAPE, bool))


def test_a_copy_warns_only_if_its_new_chunks_lose_the_order(program, field):
    write_plain("plain.nc", field)
    program(*through_filter(), "plain.nc", "in.nc")
    assert "one point thick along axis 0" in program(
        "nccopy", "-c", "v:1,30,40", "in.nc", "thin.nc"
    )
    assert program("nccopy", "thin.nc", "same.nc") == ""
    assert program("nccopy", "-c", "v:5,9,9", "in.nc", "thick.nc") == ""


WRITE = """
import h5py, lopc.hdf5, numpy as np
field = np.load("field.npy")
with h5py.File("out.h5", "w", rdcc_nbytes=0) as file:
    options = lopc.hdf5.Filter(abs=0.02, {seams})
    made = file.create_dataset("v", field.shape, "f4", {layout}, **options)
    for start in range(0, len(field), {planes}):
        made[start : start + {planes}] = field[start : start + {planes}]
        assert np.isfinite(made[start]).all()
"""


@pytest.mark.parametrize(
    ("shape", "layout", "seams", "planes", "words"),
    [
        (SHAPE, f"chunks={CHUNKS}", "", 6, None),
        ((4, 500, 500), "chunks=True", "", 4, "one point thick along axis 0"),
        (SHAPE, "chunks=(1, 16, 24)", "seams=(1, 2)", 1, None),
        (SHAPE, f"chunks={CHUNKS}", "seams=False", 6, "no seams on the axes [0, 1, 2]"),
        (SHAPE, f"chunks={CHUNKS}", "seams=[0]", 6, "no seams on the axes [1, 2]"),
        ((8, 9, 10, 3), "chunks=(8, 9, 10, 3)", "", 8, "independent=[3]"),
    ],
)
def test_the_filter_says_when_a_way_of_writing_loses_the_order(
    program, waves, shape, layout, seams, planes, words
):
    np.save("field.npy", waves(shape))
    said = program(sys.executable, "-c", WRITE.format(layout=layout, seams=seams, planes=planes))
    assert said.count(words) == 1 if words else said == ""


@pytest.mark.parametrize("planes", [1, 4])
def test_planes_that_fill_thick_chunks_keep_the_order_or_else_warn(
    program, monkeypatch, field, planes
):
    np.save("field.npy", field)
    script = WRITE.format(layout=f"chunks={CHUNKS}", seams="", planes=planes)
    assert program(sys.executable, "-c", script) == ""
    assert_kept("out.h5", field, np.zeros(SHAPE, bool))
    monkeypatch.setenv("LOPC_APPEND_MIB", "0")
    assert program(sys.executable, "-c", script).count("rewritten in part") == 1


def test_the_whole_layout_is_judged_where_it_is_known(recwarn, capfd, field):
    with h5py.File("out.h5", "w") as file:
        layout = Filter(abs=BOUND).for_dataset((1, 30, 40), (1, 30, 20))
        file.create_dataset("v", data=field[:1], **layout)
    assert not recwarn and not capfd.readouterr().err
    with pytest.warns(lopc.OrderWarning, match="one point thick"):
        Filter(abs=BOUND).for_dataset(SHAPE, (1, 30, 20))
    with pytest.warns(lopc.OrderWarning, match=r"no seams on the axes \[2\]"):
        Filter(abs=BOUND, seams=False).for_dataset(SHAPE, (12, 30, 20))


def test_what_the_first_release_stored_opens_and_survives_copies_and_rewrites(program):
    original = np.load(FIRST_RELEASE / "original.npy")

    def assert_holds(decoded):
        report = lopc.verify(original, decoded, abs=0.05, fill=-1)
        assert report["bound_held"] and report["order_kept"] and report["max_error"] > 0, report

    shutil.copy(FIRST_RELEASE / "field.h5", "old.h5")
    program("nccopy", "old.h5", "copy.nc")
    program("h5repack", "-l", "v:CHUNK=5x6x7", "copy.nc", "again.h5")
    for path in "old.h5", "copy.nc", "again.h5":
        with h5py.File(path, "r+", rdcc_nbytes=0) as file:
            assert_holds(file["v"][...])
            file["v"][2] = file["v"][2]
            assert_holds(file["v"][...])
    for version in 2, 3:
        shutil.unpack_archive(FIRST_RELEASE / f"format{version}.zip", f"{version}.zarr")
        array = zarr.open_array(f"{version}.zarr")
        assert_holds(array[...])
        array[2] = array[2]
        assert_holds(array[...])
