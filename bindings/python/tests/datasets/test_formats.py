"""`pack` reads and writes HDF5 and both formats of Zarr, and converts between them."""

import shutil

import h5py
import lopc
import numpy as np
import pytest
import xarray as xr
import zarr
from lopc.datasets import DatasetError

pytestmark = pytest.mark.filterwarnings("ignore:.*(Zarr V3|Zarr format 3) specification")


@pytest.fixture
def data(waves):
    field = waves()
    field[:, :3] = np.nan
    made = xr.Dataset(
        {
            "t": (("time", "y", "x"), field, {"units": "K", "steps": [1, 2]}),
            "scaled": (("y", "x"), waves((21, 34)).round(2)),
            "count": (("time", "y", "x"), np.arange(field.size).reshape(field.shape)),
            "label": ("y", np.array([f"é{n}" for n in range(21)], object)),
            "scalar": 0.1,
        },
        {"time": xr.date_range("2000", periods=13), "north": (("y", "x"), waves((21, 34)))},
        {"title": "waves"},
    )
    made["t"].encoding = {"_FillValue": -999.0}
    made["scaled"].encoding = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1000}
    return made


def save(data, path, format):
    if format == "netcdf":
        data.to_netcdf(path)
    else:
        data.to_zarr(path, zarr_format=int(format[-1]))


def load(path):
    return xr.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4")


@pytest.mark.parametrize("source", ["netcdf", "zarr2", "zarr3"])
@pytest.mark.parametrize("target", ["netcdf", "zarr2", "zarr3"])
def test_xarray_sees_the_same_dataset(source, target, codec, data, tmp_path):
    save(data, tmp_path / "in", source)
    outcomes = lopc.pack(tmp_path / "in", tmp_path / "out", abs=0.02, codec=codec, format=target)
    assert [name for name, each in outcomes.items() if each.codec] == ["t"]
    assert (tmp_path / "out/.zgroup").exists() == (target == "zarr2")

    before, after = load(tmp_path / "in"), load(tmp_path / "out")
    xr.testing.assert_identical(before.drop_vars("t"), after.drop_vars("t"))
    assert after["t"].encoding["_FillValue"] == -999 and list(after["t"].steps) == [1, 2]
    assert (after["t"].lopc_codec, after["t"].lopc_abs) == (codec, 0.02)
    report = lopc.verify(before["t"], after["t"], abs=0.02, independent=0, strict=codec != "dense")
    assert report["broken"] == [] and report["max_error"] > 0


@pytest.mark.parametrize("format", ["zarr2", "zarr3"])
def test_types_and_unlimited_dimensions_survive_zarr(format, netcdf, waves, header, tmp_path):
    attributes = {"_FillValue": -9, "small": np.int8([1, 2]), "single": np.float32(0.1)}
    source = netcdf(code=("time n", np.full((13, 2), b"a")), t=("time y x", waves(), attributes))
    lopc.pack(source, tmp_path / "between", abs=0.01, format=format)
    lopc.pack(tmp_path / "between", tmp_path / "back.nc", abs=0.01)
    assert sorted(header(source)) == sorted(header(tmp_path / "back.nc"))


@pytest.mark.parametrize("version", [2, 3])
def test_zarr_keeps_what_only_zarr_can_hold(version, waves, tmp_path):
    attributes = {"nested": {"a": [1, None, True]}}
    root = zarr.create_group(tmp_path / "in", zarr_format=version, attributes=attributes)
    shards = {"shards": (8, 24, 40)} if version == 3 else {"order": "F"}
    root.create_array("deep/t", data=waves(), chunks=(4, 8, 8), attributes=attributes, **shards)
    root.create_array("truth", data=waves() > 0)
    root.create_array("phase", data=waves() * 1j)
    shutil.make_archive(tmp_path / "in", "zip", tmp_path / "in")

    assert lopc.pack(tmp_path / "in.zip", tmp_path / "out", noa=0.01)["deep/t"].codec == "round"
    packed = zarr.open_group(tmp_path / "out", mode="r")
    assert packed.metadata.zarr_format == version
    assert packed.attrs["nested"] == packed["deep/t"].attrs["nested"] == attributes["nested"]
    assert all(np.array_equal(packed[name][:], root[name][:]) for name in ("truth", "phase"))
    with pytest.raises(DatasetError, match="which NetCDF cannot"):
        lopc.pack(tmp_path / "in", tmp_path / "out.nc", noa=0.01)


