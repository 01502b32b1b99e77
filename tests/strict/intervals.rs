//! Any choice from the intervals keeps the guarantee, and not only the one that a coder makes.

use lopc::bench::interval_ends;
use lopc::{Bound, Keep, Options};

use crate::cases::{Dice, Drawn, Real};
use crate::{assert_kept, bits, info_of};

/// Each point at one end of its interval: all low, all high, or each as the dice say.
pub fn mixed<T: Real>(ends: &[Vec<T>; 2], round: usize, dice: &mut Dice) -> Vec<T> {
    (0..ends[0].len())
        .map(|point| ends[if round < 2 { round } else { dice.below(2) }][point])
        .collect()
}

fn judge_ends<T: Real>(seeds: std::ops::Range<usize>) {
    let mut moved = 0;
    for seed in seeds.clone() {
        let dice = &mut Dice::new(seed);
        let field = Drawn::<T>::tiny(dice);
        let (values, shape, options) = (&field.values, &field.shape, &field.options());
        let (ends, info) =
            (interval_ends(values, shape, options).unwrap(), info_of(values, shape, options));
        for round in 0..5 {
            assert_kept(values, &mixed(&ends, round, dice), &info, &format!("seed {seed}"));
        }
        moved += usize::from(bits(&ends[0]) != bits(&ends[1]));
    }
    assert!(2 * moved > seeds.len(), "only {moved} fields have any room");
}

#[test]
fn the_ends_of_the_intervals_keep_the_guarantee_in_f32() {
    judge_ends::<f32>(0..4000);
}

#[test]
fn the_ends_of_the_intervals_keep_the_guarantee_in_f64() {
    judge_ends::<f64>(4000..6000);
}

fn interval_of(value: f32, values: &[f32], shape: &[usize], options: &Options) -> [f32; 2] {
    let point = values.iter().position(|&other| other == value).unwrap();
    interval_ends(values, shape, options).unwrap().map(|ends| ends[point])
}

#[test]
fn points_that_are_critical_in_only_one_sense_are_exact() {
    let loose = || Options::new(Bound::Abs(0.5)).codec(lopc::Codec::Strict);
    let cases: [(f32, &[f32], &[usize], Options); 4] = [
        (7.0, &[1., 8., 4., 5., 7., 2., 3., 6.], &[2, 2, 2], loose()),
        (10.0, &[9., 8., 6., 2., 11., 7., 12., 10., 1., 5., 4., 3.], &[2, 2, 3], loose()),
        (5.0, &[6., 1., 5., 2., 1e35, 3.], &[3, 2], loose().fill(1e35)),
        (2.0, &[2., 3., 1.], &[3], loose().periodic(&[0])),
    ];
    for (value, values, shape, options) in cases {
        assert_ne!(interval_of(value, values, shape, &options), [value; 2]);
        assert_eq!(
            interval_of(value, values, shape, &options.keep(&[Keep::Persistence])),
            [value; 2]
        );
    }
}

#[test]
fn intervals_stop_at_the_range_the_least_normal_float_and_the_integer_mean() {
    let abs = |bound| Options::new(Bound::Abs(bound));
    let with_ghost =
        interval_ends(&[0f32, 4., 9., 3.], &[4], &abs(2.0).ghost_cells(&[(1, 0)])).unwrap();
    assert_eq!(with_ghost.map(|ends| ends[0]), [3f32.next_up(), 6.0]);

    let across_zero = [-1.0, -0.001, 0.001, 1.0];
    assert_eq!(interval_of(0.001, &across_zero, &[4], &abs(0.01))[0], f32::MIN_POSITIVE);
    assert_eq!(interval_of(-0.001, &across_zero, &[4], &abs(0.01))[1], -f32::MIN_POSITIVE);

    let huge = [1e38, 2e38, 3e38, 3.2e38];
    let fence = f32::from_bits((2e38f32.to_bits() + 3e38f32.to_bits()) / 2);
    assert_eq!(interval_of(2e38, &huge, &[4], &abs(1e39))[1], fence);
    assert_eq!(interval_of(3e38, &huge, &[4], &abs(1e39))[0], fence.next_up());

    let adjacent = [0.5, 1.0, 1f32.next_up(), 2.0];
    assert_eq!(interval_of(1.0, &adjacent, &[4], &abs(0.1))[1], 1.0);
    assert_eq!(interval_of(1f32.next_up(), &adjacent, &[4], &abs(0.1))[0], 1f32.next_up());
}
