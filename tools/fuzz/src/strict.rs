//! The guarantee of `strict` and `round`, under all their options.

use lopc::{Bound, Codec, Device, ErrorKind, Keep, Options, VerifyOptions};
use test_fields::Case;

use crate::common::{Number, bits, decode, on_cpu};
use crate::draw::Draw;
use crate::field;
use crate::isa::with_every_isa;

/// Any field keeps all that its stream promises, and the same when it is rounded, alike with every
/// instruction set. Returns whether the options that were drawn go together.
pub fn strict(input: &[u8]) -> bool {
    let mut draw = Draw(input);
    if draw.flag() { check::<f64>(draw) } else { check::<f32>(draw) }
}

/// What is drawn before the field, which takes the rest of the input. Sets of axes are bits.
struct Choices {
    keep: &'static [Keep],
    is_relative: bool,
    is_rewritable: bool,
    has_exact_extremes: bool,
    periodic: u8,
    independent: u8,
    seams: u8,
    /// The axes with ghost cells before the interior, and those with some after it.
    ghosts: [u8; 2],
    /// The points whose values are further markers.
    markers: Vec<u8>,
    /// The points whose values end the valid range.
    valid_range: Option<[u8; 2]>,
}

impl Choices {
    fn draw(draw: &mut Draw) -> Self {
        let axes = |draw: &mut Draw| if draw.below(3) == 1 { draw.byte() } else { 0 };
        Self {
            keep: draw.one_of(&[
                &[][..],
                &[Keep::Flow],
                &[Keep::Persistence],
                &[Keep::Flow, Keep::Persistence],
            ]),
            is_relative: draw.below(4) == 1,
            is_rewritable: draw.below(4) == 1,
            has_exact_extremes: draw.below(4) == 1,
            periodic: axes(draw),
            independent: axes(draw),
            seams: axes(draw),
            ghosts: [axes(draw), axes(draw)],
            markers: (0..draw.below(3)).map(|_| draw.byte()).collect(),
            valid_range: (draw.below(4) == 1).then(|| [draw.byte(), draw.byte()]),
        }
    }

    /// The ghost cells that fit.
    fn ghost_cells(&self, shape: &[usize]) -> Vec<(usize, usize)> {
        let width = if self.keep.contains(&Keep::Flow) { 2 } else { 1 };
        let cells = shape.iter().enumerate().map(|(axis, &length)| {
            let [before, after] =
                self.ghosts.map(|set| width * usize::from((set & !self.independent) >> axis & 1));
            if before + after < length { (before, after) } else { (0, 0) }
        });
        cells.collect()
    }

    fn options<T: Number>(&self, case: &Case<T>) -> Options {
        let axes =
            |set: u8| (0..case.shape.len()).filter(|axis| set >> axis & 1 == 1).collect::<Vec<_>>();
        let value_at = |point: u8| {
            case.values
                .get(usize::from(point))
                .map(|&value| value.into())
                .filter(|value: &f64| !value.is_nan())
        };
        let bound = match case.bound {
            test_fields::Bound::Abs(size) if self.is_relative => Bound::Rel(size),
            test_fields::Bound::Abs(size) => Bound::Abs(size),
            test_fields::Bound::Noa(size) => Bound::Noa(size),
        };
        let is_fixed = !matches!(bound, Bound::Noa(_));
        let fills: Vec<_> = case
            .fill
            .into_iter()
            .chain(self.markers.iter().copied().filter_map(value_at))
            .collect();
        let options = Options::new(bound)
            .codec(Codec::Strict)
            .device(Device::Cpu)
            .keep(self.keep)
            .fills(&fills)
            .periodic(&axes(self.periodic & !self.independent))
            .independent(&axes(self.independent))
            .seams(&axes(if is_fixed { self.seams } else { 0 }))
            .ghost_cells(&self.ghost_cells(&case.shape))
            .rewritable(self.is_rewritable && is_fixed)
            .exact_extremes(self.has_exact_extremes);
        match self.valid_range.map(|points| points.map(value_at)) {
            Some([Some(a), Some(b)]) => options.valid_range(a.min(b), a.max(b)),
            _ => options,
        }
    }
}

fn check<T: Number>(mut draw: Draw) -> bool {
    let choices = Choices::draw(&mut draw);
    let case = field::case::<T>(&mut draw);
    let (values, shape, options) = (&case.values, &case.shape, choices.options(&case));
    // The one option that `round` does not take.
    let for_round = options.clone().exact_extremes(false);
    let outcome = with_every_isa(|| {
        let stream = lopc::compress(values, shape, &options).map_err(|error| error.kind())?;
        let decoded = bits::<T>(&decode(&stream, &on_cpu()));
        Ok((stream, decoded, bits(&lopc::round(values, shape, &for_round).unwrap())))
    });
    let (stream, decoded, rounded) = match outcome {
        Ok(results) => results,
        Err::<_, ErrorKind>(kind) => {
            assert_eq!(kind, ErrorKind::InvalidArgument, "{options:?} {case:?}");
            return false;
        }
    };
    assert!(stream.len() <= lopc::max_compressed_size::<T>(shape, &options).unwrap());

    let like_round = lopc::compress(values, shape, &for_round).unwrap();
    for (way, result, stream) in [("strict", decoded, stream), ("round", rounded, like_round)] {
        let promised = VerifyOptions::for_stream(&lopc::info(&stream).unwrap())
            .ghost_cells(&choices.ghost_cells(shape));
        let result: Vec<_> = result.into_iter().map(T::with_bits).collect();
        let report = lopc::verify(values, &result, shape, &promised).unwrap();
        assert_eq!(promised.broken(&report), [], "{way} {options:?} {case:?} gives {result:?}");
    }
    true
}
