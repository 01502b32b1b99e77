#!/usr/bin/env bash
# Tests the Zarr codecs with Zarr 3.4 or later, which has uneven chunks and needs Python 3.12.
# It takes both from conda-forge into `.conda`. Run `develop.sh` first.
set -euo pipefail
cd "$(dirname "$0")/../.."
: "${VIRTUAL_ENV:?activate a virtual environment first}"

if [ ! -e .conda/bin/pytest ]; then
    if ! installer=$(command -v micromamba || command -v mamba || command -v conda); then
        echo "SKIPPED: the tests with Zarr 3.4 need micromamba, mamba or conda" >&2
        exit 0
    fi
    "$installer" create -y -q -p "$PWD/.conda" -c conda-forge python=3.12 'zarr>=3.4' xarray dask-core pytest
fi

# Zarr finds the codecs through the package's metadata.
packages=$(.conda/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
cp -r "$VIRTUAL_ENV"/lib/python*/site-packages/pylopc-*.dist-info "$packages"
PYTHONPATH=bindings/python .conda/bin/python -m pytest -q -rs bindings/python/tests/test_zarr_layouts.py
