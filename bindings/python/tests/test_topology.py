"""`verify` and `critical_points`."""

import json

import lopc
import numpy as np
import pytest


def test_critical_points_are_those_of_ttk(root):
    lines = (root / "topology/tests/data/small_grids.jsonl").read_text().splitlines()
    assert lines
    for grid in map(json.loads, lines):
        found = lopc.critical_points(np.array(grid["values"], "float32").reshape(grid["shape"]))
        assert len(found) == 5
        for kind, indices in found.items():
            assert indices.tolist() == grid[kind]


def test_missing_points_are_never_critical():
    field = np.array([1.0, 9.0, 2.0, 3.0, 0.0])
    assert lopc.critical_points(field)["maximum"].tolist() == [1, 3]
    assert lopc.critical_points(field, fill=9)["maximum"].tolist() == [3]
    assert lopc.critical_points(np.ma.masked_equal(field, 9))["maximum"].tolist() == [3]


def test_another_compressors_faults_are_counted():
    original, other = [1.0, 2.0, 2.25, 4.0], [1.0, 2.25, 2.0, 4.0]
    report = lopc.verify(original, other)
    assert (report["max_error"], report["order_flips"], report["false_positives"]) == (0.25, 1, 2)
    assert (report["bound_held"], report["order_kept"]) == (None, False)
    assert lopc.verify(original, other, abs=0.25)["bound_held"] is True
    assert lopc.verify(original, other, noa=0.08)["bound_held"] is False


def test_an_array_is_held_to_what_the_keywords_name():
    original = np.array([9.0, 4.0, 1.0, 3.0, 8.0, -1.0, 0.5, 8.5])
    for changes, passes, fails, broken in [
        ({1: 2.0}, {"keep": "persistence"}, {"keep": "flow"}, "flow"),
        ({4: 7.5}, {"keep": ["flow"]}, {"keep": ["flow", "persistence"]}, "persistence"),
        ({6: -0.5}, {}, {"strict": True}, "signs"),
        ({0: 8.25, 7: 9.0}, {"strict": True}, {"periodic": -1}, "comparisons"),
        ({0: 9.5}, {"fill": [77, -88]}, {"valid_range": (-1, 9)}, "missing_values"),
        ({1: 0.9}, {"independent": 0}, {}, "order"),
    ]:
        other = original.copy()
        other[list(changes)] = list(changes.values())
        assert lopc.verify(original, other, **passes)["broken"] == []
        assert lopc.verify(original, other, **fails)["broken"][0] == broken


def test_the_other_field_may_have_or_lack_the_ghost_cells():
    original = [3.5, 4.0, 9.0, 3.0, 0.0]
    assert lopc.verify(original, [3.25, 9.0, 3.0], ghost=1)["changed_comparisons"] == 1
    report = lopc.verify(original, [0.0, 4.0, 9.0, 3.0, 3.5], ghost=[(1, 1)])
    assert (report["valid_points"], report["max_error"], report["changed_comparisons"]) == (3, 0, 1)
    with pytest.raises(ValueError, match="ghost"):
        lopc.verify(original, original, ghost=(1, 1))


@pytest.mark.parametrize(
    ("options", "promised"),
    [
        ({"codec": "fast", "abs": 0.01}, ["within_range"]),
        ({"codec": "dense", "abs": 0.01, "seams": (1,)}, ["within_range", "seams"]),
        (
            {"rel": 0.01, "fill": [7, 8], "valid_range": (-0.8, 9)},
            ["comparisons", "signs", "range"],
        ),
        ({"noa": 0.01, "keep": "flow", "periodic": 2}, ["comparisons", "signs", "range", "flow"]),
        (
            {"abs": 0.01, "keep": "persistence", "independent": 1},
            ["comparisons", "signs", "range", "persistence"],
        ),
    ],
)
def test_a_stream_is_held_to_all_that_it_promises(waves, options, promised):
    field = waves()
    stream = lopc.compress(field, **options)
    assert lopc.verify(field, stream)["broken"] == []
    other = (0.5 * field[::-1] + 0.1).astype(field.dtype)
    other[1, 1, 1] = np.nan
    assert lopc.verify(other, stream)["broken"] == ["missing_values", "bound", "order", *promised]


@pytest.mark.parametrize("ghost", [2, [(0, 2), (2, 2), (2, 0)]])
def test_a_blocks_original_may_have_or_lack_its_ghost_cells(waves, ghost):
    field = waves()
    stream = lopc.compress(field, abs=0.01, ghost=ghost, keep=["flow", "persistence"])
    interior = field[2:-2, 2:-2, 2:-2] if ghost == 2 else field[:-2, 2:-2, 2:]
    assert lopc.verify(field, stream)["broken"] == lopc.verify(interior, stream)["broken"] == []
    field[:, 1] += 0.005
    assert "comparisons" in lopc.verify(field, stream)["broken"]


def test_a_lost_nan_or_mask_is_noticed():
    for original in ([1.0, np.nan, 3.0], np.ma.masked_equal([1.0, 2.0, 3.0], 2)):
        assert lopc.verify(original, [1.0, 2.0, 3.0])["missing_mismatches"] == 1


def test_a_stream_may_be_an_array_of_bytes(waves):
    stream = lopc.compress(waves(), abs=1e-2)
    assert lopc.verify(waves(), np.frombuffer(stream, "uint8")) == lopc.verify(waves(), stream)


def test_fields_of_different_shapes_or_types_are_refused():
    for other in (np.ones((3, 2)), lopc.compress(np.ones((3, 2)), abs=0)):
        with pytest.raises(ValueError, match=r"\(2, 3\).*\(3, 2\)"):
            lopc.verify(np.ones((2, 3)), other)
    with pytest.raises(TypeError, match=r"float64.*float32"):
        lopc.verify(np.ones(3), np.ones(3, "float32"))


def test_swapped_arguments_are_named(waves):
    field = waves()
    with pytest.raises(TypeError, match="not a stream"):
        lopc.verify(lopc.compress(field, abs=0.1), field)
