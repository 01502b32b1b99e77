#!/usr/bin/env bash
# Runs our codecs beside SZ3, zfp and pcodec: benches/run.sh [FILE.npy …] [OPTIONS]; see --help.
#
# Without files it takes those in $LOPC_FIELDS and four large generated fields.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
work=$root/target/peers

[ -x "$work/venv/bin/pip" ] || python3 -m venv "$work/venv"
# An environment of its own, because the tests' has a build with debug assertions.
"$work/venv/bin/pip" install -q --disable-pip-version-check -r "$root/benches/requirements.txt" "$root" >&2

if [[ " $* " != *".npy "* ]]; then
    if [ ! -d "$work/large" ]; then
        rm -rf "$work/partial" && mkdir "$work/partial"
        for name in smooth rough heavy_tail serpentine; do
            "$work/venv/bin/lopc" generate "$name" "$work/partial/$name.npy" --edge 256 >&2
        done
        mv "$work/partial" "$work/large"
    fi
    shopt -s nullglob
    [ -n "${LOPC_FIELDS:-}" ] || echo "LOPC_FIELDS is not set, so only the generated fields are measured" >&2
    set -- ${LOPC_FIELDS:+"$LOPC_FIELDS"/*.npy} "$work/large"/*.npy "$@"
fi
PYTHONPATH=$root/benches exec "$work/venv/bin/python" -m peers "$@"
