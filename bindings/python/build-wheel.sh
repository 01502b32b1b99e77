#!/usr/bin/env bash
# Builds a wheel that runs on glibc 2.28 and later into a folder, `dist` by default.
#
# Zig links against that glibc, so any Linux can build it. maturin checks the module, but not the
# HDF5 plug-in beside it; auditwheel checks both.
set -euo pipefail
out=$(realpath -m "${1:-dist}")
cd "$(dirname "$0")/../.."
. tools/environment.sh

maturin build --release --zig --compatibility manylinux_2_28 --out "$out"
for wheel in "$out"/pylopc-*-manylinux_2_28_*.whl; do
    minor=$(python -m auditwheel show "$wheel" | grep -o '"manylinux_2_[0-9]*' | head -1 | cut -d_ -f3)
    [ "$minor" -le 28 ] || { echo "$wheel needs glibc 2.$minor" >&2; exit 1; }
done
