"""`pack` does what a scientist would want with a NetCDF file."""

import lopc
import netCDF4
import numpy as np
import pytest
from lopc.datasets import DatasetError, VerificationError, _boxes, _encode, _netcdf

EVERYTHING = r"""netcdf all {
types:
  ubyte enum cloud {clear = 0, stratus = 1} ;
  compound pair {int a ; double b ;} ;
  int(*) ragged ;
  opaque(3) blob ;
dimensions:
  time = UNLIMITED ; member = UNLIMITED ; y = 30 ; x = 40 ; nv = 2 ; name = 3 ;
variables:
  double time(time) ; time:units = "days since 2000-01-01" ; time:bounds = "limits" ;
  double limits(time, nv) ;
  float y(y) ; float north(y, x) ; float area(y, x) ; float nv(y, x) ;
  float t(time, y, x) ;
    t:z_first = 1b ; t:_FillValue = -999.f ; t:coordinates = "north" ;
    t:cell_measures = "area: area" ; string t:note = "é" ; t:chars = "é\000b" ; t:empty = "" ;
    string t:list = "a", "b" ; t:big = 9007199254740993ULL ; pair t:both = {1, 2.5} ;
    ragged t:rows = {1, 2}, {3} ; t:_Endianness = "big" ;
  float unwritten(time, y, x) ;
  float none(member, x) ;
  short scaled(time, y, x) ; scaled:scale_factor = 0.01f ;
  float stretched(y, x) ; stretched:scale_factor = 100.f ;
  int count(y, x) ; cloud sky(y, x) ; sky:_FillValue = clear ;
  pair pairs(nv) ; ragged rows(nv) ; blob blobs(nv) ; string label(nv) ; char code(nv, name) ;
  double scalar ;
  :title = "all" ;
data:
  time = 0, 1, 2 ; limits = 0, 1, 1, 2, 2, 3 ; pairs = {1, 2}, {3, 4} ; rows = {1}, {2, 3} ;
  blobs = 0X010203, 0X040506 ; label = "one", "twö" ; code = "ab", "cde" ; scalar = 0.1 ;
group: inner {
  dimensions: z = 5 ;
  variables: double t(z, y, x) ; :level = 2s ;
  group: empty {}
}
}"""


def test_all_but_the_fields_come_through_untouched(codec, waves, run, header, tmp_path):
    source, target = tmp_path / "in", tmp_path / "out"
    run("ncgen", "-4", "-o", source, input=EVERYTHING)
    with pytest.warns(UserWarning, match="unsupported"), netCDF4.Dataset(source, "a") as file:
        for name in "y", "north", "area", "nv", "t", "scaled", "stretched", "count", "inner/t":
            file[name].set_auto_maskandscale(False)
            file[name][:] = 100 * waves(file[name].shape)

    outcomes = lopc.pack(source, target, noa=1e-2, codec=codec)

    assert {name for name, each in outcomes.items() if each.codec} == {"nv", "t", "inner/t"}
    assert [outcomes[name].notes[0] for name in ("north", "limits", "area", "unwritten")] == [
        "a coordinate",
        "the bounds of a coordinate",
        "a cell measure",
        "no valid values",
    ]
    assert header(source) == header(target)
    untouched = ",".join([*(name for name, each in outcomes.items() if not each.codec), "blobs"])
    before, after = (run("ncdump", "-p9,17", "-v", untouched, path) for path in (source, target))
    assert before.split("data:")[1].split("group:")[0] == after.split("data:")[1].split("group:")[0]
    # NetCDF refuses to change a file that lacks the order of creation.
    with pytest.warns(UserWarning, match="unsupported"), netCDF4.Dataset(target, "a") as file:
        file["t"].later = 1
        file["time"][3] = 3
        assert file["t"][3].mask.all()


