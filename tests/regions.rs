//! A box of a stream has the values that the whole field has there, and needs only its own chunks.

mod common;

use std::ops::Range;

use common::{CODECS, Number, bits, compress, decode, in_slabs, on_cpu, options};
use lopc::{Codec, ErrorKind, decompress_region, decompress_region_into};
use test_fields::{Bound, Case, waves};

fn case<T: Number>(shape: &[usize]) -> Case<T> {
    let (name, values) = ("waves".into(), waves(shape).into_iter().map(T::near).collect());
    Case { name, shape: shape.into(), values, bound: Bound::Abs(0.05), fill: None }
}

fn cut<T: Copy>(field: &[T], shape: &[usize], region: &[Range<usize>]) -> Vec<T> {
    let is_inside = |mut index: usize| {
        shape.iter().zip(region).rev().all(|(length, range)| {
            let place = index % length;
            index /= length;
            range.contains(&place)
        })
    };
    (0..field.len()).filter(|&index| is_inside(index)).map(|index| field[index]).collect()
}

/// Along each axis a box is whole, one point thick, empty, at an end or in the middle.
fn boxes(shape: &[usize]) -> impl Iterator<Item = Vec<Range<usize>>> {
    (0..24usize).map(move |seed| {
        let range = |(axis, &length): (usize, &usize)| match (seed + axis * (seed / 6)) % 6 {
            0 => 0..length,
            1 => length / 2..length.min(length / 2 + 1),
            2 => 0..length.div_ceil(3),
            3 => length * 2 / 3..length,
            4 if seed == 4 => length..length,
            _ => length / 5..length - length / 7,
        };
        shape.iter().enumerate().map(range).collect()
    })
}

fn boxes_match<T: Number>() {
    let shapes: [&[usize]; 9] = [
        &[],
        &[0, 5],
        &[40_000],
        &[150, 203],
        &[37, 41, 45],
        &[70, 1, 3, 66],
        &[90, 70, 2],
        &[3, 20, 35, 18],
        &[2, 3, 9, 10, 11],
    ];
    for shape in shapes {
        let case = case::<T>(shape);
        let pieces = CODECS.iter().map(|&codec| compress(&case, &options(&case, codec)));
        let slabs = in_slabs(&case, &options(&case, Codec::Dense), 4000);
        for stream in pieces.chain(slabs) {
            let field = decode::<T>(&stream, &on_cpu());
            for (region, threads) in boxes(shape).zip([1, 3].into_iter().cycle()) {
                let part = decompress_region(&stream, &region, &on_cpu().threads(threads)).unwrap();
                assert!(part.shape.iter().copied().eq(region.iter().map(Range::len)));
                let values = part.values.into_vec::<T>().unwrap();
                assert!(bits(&values) == bits(&cut(&field, shape, &region)), "{region:?}");
            }
        }
    }
}

#[test]
fn a_box_has_the_values_of_the_whole_field() {
    boxes_match::<f32>();
    boxes_match::<f64>();
}

#[test]
fn damage_matters_only_to_the_boxes_that_need_those_bytes() {
    let case = case::<f32>(&[100, 70, 70]);
    let pieces = CODECS.iter().filter(|&&codec| codec != Codec::Dense);
    let pieces = pieces.map(|&codec| compress(&case, &options(&case, codec)));
    for mut stream in pieces.chain(in_slabs(&case, &options(&case, Codec::Dense), 50_000)) {
        let (near, far) = ([0..4, 0..4, 0..4], [96..100, 66..70, 66..70]);
        let intact = decompress_region(&stream, &near, &on_cpu()).unwrap();
        let last = stream.len() - 9;
        stream[last] ^= 1;
        assert_eq!(decompress_region(&stream, &near, &on_cpu()).unwrap(), intact);
        let error = decompress_region(&stream, &far, &on_cpu()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::DamagedStream);
    }
}

#[test]
fn no_damage_gives_a_wrong_box() {
    let (case, region) = (case::<f32>(&[40, 20, 12]), [20..24, 3..9, 0..12]);
    for &codec in CODECS {
        let stream = compress(&case, &options(&case, codec));
        let intact = decompress_region(&stream, &region, &on_cpu()).unwrap();
        for place in (0..300).chain((300..stream.len()).step_by(97)) {
            let mut damaged = stream.clone();
            damaged[place] ^= 4;
            let found = decompress_region(&damaged, &region, &on_cpu());
            assert!(found.is_err() || found.unwrap() == intact, "{codec} at {place}");
            assert!(decompress_region(&stream[..place], &region, &on_cpu()).is_err());
        }
    }
}

#[test]
fn wrong_boxes_and_outputs_are_refused() {
    let case = case::<f32>(&[200, 30]);
    for &codec in CODECS {
        let stream = compress(&case, &options(&case, codec));
        let message = |region: &[Range<usize>]| {
            let error = decompress_region(&stream, region, &on_cpu()).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::InvalidArgument);
            error.to_string()
        };
        assert!(message(&[0..1, 0..1, 0..1]).contains("3 ranges"));
        assert!(message(&[0..20, 5..31]).contains("5..31"));
        assert!(message(&[Range { start: 7, end: 6 }, 0..1]).contains("7..6"));

        let region = [0..2, 0..3];
        let short = decompress_region_into(&stream, &region, &mut [0f32; 5], &on_cpu());
        assert_eq!(short.unwrap_err().kind(), ErrorKind::OutputTooSmall);
        let wide = decompress_region_into(&stream, &region, &mut [0f64; 6], &on_cpu());
        assert_eq!(wide.unwrap_err().kind(), ErrorKind::InvalidArgument);

        // The ceiling is for what the call allocates, which for `dense` is the whole field.
        let limited =
            |bytes| decompress_region(&stream, &region, &on_cpu().max_decoded_bytes(bytes));
        assert_eq!(limited(23).unwrap_err().kind(), ErrorKind::LimitExceeded);
        assert_eq!(limited(24).is_ok(), codec != Codec::Dense);
    }
}
