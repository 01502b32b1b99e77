#!/usr/bin/env bash
# Installs the C library and uses it as C, C++ and Fortran programs do, with the emulator as the GPU.
# Arguments choose cargo's packages in place of `--workspace`, whose build the other tests share.
set -euo pipefail
c=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
fail() { echo "FAILED: $*" >&2; exit 1; }

"$c/install.sh" "$work/before it is moved" "${@:---workspace}"
mv "$work/before it is moved" "$work/prefix"
cd "$c"
cargo build --locked "${@:---workspace}" --message-format json-render-diagnostics >"$work/artifacts"
built() { grep -o "\"[^\"]*/$1\"" "$work/artifacts" | tail -n 1 | tr -d '"'; }
emulator=$(built libptx_emulator.so)
lopc=$(built debug/lopc)
cd "$work"
export PKG_CONFIG_PATH=$work/prefix/lib/pkgconfig

echo "Both libraries offer the header's functions and nothing else"
grep -oP '^(lopc_status |void |const char \*)\Klopc_\w+' prefix/include/lopc.h | sort >declared
nm -D --defined-only prefix/lib/liblopc.so | awk '{ print $3 }' | sort | diff declared -
nm -g --defined-only prefix/lib/liblopc.a | awk 'NF == 3 { print $3 }' | sort | diff declared -
objdump -p prefix/lib/liblopc.so | grep 'SONAME *liblopc.so.1$' >/dev/null || fail "the soname"

echo "The examples build through CMake, and write the bytes that the command writes"
cmake -S "$c/examples" -B build -DCMAKE_PREFIX_PATH="$work/prefix" -DCUDA_DRIVER="$emulator" --log-level=WARNING \
    -DCMAKE_C_FLAGS="-std=c99 -Wall -Wextra -Wpedantic -Werror" \
    -DCMAKE_Fortran_FLAGS="-std=f2018 -Wall -Wextra -Werror -ffpe-trap=invalid,zero,overflow" >/dev/null
cmake --build build >/dev/null
build/host_c
"$lopc" compress c.raw command.lopc --shape 20,30,50 --dtype f32 --noa 1e-3
cmp c.lopc command.lopc
build/host_fortran
"$lopc" compress fortran.raw command.lopc --shape 12,20,30 --dtype f64 --abs 1e-3 --codec dense --seams 0 --force
cmp fortran.lopc command.lopc

echo "The device calls run on the emulator"
LOPC_CUDA_DRIVER=$emulator build/device_c
LOPC_CUDA_DRIVER=$emulator build/device_fortran

echo "The static library does not capture a program's own calls to the driver"
if LOPC_CUDA_DRIVER=/no/driver build/device_c >output 2>&1; then fail "LOPC found a driver"; fi
grep -q "own CUDA calls work" output && grep -q "no usable GPU" output || fail "$(cat output)"

echo "C++ and Fortran build through pkg-config"
read -ra static <<<"$(pkg-config --cflags --static --libs lopc | sed 's/-llopc/-l:liblopc.a/')"
read -ra shared <<<"$(pkg-config --libs lopc) -Wl,-rpath,$work/prefix/lib"
c++ -std=c++11 -Wall -Wextra -Wpedantic -Werror "$c/tests/float_modes.cpp" "${static[@]}" -o float_modes
./float_modes
gfortran -std=f2018 -O2 -fcheck=bounds "$(pkg-config --variable=fortran_module lopc)" "$c/tests/module.f90" "${shared[@]}" -o module
if ./module >output 2>&1; then fail "an error with no status went unnoticed"; fi
grep -q "all checks passed" output && grep -q "LOPC: the bound .abs. is -1" output || fail "$(cat output)"

echo "Views, batches and the asynchronous calls work from C and Fortran"
cc -std=c99 -Wall -Wextra -Wpedantic -Werror -Iprefix/include "$c/tests/views.c" "${shared[@]}" "$emulator" -lm -o views_c
gfortran -std=f2018 -O2 -fcheck=bounds prefix/include/lopc.f90 "$c/tests/views.f90" "${shared[@]}" "$emulator" -o views_fortran
LOPC_CUDA_DRIVER=$emulator ./views_c
LOPC_CUDA_DRIVER=$emulator ./views_fortran

"$c/../../tests/first_release/run.sh" prefix "$lopc" "$emulator"
echo "The installed C library passed"
