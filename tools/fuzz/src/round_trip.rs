//! The guarantee itself.

use lopc::{Codec, Options};
use test_fields::{Bound, Case};

use crate::common::{
    Number, assert_exact_extremes, assert_guarantee_with, bits, compress, decode, in_slabs, on_cpu,
    options,
};
use crate::draw::Draw;
use crate::field;
use crate::isa::with_every_isa;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Fast,
    Dense,
    /// `dense` packs most small fields as `fast`, unless it is made not to.
    Tiles,
    Slabs(u64),
}

/// Any field keeps the guarantee under any options, in the same bytes with every instruction set.
pub fn round_trip(input: &[u8]) {
    let mut draw = Draw(input);
    if draw.flag() { check::<f64>(draw) } else { check::<f32>(draw) }
}

fn check<T: Number>(mut draw: Draw) {
    let slab_points = 27 + u64::from(draw.byte()).pow(2);
    let way = draw.one_of(&[Way::Fast, Way::Dense, Way::Tiles, Way::Slabs(slab_points)]);
    let (choices, seam_bits) = (draw.byte(), draw.maybe(Draw::byte).unwrap_or(0));
    let [is_rewritable, is_exact] = [1, 2].map(|bit| choices & bit != 0);
    let case = field::case::<T>(&mut draw);
    let is_absolute = matches!(case.bound, Bound::Abs(_));
    let may_have_seams = way != Way::Fast && is_absolute;
    let is_seam = |axis: &usize| may_have_seams && seam_bits >> axis & 1 == 1;
    let seams: Vec<_> = (0..case.shape.len()).filter(is_seam).collect();
    let codec = if way == Way::Fast { Codec::Fast } else { Codec::Dense };
    let options = options(&case, codec)
        .seams(&seams)
        .rewritable(is_rewritable && is_absolute)
        .exact_extremes(is_exact);
    let is_tiny = |fill: f64| fill != 0.0 && fill.abs() < 2.0 * T::MIN_POSITIVE;
    if codec == Codec::Dense && case.fill.is_some_and(is_tiny) {
        return assert!(lopc::compress(&case.values, &case.shape, &options).is_err());
    }

    let Some((_, decoded)) = with_every_isa(|| {
        let stream = write(&case, &options, way)?;
        let decoded = bits::<T>(&decode(&stream, &on_cpu()));
        Some((stream, decoded))
    }) else {
        return;
    };
    let decoded: Vec<_> = decoded.into_iter().map(T::with_bits).collect();
    let has_seams = !seams.is_empty() || matches!(way, Way::Slabs(_));
    assert_guarantee_with(&case, &decoded, &format!("{way:?} {options:?}"), has_seams || is_exact);
    // Each slab has its own extremes.
    if is_exact && !matches!(way, Way::Slabs(_)) {
        assert_exact_extremes(&case, &decoded, &format!("{way:?} {options:?}"));
    }
    assert_exact_on(&seams, &case, &decoded);
}

fn write<T: Number>(case: &Case<T>, options: &Options, way: Way) -> Option<Vec<u8>> {
    let stream = match way {
        Way::Fast | Way::Dense => compress(case, options),
        Way::Tiles => lopc::bench::compress_in_tiles(&case.values, &case.shape, options).unwrap(),
        // Hundreds of slabs would only take time.
        Way::Slabs(points) => {
            return in_slabs(case, options, points.max(case.values.len() as u64 / 8));
        }
    };
    assert!(stream.len() <= lopc::max_compressed_size::<T>(&case.shape, options).unwrap());
    Some(stream)
}

fn assert_exact_on<T: Number>(seams: &[usize], case: &Case<T>, decoded: &[T]) {
    for &axis in seams {
        let (length, stride) = (case.shape[axis], case.shape[axis + 1..].iter().product::<usize>());
        for (point, (old, new)) in case.values.iter().zip(decoded).enumerate() {
            let is_on_seam = [0, length - 1].contains(&(point / stride % length));
            assert!(!is_on_seam || old.bits() == new.bits(), "{case:?}: point {point}");
        }
    }
}
