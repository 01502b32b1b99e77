#!/usr/bin/env bash
# Builds what the Python tests need, and installs the package in place into the active environment.
#
# `maturin develop` would compile every crate a second time, since cargo gives them other features
# for one package than for the workspace. Arguments choose packages in place of `--workspace`.
set -euo pipefail
cd "$(dirname "$0")/../.."
: "${VIRTUAL_ENV:?activate a virtual environment first}"

cargo build --locked --lib --bins --examples "${@:---workspace}"
built=$(realpath "${CARGO_TARGET_DIR:-target}/debug")
ln -sf "$built/liblopc_python.so" bindings/python/lopc/_native.abi3.so
mkdir -p bindings/python/lopc/plugin
ln -sf "$built/liblopc_hdf5.so" bindings/python/lopc/plugin/

packages=$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
echo "$PWD/bindings/python" >"$packages/pylopc.pth"
# Zarr and numcodecs find their entry points there.
maturin pep517 write-dist-info --metadata-directory "$packages" >/dev/null
