"""Real files by different makers, from the packages that `tools/environment.sh` installs."""

import json
import os
import sys
from pathlib import Path

import h5py
import iris_sample_data
import lopc
import netCDF4
import numpy as np
import pytest

NCAR, FERRET = Path("/usr/share/ncarg/data"), Path("/usr/share/ferret-vis/data")
IRIS = Path(iris_sample_data.path)

# Each file, and the variables that must be packed in it.
FILES = {
    "NOAA's COADS": (FERRET / "coads_climatology.cdf", "SST AIRT SPEH WSPD UWND VWND SLP"),
    "NCAR's POP": (NCAR / "cdf/pop.nc", "urot vrot t"),
    "NCAR's climatology, with a valid range": (NCAR / "cdf/sstdata_netcdf.nc", "sst"),
    "NCL's groups": (NCAR / "cdf/nc4uvt.nc", "T U V grp1/T grp1/U grp1/V"),
    "MPI-M's CMIP5 ocean": (NCAR / "nug/tos_ocean_bipolar_grid.nc", "tos"),
    "CORDEX on a rotated grid": (NCAR / "nug/tas_rotated_grid_EUR11.nc", "tas"),
    "the Met Office's model": (IRIS / "hybrid_height.nc", "air_potential_temperature"),
    "Darwin's series, from an old NetCDF-4": (IRIS / "SOI_Darwin.nc", "SOI_Darwin"),
    "IPSL's NEMO": (IRIS / "NEMO/nemo_1m_20150101-20150201_grid-T.nc", "tos"),
}

pytestmark = pytest.mark.skipif(
    not (NCAR.is_dir() and FERRET.is_dir()), reason="needs libncarg-data and ferret-datasets"
)


@pytest.mark.parametrize("maker", FILES)
def test_only_the_fields_change_and_the_guarantee_holds(maker, codec, assert_kept, tmp_path):
    source, fields = FILES[maker]
    outcomes = lopc.pack(source, tmp_path / "out.nc", noa=1e-3, codec=codec)
    assert [name for name, each in outcomes.items() if each.codec] == fields.split()
    assert_kept(source, tmp_path / "out.nc", outcomes)
    assert (tmp_path / "out.nc").stat().st_size < source.stat().st_size


def test_nasas_swaths_in_hdf5(codec, run, tmp_path):
    source, target = NCAR / "hdf/MLS-Aura_L2GP-IWC_v02-21-c02_2007d210.he5", tmp_path / "out"
    outcomes = lopc.pack(source, target, noa=1e-3, codec=codec)
    packed = {path: each for path, each in outcomes.items() if each.codec}
    assert "HDFEOS/SWATHS/IWC/Data Fields/L2gpValue" in packed
    assert not [path for path in packed if path.endswith(("Latitude", "Longitude", "/Time"))]
    excluded = [word for path in packed for word in ("--exclude-path", f"/{path}")]
    run("h5diff", *excluded, source, target)
    with h5py.File(source) as before, h5py.File(target) as after:
        for path, outcome in packed.items():
            old, new = before[path], after[path]
            assert all(np.array_equal(old.attrs[name], new.attrs[name]) for name in old.attrs)
            options = {"fill": old.attrs["_FillValue"], "strict": outcome.codec != "dense"}
            assert lopc.verify(old[:], new[:], abs=outcome.abs, **options)["broken"] == []


WITHOUT_LOPC = """
import json, sys
sys.modules["lopc"] = None
import numpy as np, xarray as xr
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

for path, name in json.loads(sys.argv[1]):
    stored = xr.load_dataset(path, decode_cf=False)[name].values
    np.save(path + ".npy", stored)
    if name in ("T", "SOI_Darwin"):
        continue  # VTK finds no grid in their originals either.
    reader = vtkNetCDFCFReader(file_name=path, spherical_coordinates=False)
    reader.UpdateMetaData()
    names = list(map(reader.GetVariableArrayName, range(reader.GetNumberOfVariableArrays())))
    reader.SetDimensions(reader.GetVariableDimensions().GetValue(names.index(name)))
    reader.Update()
    output = reader.GetOutputDataObject(0)
    seen = vtk_to_numpy(output.GetPointData().GetArray(name) or output.GetCellData().GetArray(name))
    # VTK shows one time step.
    assert seen.size > 1000 and np.array_equal(seen, stored.ravel()[: seen.size]), path
"""


def test_the_default_output_is_read_with_nothing_of_ours(run, tmp_path):
    bare = os.environ | {"HDF5_PLUGIN_PATH": str(tmp_path / "none")}
    written = []
    for number, (source, fields) in enumerate(FILES.values()):
        lopc.pack(source, tmp_path / f"{number}.nc", noa=1e-3)
        written.append((str(tmp_path / f"{number}.nc"), fields.split()[0]))
    run(sys.executable, "-c", WITHOUT_LOPC, json.dumps(written), env=bare)

    for path, name in written:
        stored = np.load(f"{path}.npy")
        run("ncks", "-O", "-L0", "-C", "-v", f"/{name}", path, tmp_path / "cut.nc", env=bare)
        with netCDF4.Dataset(tmp_path / "cut.nc") as file:
            assert np.array_equal(np.ma.getdata(file[name][:]), stored)
        dump = run("ncdump", "-p9", "-v", name, path, env=bare).split(f"\n {name} =")[1]
        words = np.array(dump.split(";")[0].replace(",", " ").split())
        assert np.array_equal(np.float32(words[words != "_"]), stored.ravel()[words != "_"])
