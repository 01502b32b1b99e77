//! The counts and sums of a comparison so far.

use crate::critical::{ByType, Classifier, PointType};
use crate::exact::{LargestError, LargestShare};
use crate::link::Link;
use crate::value::{UnitScale, Value, ValueRange};

#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub valid_points: u64,
    pub compared_points: u64,
    pub missing_mismatches: u64,
    pub largest_error: LargestError,
    pub largest_share: LargestShare,
    /// In units of the range.
    pub squared_errors: f64,
    pub ssim_sum: f64,
    pub ssim_windows: u64,
    pub order_flips: u64,
    pub false_positives: u64,
    pub false_negatives: u64,
    pub false_types: u64,
    pub changed_signs: u64,
    pub outside_range: u64,
    /// Points that held an end of the range and changed.
    pub moved_ends: u64,
    pub decoded_range: ValueRange,
    point_types: [[u64; PointType::Regular as usize + 1]; 2],
}

impl Tally {
    /// Takes in a row's links in the (original, decoded) field.
    pub fn add_links(
        &mut self,
        classifier: &Classifier,
        [z, y, first_x]: [usize; 3],
        links: &[Vec<Link>; 2],
    ) {
        for (x, (&original, &decoded)) in (first_x..).zip(links[0].iter().zip(&links[1])) {
            let before = classifier.classify(original, [z, y, x]);
            let mut after = before;
            if decoded != original {
                after = classifier.classify(decoded, [z, y, x]);
                self.order_flips += u64::from(original.flips(decoded));
                match (before, after) {
                    _ if before == after => {}
                    (PointType::Regular, _) => self.false_positives += 1,
                    (_, PointType::Regular) => self.false_negatives += 1,
                    _ => self.false_types += 1,
                }
            }
            self.point_types[0][before as usize] += 1;
            self.point_types[1][after as usize] += 1;
        }
    }

    /// Takes in a row's (original, decoded) values. `same_bits` is asked about the missing ones.
    pub fn add_values<T: Value>(
        &mut self,
        [originals, decodeds]: [&[f64]; 2],
        same_bits: impl Fn(usize) -> bool,
        range: ValueRange,
    ) {
        let scale = UnitScale::new(range);
        let sign = |value: f64| (value > 0.0, value < 0.0);
        let is_normal = |value: f64| value.abs() >= T::LEAST_NORMAL;
        for (x, (&original, &decoded)) in originals.iter().zip(decodeds).enumerate() {
            self.valid_points += u64::from(!original.is_nan());
            if original.is_nan() || decoded.is_nan() {
                self.missing_mismatches += u64::from(!same_bits(x));
                continue;
            }
            self.compared_points += 1;
            self.largest_error.include(original, decoded);
            self.largest_share.include(original, decoded);
            self.squared_errors += scale.difference(original, decoded).powi(2);
            let sinks = is_normal(original) & !is_normal(decoded);
            self.changed_signs += u64::from((sign(original) != sign(decoded)) | sinks);
            self.outside_range += u64::from(!range.contains(decoded));
            self.moved_ends += u64::from(range.ends_at(original) & (original != decoded));
            self.decoded_range.include(decoded);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.valid_points += other.valid_points;
        self.compared_points += other.compared_points;
        self.missing_mismatches += other.missing_mismatches;
        self.largest_error.merge(other.largest_error);
        self.largest_share.merge(other.largest_share);
        self.squared_errors += other.squared_errors;
        self.ssim_sum += other.ssim_sum;
        self.ssim_windows += other.ssim_windows;
        self.order_flips += other.order_flips;
        self.false_positives += other.false_positives;
        self.false_negatives += other.false_negatives;
        self.false_types += other.false_types;
        self.changed_signs += other.changed_signs;
        self.outside_range += other.outside_range;
        self.moved_ends += other.moved_ends;
        self.decoded_range.merge(other.decoded_range);
        for (count, more) in
            self.point_types.as_flattened_mut().iter_mut().zip(other.point_types.as_flattened())
        {
            *count += more;
        }
    }

    /// How many each of the (original, decoded) field has.
    pub fn critical_points(&self) -> [ByType<u64>; 2] {
        self.point_types.map(|counts| {
            let mut by_type = ByType::default();
            by_type.each_mut().into_iter().zip(counts).for_each(|(slot, count)| *slot = count);
            by_type
        })
    }
}
