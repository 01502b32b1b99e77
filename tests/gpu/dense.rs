//! Parity on the paths that only the `dense` codec has. Rewritable bins and seams also keep a small
//! field from being packed as `fast`, so these cases reach the tiles.

use std::cell::RefCell;

use lopc::Codec;
use lopc_format::dense::edges::{self, EDGES, Links, SHORT_EDGES};
use lopc_format::dense::tile::{Tiling, tap};
use lopc_format::mesh::Grid;
use lopc_gpu_check::{Bench, Number, made, on_cpu, options};
use proptest::test_runner::TestRunner;
use ptx_emulator_control::set_seed;
use test_fields::Bound::{Abs, Noa};
use test_fields::{Case, Sample, hard_cases, noise, random_case, seeded};

use crate::crafted;

/// Every other case with an absolute bound gets seams, on axes drawn at random.
fn agree_in_tiles<T: Number>(bench: &mut Bench, cases: impl IntoIterator<Item = Case<T>>) {
    for (number, case) in cases.into_iter().enumerate() {
        set_seed(noise(number));
        let has_seams = number % 2 == 0 && matches!(case.bound, Abs(_));
        let is_named = |&axis: &usize| has_seams && !noise(64 * number + axis).is_multiple_of(3);
        let seams: Vec<usize> = (0..case.shape.len()).filter(is_named).collect();
        let case = case.with_bound(Abs(lopc::info(&on_cpu(&case, Codec::Fast)).unwrap().epsilon));
        let options = options(&case, Codec::Dense).seams(&seams).rewritable(seams.is_empty());
        bench.assert_parity_with(&case, &options);
    }
}

#[test]
fn devices_agree_on_hard_cases_in_single_precision() {
    agree_in_tiles(&mut Bench::default(), hard_cases::<f32>());
}

#[test]
fn devices_agree_on_hard_cases_in_double_precision() {
    agree_in_tiles(&mut Bench::default(), hard_cases::<f64>());
}

#[test]
fn devices_agree_on_random_fields() {
    let bench = RefCell::new(Bench::default());
    let cases = (random_case::<f32>(), random_case::<f64>());
    let outcome = TestRunner::new(seeded(60)).run(&cases, |(single, double)| {
        agree_in_tiles(&mut bench.borrow_mut(), [single]);
        agree_in_tiles(&mut bench.borrow_mut(), [double]);
        Ok(())
    });
    outcome.unwrap();
}

/// Of its two tiles the first has 32 times the points, all of them exact noise.
#[test]
fn devices_agree_on_a_tile_whose_code_words_overflow_the_scratch_memory() {
    let case = made(&[2, 200, 33], Abs(0.5), |point, _| (noise(point) % 99_999) as f32 / 9e3);
    let options = options(&case, Codec::Dense).seams(&[0]);
    let stream = lopc::compress(&case.values, &case.shape, &options).unwrap();
    let stream = lopc_format::stream::Stream::read(&stream).unwrap();
    let tile = stream.chunks().nth(1).unwrap().open().unwrap();
    let raw_words = u32::from_le_bytes(tile[..4].try_into().unwrap()) as usize;
    let code_bits = 8 * tile.len() - 32 * (1 + raw_words + 32);
    assert!(code_bits > 12 * case.values.len() / 2, "{code_bits} bits fit");
    Bench::default().assert_parity_with(&case, &options);
}

#[test]
fn devices_agree_however_tiles_cut_the_field() {
    fn cases<T: Number>(bound: f64) -> impl Iterator<Item = Case<T>> {
        let shapes: [&[usize]; 7] = [
            &[66_000],
            &[2049, 33],
            &[33, 65, 34],
            &[9, 5, 6, 7],
            &[3, 1100],
            &[2, 3, 700],
            &[65, 2, 2],
        ];
        let rough = |point: usize, wave: f64| match point % 97 {
            0 => T::with_bits(!(noise(point / 500) % 16)),
            1 | 2 => T::near(f64::NAN),
            _ => T::near(wave + (noise(point) % 99) as f64 / 2e3),
        };
        shapes.into_iter().map(move |shape| made(shape, Abs(bound), rough))
    }
    agree_in_tiles(&mut Bench::default(), cases::<f32>(0.03));
    agree_in_tiles(&mut Bench::default(), cases::<f64>(1e-13).skip(1));
}

#[test]
fn a_short_buffer_is_told_the_length_of_the_shorter_packing() {
    let mut bench = Bench::default();
    // The first is packed as `fast`, and the second is not.
    for shape in [&[30][..], &[60, 70]] {
        let case = made(shape, Noa(0.1), |_, wave| f32::near(wave));
        let (options, values) =
            (options(&case, Codec::Dense), lopc_gpu_check::upload(&case.values));
        let length = lopc::compress(&case.values, shape, &options).unwrap().len();
        let mut compress = |room| {
            let mut out = lopc_gpu_check::unwritten(room);
            bench.compressor.compress(&values, shape, &options, &mut out, &bench.stream)
        };
        assert_eq!(compress(length).unwrap(), length);
        let message = compress(length - 4).unwrap_err().to_string();
        assert!(message.contains(&length.to_string()), "{message}");
    }
}

