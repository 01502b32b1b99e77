//! Random fields for property tests.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::{Bound, Case, Sample, noise, waves};

/// The same cases in every run, unless `PROPTEST_RNG_SEED` or `PROPTEST_CASES` asks for others.
pub fn seeded(cases: u32) -> Config {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random {
        config.rng_seed = RngSeed::Fixed(1);
    }
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    config
}

/// Up to about 10,000 points of any rank, texture and scale, with bins from one float to all.
pub fn random_case<T: Sample>() -> impl Strategy<Value = Case<T>> {
    let shape = prop_oneof![
        vec(1usize..9000, 1),
        vec(1usize..100, 2),
        vec(1usize..22, 3),
        vec(1usize..7, 4..6)
    ];
    let exponents = T::MIN_POSITIVE.log2() as i32..T::MAX.log2() as i32 - 3;
    let scale = prop_oneof![3 => -20..20, 1 => exponents].prop_map(|log| 2f64.powi(log));
    let tightness = prop_oneof![3 => -8.0..2.0, 2 => -60.0..-8.0].prop_map(f64::exp2);
    (shape, 0..6, scale, tightness, any::<bool>(), 0usize..5, 0usize..1 << 30).prop_map(
        |(shape, texture, scale, tightness, is_abs, gaps, seed)| {
            let draw = |point: usize| noise(seed + point);
            let value = |(point, wave): (usize, f64)| match texture {
                0 => T::near(scale * wave),
                1 => T::near(scale * (wave + (draw(point) % 100) as f64 / 500.0)),
                2 => T::near(scale * (wave * 5.0).round() / 3.0),
                3 => T::near(scale * wave.max(0.0).powi(3)),
                4 => T::near(scale).stepped((wave * 40.0) as i64 + (draw(point) % 3) as i64),
                _ => T::near(scale * (wave * 20.0 - 20.0).exp()),
            };
            let mut values: Vec<T> = waves(&shape).into_iter().enumerate().map(value).collect();
            let fill =
                [None, None, None, Some(-9999.0), Some(values[seed % values.len()].into())][gaps];
            // `dense` refuses the tiniest fills, which `fast` has a test of its own for.
            let fill = fill.filter(|&fill| fill == 0.0 || fill.abs() >= 2.0 * T::MIN_POSITIVE);
            for (point, value) in values.iter_mut().enumerate().filter(|_| gaps >= 2) {
                if draw(point / 5) >> 61 == 0 {
                    *value = T::near(fill.unwrap_or(f64::NAN));
                }
            }
            let bound = if is_abs { Bound::Abs(scale * tightness) } else { Bound::Noa(tightness) };
            Case {
                name: format!("texture {texture}, scale {scale:e}, seed {seed}"),
                shape,
                values,
                bound,
                fill,
            }
        },
    )
}

/// [`random_case`] as stores meet it: of either sign, clipped, padded with zeros of both signs, and
/// with markers that nobody declared.
pub fn random_chunk<T: Sample>() -> impl Strategy<Value = Case<T>> {
    (random_case::<T>(), any::<[bool; 6]>()).prop_map(|(mut case, choices)| {
        let [is_negated, is_clipped, is_padded, has_negative_zeros, has_low, has_high] = choices;
        let (points, sign) = (case.values.len(), if is_negated { -1.0 } else { 1.0 });
        let floor = if is_clipped { case.values[points / 2].into() } else { f64::NAN };
        for (point, value) in case.values.iter_mut().enumerate() {
            let (old, draw) = ((*value).into(), noise(points + point / 3) % 64);
            *value = T::near(match draw {
                _ if is_padded && point % 11 > 8 => 0.0,
                0 if has_negative_zeros => -0.0,
                1 if has_low => -99.0,
                2 if has_high => 1e20,
                _ if old < floor => sign * floor,
                _ => sign * old,
            });
        }
        case.fill = case.fill.map(|fill| sign * fill);
        case.name += &format!(", as a chunk {choices:?}");
        case
    })
}
