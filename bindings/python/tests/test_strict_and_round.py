"""`strict` and `round` from Python: their keywords, and each kind of array that `round` takes."""

import dask
import dask.array as da
import lopc
import numpy as np
import pytest
import xarray as xr


def through_strict(array, **options):
    return lopc.decompress(lopc.compress(array, codec="strict", **options))


@pytest.fixture(params=[through_strict, lopc.round], ids=["strict", "round"])
def shrink(request):
    return request.param


OPTIONS = [
    {"abs": 0.05},
    {"noa": 0.02, "keep": "flow"},
    {"rel": 0.05, "keep": ["persistence", "flow"]},
    {"abs": 0.05, "periodic": (0, -1)},
    {"abs": 0.05, "periodic": (1, 2), "keep": ["flow"], "independent": 0},
    {"noa": 0.02, "fill": [0.5, -7], "valid_range": (-0.9, 0.8)},
]


@pytest.fixture
def field(waves):
    values = waves()
    values[3:6, 4:9, 10:20], values[0, 0], values[7, 7, 7] = 0.5, np.nan, 0
    return values


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_each_option_reaches_the_library(options, shrink, field, dtype):
    result = shrink(field.astype(dtype), **options)
    report = lopc.verify(field.astype(dtype), result, strict=True, **options)
    assert report["broken"] == [] and report["max_error"] > 0.005 and result.dtype == dtype


def test_info_reports_what_a_stream_keeps(field):
    options = {"keep": ["flow"], "periodic": (2,), "independent": (0,), "valid_range": (-1.0, 1.0)}
    info = lopc.info(lopc.compress(field, rel=0.01, fill=[0.5, -7], ghost=2, **options))
    assert (info["codec"], info["bound_kind"], info["bound"]) == ("strict", "rel", 0.01)
    assert (info["shape"], info["fill"], info["fills"]) == ((13, 17, 30), 0.5, (0.5, -7))
    assert {name: info[name] for name in options} == options | {"keep": ("flow",)}
    plain = lopc.info(lopc.compress(field, abs=0.01))
    assert (plain["codec"], plain["keep"], plain["valid_range"]) == ("fast", (), None)


@pytest.mark.parametrize(
    "option",
    [
        {"keep": "flow"},
        {"periodic": 0},
        {"independent": 0},
        {"ghost": 1},
        {"fill": [1, 2]},
        {"valid_range": (0, 1)},
        {"abs": None, "rel": 0.1},
    ],
    ids=str,
)
def test_its_options_choose_strict_and_are_refused_by_other_codecs(option, field):
    options = {"abs": 0.1} | option
    assert lopc.info(lopc.compress(field, **options))["codec"] == "strict"
    for codec in "fast", "dense":
        with pytest.raises(ValueError, match="strict"):
            lopc.compress(field, codec=codec, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "flow", "ghost": 1}, "`flow` takes 2"),
        ({"ghost": 7}, "too few"),
        ({"ghost": [1, 1]}, "each of the 3 axes"),
        ({"keep": "peaks"}, "'persistence' and 'flow'"),
        ({"periodic": 3}, "has 3 axes"),
        ({"periodic": 1, "independent": 1}, "both `periodic` and `independent`"),
        ({"valid_range": (1, 0)}, "the least value"),
        ({"rel": 0.1}, "give one bound"),
    ],
    ids=str,
)
def test_wrong_options_are_refused_at_once(options, message, field):
    for call, array in (
        (through_strict, field),
        (lopc.round, field),
        (lopc.round, da.asarray(field)),
    ):
        with pytest.raises(ValueError, match=message):
            call(array, abs=0.1, **options)


def test_blocks_with_ghost_cells_join_up(shrink, field):
    top = shrink(field[:7], abs=0.1, ghost=[(0, 1), 0, 0])
    bottom = shrink(field[5:], abs=0.01, ghost=[(1, 0), 0, 0])
    assert lopc.verify(field, np.vstack([top, bottom]), abs=0.1, strict=True)["broken"] == []


def test_a_block_can_be_padded(field):
    padded = through_strict(field, abs=0.1, fill=-9, pad_to=(16, 21, 40))
    assert padded.shape == (16, 21, 40) and (padded[13:] == -9).all()


