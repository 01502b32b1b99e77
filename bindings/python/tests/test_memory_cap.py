"""Under `ulimit -v` of 1 GB, the command, C and Python answer a huge field with an error."""

import os
import struct
import subprocess
import sys

import lopc
import numpy as np
import pytest

CAP_BYTES = 10**9
ANY_SIZE = str(1 << 50)

IN_PYTHON = """if True:
    import sys, lopc
    ceiling = int(sys.argv[2]) if len(sys.argv) > 2 else None
    try:
        lopc.decompress(open(sys.argv[1], "rb").read(), max_decoded_bytes=ceiling)
    except (lopc.StreamError, MemoryError) as error:
        print("MemoryError" if isinstance(error, MemoryError) else "StreamError", error)
"""


def checksum(seed, data):
    """As `docs/format.md` defines it, and as `numpy.uint32` wraps."""
    words = np.frombuffer(data, "<u4")
    keys = np.arange(1, words.size + 1, dtype="u4") * 0x9E3779B9 ^ (seed * 0x632BE5AB) % 2**32
    mixed = words + keys
    mixed = (mixed ^ mixed >> 16) * 0x85EBCA6B
    mixed = (mixed ^ mixed >> 13) * 0xC2B2AE35
    return mixed ^ mixed >> 16


def total(terms):
    return int(terms.sum()) % 2**32


def header(points, body_bytes, features=0, parameter=0, chunks=0):
    """Of a `dense` stream of f32 with one axis."""
    front = b"LOPC" + struct.pack("<H6BIQ", 1, 1, 0, 4, 0, 1, features, 0, 68 + body_bytes)
    front += struct.pack("<ddQII", 1, 1, 0, parameter, chunks)
    terms = checksum(2**32 - 1, front + struct.pack("<IQ", 0, points))
    return front + struct.pack("<IQ", total(np.delete(terms, 14)), points)


def claim(points):
    """144 bytes with sound headers. Only a slab can claim a field without an index to match."""
    slab, table = header(points, 0), struct.pack("<I", 1)
    body = table + struct.pack("<I", total(checksum(0, slab))) + slab
    return header(points, len(body), 2, total(checksum(2**32 - 1, table)), 1) + body


@pytest.fixture(scope="module")
def interfaces(built, run, root, tmp_path_factory):
    """For each, the words of a command that decodes `in.lopc`, and those before a ceiling."""
    c, program = root / "bindings/c", tmp_path_factory.mktemp("c") / "ceiling"
    library = built("liblopc_c.so")
    (program.parent / "liblopc.so.1").symlink_to(library)
    link = library, f"-Wl,-rpath,{program.parent}"
    run("cc", "-Wall", "-Werror", "-I", c / "include", c / "tests/ceiling.c", *link, "-o", program)
    return {
        "command": ([built("lopc"), "decompress", "in.lopc", "out.npy"], ["--max-decoded-size"]),
        "c": ([program, "in.lopc"], []),
        "python": ([sys.executable, "-c", IN_PYTHON, "in.lopc"], []),
    }


@pytest.fixture
def decode(interfaces, tmp_path):
    def message(interface, stream, is_trusted):
        (tmp_path / "in.lopc").write_bytes(stream)
        command, option = interfaces[interface]
        capped = "sh", "-c", f'ulimit -v {CAP_BYTES // 1024}; exec "$@"', "sh", *command
        # A driver, and OpenBLAS on a large machine, would take the address space for themselves.
        alone = {"LOPC_CUDA_DRIVER": str(tmp_path / "absent.so"), "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(
            [*capped, *([*option, ANY_SIZE] if is_trusted else [])],
            cwd=tmp_path,
            env=os.environ | alone,
            capture_output=True,
            text=True,
        )
        assert done.returncode == (2 if interface == "command" else 0), done.stderr
        assert [file.name for file in tmp_path.iterdir()] == ["in.lopc"]
        return done.stdout + done.stderr

    return message


@pytest.mark.parametrize(
    ("interface", "error", "option"),
    [
        ("command", "above the ceiling", "--max-decoded-size"),
        ("c", "status 5", "max_decoded_bytes"),
        ("python", "StreamError", "max_decoded_bytes"),
    ],
)
def test_a_few_bytes_that_claim_a_huge_field_are_refused(decode, interface, error, option):
    assert lopc.info(claim(1 << 31))["decoded_bytes"] == 8 << 30
    message = decode(interface, claim(1 << 31), is_trusted=False)
    assert error in message and option in message, message


@pytest.mark.parametrize(
    ("interface", "points", "error"),
    [
        ("command", 1 << 31, "--max-memory"),
        ("python", 1 << 31, "MemoryError"),
        # The caller's own buffer fits, and the library's for a slab then does not.
        ("c", 150_000_000, "status 6: out of memory"),
        ("python", 150_000_000, "MemoryError out of memory"),
    ],
)
def test_past_a_raised_ceiling_a_lack_of_memory_is_an_error(decode, interface, points, error):
    message = decode(interface, claim(points), is_trusted=True)
    assert error in message, message


WITH_MANY_THREADS = """if True:
    import resource, lopc, numpy as np
    field = np.sin(np.arange(3_000_000, dtype="f4") / 50).reshape(100, 100, 300)
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + (400 << 20),) * 2)
    lopc.decompress(lopc.compress(field, noa=1e-3, device="cpu", threads=16), None, "cpu", 16)
    np.ones(200 << 20, "u1")
"""


def test_many_threads_leave_a_small_address_space_to_the_data(run):
    run(sys.executable, "-c", WITH_MANY_THREADS)
