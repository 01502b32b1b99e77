#!/usr/bin/env bash
# Builds the kernels to PTX with rustc's own nvptx64 target.
#
#     tools/ptx/build.sh [OUT]     OUT is the committed gpu-kernels/ptx/lopc.ptx by default
set -euo pipefail
shopt -s inherit_errexit
out=$(realpath -m "${1:-$(dirname "$0")/../../gpu-kernels/ptx/lopc.ptx}")
cd "$(dirname "$0")/../.."
. tools/ptx/toolchain.sh
rustc=$(find_rustc)
build=$PWD/target/ptx

# Jump threading would copy barriers and shuffles into divergent branches.
flags="-Ctarget-cpu=sm_75 -Zmir-enable-passes=-JumpThreading -Zunstable-options -Cpanic=immediate-abort"
# The variables that are unset come from an enclosing cargo, when build.rs runs this.
env -u CARGO_ENCODED_RUSTFLAGS -u RUSTC_WORKSPACE_WRAPPER -u RUSTC_WRAPPER \
    RUSTC="$rustc" RUSTC_BOOTSTRAP=1 CARGO_TARGET_NVPTX64_NVIDIA_CUDA_RUSTFLAGS="$flags" \
    CARGO_PROFILE_RELEASE_LTO=fat CARGO_PROFILE_RELEASE_CODEGEN_UNITS=1 \
    env -u RUSTFLAGS cargo rustc -q -p lopc-gpu-kernels --release --target nvptx64-nvidia-cuda \
    --target-dir "$build" -Zbuild-std=core --crate-type staticlib -- --emit="asm=$build/lopc.s"

# Rust cannot state a kernel's register limit. Without one, ptxas takes a few registers more than
# let three blocks (f32) or two (f64, and `strict`) share a multiprocessor. `strict_pack` would spill.
limit_registers() {
    awk '/^\.visible \.entry/ { kernel = $3 } { print }
        $0 == ")" && kernel ~ /^(un)?pack_f32/ { print ".maxnreg 80" }
        $0 == ")" && kernel ~ /^((un)?pack_f64|strict_unpack)/ { print ".maxnreg 128" }'
}

# build.rs checks these sums. They leave out whole-line comments, and two files of `format` that hold
# no device code.
{
    echo "// Made by tools/ptx/build.sh with $("$rustc" -V | cut -d' ' -f1,2). Do not edit."
    find gpu-kernels/src format/src -name '*.rs' ! -path format/src/lib.rs ! -path format/src/error.rs |
        LC_ALL=C sort | while read -r file; do
        echo "// source $(tr -d '\r' <"$file" | { grep -v '^ *//' || true; } | cksum | cut -d' ' -f1) $file"
    done
    grep -Ev '^\s*(//.*)?$' "$build/lopc.s" | sed -E 's/\s+/ /g; s/^ //; s/ $//' | limit_registers
} >"$out.partial"
mv "$out.partial" "$out"
