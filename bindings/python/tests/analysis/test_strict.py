"""Other people's analyses give the same results after `strict` and `round`.

Each test has a control: the same analysis must notice a field that lacks the one option or
guarantee that the test is about.
"""

import itertools
import os

import analyses
import lopc
import numpy as np
import pytest
import samples

REAL = samples.real()
FIELDS = samples.HARD | REAL
NO_REAL = pytest.param("real", marks=pytest.mark.skip(reason="needs LOPC_FIELDS"))

# Real fields are cut down to these sizes, unless LOPC_WHOLE_FIELDS is set.
WHOLE = bool(os.environ.get("LOPC_WHOLE_FIELDS"))
POINTS, DIAGRAM_POINTS = (np.inf, 40_000) if WHOLE else (40_000, 2_000)


def through_strict(field, **options):
    return lopc.decompress(lopc.compress(field, codec="strict", **options))


def through_dense(field, **options):
    return lopc.decompress(lopc.compress(field, codec="dense", **options))


WAYS = {"strict": through_strict, "round": lopc.round}


@pytest.fixture(params=[*FIELDS] if REAL else [*FIELDS, NO_REAL])
def field(request):
    return FIELDS[request.param]()


def loose_bound(field):
    return 1e-2 * (float(np.nanmax(field)) - float(np.nanmin(field)))


def assert_same(analysis, field, **options):
    """After both ways, which must have lost something for this to mean anything."""
    expected = analysis(field)
    for name, through in WAYS.items():
        decoded = through(field, **options)
        assert not np.array_equal(decoded, field, equal_nan=True), name
        assert analysis(decoded) == expected, name


def turned(field):
    """Every transposition, each with another set of axes flipped."""
    flips = itertools.cycle(reversed(list(analyses.subsets(range(field.ndim)))))
    orders = itertools.permutations(range(field.ndim))
    return [np.flip(field.transpose(order), next(flips)) for order in orders]


def peaks(field, periodic=()):
    return (
        analyses.window_peaks(field, periodic),
        analyses.row_peaks(field),
        analyses.image_peaks(field),
    )


def flow(field, periodic=()):
    return analyses.window_peaks(field, periodic, size=5), analyses.basins(field, periodic)


def test_peaks_are_the_same(field):
    assert_same(peaks, samples.middle(field, POINTS), abs=loose_bound(field))


def test_basins_and_wider_peaks_are_the_same_with_flow(field):
    assert_same(flow, samples.middle(field, POINTS), abs=loose_bound(field), keep="flow")


def test_diagrams_are_the_same_with_persistence(field):
    part = samples.middle(field, DIAGRAM_POINTS)
    assert_same(analyses.diagrams, part, abs=loose_bound(field), keep="persistence")


RIPPLES, VOLUME, LAND = (
    samples.HARD[name]() for name in ("ripples", "ripples in 3D", "land in 3D")
)


def test_each_analysis_notices_a_weaker_guarantee():
    after_dense = through_dense(VOLUME, noa=1e-2)
    for analysis in (analyses.window_peaks, analyses.row_peaks, analyses.image_peaks):
        assert analysis(after_dense) != analysis(VOLUME)
    for through in WAYS.values():
        crowded = samples.heavy_tail((24, 25, 26))  # Large enough that no analysis is lucky.
        before, after = map(flow, (crowded, through(crowded, noa=1e-2)))
        assert all(a != b for a, b in zip(before, after, strict=True))
        assert flow(through(RIPPLES, noa=1e-2, keep="persistence")) != flow(RIPPLES)
        before, after = map(analyses.diagrams, (LAND, through(LAND, noa=1e-2, keep="flow")))
        assert all(a != b for a, b in zip(before, after, strict=True))


def test_watersheds_and_tall_peaks_are_the_same():
    field = samples.HARD["heavy tail"]()
    assert_same(analyses.watershed, field, noa=1e-2, keep="flow")
    assert analyses.watershed(through_strict(field, noa=1e-2)) != analyses.watershed(field)

    def tall_peaks(values):
        return [analyses.tall_peaks(values, height) for height in (0.003, 0.01)]

    assert_same(tall_peaks, RIPPLES, noa=1e-2, keep="persistence")
    assert tall_peaks(through_strict(RIPPLES, noa=1e-2)) != tall_peaks(RIPPLES)


