"""Zarr layouts keep the order, or say that they do not. `latest-zarr.sh` runs this file too."""

import lopc
import numpy as np
import pytest
import xarray as xr
import zarr

pytestmark = pytest.mark.filterwarnings("error::lopc.OrderWarning")

BOUND = 0.05
AXES, SHAPE = ("time", "lat", "lon"), (12, 30, 40)


def encoding(version=3, **options):
    if version == 2:
        return {"compressors": lopc.numcodecs.Lopc(abs=BOUND, **options)}
    return {"serializer": lopc.zarr.LopcCodec(abs=BOUND, **options), "compressors": None}


def stored(field, chunks, version=3, shards=None, **options):
    layout = {"shape": field.shape, "dtype": field.dtype, "chunks": chunks, "shards": shards}
    array = zarr.create_array({}, zarr_format=version, **layout, **encoding(version, **options))
    array[...] = field
    return array


def assert_holds(field, array):
    report = lopc.verify(field, np.asarray(array), abs=BOUND)
    assert report["bound_held"] and report["order_kept"] and report["max_error"] > 0, report


@pytest.mark.parametrize(("version", "shards"), [(2, None), (3, None), (3, (12, 20, 20))])
def test_named_seams_do_not_follow_a_variable_into_other_chunks(waves, version, shards):
    field, first, second = waves(SHAPE) * (version + bool(shards)), {}, {}
    where = {"zarr_format": version, "consolidated": False}
    settings = {"chunks": (6, 30, 40), **encoding(version, seams=[0])}
    data = xr.Dataset({"v": (AXES, field)})
    if version == 2:  # This codec is not told that the other axes are in one chunk.
        with pytest.warns(lopc.OrderWarning, match="seams"):
            data.to_zarr(first, encoding={"v": settings}, **where)
    else:
        data.to_zarr(first, encoding={"v": settings}, **where)

    data = xr.open_zarr(first, **where).load()
    data["v"].encoding |= {"chunks": (12, 10, 10)} | ({"shards": shards} if shards else {})
    data.to_zarr(second, **where)
    assert_holds(field, xr.open_zarr(second, **where)["v"])


@pytest.mark.skipif("rectilinear_chunks" not in zarr.config.get("array"), reason="needs Zarr 3.4")
@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("lengths", [[8, 1, 8], [1, 16], [1, 1, 7, 7, 1]])
def test_thin_chunks_among_thick_ones_keep_the_order(waves, axis, lengths):
    field, chunks = waves((17, 17, 17)), [[9, 8]] * 3
    chunks[axis] = lengths
    with zarr.config.set({"array.rectilinear_chunks": True}):
        assert_holds(field, stored(field, chunks))


@pytest.mark.parametrize(("version", "shards"), [(2, None), (3, None), (3, (2, 30, 40))])
def test_thin_chunks_are_warned_of_unless_the_seams_say_that_they_are_meant(waves, version, shards):
    with pytest.warns(lopc.OrderWarning, match="one point thick along axis 0"):
        stored(waves(SHAPE), (1, 15, 20), version, shards)
    stored(waves(SHAPE), (1, 15, 20), version, shards, seams=(1, 2))
    stored(waves((3, 6, 8, 9)), (1, 6, 8, 9), version)


def test_what_cannot_lose_the_order_is_not_warned_of(waves):
    stored(waves((1, 30, 40)), (1, 15, 20))
    assert_holds(waves(SHAPE), stored(waves(SHAPE), SHAPE, codec="fast", seams=False))


@pytest.mark.parametrize("options", [{"seams": [0]}, {"seams": False, "codec": "fast"}])
@pytest.mark.parametrize("shards", [None, (12, 30, 20)])
def test_a_cut_axis_without_seams_is_warned_of(waves, options, shards):
    with pytest.warns(lopc.OrderWarning, match=r"no seams on the axes \[.*2\]"):
        stored(waves(SHAPE), (6, 30, 20), shards=shards, **options)


def test_growing_along_an_axis_without_seams_is_warned_of(waves):
    array = stored(waves(SHAPE), (6, 30, 40), seams=[0])
    array.append(waves(SHAPE), axis=0)
    with pytest.warns(lopc.OrderWarning, match=r"no seams on the axes \[1\]"):
        array.append(waves((24, 30, 40)), axis=1)


@pytest.mark.parametrize("version", [2, 3])
def test_copies_and_appends_keep_the_order_and_other_partial_writes_are_warned_of(waves, version):
    field = waves(SHAPE) + version
    array = stored(field[:9], (6, 15, 20), version)
    assert_holds(field[:9], stored(array[...], (6, 15, 20), version))
    for plane in range(9, 12):
        array.append(field[plane : plane + 1])
    assert_holds(field, array)
    with pytest.warns(lopc.OrderWarning, match="rewritten in part"):
        array[3, 7, 9] = 0.5


@pytest.mark.parametrize("version", [2, 3])
def test_a_vectors_components_last_are_warned_of(waves, version):
    with pytest.warns(lopc.OrderWarning, match=r"independent=\[3\]"):
        stored(waves((8, 9, 10, 3)), (8, 9, 10, 3), version)


def test_reading_never_warns(waves):
    with pytest.warns(lopc.OrderWarning):
        array = stored(waves(SHAPE), (1, 15, 20), seams=False)
    assert lopc.verify(waves(SHAPE), zarr.open_array(array.store)[...], abs=BOUND)["bound_held"]
