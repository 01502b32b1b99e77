#!/usr/bin/env bash
# Installs the package in each way that a user would, and uses it outside the checkout.
#
# Only the manylinux wheel is optimised. The git URL comes first among the sources, and their builds
# share one target folder. The others are older than that clone, so cargo compiles them only once.
set -euo pipefail
cd "$(dirname "$0")/../.."
. tools/environment.sh
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR=$root/target/packages PIP_DISABLE_PIP_VERSION_CHECK=1

maturin sdist --out "$work"
bindings/python/build-wheel.sh "$work"
export MATURIN_PEP517_ARGS="--profile dev" CARGO_PROFILE_DEV_OPT_LEVEL=0
python -m venv "$work/venv"
python=$work/venv/bin/python
cd "$work"

cat >use.py <<'END'
import ctypes
import sys
from importlib import metadata, resources

import lopc
import lopc.hdf5
import numpy as np

assert lopc.__file__.startswith(sys.prefix), lopc.__file__
package = metadata.distribution("pylopc")
assert package.version == lopc.__version__
assert "-abi3-" in package.read_text("WHEEL")
assert package.entry_points.groups == {"console_scripts", "zarr.codecs", "numcodecs.codecs"}
assert all((resources.files(lopc) / name).is_file() for name in ("py.typed", "_native.pyi"))
assert ctypes.CDLL(resources.files(lopc) / "plugin/liblopc_hdf5.so").H5PLget_plugin_type() == 0
field = np.random.default_rng(0).normal(size=(20, 30, 40))
for codec in ("fast", "dense", "strict"):
    report = lopc.verify(field, lopc.compress(field, noa=1e-2, codec=codec))
    assert report["bound_held"] and report["order_kept"], report
END

check() {
    echo "pip install $1"
    "$python" -m pip install --quiet "$1"
    "$python" -I use.py
    venv/bin/lopc generate rough field.npy --edge 8 --force
    "$python" -m pip uninstall --quiet --yes pylopc
}

check "git+file://$root@$(git -C "$root" rev-parse HEAD)"
check "$root"
check "$work"/pylopc-*.tar.gz
wheel=$(echo "$work"/pylopc-*.whl)
check "$wheel"

echo "the wheel on glibc 2.28"
if installer=$(command -v micromamba || command -v mamba || command -v conda); then
    # conda-forge's Python is built for an older glibc still, and its sysroot has that one's loader.
    # NumPy needs a C++ library, and the system's is too new for it.
    "$installer" create -y -q -p "$work/old" -c conda-forge python=3.12 pip libstdcxx "sysroot_linux-64=2.28"
    old/bin/python -m pip install --quiet "$wheel"
    libraries=$(echo "$work"/old/*-linux-gnu/sysroot/lib64)
    on_old() { "$libraries"/ld-linux-x86-64.so.2 --library-path "$libraries:$work/old/lib" old/bin/python -I "$@"; }
    [ "$(on_old -c 'import os; print(os.confstr("CS_GNU_LIBC_VERSION"))')" = "glibc 2.28" ]
    on_old use.py
    on_old -m lopc demo
else
    echo "SKIPPED: running on glibc 2.28 needs micromamba, mamba or conda" >&2
fi

echo "the extra for datasets, and the plug-in in a program without Python"
"$python" -m pip install --quiet "${wheel}[datasets]"
"$python" -I - <<'END'
import numpy as np
import xarray as xr

xr.Dataset({"t": (("y", "x"), np.sin(np.indices((90, 100)).sum(0) / 9))}).to_netcdf("in.nc")
END
venv/bin/lopc pack in.nc out.nc --noa 1e-3 --codec strict
venv/bin/lopc verify in.nc out.nc
HDF5_PLUGIN_PATH=$(venv/bin/lopc plugin-path) ncdump out.nc >/dev/null

echo "zarr-python 2, which cannot share an environment with the tests' version 3"
"$python" -m pip install --quiet "zarr<3"
"$python" -I - <<'END'
import lopc
import numpy as np
import zarr

field = np.random.default_rng(0).normal(size=(13, 21, 34))
for dtype, order in ("<f4", "C"), (">f8", "F"):
    original, codec = field.astype(dtype), lopc.numcodecs.Lopc(abs=0.3)
    store = zarr.array(original, chunks=(5, 8, 15), order=order, compressor=codec).store
    report = lopc.verify(original, zarr.open(store)[...], abs=0.3)
    assert report["bound_held"] and report["order_kept"] and report["max_error"] > 0, report
END
