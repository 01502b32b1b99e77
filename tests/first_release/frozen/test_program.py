import pickle
import subprocess
import sys

import h5py
import lopc
import lopc.hdf5
import lopc.numcodecs
import lopc.zarr
import numcodecs
import numpy as np
import pytest
import zarr

SHAPE = (6, 20, 30)
FIELD = np.sin(np.arange(3600) * 0.013).astype("float32").reshape(SHAPE)
KINDS = {"minimum", "saddle1", "saddle2", "maximum", "degenerate"}


def assert_kept(original, other, **options):
    report = lopc.verify(original, other, **options)
    assert report["bound_held"] is True and report["order_kept"] is True
    return report


def test_arrays_go_there_and_back():
    stream = lopc.compress(FIELD, noa=1e-2)
    assert type(stream) is bytes and isinstance(lopc.__version__, str)
    info: lopc.Info = lopc.info(bytearray(stream))
    expected = {"codec": "fast", "dtype": "float32", "shape": SHAPE, "bound_kind": "noa"}
    expected |= {"bound": 1e-2, "fill": None, "seams": (), "slabs": 1, "decoded_bytes": 14400}
    expected |= {"stream_bytes": len(stream), "ratio": 14400 / len(stream)}
    assert {key: info[key] for key in expected} == expected and info["format_version"] >= 1
    assert info["epsilon"] == lopc.absolute_bound(FIELD, 1e-2, None)

    decoded, out = lopc.decompress(stream), np.empty(SHAPE, "float32", order="F")
    assert lopc.decompress(memoryview(stream), out, "cpu", 1, max_decoded_bytes=None) is out
    assert type(decoded) is np.ndarray and np.array_equal(decoded, out)
    report: lopc.Report = assert_kept(FIELD, stream, threads=1)
    assert report == assert_kept(FIELD, decoded, noa=1e-2) | {
        key: report[key] for key in report.keys() - RELEASED_KEYS
    }
    assert report.keys() >= RELEASED_KEYS and lopc.verify(FIELD, decoded)["bound_held"] is None
    found = lopc.critical_points(FIELD, fill=None, threads=1)
    counts = {kind: len(found[kind]) for kind in KINDS}
    assert report["critical_points"] == {"original": counts, "decoded": counts}

    for same in (np.asfortranarray(FIELD), FIELD.astype(">f4")):
        assert lopc.compress(array=same, noa=1e-2, device="auto", threads=0) == stream
    assert lopc.decompress(lopc.compress([1.0, 2.0], abs=0)).tolist() == [1.0, 2.0]


RELEASED_KEYS = {"bound_held", "order_kept", "valid_points", "missing_mismatches", "max_error"}
RELEASED_KEYS |= {"psnr", "ssim", "order_flips", "false_positives", "false_negatives"}
RELEASED_KEYS |= {"false_types", "critical_points"}


def test_fills_masks_and_seams():
    field = FIELD.astype("float64")
    field[0, 3:12] = -9999
    with pytest.warns(lopc.FillWarning, match="-9999"):
        lopc.compress(field, noa=1e-2)
    for seams, axes in ((True, (0, 1, 2)), (-1, (2,)), ([0, 2], (0, 2))):
        options = {"codec": "dense", "seams": seams, "rewritable": True}
        stream = lopc.compress(field, abs=1e-2, fill=-9999, **options)
        assert (lopc.info(stream)["seams"], lopc.info(stream)["fill"]) == (axes, -9999)
        assert assert_kept(field, stream)["valid_points"] == 3330
    masked = np.ma.masked_equal(field, -9999)
    assert np.array_equal(lopc.decompress(lopc.compress(masked, noa=1e-2)).mask, masked.mask)
    filled = lopc.decompress(lopc.compress(masked, noa=1e-2, fill=5))
    assert type(filled) is np.ndarray and np.array_equal(filled == 5, masked.mask)


def test_errors_keep_their_types():
    stream = lopc.compress(FIELD, abs=1e-2)
    assert issubclass(lopc.DeviceError, ValueError) and issubclass(lopc.StreamError, ValueError)
    assert issubclass(lopc.FillWarning, UserWarning)
    for error, call in [
        (TypeError, lambda: lopc.compress(np.arange(4), abs=1)),
        (ValueError, lambda: lopc.compress(FIELD)),
        (ValueError, lambda: lopc.compress(FIELD, abs=1, noa=1)),
        (ValueError, lambda: lopc.compress(FIELD, abs=1, codec="fast", seams=True)),
        (TypeError, lambda: lopc.decompress(stream, out=np.empty(SHAPE))),
        (lopc.StreamError, lambda: lopc.decompress(stream[:-4])),
        (lopc.StreamError, lambda: lopc.decompress(stream, max_decoded_bytes=8)),
    ]:
        with pytest.raises(error):
            call()


@pytest.mark.filterwarnings("ignore")
def test_hdf5(tmp_path):
    default = lopc.hdf5.Filter(abs=1e-2)
    assert (default.abs, default.fill, default.codec, default.seams) == (1e-2, None, "dense", True)
    assert default["compression"] == default.filter_id == lopc.hdf5.FILTER_ID == 40123
    assert default["compression_opts"] == default.filter_options
    chunks = (3, 8, 30)
    variants = [
        {"chunks": chunks, **default},
        {"chunks": chunks, "compression": pickle.loads(pickle.dumps(default))},
        {"chunks": chunks, **lopc.hdf5.Filter(abs=1e-2, fill=-9999, seams=(0, 1))},
        {"chunks": SHAPE, **lopc.hdf5.Filter(abs=1e-2, codec="fast", seams=False)},
        default.for_dataset(SHAPE, chunks, maxshape=(None, 20, 30)),
        {"chunks": chunks, "compression": 40123, "compression_opts": (1, 1202590843, 1065646817)},
    ]
    with h5py.File(tmp_path / "field.h5", "w") as file:
        for number, options in enumerate(variants):
            file.create_dataset(str(number), data=FIELD, **options)
    with h5py.File(tmp_path / "field.h5") as file:
        for dataset in file.values():
            assert assert_kept(FIELD, dataset[...], abs=1e-2)["max_error"] > 0
    command = [sys.executable, "-m", "lopc.hdf5", "--abs", "0.01", "--fill", "-9", "--seams", "0"]
    assert subprocess.check_output(command, text=True).startswith("UD=40123,0,")
    assert subprocess.check_output([*command, "--netcdf"], text=True).startswith("40123,")


@pytest.mark.filterwarnings("ignore")
def test_zarr():
    codec = lopc.zarr.LopcCodec(abs=1e-2, fill=None, codec="dense", seams=True)
    assert codec.to_dict()["name"] == "lopc"
    assert lopc.zarr.LopcCodec.from_dict(codec.to_dict()) == codec
    older = lopc.numcodecs.Lopc(abs=1e-2, fill=-9999)
    assert numcodecs.get_codec(older.get_config()) == older and older.codec_id == "lopc"
    for options in (
        {"serializer": codec, "compressors": None},
        {"compressors": older, "zarr_format": 2},
    ):
        array = zarr.create_array({}, data=FIELD, chunks=(3, 8, 30), **options)
        assert assert_kept(FIELD, zarr.open_array(array.store)[...], abs=1e-2)["max_error"] > 0
