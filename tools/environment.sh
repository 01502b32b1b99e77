#!/usr/bin/env bash
# Sourced from the repository's root by the other scripts. Provides what they need beyond Rust, and
# puts the Python environment `.venv` first on the path.

# Commands, each with the Debian package that has it.
declare -A needed=([cc]=gcc [c++]=g++ [gfortran]=gfortran [make]=make [cmake]=cmake [pkg-config]=pkg-config
    [h5repack]=hdf5-tools [nccopy]=netcdf-bin [ncks]=nco [mpicc]=libopenmpi-dev [mpirun]=openmpi-bin [h5cc]=libhdf5-dev [python3]=python3-venv
    [llvm-objdump]=llvm [llvm-symbolizer]=llvm)
absent=()
for tool in "${!needed[@]}"; do
    command -v "$tool" >/dev/null || absent+=("${needed[$tool]}")
done
# Real datasets. Their tests say so if they are skipped, so only a machine that can install them does.
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    [ -d /usr/share/ncarg/data ] || absent+=(libncarg-data)
    [ -d /usr/share/ferret-vis/data ] || absent+=(ferret-datasets)
fi
if [ ${#absent[@]} -gt 0 ]; then
    if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
        apt-get -qq update
        DEBIAN_FRONTEND=noninteractive apt-get -qq install -y --no-install-recommends "${absent[@]}" >/dev/null
    else
        echo "Some tools are missing. On Debian or Ubuntu: sudo apt-get install ${absent[*]}" >&2
        exit 1
    fi
fi

if ! cmp -s tools/requirements.txt .venv/requirements.txt; then
    echo "Installing Python packages into .venv" >&2
    python3 -m venv .venv
    .venv/bin/pip install -q --disable-pip-version-check -r tools/requirements.txt
    cp tools/requirements.txt .venv/
fi
export VIRTUAL_ENV=$PWD/.venv PATH=$PWD/.venv/bin:$PATH
