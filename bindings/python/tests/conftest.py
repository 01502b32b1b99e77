"""What the tests share. `bindings/python/develop.sh` builds the programs that they run."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[3]
BUILT = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug"


@pytest.fixture(params=["fast", "dense"])
def codec(request):
    return request.param


@pytest.fixture(params=["float32", "float64"])
def dtype(request):
    return np.dtype(request.param)


@pytest.fixture(scope="session")
def waves():
    """Makes a field within about ±1 whose neighbours are often closer together than 0.01."""

    def make(shape=(13, 21, 34), dtype="float32"):
        phase = np.zeros(shape)
        for axis, place in enumerate(np.indices(shape, sparse=True)):
            phase = phase + np.sin(place * (0.11 + 0.04 * axis) + phase)
        noise = np.random.default_rng(0).normal(0, 3e-3, shape)
        return np.asarray(phase / max(len(shape), 1) + noise).astype(dtype)

    return make


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def built():
    """Finds a program or library that cargo has built."""

    def find(name):
        assert (BUILT / name).exists(), f"{name} is not built; run bindings/python/develop.sh"
        return BUILT / name

    return find


@pytest.fixture(scope="session")
def run():
    """Runs a program, which must succeed, and returns its output."""

    def output(*command, **options):
        done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return output


@pytest.fixture(scope="session")
def hard_cases(built, run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    cases = [json.loads(line) for line in run(built("examples/write_cases"), folder).splitlines()]
    assert len(cases) > 150
    return folder, cases


@pytest.fixture(scope="session")
def plugin_folder(tmp_path_factory, built):
    folder = tmp_path_factory.mktemp("plugin")
    shutil.copy(built("liblopc_hdf5.so"), folder)
    return folder


@pytest.fixture
def program(plugin_folder, tmp_path):
    """Runs a program that finds the plug-in, and returns all its output."""

    def run(*command, plugins=plugin_folder, fails=False):
        environment = {**os.environ, "HDF5_PLUGIN_PATH": str(plugins)}
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode >= 0 and bool(done.returncode) == fails, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run
