"""Prints the processor time that ptxas takes for the kernels of each first call.

    python tools/ptx/compile_times.py LOPC DRIVER PTXAS [ARCHITECTURE]

LOPC is the command, and DRIVER a CUDA driver or the emulator. `lopc bench` tells which kernels a
call launches, and each is compiled as a module of its own, as the library has the driver do.
"""

import functools
import json
import os
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

PTX = Path(__file__).parents[2] / "gpu-kernels/ptx/lopc.ptx"
RUNS = 3


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@functools.cache
def seconds(kernel: str, ptxas: str, architecture: str) -> float:
    """The least of a few runs."""
    prelude, *entries = re.split(r"(?m)^(?=\.visible \.entry)", PTX.read_text())
    entry = next(entry for entry in entries if entry.startswith(f".visible .entry {kernel}("))
    times = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "kernel.ptx").write_text(prelude + entry)
        for _ in range(RUNS):
            before = children_seconds()
            subprocess.run([ptxas, "-arch", architecture, "kernel.ptx"], cwd=folder, check=True)
            times.append(children_seconds() - before)
    return min(times)


def main(lopc: str, driver: str, ptxas: str, architecture: str = "sm_89") -> None:
    options = "--device gpu --edge 24 --noa 1e-2 --runs 1 --codec fast,dense,strict --json"
    environment = os.environ | {"LOPC_CUDA_DRIVER": driver}
    report = json.loads(subprocess.check_output([lopc, "bench", *options.split()], env=environment))
    print("| codec | field | compress, s | decompress, s |\n|---|---|--:|--:|")
    for row in sorted(report["results"], key=lambda row: row["codec"]):
        there, back = (
            sum(seconds(each["kernel"], os.path.abspath(ptxas), architecture) for each in kernels)
            for kernels in (row["kernels"]["compress"], row["kernels"]["decompress"])
        )
        print(f"| `{row['codec']}` | {row['field']} | {there:.2f} | {back:.2f} |")


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    main(*sys.argv[1:])