@pytest.mark.parametrize("format", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
def test_netcdf_3_is_read_whatever_its_name(format, codec, netcdf, waves, assert_kept, tmp_path):
    source = netcdf(
        "in.zarr",
        f"NETCDF3_{format}",
        t=("time y x", waves(), {"units": "K", "_FillValue": -1e9, "latin": b"\xb0C"}),
        time=("time", np.arange(13.0)),
        code=("time letter", np.full((13, 400), b"a")),
        count=("y x", np.arange(21 * 34, dtype="i2").reshape(21, 34)),
    )
    outcomes = lopc.pack(source, tmp_path / "out", abs=0.01, codec=codec)
    assert (outcomes["t"].codec, outcomes["t"].independent) == (codec, ("time",))
    assert_kept(source, tmp_path / "out", outcomes)


MASKS = {
    "fill": ({"_FillValue": 1e20}, [1e20], "dense"),
    "default fill": ({}, [netCDF4.default_fillvals["f4"]], "dense"),
    "fill among the values": ({"_FillValue": 0.5}, [0.5], "dense"),
    "unused fill among the values": ({"_FillValue": 0.5}, [], "dense"),
    "fill of zero": ({"_FillValue": 0.0}, [0.0], "dense"),
    "not a number": ({"_FillValue": np.nan}, [np.nan, np.inf], "dense"),
    "two markers": ({"_FillValue": -9.0, "missing_value": np.float32(0.25)}, [-9, 0.25], "strict"),
    "a list": ({"missing_value": np.float32([-5, 0.5, 5])}, [-5, 0.5, 5], "strict"),
    "range": ({"valid_range": np.float32([-0.3, 0.7])}, [-0.3, 0.7], "strict"),
    "range that is kept to": ({"valid_min": np.float32(-2)}, [-2], "dense"),
    "one end": ({"valid_max": np.float32(0.6), "_FillValue": -7.0}, [-7], "strict"),
}


@pytest.mark.parametrize("case", MASKS)
def test_the_same_points_are_masked(case, codec, netcdf, waves, assert_kept, tmp_path):
    attributes, planted, in_place_of_dense = MASKS[case]
    field = waves()
    for place, value in enumerate(planted):
        field[:, 3 * place : 3 * place + 2, 5:20] = value
    source = netcdf(t=("z y x", field, attributes))
    outcomes = lopc.pack(source, tmp_path / "out.nc", noa=0.05, codec=codec)
    assert outcomes["t"].codec == (in_place_of_dense if codec == "dense" else codec)
    assert 0 < outcomes["t"].max_error <= outcomes["t"].abs < 0.2
    assert_kept(source, tmp_path / "out.nc", outcomes)


def test_an_end_of_the_range_in_double_masks_the_same_points_however_it_is_rounded(
    codec, netcdf, waves, tmp_path
):
    field = np.maximum(waves(), np.float32(0.7))
    assert float(field.min()) < 0.7
    source = netcdf(t=("z y x", field, {"valid_min": 0.7}))
    lopc.pack(source, tmp_path / "out.nc", abs=0.1, codec=codec)
    with netCDF4.Dataset(tmp_path / "out.nc") as file:
        file.set_auto_mask(False)
        assert np.array_equal(file["t"][:] <= field.min(), field == field.min())


def test_an_undeclared_marker_does_not_stretch_the_bound(codec, netcdf, waves, tmp_path):
    field = waves()
    field[:, :4] = 1e35
    outcome = lopc.pack(netcdf(t=("z y x", field)), tmp_path / "o", noa=1e-2, codec=codec)["t"]
    assert outcome.abs < 0.03
    assert outcome.notes == ("took 1e+35 as an undeclared fill",)


@pytest.mark.parametrize(
    ("dimensions", "asked", "expected"),
    [
        ("time y x", None, ("time",)),
        ("y x member", None, ("member",)),
        ("when y x", None, ("when",)),
        ("z y x", None, ()),
        ("time y x", "none", ()),
        ("time y x", ["y"], ("y",)),
        ("a b y x", None, ("a",)),
        ("time member z y x", None, ("time", "member")),
    ],
)
def test_independent_axes(dimensions, asked, expected, codec, netcdf, waves, assert_kept, tmp_path):
    names = dimensions.split()
    shape = (3, 4, 13, 21, 34)[-len(names) :]
    when = "when", np.arange(13.0), {"units": "hours since 1970-01-01"}
    source, target = netcdf(t=(dimensions, waves(shape)), when=when), tmp_path / "out.nc"
    outcomes = lopc.pack(source, target, abs=0.02, codec=codec, independent=asked)
    assert outcomes["t"].independent == expected
    assert_kept(source, target, outcomes)
    with netCDF4.Dataset(target) as file:
        assert getattr(file["t"], "lopc_independent", "") == ", ".join(expected)
        if codec == "dense":
            assert all(file["t"].chunking()[names.index(name)] == 1 for name in expected)


@pytest.fixture
def small_pieces(monkeypatch):
    """Cuts a small field as a large one would be: into uneven chunks, and tasks of a few."""
    monkeypatch.setattr(_boxes, "CHUNK_POINTS", 500)
    monkeypatch.setattr("lopc.datasets._workers._USUAL_BOX_POINTS", 2000)


def test_the_order_holds_between_chunks(codec, small_pieces, netcdf, waves, assert_kept, tmp_path):
    field = waves()
    field[4:7, 5:9, :20] = -99
    source = netcdf(t=("z y x", field, {"_FillValue": -99}))
    outcomes = lopc.pack(source, tmp_path / "out.nc", noa=0.02, codec=codec)
    assert_kept(source, tmp_path / "out.nc", outcomes)


@pytest.mark.parametrize("codec", ["round", "strict"])
@pytest.mark.parametrize("is_cut", [False, True])
@pytest.mark.parametrize("keep", [(), ("flow",), ("persistence",), ("persistence", "flow")])
def test_periodic_borders_and_what_is_kept(
    codec, is_cut, keep, request, netcdf, changed_comparisons, tmp_path
):
    if is_cut:
        request.getfixturevalue("small_pieces")
    z, y, x = np.indices((13, 21, 34))
    noise = np.random.default_rng(1).normal(0, 0.01, z.shape)
    field = np.sin(z / 5) + np.cos(y * 2 * np.pi / 21) * np.cos(x * 2 * np.pi / 34) + noise
    source, target = netcdf(t=("z y x", field)), tmp_path / "out.nc"
    lopc.pack(source, target, abs=0.1, codec=codec, keep=keep, periodic=["y", "x"])
    with netCDF4.Dataset(target) as file:
        packed = np.asarray(file["t"][:])
    assert 0 < abs(packed - field).max() <= 0.1
    assert changed_comparisons(field, packed, (), (1, 2), 2 if "flow" in keep else 1) == 0
    assert lopc.verify(field, packed, abs=0.1, keep=keep, periodic=(1, 2))["broken"] == []


def test_variables_are_chosen_and_given_their_own_bounds(netcdf, waves, assert_kept, tmp_path):
    source = netcdf(**{name: ("z y x", waves() * 10**n) for n, name in enumerate("abc")})

    def bounds(**options):
        outcomes = lopc.pack(source, tmp_path / "out.nc", force=True, **options)
        assert_kept(source, tmp_path / "out.nc", outcomes)
        return [each.abs or each.rel for each in outcomes.values()]

    spread = float(np.ptp(waves()))
    assert bounds(noa=0.01) == pytest.approx([0.01 * spread, 0.1 * spread, spread])
    assert bounds(abs=0.1, variables="b") == [None, 0.1, None]
    assert bounds(abs=0.1, variables={"b": 0.5}) == [0.1, 0.5, 0.1]
    assert bounds(abs=0.1, variables={"a": None, "/c": {"rel": 0.01}}) == [0.1, None, 0.01]
    assert bounds(variables={"c": {"abs": 2}}) == [None, None, 2]


def test_a_second_packing_adds_error_only_when_asked_and_records_the_sum(
    codec, netcdf, waves, tmp_path
):
    source, (once, again, twice) = netcdf(t=("z y x", waves())), (tmp_path / n for n in "123")
    lopc.pack(source, once, abs=0.01, codec=codec)
    outcome = lopc.pack(once, again, abs=0.1)["t"]
    assert outcome.codec is None and "packed before" in outcome.notes[0]
    assert lopc.datasets.verify(once, again).variables["t"].is_identical

    outcome = lopc.pack(again, twice, abs=0.1, variables="t")["t"]
    assert outcome.notes == ("packed before, so now within abs 0.11 of its original",)
    with netCDF4.Dataset(twice) as file:
        assert (file["t"].lopc_abs, file["t"].lopc_packings) == (pytest.approx(0.11), 2)
        assert ("comparisons" in file["t"].lopc_keeps) == (codec != "dense")
    assert lopc.datasets.verify(source, twice).holds


def test_the_loss_of_other_tools_is_noticed_and_stays_on_record(waves, tmp_path):
    import h5netcdf

    with h5netcdf.File(tmp_path / "in.nc", "w") as file:
        file.dimensions = dict(zip("zyx", waves().shape, strict=True))
        options = {"chunks": waves().shape, **lopc.hdf5.Filter(abs=0.01)}
        file.create_variable("filtered", tuple("zyx"), data=waves(), **options)
    with netCDF4.Dataset(tmp_path / "in.nc", "a") as file:
        file.createVariable("rounded", "f4", tuple("zyx"), significant_digits=2)[:] = waves()
    for source, target in ("in.nc", "once.nc"), ("once.nc", "twice.nc"):
        outcomes = lopc.pack(tmp_path / source, tmp_path / target, abs=0.1)
        assert "changed before by the LOPC filter" in outcomes["filtered"].notes[0]
        assert "changed before by _Quantize" in outcomes["rounded"].notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no error bound"),
        ({"abs": 1, "rel": 1}, "give one bound"),
        ({"abs": -1}, "`abs` is -1"),
        ({"abs": 1, "codec": "fast"}, "round, strict, dense"),
        ({"abs": 1, "codec": "dense", "keep": "flow"}, "`strict`"),
        ({"rel": 0.1, "codec": "dense"}, "`strict`"),
        ({"abs": 1, "keep": "peaks"}, "persistence, flow"),
        ({"abs": 1, "periodic": "lon"}, "no dimension lon; choose from x, y, z"),
        ({"abs": 1, "periodic": "x", "independent": "x"}, "both periodic and independent"),
        ({"abs": 1, "variables": "u"}, "no variable u; choose from t"),
        ({"abs": 1, "variables": "n"}, "integers"),
        ({"variables": {"t": 1}}, "no kind of bound for t"),
        ({"abs": 1, "format": "grib"}, "`format`"),
        ({"abs": 1, "max_memory": 1000}, "raise the memory limit"),
    ],
)
def test_wrong_requests_are_refused_and_leave_nothing(options, message, netcdf, waves, tmp_path):
    source = netcdf(t=("z y x", waves()), n=("x", np.arange(34)))
    with pytest.raises(ValueError, match=message):
        lopc.pack(source, tmp_path / "out.nc", **options)
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_file_that_was_cut_short_is_refused(format, netcdf, waves, tmp_path):
    source = netcdf(format=format, t=("z y x", waves()))
    source.write_bytes(source.read_bytes()[:-2000])
    with pytest.raises(DatasetError, match=r"cut short|truncated"):
        lopc.pack(source, tmp_path / "out.nc", abs=0.1)


