"""The command that the package installs, and the comparison of two datasets."""

import json
import os
import signal
import subprocess
import sys
import time

import lopc
import netCDF4
import numpy as np
import pytest


@pytest.fixture
def source(netcdf, waves):
    return netcdf(
        t=("time y x", waves(), {"_FillValue": -9, "units": "K"}),
        u=("time y x", waves() + 5),
        x=("x", np.linspace(0, 1, 34)),
    )


def test_pack_says_what_it_did_and_verify_agrees(source, command, tmp_path):
    target = tmp_path / "out.nc"
    options = "--noa", "1d-2", "--variable", "u=rel:1e-3", "--keep", "flow", "--periodic", "x"
    t, u, x, total = command("pack", source, target, *options, "--max-memory", "1G").splitlines()
    assert t.startswith("t  round, ratio") and t.endswith("independent along time")
    assert "rel 0.001" in u and x == "x  left alone: a coordinate" and "verified" in total

    assert command("verify", source, target).splitlines()[2:] == ["x  identical", "holds"]
    report = json.loads(command("verify", source, target, "--abs", "1e-6", "--json", status=1))
    assert not report["holds"] and "breaks abs 1e-06" in report["variables"]["t"]["faults"][0]
    assert "exists" in command("pack", source, target, "--abs", "1", status=2)
    assert "`abs` is -0.001" in command("pack", source, target, "--abs", "-1e-3", status=2)


def test_all_else_is_the_rust_command(waves, command, tmp_path):
    np.save(tmp_path / "a.npy", waves())
    command("compress", "a.npy", "a.lopc", "--abs", "0.01", cwd=tmp_path)
    assert (tmp_path / "a.lopc").read_bytes() == lopc.compress(waves(), abs=0.01)
    command("verify", "a.npy", "a.lopc", cwd=tmp_path)
    command("verify", "a.npy", "a.lopc", "--abs", "1e-9", cwd=tmp_path, status=1)
    assert "not NetCDF" in command("pack", "a.npy", "b", "--abs", "1", cwd=tmp_path, status=2)


def test_without_the_libraries_it_says_how_to_get_them(source):
    script = "import sys, lopc.__main__ as m; sys.modules['netCDF4'] = None; sys.exit(m.main())"
    words = [sys.executable, "-c", script, "pack", source, "out.nc", "--abs", "1"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 2 and 'pip install "pylopc[datasets]"' in done.stderr


def test_the_plug_in_lets_ncdump_read_strict_and_dense(source, command, run, tmp_path):
    plugins = os.environ | {"HDF5_PLUGIN_PATH": command("plugin-path").strip()}
    for codec in "strict", "dense":
        lopc.pack(source, tmp_path / codec, abs=0.01, codec=codec)
        text = run("ncdump", "-p9", "-v", "t", tmp_path / codec, env=plugins).split("t =")[-1]
        with netCDF4.Dataset(tmp_path / codec) as file:
            assert np.array_equal(np.float32(text.strip(" ;}\n").split(",")), file["t"][:].ravel())


@pytest.mark.parametrize("codec", ["strict", "dense"])
def test_a_copy_into_other_chunks_keeps_the_promise(codec, source, command, run, tmp_path):
    plugins = os.environ | {"HDF5_PLUGIN_PATH": command("plugin-path").strip()}
    lopc.pack(source, tmp_path / "packed.nc", abs=0.01, codec=codec)
    run("nccopy", "-c", "t:1,8,15", tmp_path / "packed.nc", tmp_path / "copy.nc", env=plugins)
    assert lopc.datasets.verify(source, tmp_path / "copy.nc").faults == []


def test_a_run_that_is_stopped_leaves_nothing(netcdf, tmp_path):
    source = netcdf(t=("z y x", np.random.default_rng(0).random((200, 200, 200), "f4")))
    words = [sys.executable, "-m", "lopc", "pack", source, tmp_path / "out.nc", "--abs", "1e-3"]
    with subprocess.Popen(words) as process:
        while process.poll() is None and not list(tmp_path.glob(".lopc-draft-*/output")):
            time.sleep(0.005)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == -signal.SIGTERM and list(tmp_path.iterdir()) == [source]


def swap(file):
    file["t"][0, 0, :2] = file["t"][0, 0, 1::-1]


CHANGES = {
    "t: 1 points changed between missing and valid": lambda f: f["t"].__setitem__((0, 0, 0), -9),
    "comparisons between neighbours changed": swap,
    "t: the range was": lambda f: f["t"].__setitem__(..., np.minimum(f["t"][:], 0.5)),
    "x: 1 values changed": lambda f: f["x"].__setitem__(0, -0.0),
    "the attribute t:units changed": lambda f: f["t"].setncattr_string("units", "K"),
    "the attribute t:units is missing": lambda f: f["t"].delncattr("units"),
    "the variable u is missing": lambda f: f.renameVariable("u", "v"),
    "the group extra is new": lambda f: f.createGroup("extra"),
    "the dimension time of / changed": lambda f: f["u"].__setitem__(13, 1),
}


@pytest.mark.parametrize("fault", CHANGES)
def test_verify_finds_each_kind_of_change(fault, source, tmp_path):
    lopc.pack(source, tmp_path / "out.nc", abs=0.2)
    with netCDF4.Dataset(tmp_path / "out.nc", "a") as file:
        CHANGES[fault](file)
    faults = lopc.datasets.verify(source, tmp_path / "out.nc").faults
    assert any(fault in found for found in faults), faults


def test_verify_judges_other_compressors(netcdf, waves):
    source = netcdf(t=("z y x", waves()))
    ordered = netcdf("b.nc", t=("z y x", lopc.decompress(lopc.compress(waves(), abs=0.01))))
    rounded = netcdf("c.nc", t=("z y x", waves().round(2)))
    assert lopc.datasets.verify(source, ordered, noa=0.01).holds
    assert not lopc.datasets.verify(source, ordered, noa=1e-4).holds
    flips = lopc.verify(waves(), waves().round(2))["order_flips"]
    assert lopc.datasets.verify(source, rounded, abs=0.01).faults == [f"t: {flips} edges flipped"]
