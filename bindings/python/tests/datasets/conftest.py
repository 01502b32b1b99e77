"""Judges of a packed dataset that use the formats' own libraries, and nothing of ours."""

import itertools
import re
import subprocess
import sys

import netCDF4
import numpy as np
import pytest


@pytest.fixture(params=["round", "strict", "dense"])
def codec(request):
    return request.param


@pytest.fixture(scope="session")
def command():
    """Runs the package's `lopc`, which must end with the status given."""

    def run(*arguments, status=0, **options):
        words = [sys.executable, "-m", "lopc", *map(str, arguments)]
        done = subprocess.run(words, capture_output=True, text=True, **options)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def netcdf(tmp_path):
    """Writes a file from `name=(dimensions, values, attributes)`."""

    def write(file="in.nc", format="NETCDF4", unlimited=("time",), **variables):
        with netCDF4.Dataset(tmp_path / file, "w", format=format) as dataset:
            for name, (dimensions, values, *rest) in variables.items():
                attributes, dimensions = dict(*rest), dimensions.split()
                for dimension, length in zip(dimensions, np.shape(values), strict=True):
                    if dimension not in dataset.dimensions:
                        dataset.createDimension(
                            dimension, None if dimension in unlimited else length
                        )
                fill = attributes.pop("_FillValue", None)
                variable = dataset.createVariable(name, values.dtype, dimensions, fill_value=fill)
                variable.set_auto_maskandscale(False)
                variable.setncatts(attributes)
                variable[...] = values
        return tmp_path / file

    return write


@pytest.fixture(scope="session")
def header(run):
    """All that `ncdump` shows but the values and our record."""

    def dump(path):
        lines = run("ncdump", "-h", path, errors="surrogateescape").splitlines()[1:]
        # NetCDF-3 files get a line of their own for each line of a text.
        text = re.sub(r'\\n",\n\t+"', r"\\n", "\n".join(lines))
        return [line for line in text.splitlines() if ":lopc_" not in line]

    return dump


@pytest.fixture(scope="session")
def changed_comparisons():
    """Counts the pairs of valid points within `reach` whose <, = or > changed."""

    def count(before, after, independent=(), periodic=(), reach=1):
        fields = [np.ma.filled(field, np.nan) for field in (before, after)]
        widths = [0 if axis in independent else reach for axis in range(before.ndim)]
        for axis, width in enumerate(widths):
            margin = [(width, width) if other == axis else (0, 0) for other in range(before.ndim)]
            how = {"mode": "wrap"} if axis in periodic else {"constant_values": np.nan}
            fields = [np.pad(field, margin, **how) for field in fields]

        def moved(field, steps):
            spans = zip(widths, steps, before.shape, strict=True)
            return field[tuple(slice(w + step, w + step + length) for w, step, length in spans)]

        changed, still = 0, (0,) * before.ndim
        for steps in itertools.product(*(range(-width, width + 1) for width in widths)):
            was, now = (moved(field, still) < moved(field, steps) for field in fields)
            changed += np.count_nonzero(was != now)
        return changed

    return count


@pytest.fixture(scope="session")
def assert_kept(header, changed_comparisons):
    """Holds a NetCDF file to what `pack` says it did."""

    def variables(group):
        yield from group.variables.values()
        for inner in group.groups.values():
            yield from variables(inner)

    def check(source, target, outcomes):
        import lopc.hdf5

        assert header(source) == header(target)
        with netCDF4.Dataset(source) as before, netCDF4.Dataset(target) as after:
            for old, new in zip(variables(before), variables(after), strict=True):
                outcome = outcomes[f"{old.group().path}/{old.name}".lstrip("/")]
                if outcome.codec is None:
                    for variable in old, new:
                        variable.set_auto_maskandscale(False)
                    was, now = np.asarray(old[...]), np.asarray(new[...])
                    assert np.array_equal(was, now, equal_nan=was.dtype.kind == "f")
                    continue
                was, now = old[...], new[...]
                assert np.array_equal(np.ma.getmaskarray(was), np.ma.getmaskarray(now))
                was, now = np.ma.masked_invalid(was), np.ma.masked_invalid(now)
                bound = outcome.abs if outcome.rel is None else outcome.rel * abs(was.astype("f8"))
                assert (abs(was.astype("f8") - now) <= bound).all()
                independent = [old.dimensions.index(name) for name in outcome.independent]
                if outcome.codec == "dense":
                    report = lopc.verify(was, now, independent=independent, ssim=False)
                    assert report["order_kept"]
                else:
                    assert changed_comparisons(was, now, independent) == 0
                    assert (was.min(), was.max()) == (now.min(), now.max())

    return check
