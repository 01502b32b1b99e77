"""What seams cost in a Zarr array of f32, by the size of its chunks.

    python benches/seams.py VOLUME.npy …

It fails if seams add more than 1.5 bits a point in chunks of 128³, or if an edge flips with them.
The last column is the time to decode chunks of 64³ with seams over that without, on one thread.
"""

import argparse
import sys
import time
from pathlib import Path

import lopc
import numpy as np
import zarr
from numpy.typing import NDArray

BOUNDS = (1e-2, 1e-4)
EDGES = (32, 64, 128)
TARGET_EDGE, TARGET_BITS = 128, 1.5
TIMED_EDGE, TIMED_RUNS = 64, 5


def store(field: NDArray[np.float32], bound: float, edge: int, seams: bool) -> tuple[float, int]:
    """The bits a point, and the flipped edges, of the field in cubic chunks."""
    array = zarr.create_array(
        {},
        data=field,
        chunks=(edge,) * 3,
        serializer=lopc.zarr.LopcCodec(abs=bound, seams=seams),
        compressors=None,
    )
    report = lopc.verify(field, np.asarray(array), abs=bound)
    if not report["bound_held"] or (seams and not report["order_kept"]):
        sys.exit(f"the guarantee is broken in chunks of {edge}³: {report}")
    return 8 * array.nbytes_stored() / field.size, report["order_flips"]


def decoding_ratio(field: NDArray[np.float32], bound: float) -> float:
    """How many times as long the whole chunks of the field take to decode with seams."""
    seconds = np.zeros(2)
    for corner in np.ndindex(*(length // TIMED_EDGE for length in field.shape)):
        chunk = field[tuple(slice(at * TIMED_EDGE, (at + 1) * TIMED_EDGE) for at in corner)]
        streams = [
            lopc.compress(chunk, abs=bound, codec="dense", rewritable=True, seams=axes)
            for axes in (None, (0, 1, 2))
        ]
        # In turn, so that a busy machine slows both alike.
        runs = [[time_to_decode(stream) for stream in streams] for _ in range(TIMED_RUNS)]
        seconds += np.min(runs, axis=0)
    return float(seconds[1] / seconds[0])


def time_to_decode(stream: bytes) -> float:
    start = time.thread_time()
    lopc.decompress(stream, device="cpu", threads=1)
    return time.thread_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="3D fields, which are cast to f32")
    files, worst = parser.parse_args().files, 0.0
    chunked = " | ".join(f"{edge}³" for edge in EDGES)
    last = f"flips in {EDGES[-1]}³ without seams | times as long to decode in {TIMED_EDGE}³"
    print(f"| field | NOA | one stream | {chunked} | {last} |")
    print("|---" * (5 + len(EDGES)) + "|")
    for path in files:
        field = np.load(path).astype(np.float32)
        if field.ndim != 3 or min(field.shape) < TARGET_EDGE:
            parser.error(f"{path} has shape {field.shape}; give a volume of {TARGET_EDGE}³ or more")
        for noa in BOUNDS:
            bound = lopc.absolute_bound(field, noa)
            whole = 8 * len(lopc.compress(field, abs=bound, codec="dense")) / field.size
            cells = [f"`{path.stem}`", f"{noa:.0e}".replace("-0", "-"), f"{whole:.2f}"]
            for edge in EDGES:
                without, flips = store(field, bound, edge, seams=False)
                added = store(field, bound, edge, seams=True)[0] - without
                cells.append(f"{without:.2f} + {added:.2f}")
                if edge == TARGET_EDGE:
                    worst = max(worst, added)
            cells += [f"{flips:,}", f"{decoding_ratio(field, bound):.2f}"]
            print("|", " | ".join(cells), "|", flush=True)
    if worst > TARGET_BITS:
        sys.exit(f"seams add {worst:.2f} bits a point at {TARGET_EDGE}³, above {TARGET_BITS}")


if __name__ == "__main__":
    main()
