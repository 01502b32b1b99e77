//! Blocks that are compressed apart, with ghost cells or with seams.

use std::ops::Range;

use lopc::bench::interval_ends;
use lopc::{Bound, Codec, Options};

use crate::cases::{Dice, Drawn, Real};
use crate::intervals::mixed;
use crate::{assert_kept, bits, decode, info_of};

/// The indices of a box in a field of this shape, in C order.
fn indices(shape: &[usize], region: &[Range<usize>]) -> Vec<usize> {
    shape.iter().zip(region).fold(vec![0], |points, (&length, range)| {
        points.iter().flat_map(|point| range.clone().map(move |at| point * length + at)).collect()
    })
}

fn assembled<T: Real>(
    field: &Drawn<T>,
    dice: &mut Dice,
    mut work: impl FnMut(&[T], &[usize], Options) -> Vec<T>,
) -> Vec<T> {
    let mut whole = field.values.clone();
    for region in field.regions(dice) {
        let (values, shape, options) = field.block(&region);
        let (points, result) = (indices(&field.shape, &region), work(&values, &shape, options));
        assert_eq!(points.len(), result.len());
        points.into_iter().zip(result).for_each(|(point, value)| whole[point] = value);
    }
    whole
}

#[test]
fn uneven_blocks_with_ghost_cells_keep_all_that_the_whole_field_would() {
    for seed in 0..2060 {
        let dice = &mut Dice::new(seed);
        let field = if seed < 2000 { Drawn::<f32>::tiny(dice) } else { Drawn::tiled(dice) };
        let (info, what) =
            (info_of(&field.values, &field.shape, &field.options()), format!("seed {seed}"));
        let coded = assembled(&field, dice, |values, shape, options| {
            decode(&lopc::compress(values, shape, &options).unwrap())
        });
        assert_kept(&field.values, &coded, &info, &what);
        let choices = &mut Dice::new(seed + 1);
        let ends = assembled(&field, dice, |values, shape, options| {
            mixed(&interval_ends(values, shape, &options).unwrap(), 2, choices)
        });
        assert_kept(&field.values, &ends, &info, &what);
    }
}

#[test]
fn blocks_that_know_the_range_round_as_the_whole_field_does() {
    let (shape, dice) = (vec![21, 34, 40], &mut Dice::new(0));
    let values: Vec<f64> = test_fields::waves(&shape);
    let [least, greatest] =
        [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap());
    let (bound, periodic) = (Bound::Noa(0.01), vec![2]);
    let field = Drawn {
        shape,
        values,
        bound,
        keep: vec![],
        periodic,
        independent: vec![],
        unwrapped: Options::new(bound),
    };
    let whole = lopc::round(&field.values, &field.shape, &field.options()).unwrap();
    let by_block = assembled(&field, dice, |values, shape, options| {
        lopc::round(values, shape, &options.value_range(least, greatest)).unwrap()
    });
    assert_eq!(by_block, whole);
    assert_ne!(whole, field.values);
}

#[test]
fn padding_is_missing_and_leaves_the_ghost_cells_their_say() {
    for seed in 0..300 {
        let dice = &mut Dice::new(seed);
        let field = if seed < 260 { Drawn::<f64>::tiny(dice) } else { Drawn::tiled(dice) };
        let info = info_of(&field.values, &field.shape, &field.options());
        let extra: Vec<_> =
            field.shape.iter().map(|_| dice.pick(&[0, 1, 3, 20 / field.shape.len()])).collect();
        let coded = assembled(&field, dice, |values, shape, options| {
            let interior = options.stored_shape(shape).unwrap();
            let padded: Vec<_> =
                interior.iter().zip(&extra).map(|(length, extra)| length + extra).collect();
            let mut decoded: Vec<f64> =
                decode(&lopc::compress(values, shape, &options.pad_to(&padded)).unwrap());
            let (region, padding) = (
                interior.iter().map(|&length| 0..length).collect::<Vec<_>>(),
                info.fill.unwrap_or(f64::NAN),
            );
            let kept = indices(&padded, &region)
                .into_iter()
                .map(|point| std::mem::replace(&mut decoded[point], padding))
                .collect();
            assert_eq!(bits(&decoded), bits(&vec![padding; decoded.len()]), "seed {seed}");
            kept
        });
        assert_kept(&field.values, &coded, &info, &format!("seed {seed}"));
    }
}

#[test]
fn copies_with_seams_in_other_blocks_keep_the_order_and_the_first_bound() {
    for seed in 0..400 {
        let dice = &mut Dice::new(seed);
        let mut field = if seed < 360 { Drawn::<f32>::tiny(dice) } else { Drawn::tiled(dice) };
        if matches!(field.bound, Bound::Noa(_)) {
            continue;
        }
        field.unwrapped = field.unwrapped.codec(Codec::Strict).seams(&[]).rewritable(true);
        let (first, info) =
            (field.values.clone(), info_of(&field.values, &field.shape, &field.options()));
        let independent: Vec<_> =
            (0..field.shape.len()).filter(|axis| !field.mesh().contains(axis)).collect();
        let options = field.unwrapped.clone().seams(&field.mesh()).independent(&independent);
        field.values = assembled(&field, dice, |values, shape, options| {
            decode(&lopc::compress(values, shape, &options).unwrap())
        });
        for _ in 0..3 {
            for region in field.regions(dice) {
                let (points, shape) = (
                    indices(&field.shape, &region),
                    region.iter().map(Range::len).collect::<Vec<_>>(),
                );
                let block: Vec<_> = points.iter().map(|&point| field.values[point]).collect();
                let copy = mixed(&interval_ends(&block, &shape, &options).unwrap(), 2, dice);
                points.into_iter().zip(copy).for_each(|(point, value)| field.values[point] = value);
            }
            assert_kept(&first, &field.values, &info, &format!("seed {seed}"));
        }
    }
}
