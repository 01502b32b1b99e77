//! Streams and rounded fields of every kind of value, and their sizes.

use lopc::{Bound, Codec, DecodeOptions, Device, Keep, Options};
use test_fields::{Sample, hard_cases, real_fields};

use crate::cases::{Dice, Drawn, Real};
use crate::{assert_kept, bits, decode};

/// Returns the stream's length.
fn round_trip<T: Real>(values: &[T], shape: &[usize], options: &Options, what: &str) -> usize {
    let stream = lopc::compress(values, shape, options).unwrap();
    assert!(stream.len() <= lopc::max_compressed_size::<T>(shape, options).unwrap());
    let info = lopc::info(&stream).unwrap();
    assert_kept(values, &decode(&stream), &info, what);
    if !info.exact_extremes {
        assert_kept(values, &lopc::round(values, shape, options).unwrap(), &info, what);
    }
    stream.len()
}

fn drawn_fields<T: Real>(seeds: std::ops::Range<usize>) {
    for seed in seeds {
        let dice = &mut Dice::new(seed);
        let field = if seed % 4 == 0 { Drawn::<T>::tiled(dice) } else { Drawn::tiny(dice) };
        let options = field.options().exact_extremes(dice.one_in(5));
        round_trip(&field.values, &field.shape, &options, &format!("seed {seed}"));
    }
}

#[test]
fn drawn_fields_keep_the_guarantee_in_f32() {
    drawn_fields::<f32>(0..1600);
}

#[test]
fn drawn_fields_keep_the_guarantee_in_f64() {
    drawn_fields::<f64>(1600..3200);
}

fn strict(bound: test_fields::Bound, fill: Option<f64>) -> Options {
    let bound = match bound {
        test_fields::Bound::Abs(bound) => Bound::Abs(bound),
        test_fields::Bound::Noa(bound) => Bound::Noa(bound),
    };
    Options::new(bound).codec(Codec::Strict).device(Device::Cpu).fills(fill.as_slice())
}

fn hard_fields<T: Real + Sample>() {
    for case in hard_cases::<T>() {
        round_trip(&case.values, &case.shape, &strict(case.bound, case.fill), &case.name);
    }
}

#[test]
fn hard_fields_keep_the_guarantee() {
    hard_fields::<f32>();
    hard_fields::<f64>();
}

#[test]
fn a_bound_of_zero_keeps_every_bit() {
    for seed in 0..60 {
        let field = Drawn::<f64>::tiled(&mut Dice::new(seed));
        let stream =
            lopc::compress(&field.values, &field.shape, &Options::new(Bound::Rel(0.0))).unwrap();
        assert_eq!(bits(&decode::<f64>(&stream)), bits(&field.values), "seed {seed}");
    }
}

#[test]
fn constant_fields_and_plateaus_take_next_to_nothing() {
    let (shape, options) = ([40, 40, 40], strict(test_fields::Bound::Abs(0.01), None));
    let bits_a_point = |value: &dyn Fn(usize) -> f64| {
        let values: Vec<_> = (0..64_000).map(value).collect();
        round_trip(&values, &shape, &options, "plateaus") as f64 / 8000.0
    };
    assert!(bits_a_point(&|_| f64::NAN) < 0.1);
    assert!(bits_a_point(&|point| if point % 3 == 0 { -0.0 } else { 0.0 }) < 0.1);
    assert!(bits_a_point(&|point| [0.1, 0.7, 0.3, 1.9, 0.2][point / 1600 / 3 % 5]) < 2.0);
}

#[test]
fn threads_change_no_byte_and_a_box_decodes_as_in_the_whole() {
    let shape = [45, 50, 70];
    let values: Vec<f32> = test_fields::waves(&shape).into_iter().map(|wave| wave as f32).collect();
    let options = Options::new(Bound::Noa(1e-3)).keep(&[Keep::Persistence]).device(Device::Cpu);
    let stream = lopc::compress(&values, &shape, &options.clone().threads(1)).unwrap();
    assert_eq!(lopc::compress(&values, &shape, &options.threads(3)).unwrap(), stream);
    let (whole, region) = (decode::<f32>(&stream), [13..31, 49..50, 15..66]);
    let part = lopc::decompress_region(&stream, &region, &DecodeOptions::new()).unwrap();
    let expected =
        region[0].clone().flat_map(|plane| &whole[(plane * 50 + 49) * 70..][region[2].clone()]);
    assert!(part.values.into_vec::<f32>().unwrap().iter().eq(expected));
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn real_fields_keep_the_guarantee_in_fewer_bytes_than_the_papers() {
    let (mut logs, mut count) = ([0.0; 2], 0.0);
    for field in real_fields() {
        for (log, noa) in logs.iter_mut().zip([1e-2, 1e-4]) {
            let bound = test_fields::Bound::Noa(noa);
            let length = if field.is_double {
                let case = field.case::<f64>(bound);
                round_trip(&case.values, &case.shape, &strict(bound, case.fill), &case.name)
            } else {
                let case = field.case::<f32>(bound);
                round_trip(&case.values, &case.shape, &strict(bound, case.fill), &case.name)
            };
            if let Some(paper) = field.paper_bytes(noa) {
                *log += (paper as f64 / length as f64).ln();
                count += 0.5;
            }
        }
    }
    let gains = logs.map(|log| (log / count).exp());
    assert!(count == 0.0 || gains[0] >= 1.15 && gains[1] >= 1.35, "{gains:?}");
}