def test_a_zarr_array_in_no_group_stays_so(codec, waves, tmp_path):
    zarr.create_array(tmp_path / "in", data=waves())
    for _ in range(2):
        lopc.pack(tmp_path / "in", tmp_path / "out", abs=0.01, codec=codec, force=True)
    assert 0 < abs(zarr.open_array(tmp_path / "out")[:] - waves()).max() <= 0.01


def test_hdf5_keeps_its_links_references_and_types(codec, waves, run, tmp_path):
    source, target = tmp_path / "in.mat", tmp_path / "out"
    with h5py.File(source, "w", userblock_size=512) as file:
        t = file.create_dataset("run/t", data=waves().astype(">f4"), maxshape=(None, 21, 34))
        file["x"] = np.linspace(0, 1, 34)
        file["x"].make_scale("east")
        t.dims[2].attach_scale(file["x"])
        file["again"], file["soft"] = t, h5py.SoftLink("/run/t")
        file["far"], file["run/up"] = h5py.ExternalLink("other.h5", "/a"), file["/"]
        file["kind"], file["null"] = np.dtype("i2"), h5py.Empty("f4")
        file["table"] = np.array([(1, 2.5)], [("a", "i4"), ("b", "f8")])
        file["texts"], file["half"] = ["a", "bé"], waves().astype("f2")
        file["pointers"] = np.array([t.ref, file["x"].ref], h5py.ref_dtype)
        t.attrs.update(fixed=np.bytes_("ab"), free="é", matrix=np.eye(2), null=h5py.Empty("i1"))
        file.attrs.update(pointer=t.ref, part=t.regionref[1:3], truth=True)
    with source.open("r+b") as file:
        file.write(b"MATLAB")

    outcomes = lopc.pack(source, target, abs=0.01, codec=codec, independent=0)
    assert [name for name, each in outcomes.items() if each.codec] == ["again"]
    assert target.read_bytes().startswith(b"MATLAB")
    with h5py.File(target) as file:
        t = file["run/t"]
        assert (t.dtype, t.maxshape) == (">f4", (None, 21, 34))
        assert 0 < abs(t[:] - waves()).max() <= 0.01
        assert t == file["again"] == file["soft"] == file[file.attrs["pointer"]]
        assert [file[pointer] for pointer in file["pointers"]] == [t, file["x"]]
        assert np.array_equal(t[file.attrs["part"]], t[1:3])
        assert t.dims[2]["east"] == file["x"] and h5py.h5ds.is_attached(t.id, file["x"].id, 2)
        assert file.get("far", getlink=True).filename == "other.h5"
        assert (t.attrs["fixed"], t.attrs["free"], t.attrs["matrix"].shape) == (b"ab", "é", (2, 2))
    with pytest.raises(DatasetError, match="another format cannot hold"):
        lopc.pack(source, tmp_path / "out.zarr", abs=0.01)


@pytest.mark.parametrize("name", ["out.h5", "out.nc", "out.zarr"])
def test_plain_hdf5_becomes_any_format_and_needs_no_other_file(name, waves, tmp_path):
    with h5py.File(tmp_path / "part.h5", "w") as file:
        file["n"] = np.arange(4)
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file["t"], file["words"] = waves((20, 20, 20)), np.array([b"ab", b"c"])
        file["t"].attrs["units"] = "K"
        layout = h5py.VirtualLayout((4,), "i8")
        layout[:] = h5py.VirtualSource("part.h5", "n", (4,))
        file.create_virtual_dataset("n", layout)
    lopc.pack(tmp_path / "in.h5", tmp_path / name, abs=0.01)
    (tmp_path / "part.h5").unlink()
    packed = load(tmp_path / name)
    assert list(packed["n"]) == [0, 1, 2, 3] and packed["t"].units == "K"
    assert 0 < abs(packed["t"].values - waves((20, 20, 20))).max() <= 0.01


def test_a_cluster_writes_what_threads_write(codec, netcdf, waves, cluster, tmp_path):
    source = netcdf(t=("z y x", waves((70, 70, 70))))
    lopc.pack(source, tmp_path / "here.nc", noa=0.01, codec=codec)
    before = cluster.run(lambda dask_worker: dask_worker.state.executed_count)
    lopc.pack(source, tmp_path / "there.nc", noa=0.01, codec=codec, client=cluster)
    assert cluster.run(lambda dask_worker: dask_worker.state.executed_count) != before
    xr.testing.assert_identical(load(tmp_path / "here.nc"), load(tmp_path / "there.nc"))
    # The workers have let go of the file, or HDF5 would refuse this.
    h5py.File(source, "r+").close()


@pytest.fixture(scope="module")
def cluster():
    from distributed import Client

    with Client(n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
        yield client