def test_a_mask_is_kept(shrink, waves):
    sea = np.ma.masked_greater(waves(), 0.6)
    result = shrink(sea, noa=0.01, ghost=1)
    assert np.array_equal(result.mask, sea.mask[1:-1, 1:-1, 1:-1])
    assert lopc.verify(sea, result, noa=0.01, ghost=1, strict=True)["broken"] == []


def test_round_leaves_its_input_and_what_is_masked_alone(waves):
    sea = np.ma.masked_greater(waves(), 0.6)
    sea.fill_value = -1
    result = lopc.round(sea, abs=0.1)
    assert np.array_equal(sea.data, waves()) and result.fill_value == -1
    assert np.array_equal(result.data[sea.mask], waves()[sea.mask])
    assert not np.shares_memory(result.mask, sea.mask)


def test_round_takes_any_layout_and_shape(field):
    expected = lopc.round(field, abs=0.1)
    for same in field.astype(">f4"), np.asfortranarray(field), np.repeat(field, 2, 1)[:, ::2]:
        np.testing.assert_array_equal(lopc.round(same, abs=0.1), expected)
    for shape in (), (0, 3), (1, 1):
        for kind in np.asarray, da.asarray:
            ones = np.ones(shape)
            assert np.array_equal(lopc.round(kind(ones), abs=0.1), ones)
    with pytest.raises(TypeError, match="float32 or float64"):
        lopc.round(np.arange(5), abs=0.1)


def test_round_warns_of_an_undeclared_marker(field):
    field[1] = 1e35
    for array in field, da.from_array(field, 7):
        with pytest.warns(lopc.FillWarning, match=r"1e\+35"):
            np.asarray(lopc.round(array, noa=0.01))


UNEVEN = (1, 5, 6, 1), (21,), (3, 1, 28, 2)


@pytest.mark.parametrize("options", [*OPTIONS, {"noa": 0.02, "ghost": 2, "keep": "flow"}], ids=str)
def test_dask_gives_what_numpy_gives(options, field):
    def never(*_, **__):
        raise AssertionError("it was computed")

    with dask.config.set(scheduler=never):
        lazy = lopc.round(da.from_array(field, UNEVEN), **options)
    assert "ghost" in options or lazy.chunks == UNEVEN
    np.testing.assert_array_equal(lazy.compute(), lopc.round(field, **options), strict=True)


@pytest.mark.parametrize(
    "options", [{"periodic": (0, 2), "keep": "persistence"}, {"seams": (0, 1)}], ids=str
)
def test_dask_keeps_what_holds_on_the_faces(options, field):
    result = lopc.round(da.from_array(field, (4, 9, 12)), abs=0.1, **options).compute()
    seams = options.pop("seams", ())
    assert lopc.verify(field, result, abs=0.1, strict=True, **options)["broken"] == []
    for axis in seams:
        np.testing.assert_array_equal(result.take([0, -1], axis), field.take([0, -1], axis))


def test_dask_keeps_a_mask_and_the_axes_of_a_series_of_fields(waves):
    sea = np.ma.masked_greater(waves((3, 8, 9, 10)), 0.6)
    result = lopc.round(da.from_array(sea, (2, 1, 5, 10), asarray=False), noa=0.02).compute()
    expected = lopc.round(sea, noa=0.02)
    assert np.array_equal(result.mask, sea.mask) and np.array_equal(result.data, expected.data)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_xarray_keeps_its_labels_and_names_its_axes(is_lazy, field):
    labelled = xr.DataArray(field, {"x": np.arange(34)}, ("t", "y", "x"), "u", {"valid_max": 0.8})
    labelled.encoding["_FillValue"] = 0.25
    labelled = labelled.chunk(x=10) if is_lazy else labelled
    result = lopc.round(labelled, noa=0.05, periodic="x", independent=["t"])
    assert (result.chunks is not None) == is_lazy and result.encoding == labelled.encoding
    declared = {"fill": 0.25, "valid_range": (-np.inf, 0.8)}
    expected = lopc.round(field, noa=0.05, periodic=2, independent=0, **declared)
    xr.testing.assert_identical(result, labelled.copy(data=expected))

    assert list(lopc.round(labelled, abs=0.1, ghost=1)["x"]) == list(range(1, 33))
    with pytest.raises(ValueError, match="the dimensions are"):
        lopc.round(labelled, abs=0.1, periodic="lon")
    with pytest.raises(TypeError, match=r"lopc\.pack"):
        lopc.round(labelled.to_dataset(), abs=0.1)