@pytest.mark.parametrize("name", ["land", "land in 3D", "rain"])
def test_the_decoded_field_may_be_transposed_and_flipped(name):
    field = samples.middle(samples.HARD[name](), 600)

    def everything(values):
        return [(peaks(view), flow(view), analyses.diagrams(view)) for view in turned(values)]

    assert_same(everything, field, noa=1e-2, keep=["flow", "persistence"])


def test_turning_shows_what_dense_loses():
    def ttk_minima(values):
        return lopc.critical_points(values)["minimum"].tolist()

    decoded = through_dense(VOLUME, noa=1e-2)
    assert ttk_minima(decoded) == ttk_minima(VOLUME)
    assert list(map(ttk_minima, turned(decoded))) != list(map(ttk_minima, turned(VOLUME)))


@pytest.mark.parametrize(
    ("name", "periodic"),
    [("line", (0,)), ("ripples", (0, 1)), ("land", (1,)), ("land in 3D", (0, 2))],
)
def test_periodic_borders_are_like_any_other_place(name, periodic):
    field = samples.HARD[name]()
    options = {"noa": 5e-2, "keep": ["flow", "persistence"]}

    def everything(values):
        diagrams = [analyses.diagrams(values, wrapped) for wrapped in analyses.subsets(periodic)]
        return analyses.window_peaks(values, periodic), flow(values, periodic), diagrams

    assert_same(everything, field, periodic=periodic, **options)
    # Without the option a short border may be lucky, so the control tries several.
    for through in WAYS.values():
        rolled = (np.roll(field, shift, periodic[0]) for shift in range(field.shape[periodic[0]]))
        assert any(flow(through(one, **options), periodic) != flow(one, periodic) for one in rolled)


def in_blocks(through, field, cuts, width, periodic, **options):
    """Each block by itself, with its own bound, and ghost cells wherever it has a neighbour."""
    decoded = np.empty_like(field)
    edges = ([0, *at, length] for at, length in zip(cuts, field.shape, strict=True))
    for number, block in enumerate(itertools.product(*map(itertools.pairwise, edges))):
        ghost, places = [], []
        for axis, ((start, end), length) in enumerate(zip(block, field.shape, strict=True)):
            room = (width, width) if axis in periodic else (start, length - end)
            ghost.append(tuple(min(width, cells) for cells in room))
            places.append(np.arange(start - ghost[-1][0], end + ghost[-1][1]) % length)
        bound = loose_bound(field) * (1 + number % 3)
        box = tuple(itertools.starmap(slice, block))
        decoded[box] = through(field[np.ix_(*places)], abs=bound, ghost=ghost, **options)
    return decoded


@pytest.mark.parametrize("through", WAYS.values(), ids=WAYS)
@pytest.mark.parametrize(
    ("name", "cuts", "periodic"),
    [
        ("ripples", [(7, 8, 41), (2, 66)], (1,)),
        ("packed integers", [(13,), (20, 21, 23)], ()),
        ("land in 3D", [(3,), (2, 3), (7,)], (0, 2)),
    ],
)
def test_uneven_blocks_with_ghost_cells_make_one_field(through, name, cuts, periodic):
    field = samples.HARD[name]()

    def assembled(width, **options):
        return in_blocks(through, field, cuts, width, periodic, **options)

    def comparisons_kept(decoded):
        return lopc.verify(field, decoded, periodic=periodic)["changed_comparisons"] == 0

    decoded = assembled(1, keep="persistence")
    assert analyses.window_peaks(decoded, periodic) == analyses.window_peaks(field, periodic)
    assert analyses.diagrams(decoded, periodic) == analyses.diagrams(field, periodic)
    assert flow(assembled(2, keep="flow"), periodic) == flow(field, periodic)
    assert comparisons_kept(decoded) and not comparisons_kept(assembled(0))
    assert flow(assembled(0, keep="flow"), periodic) != flow(field, periodic)


def test_independent_fields_each_keep_their_analyses():
    components = np.stack([LAND, LAND[::-1], 1e3 * LAND], axis=-1)

    def everything(values):
        each = np.moveaxis(values, -1, 0)
        return [(peaks(one), flow(one), analyses.diagrams(one)) for one in each]

    options = {"rel": 1e-2, "keep": ["flow", "persistence"]}
    assert_same(everything, components, independent=(3,), **options)
    # Otherwise it is the first axis that counts fields.
    with pytest.warns(lopc.OrderWarning):
        assert everything(through_strict(components, **options)) != everything(components)
