//! `strict` on both devices, with every option.

use lopc_format::checksum::checksum;
use lopc_format::header::Header;
use lopc_format::stream::chunks_offset;
use lopc_gpu_check::{Bench, Number, assert_same, decoded_on_cpu};
use test_fields::{Bound, Case};

use crate::cases::{Dice, Drawn, Real};

fn assert_parity<T: Number>(
    bench: &mut Bench,
    values: Vec<T>,
    shape: Vec<usize>,
    options: &lopc::Options,
    what: &str,
) {
    let expected = lopc::compress(&values, &shape, options).unwrap();
    let points = options.stored_shape(&shape).unwrap().iter().product();
    let case = Case { name: what.into(), shape, values, bound: Bound::Abs(0.0), fill: None };
    let stream =
        bench.compress_with(&case, options).unwrap_or_else(|error| panic!("{what}: {error}"));
    assert_same(&stream, &expected, &format!("the stream of {what}, {:?} {options:?}", case.shape));
    let decoded: Vec<T> =
        bench.decompress(&stream, points).unwrap_or_else(|error| panic!("{what}: {error}"));
    assert_same(
        &decoded,
        &decoded_on_cpu(&stream, points).unwrap(),
        &format!("the values of {what}"),
    );
}

fn drawn_fields<T: Number + Real>(seeds: std::ops::Range<usize>) {
    let bench = &mut Bench::default();
    for seed in seeds {
        let dice = &mut Dice::new(seed);
        let field = if seed % 3 == 0 { Drawn::<T>::tiny(dice) } else { Drawn::tiled(dice) };
        let (values, shape, mut options) = if dice.one_in(3) {
            let regions = field.regions(dice);
            field.block(&regions[dice.below(regions.len())])
        } else {
            (field.values.clone(), field.shape.clone(), field.options())
        };
        if dice.one_in(6) {
            let padded: Vec<_> = options
                .stored_shape(&shape)
                .unwrap()
                .iter()
                .map(|length| length + dice.below(4))
                .collect();
            options = options.pad_to(&padded);
        }
        assert_parity(
            bench,
            values,
            shape,
            &options.exact_extremes(dice.one_in(4)),
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn drawn_fields_give_the_same_bytes_in_f32() {
    drawn_fields::<f32>(0..210);
}

#[test]
fn drawn_fields_give_the_same_bytes_in_f64() {
    drawn_fields::<f64>(210..420);
}

/// A chunk with a bit changed and the right checksum is refused by both, or decodes to the same bits.
#[test]
fn crafted_tiles_are_judged_alike() {
    let (bench, mut refused, attempts) = (&mut Bench::default(), 0, 300);
    for seed in 0..attempts {
        let dice = &mut Dice::new(seed);
        let values = Drawn::<f32>::tiled(dice).values[..700].to_vec();
        let options = lopc::Options::new(lopc::Bound::Rel(0.01)).device(lopc::Device::Cpu);
        let mut stream =
            lopc::compress(&values, dice.pick(&[&[7, 10, 10][..], &[20, 35], &[700]]), &options)
                .unwrap();
        let start = chunks_offset(&Header::read(&stream).unwrap()) as usize;
        let reach = dice.pick(&[8, 20, usize::MAX]).min(stream.len() - start);
        stream[start + dice.below(reach)] ^= 1 << dice.below(8);
        let sum = checksum(0, &stream[start..]);
        stream[start - 4..start].copy_from_slice(&sum.to_le_bytes());
        match (bench.decompress::<f32>(&stream, 700), decoded_on_cpu::<f32>(&stream, 700)) {
            (Ok(gpu), Ok(cpu)) => assert_same(&gpu, &cpu, &format!("seed {seed}")),
            (Err(gpu), Err(cpu)) if gpu.kind() == cpu.kind() => refused += 1,
            (gpu, cpu) => {
                panic!("seed {seed}: the GPU says {:?}, the CPU {:?}", gpu.err(), cpu.err())
            }
        }
    }
    assert!(refused > attempts / 10 && refused < attempts, "{refused}");
}
