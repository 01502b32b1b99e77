#!/usr/bin/env bash
# Checks the GPU build on a machine with no GPU:
#
#   - ptxas assembles the committed PTX for every RTX generation, with no spills and no local memory,
#     and has no freedom in its float arithmetic;
#   - the sources build to the same PTX, or with another compiler to PTX that passes the same checks
#     and the parity tests;
#   - the kernels and the builder of the rust-cuda route type-check.
set -euo pipefail
shopt -s inherit_errexit
cd "$(dirname "$0")/../.."
. tools/ptx/toolchain.sh
ptxas=$(find_nvidia_tool ptxas nvidia-cuda-nvcc)
committed=gpu-kernels/ptx/lopc.ptx
work=$PWD/target/ptx
architectures=(sm_75 sm_80 sm_86 sm_89 sm_90 sm_120)

# Prints each kernel's registers by architecture, and its shared memory.
assemble() {
    mkdir -p "$work"
    if grep -n '^\.local' "$1"; then
        echo "$1 uses local memory" >&2
        return 1
    fi
    # ptxas may fuse or approximate these, and the emulator does not: only a card would write other bytes.
    if grep -nE '(^| )((add|sub|mul)(\.ftz|\.sat)*\.f(32|64)|fma\.|mad\.[a-z.]*f(32|64)|[a-z0-9]+\.(approx|full))' "$1"; then
        echo "$1 has float arithmetic that does not round as the CPU's does" >&2
        return 1
    fi
    # ptxas uses one core.
    printf '%s\n' "${architectures[@]}" | xargs -P "$(nproc)" -I {} sh -c '
        "$0" -arch {} -v --warn-on-spills --warn-on-local-memory-usage --warning-as-error "$1" \
            -o "$2/{}.cubin" 2>"$2/{}.log" || { cat "$2/{}.log" >&2 && exit 1; }' "$ptxas" "$1" "$work"
    echo "| registers | $(printf '%s | ' "${architectures[@]}")shared bytes |"
    echo "|---|$(printf -- '--:|%.0s' "${architectures[@]}")--:|"
    for architecture in "${architectures[@]}"; do cat "$work/$architecture.log"; done | awk -F"'" '
        /Compiling entry function/ { kernel = $2 }
        match($0, /Used [0-9]+/) {
            registers[kernel] = registers[kernel] " | " substr($0, RSTART + 5, RLENGTH - 5)
            if (match($0, /[0-9]+ bytes smem/)) shared[kernel] = substr($0, RSTART, RLENGTH - 11)
        }
        END { for (kernel in registers) print "| `" kernel "`" registers[kernel] " | " shared[kernel] + 0 " |" }
    ' | sort
}

assemble "$committed"

tools/ptx/build.sh "$work/fresh.ptx"
if cmp -s "$committed" "$work/fresh.ptx"; then
    echo "The sources build to the committed PTX."
elif [ "$(head -1 "$committed")" = "$(head -1 "$work/fresh.ptx")" ]; then
    echo "The sources no longer build to $committed: run tools/ptx/build.sh and commit it." >&2
    exit 1
else
    echo "This compiler is not the one that made the committed PTX, so its output is tested too."
    assemble "$work/fresh.ptx"
    LOPC_FIELDS='' LOPC_PTX=$work/fresh.ptx cargo test -q --test gpu
fi

cargo clippy -q -p lopc-gpu-kernels --features rust-cuda -- -D warnings
rustfmt --check --edition 2024 tools/ptx/rust-cuda/{src/main.rs,kernels/src/lib.rs}

# The builder is checked against the cuda_builder on crates.io, with stand-ins for its back end and
# for what looks for a toolkit.
builder=$work/builder
stand_in() {
    mkdir -p "$builder/$1/src"
    printf '[package]\nname = "%s"\nversion = "%s"\nedition = "2024"\n' "$1" "$2" >"$builder/$1/Cargo.toml"
    echo "$3" >"$builder/$1/src/lib.rs"
    echo "$1 = { path = \"$1\" }"
}
mkdir -p "$builder"
cat >"$builder/Cargo.toml" <<MANIFEST
package = { name = "builder", version = "0.0.0", edition = "2024" }
bin = [{ name = "builder", path = "$PWD/tools/ptx/rust-cuda/src/main.rs" }]
dependencies = { cuda_builder = "0.3" }
workspace = {}
[patch.crates-io]
$(stand_in rustc_codegen_nvvm 0.3.0 '')
$(stand_in find_cuda_helper 0.2.0 'use std::path::PathBuf;
    pub fn find_cuda_root() -> Option<PathBuf> { None }
    pub fn find_cuda_lib_dirs() -> Vec<PathBuf> { Vec::new() }
    pub fn find_libnvvm_bin_dir() -> String { ".".into() }')
MANIFEST
cargo clippy -q --manifest-path "$builder/Cargo.toml" -- -D warnings
echo "The rust-cuda route type-checks."
