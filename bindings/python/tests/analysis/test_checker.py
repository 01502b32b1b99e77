"""`lopc.verify` agrees with GUDHI, SciPy and NumPy, so that other tests can rest on it."""

import analyses
import lopc
import numpy as np
import pytest


def ranks(random, shape, holes):
    """Distinct whole numbers on a slope, which leaves many points regular."""
    slope = sum(random.normal() * place for place in np.indices(shape))
    order = (slope + random.normal(0, random.choice([0.3, 1]), shape)).argsort(axis=None)
    field = order.argsort().reshape(shape).astype(float)
    return np.where(random.random(shape) < holes, np.nan, field)


@pytest.mark.parametrize(
    ("shape", "periodic", "trials"),
    [
        ((6,), (0,), 40),
        ((4, 4), (), 60),
        ((3, 4), (1,), 40),
        ((3, 3, 3), (), 60),
        ((3, 3, 4), (2,), 20),
    ],
)
def test_a_value_is_critical_exactly_if_a_diagram_changes_with_it(shape, periodic, trials):
    random, verdicts = np.random.default_rng(len(shape)), set()
    for trial in range(trials):
        original = ranks(random, shape, holes=0.06 * (trial % 2))
        point = tuple(random.integers(length) if trial % 4 < 2 else 1 for length in shape)
        decoded = original.copy()
        decoded[point] += 0.25
        report = lopc.verify(original, decoded, keep="persistence", periodic=periodic)
        before, after = (analyses.all_diagrams(field, periodic) for field in (original, decoded))
        assert report["changed_critical_values"] == (before != after), (original, point)
        verdicts.add(before != after)
    assert verdicts == {True, False}


@pytest.mark.parametrize("shape", [(200,), (20, 30), (7, 8, 9)])
@pytest.mark.parametrize("periodic", [(), (0,)])
def test_pairs_and_basins_are_counted_as_others_count_them(shape, periodic):
    random = np.random.default_rng(0)
    original = ranks(random, shape, holes=0.03)
    decoded = original + random.uniform(-0.05, 0.05, shape) * original.size
    report = lopc.verify(original, decoded, periodic=periodic, pairs=True, basins=True)

    def pairs(field):
        for way, values in enumerate(analyses.both_ways(field, np.inf)):
            point = {value: at for at, value in enumerate(values.flat) if np.isfinite(value)}
            for dimension, (birth, death) in analyses.on_mesh(values, periodic):
                if dimension == 0:
                    yield way, point[birth], point.get(death)

    before, after = set(pairs(original)), set(pairs(decoded))
    counts = [report[f"{which}_pairs"] for which in ("original", "decoded", "changed")]
    assert counts == [len(before), len(after), len(before - after)] and before - after

    ends = zip(*(analyses.basins(field, periodic) for field in (original, decoded)), strict=True)
    changed = [np.sum(np.frombuffer(a, int) != np.frombuffer(b, int)) for a, b in ends]
    assert [report["changed_peak_basins"], report["changed_pit_basins"]] == changed and all(changed)


def test_the_mesh_is_the_one_whose_critical_points_ttk_finds():
    field = np.random.default_rng(0).random((6, 7, 8))
    births = [birth for dimension, (birth, _) in analyses.on_mesh(field, ()) if dimension == 0]
    assert sorted(births) == sorted(field.flat[lopc.critical_points(field)["minimum"]])
