"""The MPI example's file keeps every comparison: as written, after `nccopy`, and after a write."""

import itertools
import os
import shutil

import h5py
import lopc.hdf5
import numpy as np
import pytest
import xarray as xr
import zarr

BOUND, CHUNK, LAST = 0.01, (12, 16, 34), "u3"
ONE_MACHINE = "--oversubscribe --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo"


@pytest.fixture(scope="module")
def environment(built, tmp_path_factory):
    folder = tmp_path_factory.mktemp("libraries")
    (folder / "liblopc.so.1").symlink_to(built("liblopc_c.so"))
    (folder / "plugin").mkdir()
    (folder / "plugin/liblopc_hdf5.so").symlink_to(built("liblopc_hdf5.so"))
    as_root = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    return (
        os.environ
        | (as_root if os.geteuid() == 0 else {})
        | {
            "LD_LIBRARY_PATH": str(folder),
            "HDF5_PLUGIN_PATH": str(folder / "plugin"),
            "LOPC_CUDA_DRIVER": str(built("deps/libptx_emulator.so")),
        }
    )


@pytest.fixture(scope="module")
def simulated(built, root, run, environment, tmp_path_factory):
    """The example's file, and its last field as it was."""
    folder, c = tmp_path_factory.mktemp("time_loop"), root / "bindings/c"
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{c}/include"]
    libraries = [built("liblopc_c.so"), environment["LOPC_CUDA_DRIVER"], "-lm"]
    libraries += run("pkg-config", "--cflags", "--libs", "hdf5").split()
    run("mpicc", *flags, c / "examples/time_loop.c", *libraries, "-o", folder / "time_loop")
    command = "mpirun", *ONE_MACHINE.split(), "-n", 4, "./time_loop", "field.h5", "block"
    run(*command, cwd=folder, env=environment, timeout=300)

    def block(rank):
        return np.fromfile(folder / f"block{rank}", "f4").reshape(-1, 14 if rank % 2 else 16, 34)

    return folder / "field.h5", np.block([[[block(0)], [block(1)]], [[block(2)], [block(3)]]])


def assert_kept(original, decoded):
    """The bound, and <, = and > towards all 26 neighbours with every axis wrapped."""
    assert original.shape == decoded.shape == (20, 30, 34)
    assert 0 < np.abs(decoded.astype("f8") - original).max() <= BOUND
    for step in itertools.product((-1, 0, 1), repeat=3):
        before, after = (np.sign(np.roll(u, step, (0, 1, 2)) - u) for u in (original, decoded))
        assert np.array_equal(before, after), step


def read(path):
    with xr.open_dataset(path, engine="netcdf4") as dataset:
        return dataset[LAST].values


def test_xarray_reads_it_and_no_comparison_has_changed(simulated):
    path, original = simulated
    assert_kept(original, read(path))
    with h5py.File(path) as file:
        assert list(file) == ["u1", "u2", LAST]
        assert file[LAST].id.get_storage_size() < original.nbytes / 2


def test_nccopy_into_other_chunks_keeps_it_all(simulated, run, environment, tmp_path):
    path, original = simulated
    run("nccopy", "-M", 0, "-c", f"{LAST}:7,30,15", path, tmp_path / "copy.nc", env=environment)
    with h5py.File(tmp_path / "copy.nc") as file:
        assert file[LAST].chunks == (7, 30, 15)
        assert file[LAST].id.get_create_plist().get_filter(0)[0] == lopc.hdf5.FILTER_ID
    assert_kept(original, read(tmp_path / "copy.nc"))


def test_a_partial_write_keeps_it_all(simulated, tmp_path):
    path, original = simulated
    with h5py.File(shutil.copy(path, tmp_path), "r+") as file:
        file[LAST][9:15, 10:, :5] = original[9:15, 10:, :5]
    assert_kept(original, read(tmp_path / path.name))


@pytest.mark.filterwarnings("ignore:a stored chunk is being rewritten in part")
def test_the_same_streams_are_chunks_of_a_zarr_array(simulated, tmp_path):
    path, original = simulated
    codec = lopc.zarr.LopcCodec(abs=BOUND, codec="strict", periodic=(0, 1, 2))
    layout = {"shape": original.shape, "chunks": CHUNK, "dtype": "f4", "fill_value": np.nan}
    array = zarr.create_array(tmp_path, serializer=codec, compressors=None, **layout)
    with h5py.File(path) as file:
        for z, y in np.ndindex(2, 2):
            (folder := tmp_path / f"c/{z}/{y}").mkdir(parents=True)
            _, stream = file[LAST].id.read_direct_chunk((z * CHUNK[0], y * CHUNK[1], 0))
            (folder / "0").write_bytes(stream)
    assert_kept(original, array[...])
    array[9:15, 10:, :5] = original[9:15, 10:, :5]
    assert_kept(original, array[...])
