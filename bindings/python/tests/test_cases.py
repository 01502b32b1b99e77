"""The inputs that have broken other compressors, and the same bytes as the other interfaces."""

import json
import re

import lopc
import numpy as np
import pytest


@pytest.mark.filterwarnings("ignore::lopc.FillWarning")
def test_hard_cases_hold_in_the_bytes_that_rust_writes(hard_cases, codec):
    folder, cases = hard_cases
    for case in cases:
        field = np.fromfile(folder / case["file"], case["dtype"]).reshape(case["shape"])
        options = {name: float(value) for name, value in case["options"].items()}
        stream = lopc.compress(field, codec=codec, **options)
        assert stream == (folder / f"{case['file']}.{codec}").read_bytes(), case
        decoded = lopc.decompress(stream)
        assert (type(decoded), decoded.shape, decoded.dtype) == (
            np.ndarray,
            field.shape,
            field.dtype,
        )
        report = lopc.verify(field, decoded, **options)
        assert report["bound_held"] and report["order_kept"], case
        if case["name"].startswith(("constant", "all")):
            assert len(stream) < field.nbytes / 20, case


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"noa": 1e-2}, "--noa 1e-2"),
        ({"abs": 1e-3, "fill": 1e35}, "--abs 1e-3 --fill 1e35"),
        ({"noa": 1e-3, "codec": "dense"}, "--noa 1e-3 --codec dense"),
        ({"abs": 1e-2, "codec": "dense", "seams": (0, -1)}, "--abs 1e-2 --codec dense --seams 0,2"),
    ],
)
def test_the_command_writes_and_reports_the_same(
    waves, dtype, options, flags, built, run, tmp_path
):
    field = waves(dtype=dtype)
    field[3, 4] = options.get("fill", np.nan)
    original, packed = tmp_path / "field.npy", tmp_path / "field.lopc"
    np.save(original, field)
    run(built("lopc"), "compress", original, packed, *flags.split())
    stream = lopc.compress(field, **options)
    assert stream == packed.read_bytes()

    described = json.loads(run(built("lopc"), "info", packed, "--json"))
    described["dtype"] = described["dtype"].replace("f", "float")
    assert json.loads(json.dumps(lopc.info(stream))) == described
    assert lopc.info(stream).keys() == lopc.Info.__annotations__.keys()
    report = lopc.verify(field, stream)
    assert report == json.loads(run(built("lopc"), "verify", original, packed, "--json"))
    assert report.keys() == lopc.Report.__annotations__.keys()


def test_the_commands_slabs_open(waves, built, run, tmp_path):
    field = waves((160, 160, 160))
    original, packed = tmp_path / "field.npy", tmp_path / "field.lopc"
    np.save(original, field)
    run(built("lopc"), "compress", original, packed, "--noa", "1e-2", "--max-memory", "32M")
    assert lopc.info(packed.read_bytes())["slabs"] > 1
    report = lopc.verify(field, packed.read_bytes())
    assert report["bound_held"] and report["order_kept"]


def test_an_undeclared_fill_is_named_with_the_option(waves, dtype, codec, recwarn):
    for fill, text in [(1e35, r"1e\+35"), (-9999, "-9999")]:
        field = waves(dtype=dtype)
        field[:, :5] = fill
        with pytest.warns(lopc.FillWarning, match=f"fill={text}$") as caught:
            lopc.compress(field, noa=1e-2, codec=codec)
        assert caught[0].filename == __file__
        assert lopc.info(lopc.compress(field, noa=1e-2, fill=fill, codec=codec))["epsilon"] < 0.03
    lopc.compress(waves(dtype=dtype), noa=1e-2, codec=codec)
    assert not recwarn


def test_any_truncation_or_flipped_byte_is_an_error(waves, dtype, codec):
    stream = lopc.compress(waves((9, 40), dtype), abs=1e-2, codec=codec)
    for place in range(len(stream)):
        flipped = bytearray(stream)
        flipped[place] ^= 1 << place % 8
        for damaged in (stream[:place], flipped):
            with pytest.raises(lopc.StreamError):
                lopc.decompress(damaged)


def test_other_files_and_later_versions_are_named():
    with pytest.raises(lopc.StreamError, match="not an LOPC stream"):
        lopc.info(b"\x93NUMPY" + bytes(200))
    later = bytearray(lopc.compress(np.ones(5), abs=0))
    later[4] = 99
    with pytest.raises(lopc.StreamError, match="upgrade"):
        lopc.decompress(later)


def test_the_ceiling_limits_only_what_is_allocated(waves, codec):
    field = waves()
    stream = lopc.compress(field, abs=0, codec=codec)
    with pytest.raises(lopc.StreamError, match="max_decoded_bytes"):
        lopc.decompress(stream, max_decoded_bytes=field.nbytes - 1)
    assert np.array_equal(lopc.decompress(stream, max_decoded_bytes=field.nbytes), field)
    assert np.array_equal(lopc.decompress(stream, np.empty_like(field), max_decoded_bytes=0), field)


def test_blocks_with_seams_keep_the_order_between_them(waves, dtype):
    field = waves(dtype=dtype)

    def flips(**options):
        blocks = np.split(field, [5, 19], axis=2)
        streams = [lopc.compress(block, abs=0.1, codec="dense", **options) for block in blocks]
        joined = np.concatenate([lopc.decompress(stream) for stream in streams], axis=2)
        return lopc.verify(field, joined)["order_flips"]

    assert flips(seams=2) == flips(seams=[-1]) == flips(seams=True) == 0
    assert flips() > 0


@pytest.mark.parametrize("bound", [{"noa": 1e-3}, {"abs": 1e-3}])
@pytest.mark.parametrize(
    ("marker", "typed"), [(9.969209968386869e36, 9.96921e36), (float(np.float32(1e35)), 1e35)]
)
def test_the_true_marker_is_named_when_the_fill_is_mistyped(bound, marker, typed):
    field = np.tile([0, 0.3, 0.7, 1, marker], 50)
    with pytest.warns(lopc.FillWarning, match=re.escape(f"fill={marker}")):
        lopc.compress(field, fill=typed, **bound)
    with pytest.warns(lopc.FillWarning, match=re.escape(f"fill={marker}")):
        lopc.absolute_bound(field, 1e-3, fill=typed)


@pytest.mark.parametrize("markers", [(-1e20, 1e20), (1e35, 1e20), (-9999, -999), (1e35, -12345)])
def test_two_markers_are_both_named(waves, dtype, markers):
    field = waves(dtype=dtype)
    field[:, :2], field[:, 5] = markers
    with pytest.warns(lopc.FillWarning, match=re.escape(f"fill={list(markers)}")):
        lopc.compress(field, noa=1e-2)


def test_a_vectors_components_last_are_warned_of(waves):
    with pytest.warns(lopc.OrderWarning, match=r"axis 0; .*independent=\[3\]"):
        lopc.compress(waves((8, 9, 10, 3)), abs=0.1)


def test_streams_that_lie_end_to_end_can_be_walked(waves, codec):
    first, second = (lopc.compress(waves(), abs=bound, codec=codec) for bound in (0.1, 0.01))
    assert lopc.stream_length(first + second) == lopc.stream_length(first) == len(first)
    with pytest.raises(lopc.StreamError, match="truncated"):
        lopc.stream_length(first[:-1])
