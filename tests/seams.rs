//! Blocks that are compressed apart, with seams, keep the guarantee as one field.

mod common;

use common::{Number, assert_guarantee, assert_guarantee_with, compress, decode, on_cpu, options};
use lopc::Codec;
use proptest::prelude::*;
use test_fields::{Bound, Case, hard_cases, noise, random_case, real_fields, seeded, waves};

fn coordinates(shape: &[usize], mut point: usize) -> Vec<usize> {
    let mut at = vec![0; shape.len()];
    for (at, length) in at.iter_mut().zip(shape).rev() {
        (*at, point) = (point % length, point / length);
    }
    at
}

/// Cuts each axis before the given coordinates, and passes each block through the codec.
fn in_blocks<T: Number>(case: &Case<T>, cuts: &[Vec<usize>], with_seams: bool) -> Vec<T> {
    let seams: Vec<usize> =
        (0..cuts.len()).filter(|&axis| with_seams && !cuts[axis].is_empty()).collect();
    let mut blocks = std::collections::BTreeMap::<_, Vec<usize>>::new();
    for point in 0..case.values.len() {
        let at = coordinates(&case.shape, point);
        let block =
            at.iter().zip(cuts).map(|(at, cuts)| cuts.iter().filter(|&cut| cut <= at).count());
        blocks.entry(block.collect::<Vec<_>>()).or_default().push(point);
    }
    let mut whole = case.values.clone();
    for points in blocks.into_values() {
        let [first, last] =
            [points[0], points[points.len() - 1]].map(|point| coordinates(&case.shape, point));
        let block = Case {
            name: format!("a block of {case:?}"),
            shape: first.iter().zip(last).map(|(first, last)| last + 1 - first).collect(),
            values: points.iter().map(|&point| case.values[point]).collect(),
            ..*case
        };
        let options = options(&block, Codec::Dense).seams(&seams);
        let stream = compress(&block, &options);
        assert!(stream.len() <= lopc::max_compressed_size::<T>(&block.shape, &options).unwrap());
        for (number, (&point, value)) in
            points.iter().zip(decode::<T>(&stream, &on_cpu())).enumerate()
        {
            let at = coordinates(&block.shape, number);
            let is_on_seam =
                seams.iter().any(|&axis| at[axis] == 0 || at[axis] + 1 == block.shape[axis]);
            assert!(!is_on_seam || value.bits() == whole[point].bits(), "{block:?} at {at:?}");
            whole[point] = value;
        }
    }
    whole
}

/// The case under the absolute bound that its own stands for.
fn with_absolute_bound<T: Number>(case: &Case<T>) -> Case<T> {
    let epsilon = lopc::info(&compress(case, &options(case, Codec::Fast))).unwrap().epsilon;
    Case { bound: Bound::Abs(epsilon), ..case.clone() }
}

fn holds_in_uneven_blocks<T: Number>(case: &Case<T>, seed: usize) {
    let case = with_absolute_bound(case);
    let cuts = case.shape.iter().enumerate().map(|(axis, &length)| {
        let draw = |number: usize| noise(64 * seed + 4 * axis + number) as usize;
        let cuts = (0..draw(3) % 3).map(|cut| draw(cut) % length.max(1));
        cuts.filter(|&cut| cut > 0).collect()
    });
    assert_guarantee_with(
        &case,
        &in_blocks(&case, &cuts.collect::<Vec<_>>(), true),
        "blocks",
        true,
    );
}

#[test]
fn hard_cases_hold_in_blocks() {
    for (seed, case) in hard_cases::<f32>().iter().enumerate() {
        holds_in_uneven_blocks(case, seed);
    }
    for (seed, case) in hard_cases::<f64>().iter().enumerate() {
        holds_in_uneven_blocks(case, seed + 1000);
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn random_fields_hold_in_blocks(single in random_case::<f32>(), double in random_case::<f64>(), seed in 0..9999usize) {
        holds_in_uneven_blocks(&single, seed);
        holds_in_uneven_blocks(&double, seed);
    }
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn real_fields_hold_in_blocks() {
    for (seed, field) in real_fields().enumerate() {
        holds_in_uneven_blocks(&field.case::<f32>(Bound::Noa(1e-2)), seed);
    }
}

fn waves_case(shape: &[usize], change: impl Fn(usize, f64) -> f64) -> Case<f32> {
    let values =
        waves(shape).into_iter().enumerate().map(|(point, wave)| change(point, wave) as f32);
    Case {
        name: "waves".into(),
        shape: shape.into(),
        values: values.collect(),
        bound: Bound::Abs(0.05),
        fill: None,
    }
}

#[test]
fn without_seams_blocks_flip_edges() {
    let (case, cuts) =
        (waves_case(&[30, 40, 50], |_, wave| wave), [vec![11], vec![1, 25], vec![33]]);
    let flips = |with_seams| {
        lopc_topology::compare(
            &case.values,
            &in_blocks(&case, &cuts, with_seams),
            &case.shape,
            None,
        )
        .order_flips
    };
    assert!(flips(false) > 0);
    assert_eq!(flips(true), 0);
}

#[test]
fn a_value_just_below_an_exact_zero_is_not_subnormal() {
    let case =
        waves_case(&[20, 20], |point, wave| if point % 20 == 9 { 0.0 } else { wave / 100.0 });
    assert_guarantee(&case, &in_blocks(&case, &[vec![], vec![10]], true), "blocks");
}

#[test]
fn seams_add_at_most_a_bit_and_a_half_to_large_chunks() {
    let shape = [128; 3];
    let jitter = |point| (noise(point) % 100_000) as f64 / 1e5;
    let rough = waves_case(&shape, |point, wave| wave + jitter(point) / 10.0);
    // Nearly all in bin 0, which holds more floats than any other.
    let heavy_tail = waves_case(&shape, |point, wave| (20.0 * (wave - jitter(point)) - 15.0).exp());
    for case in [rough, heavy_tail] {
        let bytes = |seams: &[usize]| {
            compress(&case, &options(&case, Codec::Dense).seams(seams)).len() as f64
        };
        let added = 8.0 * (bytes(&[0, 1, 2]) - bytes(&[])) / case.values.len() as f64;
        assert!(added <= 1.5, "{added} bits a point");
    }
}