def test_nothing_is_replaced_unasked(netcdf, waves, tmp_path):
    source, target = netcdf(t=("z y x", waves())), tmp_path / "out.nc"
    target.write_text("precious")
    (tmp_path / "link").symlink_to(source)
    (tmp_path / "folder").mkdir()
    with pytest.raises(DatasetError, match="exists"):
        lopc.pack(source, target, abs=0.1)
    for name, message in ("link", "change the input"), ("folder", "neither a file nor"):
        with pytest.raises(DatasetError, match=message):
            lopc.pack(source, tmp_path / name, abs=0.1, force=True)
    assert target.read_text() == "precious"


def test_an_output_that_breaks_its_promise_never_appears(netcdf, waves, monkeypatch, tmp_path):
    source, target = netcdf(t=("z y x", waves())), tmp_path / "out.nc"
    target.write_text("precious")
    monkeypatch.setattr(_encode, "_round", lambda values, *_: values.round(2))
    with pytest.raises(VerificationError, match="comparisons between neighbours changed"):
        lopc.pack(source, target, abs=0.1, force=True)
    assert target.read_text() == "precious"
    assert sorted(tmp_path.iterdir()) == [source, target]


def test_short_records_do_not_make_the_file_grow(netcdf, tmp_path):
    source = netcdf(format="NETCDF3_CLASSIC", id=("time letter", np.full((9000, 4), b"a")))
    lopc.pack(source, tmp_path / "out.nc", abs=0.1)
    assert (tmp_path / "out.nc").stat().st_size < source.stat().st_size / 2


@pytest.mark.parametrize("max_memory", [None, 50 << 20])
def test_planes_that_are_stored_whole_are_not_decoded_over_and_over(
    max_memory, waves, monkeypatch, tmp_path
):
    with netCDF4.Dataset(tmp_path / "in.nc", "w") as file:
        for name, length in zip("zyx", (32, 300, 300), strict=True):
            file.createDimension(name, length)
        file.createVariable("t", "f4", tuple("zyx"), chunksizes=(1, 300, 300))[:] = waves(
            (1, 300, 300)
        )
    planes, read = [], _netcdf.NetcdfDataset.read

    def counting(dataset, path, box):
        planes.extend(range(box[0].start, box[0].stop) if dataset.path.name == "in.nc" else [])
        return read(dataset, path, box)

    monkeypatch.setattr(_netcdf.NetcdfDataset, "read", counting)
    monkeypatch.setattr("lopc.datasets._workers._USUAL_BOX_POINTS", 1 << 18)
    lopc.pack(tmp_path / "in.nc", tmp_path / "out.nc", abs=0.1, max_memory=max_memory)
    # Once each to survey, pack and check, and the ghost cells.
    assert 3 * 32 <= len(planes) <= 4 * 32
