//! The structural similarity index (Wang, Bovik, Sheikh and Simoncelli, 2004) over uniform windows.

use crate::patch::Patch;
use crate::value::UnitScale;

/// The usual stabilisers, for values whose range is 1.
const MEAN_STABILISER: f64 = 0.01 * 0.01;
const VARIANCE_STABILISER: f64 = 0.03 * 0.03;

/// Sums of a, b, a² + b² and ab for one plane of windows; the formula needs nothing else.
#[derive(Default)]
pub(crate) struct Moments {
    sums: [Vec<f64>; 4],
    spare: Vec<f64>,
}

/// The sum and the number of the indices of the windows that are centred in a patch. A window that holds
/// a missing value or leaves the grid sums to NaN and is left out. Both patches are rescaled in place.
pub(crate) fn sum_windows(
    [original, decoded]: &mut [Patch; 2],
    window: [usize; 3],
    scale: UnitScale,
    moments: &mut Moments,
) -> (f64, u64) {
    for patch in [&mut *original, &mut *decoded] {
        patch.values.iter_mut().for_each(|value| *value = scale.apply(*value));
    }
    let [plane, row, _] = original.strides;
    let count = window.iter().product::<usize>() as f64;
    let (per_point, per_sample) = (count.recip(), (count - 1.0).max(1.0).recip());
    let origin = -scale.apply(0.0);

    let (mut total, mut windows) = (0.0, 0);
    for z in 0..original.bounds[0].len() {
        let planes = z * plane..(z + window[0]) * plane;
        moments.sum_planes(&original.values[planes.clone()], &decoded.values[planes], plane);
        moments.slide(window[1], row);
        moments.slide(window[2], 1);
        for y in 0..original.bounds[1].len() {
            let [a, b, squares, products] =
                moments.sums.each_ref().map(|sums| &sums[y * row..][..original.bounds[2].len()]);
            for (((a, b), squares), products) in a.iter().zip(b).zip(squares).zip(products) {
                let variances = (squares - (a * a + b * b) * per_point) * per_sample;
                let covariance = (products - a * b * per_point) * per_sample;
                let (mean_a, mean_b) = (a * per_point + origin, b * per_point + origin);
                let index = (2.0 * mean_a * mean_b + MEAN_STABILISER)
                    * (2.0 * covariance + VARIANCE_STABILISER)
                    / ((mean_a * mean_a + mean_b * mean_b + MEAN_STABILISER)
                        * (variances + VARIANCE_STABILISER));
                if !(a + b).is_nan() {
                    // Only decoded values so wrong that their squares overflow give no index.
                    total += if index.is_finite() { index } else { 0.0 };
                    windows += 1;
                }
            }
        }
    }
    (total, windows)
}

impl Moments {
    fn sum_planes(&mut self, original: &[f64], decoded: &[f64], plane: usize) {
        let [sum_a, sum_b, squares, products] = self.sums.each_mut().map(|sums| {
            sums.clear();
            sums.resize(plane, 0.0);
            &mut sums[..plane]
        });
        for (a, b) in original.chunks_exact(plane).zip(decoded.chunks_exact(plane)) {
            for i in 0..plane {
                sum_a[i] += a[i];
                sum_b[i] += b[i];
                squares[i] += a[i] * a[i] + b[i] * b[i];
                products[i] += a[i] * b[i];
            }
        }
    }

    /// Replaces each sum by that of `taps` of them, `stride` apart.
    fn slide(&mut self, taps: usize, stride: usize) {
        for sums in &mut self.sums {
            self.spare.clear();
            self.spare.extend_from_slice(&sums[..sums.len() - (taps - 1) * stride]);
            for tap in 1..taps {
                self.spare
                    .iter_mut()
                    .zip(&sums[tap * stride..])
                    .for_each(|(sum, next)| *sum += next);
            }
            std::mem::swap(sums, &mut self.spare);
        }
    }
}
