#!/usr/bin/env bash
# Runs the first release's C, Fortran and shell programs.
#
#     tests/first_release/run.sh PREFIX COMMAND DRIVER    the installed C library, `lopc`, and a CUDA driver
set -euo pipefail
prefix=$(realpath "$1") lopc=$(realpath "$2") driver=$(realpath "$3")
cd "$(dirname "$0")/frozen"
sha256sum --check --quiet ../SHA256SUMS
frozen=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

export LOPC_CUDA_DRIVER=$driver
libraries=("-L$prefix/lib" -llopc "$driver" -lm "-Wl,-rpath,$prefix/lib")
# The released header stands for a program that is not built again.
for interface in "$frozen" "$prefix/include"; do
    cc -std=c99 -Wall -Wextra -Werror "-I$interface" "$frozen/program.c" "${libraries[@]}" -o c
    ./c
    gfortran -std=f2018 -fcheck=bounds "$interface/lopc.f90" "$frozen/program.f90" "${libraries[@]}" -o fortran
    ./fortran
done
bash "$frozen/command.sh" "$lopc"
echo "The first release's programs passed"
