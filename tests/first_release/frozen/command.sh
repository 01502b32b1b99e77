# Takes the command's path, and works in the current folder. It needs a CUDA driver.
set -eEuo pipefail
trap 'echo "command.sh: line $LINENO failed" >&2; cat log >&2' ERR
command=$1
lopc() { "$command" "$@" 2>log; }
status_is() {
    local status=0
    lopc "${@:2}" >/dev/null || status=$?
    [ "$status" = "$1" ]
}
# Evaluates a Python expression on the JSON `j` from standard input.
holds() { python3 -c "import json, sys; j = json.load(sys.stdin); assert ($1), j"; }

lopc --version >/dev/null
for field in smooth rough heavy_tail serpentine; do status_is 0 generate $field $field.npy --edge 20; done
status_is 0 demo --noa 1e-3 --codec dense --edge 16 --device cpu --threads 1

status_is 0 compress rough.npy fast.lopc --noa 1e-2
status_is 2 compress rough.npy fast.lopc --noa 1e-2
status_is 0 compress rough.npy fast.lopc --noa 1d-2 -f
lopc info fast.lopc --json | holds '
    (j["codec"], j["dtype"], j["shape"], j["bound_kind"], j["bound"]) == ("fast", "f32", [20] * 3, "noa", 1e-2)
    and (j["fill"], j["seams"], j["slabs"], j["decoded_bytes"]) == (None, [], 1, 32000)
    and j["format_version"] >= 1 and j["epsilon"] > 0 and abs(j["ratio"] * j["stream_bytes"] - 32000) < 1'
lopc verify rough.npy fast.lopc --json | holds '
    j["bound_held"] is True and j["order_kept"] is True and j["valid_points"] == 8000
    and not any(j[key] for key in "missing_mismatches order_flips false_positives false_negatives false_types".split())
    and j["max_error"] > 0 and j["psnr"] > 40 and j["ssim"] <= 1
    and j["critical_points"]["original"] == j["critical_points"]["decoded"]
    and set(j["critical_points"]["decoded"]) == {"minimum", "saddle1", "saddle2", "maximum", "degenerate"}'
status_is 0 info fast.lopc
status_is 1 verify rough.npy fast.lopc --abs 1e-9
status_is 1 verify rough.npy smooth.npy
status_is 0 compress rough.npy gpu.lopc --noa 1e-2 --device gpu
cmp fast.lopc gpu.lopc
lopc compress - - --noa 1e-2 --device cpu --threads 2 <rough.npy | cmp fast.lopc -

status_is 0 decompress fast.lopc decoded.npy
lopc decompress - - --device gpu <fast.lopc | cmp decoded.npy -
status_is 0 decompress fast.lopc named.bin --format npy
cmp decoded.npy named.bin
status_is 0 decompress fast.lopc decoded.raw --max-decoded-size 1M --max-memory 1G --threads 1
tail -c 32000 decoded.npy | cmp decoded.raw -
status_is 0 decompress fast.lopc raw.vti --format raw
cmp decoded.raw raw.vti
status_is 2 decompress fast.lopc large.npy --max-decoded-size 100
status_is 0 verify rough.npy decoded.raw --noa 1e-2
status_is 0 decompress fast.lopc big.raw --byte-order big
status_is 0 compress big.raw big.lopc --shape 20,20,20 --dtype f32 --byte-order big --abs 0
lopc decompress big.lopc - --format raw | cmp decoded.raw -

# Seams and slabs choose `dense` by themselves.
status_is 0 compress heavy_tail.npy seams.lopc --abs 0.01 --seams 0,2 --fill -9999
lopc info seams.lopc --json | holds '(j["codec"], j["dtype"], j["seams"], j["fill"], j["epsilon"]) == ("dense", "f64", [0, 2], -9999, 0.01)'
status_is 0 verify heavy_tail.npy seams.lopc --fill -9999
status_is 0 generate smooth large.npy --edge 150
status_is 0 compress large.npy slabs.lopc --noa 1e-3 --max-memory 32M --device cpu
lopc info slabs.lopc --json | holds 'j["codec"] == "dense" and j["slabs"] > 1'
status_is 0 verify large.npy slabs.lopc --max-memory 32M --device cpu
status_is 2 compress large.npy refused.lopc --noa 1e-3 --max-memory 32M --codec fast --device cpu

status_is 2 compress rough.npy refused.lopc
status_is 2 compress rough.npy refused.lopc --abs 1 --noa 1
status_is 2 compress decoded.raw refused.lopc --abs 1
status_is 2 info rough.npy
[ ! -e refused.lopc ]

lopc bench rough.npy --runs 1 --device cpu --json | holds '
    {(row["codec"], row["noa"]) for row in j["results"]} >= {(codec, noa) for codec in ("fast", "dense") for noa in (1e-2, 1e-4)}
    and all(row["verified"] and row["ratio"] > 1 and row["compress_mb_per_s"] and row["decompress_mb_per_s"] for row in j["results"])
    and {"field", "device", "field_bytes", "stream_bytes", "bins_share", "psnr", "ssim", "same_as_cpu"} <= set(j["results"][0])
    and j["gpu"] is None and j["runs"] == 1 and j["threads"] and j["instruction_set"] and j["geometric_means"]'
lopc bench --edge 10 --all-bounds --codec fast --runs 1 --device cpu --fill 1e35 --json | holds 'len(j["results"]) == 28'
lopc bench rough.npy --noa 1e-2 --codec fast --runs 1 --device gpu --paper-solver --json | holds '
    isinstance(j["gpu"], str) and [(row["device"], row["same_as_cpu"]) for row in j["results"]] == [("gpu", True), ("gpu-paper", True)]'
