#!/usr/bin/env bash
# Runs every test. Those on real fields run if LOPC_FIELDS names a folder of them.
set -euo pipefail
selection=()
if [ -n "${LOPC_FIELDS:-}" ]; then
    LOPC_FIELDS=$(realpath "$LOPC_FIELDS")
    selection=(--include-ignored)
fi
cd "$(dirname "$0")/.."
built=${CARGO_TARGET_DIR:-target}/debug
logs=$(mktemp -d)
trap 'wait; rm -rf "$logs"' EXIT

# Installing mostly waits for the network, so it goes on beside the build.
(. tools/environment.sh) &
installing=$!
cargo test --workspace --locked --no-run
wait "$installing"
. tools/environment.sh
python tools/ptx-emulator/tests/kernels/compile.py
bindings/python/develop.sh

other_languages() {
    LOPC_CUDA_DRIVER=$built/deps/libptx_emulator.so "$built/examples/in_situ" 64 2
    # With these targets cargo picks the same features as above, and builds nothing again.
    bindings/c/tests/installed.sh --workspace --lib --bins --examples
    pytest -q -rs
    bindings/python/latest-zarr.sh
}

# These use one core, and so does the tail of each of cargo's test programs.
other_languages >"$logs/other" 2>&1 &
others=$!
status=0
cargo test --workspace --locked --no-fail-fast --lib --bins --tests -- "${selection[@]}" || status=1
cargo test --workspace --locked --doc || status=1
# The emulator's own tests again, without AVX-512. Naming its package would build it anew.
PTX_EMULATOR_PORTABLE=1 cargo test --workspace --locked -q \
    --test driver --test instructions --test known_results --test planted_faults || status=1
wait "$others" || status=1
cat "$logs/other"
exit "$status"