/// A field in one bin, whose coded edges point anywhere.
fn tangle(shape: &[usize], seed: usize) -> Vec<u8> {
    let mut drawn = 1000 * seed..;
    directed(shape, |_| true, |_, _| noise(drawn.next().unwrap()).is_multiple_of(2))
}

/// A field whose valid points are in one bin. `is_above` says of each coded edge whether its owner
/// is above its far end.
fn directed(
    shape: &[usize],
    is_valid: impl Fn(usize) -> bool,
    mut is_above: impl FnMut(usize, usize) -> bool,
) -> Vec<u8> {
    let grid = Grid::new(&shape.iter().map(|&length| length as u64).collect::<Vec<_>>()).unwrap();
    let (tiling, all) = (Tiling::new(grid), Links { level: (1 << EDGES) - 1, above: 0, slope: 0 });
    let tile = tiling.tile(0);
    let far_end =
        |index: usize, edge| if edge == 0 { index + 1 } else { index - grid.stride(edge) as usize };
    let of_point = |index: u32| {
        let (links, index) = (all.within(grid.neighbours(grid.coordinates(index))), index as usize);
        let is_level = |&edge: &usize| {
            links.level >> edge & 1 != 0 && is_valid(index) && is_valid(far_end(index, edge))
        };
        Links { level: (0..EDGES).filter(is_level).map(|edge| 1 << edge).sum(), ..links }
    };
    let mut links: Vec<Links> = (0..grid.points).map(of_point).collect();
    let mut open: Vec<u8> = links.iter().map(|links| links.level).collect();
    let (mut tokens, mut directions) = (Vec::new(), Vec::new());
    for step in 0..tile.steps() {
        let places = (0..tile.lanes).map(|lane| tile.place(step, lane));
        let points = places.filter_map(|place| Some((place, tile.index(place)? as usize)));
        let token = |index| if is_valid(index) { crafted::SAME_BIN } else { crafted::MISSING };
        tokens.extend(points.clone().map(|([lane, ..], index)| (lane as usize, token(index))));
        for edge in 0..EDGES {
            for (place, index) in points.clone() {
                if open[index] >> edge & 1 != 0 {
                    let bit = is_above(index, far_end(index, edge));
                    directions.push((place[0] as usize, crafted::above(bit)));
                    links[index].above |= u8::from(bit) << edge;
                }
                let corner = tile.tap_index(place, index as u32, tap(tiling.rank, edge));
                if let Some(corner) = corner.filter(|_| edge < SHORT_EDGES) {
                    let [own, far] =
                        [index, corner as usize].map(|at| (links[at].level, links[at].above));
                    let (rising, falling) = edges::implied_through(edge, own, far);
                    links[index].above |= rising;
                    open[index] &= !(rising | falling);
                }
            }
        }
    }
    crafted::one_tile(shape, [tokens, directions].concat())
}

#[test]
fn directions_that_form_a_cycle_are_an_error() {
    let mut bench = Bench::default();
    assert_eq!(bench.judge::<f32>(&crafted::ring(false), 9, "a path"), None);
    let cycle = bench.judge::<f32>(&crafted::ring(true), 9, "a ring").unwrap();
    // The solver drops the edges that a triangle decides, which must hide no cycle.
    for shape in [&[2, 2, 2][..], &[2, 3, 3], &[5, 5]] {
        let judge = |seed| {
            let what = format!("{shape:?}, seed {seed}");
            bench.judge::<f32>(&tangle(shape, seed), shape.iter().product(), &what)
        };
        let errors: Vec<String> = (0..40).filter_map(judge).collect();
        assert!((1..40).contains(&errors.len()), "{shape:?}: {} cycles", errors.len());
        assert!(errors.iter().all(|error| *error == cycle), "{errors:?}");
    }
}

/// The chain of 11,000 points takes each pass of the solver two launches.
#[test]
fn a_cycle_is_found_beside_a_chain_that_is_put_off() {
    const COLUMNS: usize = 32;
    const RING: [usize; 6] = [1, 2, COLUMNS + 2, 2 * COLUMNS + 1, 2 * COLUMNS, COLUMNS];
    let (mut bench, shape) = (Bench::default(), [700, COLUMNS]);
    let height = |point: usize| {
        let (y, x) = ((point / COLUMNS).checked_sub(4)?, point % COLUMNS);
        let along = if y % 4 < 2 { x } else { COLUMNS - 1 - x };
        (y % 2 == 0 || along == COLUMNS - 1).then_some(y * COLUMNS + along)
    };
    let on_ring = |point| RING.iter().position(|&at| at == point);
    let errors = [false, true].map(|is_cycle| {
        let is_above = |point, far| match (on_ring(point), on_ring(far)) {
            (Some(own), Some(far)) if is_cycle => own == (far + 1) % RING.len(),
            (Some(own), Some(far)) => own > far,
            _ => height(point) > height(far),
        };
        let stream = directed(&shape, |point| on_ring(point).or(height(point)).is_some(), is_above);
        bench.judge::<f32>(&stream, shape.iter().product(), "a chain and a ring")
    });
    assert_eq!(errors, [None, bench.judge::<f32>(&crafted::ring(true), 9, "a ring")]);
}
