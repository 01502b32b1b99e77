//! Each figure of a report is right, and notices the damage that it is there to notice.

use approx::assert_relative_eq;
use lopc_topology::{Checks, Comparison, Report, ValueRange, compare, critical_points};

/// Whole numbers below `levels`, so that ties are common.
fn noise(points: usize, levels: u64, mut state: u64) -> Vec<f64> {
    let mut next = || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((state >> 33) % levels) as f64
    };
    (0..points).map(|_| next()).collect()
}

fn damaged_pair(points: usize) -> (Vec<f64>, Vec<f64>) {
    let original = noise(points, 20, 1);
    let decoded = original
        .iter()
        .zip(noise(points, 3, 2))
        .map(|(value, error)| value + error - 1.0)
        .collect();
    (original, decoded)
}

fn line(original: &[f64], decoded: &[f64]) -> Report {
    compare(original, decoded, &[original.len()], None)
}

fn counts(report: &Report) -> [u64; 4] {
    [report.order_flips, report.false_positives, report.false_negatives, report.false_types]
}

#[test]
fn flips_equal_a_plain_count_over_all_edges() {
    let edges = [(1, 0, 0), (0, 1, 0), (0, 0, 1), (-1, 1, 0), (-1, 0, 1), (0, 1, 1), (-1, 1, 1)];
    for [nz, ny, nx] in [[1, 1, 70_000], [1, 600, 130], [19, 37, 70], [2, 2, 2], [40, 3, 2]] {
        let (original, decoded) = damaged_pair((nz * ny * nx) as usize);
        let mut flips = 0;
        for (a, (dx, dy, dz)) in (0..nz * ny * nx).flat_map(|a| edges.map(|edge| (a, edge))) {
            let (x, y, z) = (a % nx + dx, a / nx % ny + dy, a / nx / ny + dz);
            if (0..nx).contains(&x) && y < ny && z < nz {
                let (a, b) = (a as usize, ((z * ny + y) * nx + x) as usize);
                flips += u64::from(
                    ((original[a], a) < (original[b], b)) != ((decoded[a], a) < (decoded[b], b)),
                );
            }
        }
        let shape = [nz, ny, nx].map(|length: i32| length as usize);
        assert_eq!(compare(&original, &decoded, &shape, None).order_flips, flips, "{shape:?}");
    }
}

#[test]
fn ties_go_by_index_and_the_zeros_are_equal() {
    assert_eq!(line(&[1.0, 2.0], &[1.5, 1.5]).order_flips, 0);
    assert_eq!(line(&[2.0, 1.0], &[1.5, 1.5]).order_flips, 1);
    assert_eq!(line(&[0.0, -0.0], &[-0.0, 0.0]).order_flips, 0);
    assert_eq!(line(&[5e-324, 0.0], &[0.0, 0.0]).order_flips, 1);
}

#[test]
fn false_critical_points_are_told_apart() {
    let (ramp, wiggle) = ([0.0, 1.0, 2.0, 3.0], [0.0, 2.0, 1.0, 3.0]);
    assert_eq!(counts(&line(&ramp, &wiggle)), [1, 2, 0, 0]);
    assert_eq!(counts(&line(&wiggle, &ramp)), [1, 0, 2, 0]);
    assert_eq!(counts(&line(&ramp, &[3.0, 2.0, 1.0, 0.0])), [3, 0, 0, 2]);
    let report = line(&ramp, &wiggle);
    assert_eq!(
        (report.original_critical_points.maximum, report.decoded_critical_points.maximum),
        (1, 2)
    );
}

#[test]
fn bounds_are_checked_without_rounding() {
    // Both errors round to 1; only the second is above it.
    assert!(line(&[1e-30], &[1.0]).within_abs(1.0));
    let report = line(&[1e-30, -1e-30, 1e-30], &[1.0; 3]);
    assert_eq!(report.max_error, 1.0);
    assert!(!report.within_abs(1.0) && report.within_abs(1f64.next_up()));
    // The product 0.1 × 3 rounds up.
    assert!(!line(&[0.0, 3.0], &[0.1 * 3.0, 3.0]).within_noa(0.1));
    assert!(line(&[0.0, 3.0], &[(0.1f64 * 3.0).next_down(), 3.0]).within_noa(0.1));
    assert!(!line(&[0.0], &[5e-324]).within_abs(0.0) && line(&[0.0], &[5e-324]).within_abs(5e-324));
    assert!(!line(&[7.0, 7.0], &[7.0, 7f64.next_up()]).within_noa(1e300));
    for no_bound in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(!line(&[1.0], &[1.0]).within_abs(no_bound));
    }
}

#[test]
fn a_range_that_overflows_is_still_measured() {
    let (low, high) = (f64::MIN, f64::MAX);
    let report = line(&[low, high], &[0.0, high]);
    assert!(report.within_noa(0.5) && !report.within_noa(0.5f64.next_down()));
    assert_relative_eq!(report.psnr, 10.0 * 8f64.log10());
    let report = line(&[low, low, high], &[high / 2.0, high, high]);
    assert!(report.within_noa(1.0) && !report.within_noa(1f64.next_down()));
}

#[test]
fn missing_values_must_come_back_bit_for_bit() {
    let original = [1.0, f32::NAN, f32::INFINITY, 1e35, 2.0];
    let check = |decoded: &[f32]| compare(&original, decoded, &[5], Some(1e35));
    let same = check(&original);
    assert!(same.order_kept() && same.within_abs(0.0));
    assert_eq!((same.valid_points, same.value_range()), (2, Some((1.0, 2.0))));
    let other_nan = f32::from_bits(f32::NAN.to_bits() + 1);
    for (index, value) in
        [(1, other_nan), (1, 1.5), (2, f32::NEG_INFINITY), (3, 2.0), (0, 1e35), (4, f32::NAN)]
    {
        let mut decoded = original;
        decoded[index] = value;
        let report = check(&decoded);
        assert_eq!(report.missing_mismatches, 1);
        assert!(!report.order_kept() && !report.within_abs(1e38) && !report.within_noa(1e38));
    }
}

#[test]
fn missing_values_are_holes_in_the_mesh() {
    let found = critical_points(
        &[1.0, 2.0, -9999.0, 3.0, 4.0, f64::NAN, 5.0],
        &[7],
        Checks::with_fill(Some(-9999.0)),
    )
    .unwrap();
    assert_eq!((found.minimum, found.maximum), (vec![0, 3], vec![1, 4]));
}

#[test]
fn short_axes_are_dropped_and_leading_axes_are_independent() {
    let (original, decoded) = damaged_pair(6 * 60);
    let whole = |shape: &[usize]| compare(&original, &decoded, shape, None);
    for shape in [&[1, 18, 20][..], &[18, 1, 20], &[18, 20, 1], &[1, 18, 1, 20, 1]] {
        assert_eq!(whole(shape), whole(&[18, 20]));
    }
    let mut sums = [0; 4];
    for (original, decoded) in original.chunks(60).zip(decoded.chunks(60)) {
        let part = counts(&compare(original, decoded, &[3, 4, 5], None));
        sums = std::array::from_fn(|i| sums[i] + part[i]);
    }
    assert_eq!(counts(&whole(&[2, 3, 3, 1, 4, 5])), sums);
}

#[test]
fn scalars_and_empty_fields_hold() {
    for (values, shape) in
        [(&[2.5][..], &[][..]), (&[2.5], &[1, 1]), (&[], &[0]), (&[], &[0, 3, 4, 5])]
    {
        let report = compare::<f32>(values, values, shape, None);
        assert!(report.order_kept() && report.within_noa(0.0));
        assert_eq!((report.valid_points, report.psnr), (values.len() as u64, f64::INFINITY));
    }
}

/// The figures are scikit-image's `peak_signal_noise_ratio` and `structural_similarity`.
#[test]
fn psnr_and_ssim_agree_with_scikit_image() {
    let expected = [
        (&[100][..], 27.001747054743895, 0.9858567424094132),
        (&[600, 70], 27.3526126547465, 0.9899072805871044),
        (&[19, 37, 70], 27.354114324643014, 0.9901218029523365),
    ];
    for (shape, psnr, ssim) in expected {
        let (original, decoded) = damaged_pair(shape.iter().product());
        let report = compare(&original, &decoded, shape, None);
        assert_relative_eq!(report.psnr, psnr, max_relative = 1e-10);
        assert_relative_eq!(report.ssim.unwrap(), ssim, max_relative = 1e-10);
    }
}

#[test]
fn regions_add_up_to_the_whole() {
    let shape = [2, 11, 1, 12, 13];
    let (mut original, decoded) = damaged_pair(shape.iter().product());
    original[1000] = f64::NAN;
    let mut comparison =
        Comparison::new(&shape, None, ValueRange::default().including(&original, None));
    for corner in 0..16 {
        let side = |bit: u32, cut: usize, length: usize| {
            if corner >> bit & 1 == 0 { 0..cut } else { cut..length }
        };
        let region = [side(0, 1, 2), side(1, 1, 11), 0..1, side(2, 6, 12), side(3, 11, 13)];
        let held = comparison.with_halo(&region);
        let is_held = |i: &usize| {
            (0..5).all(|a| {
                held[a].contains(&(i / shape[a + 1..].iter().product::<usize>() % shape[a]))
            })
        };
        let cut = |values: &[f64]| {
            (0..values.len()).filter(is_held).map(|i| values[i]).collect::<Vec<_>>()
        };
        comparison.add(&region, &cut(&original), &cut(&decoded));
    }
    let (parts, whole) = (comparison.finish(), compare(&original, &decoded, &shape, None));
    assert_relative_eq!(parts.psnr, whole.psnr, max_relative = 1e-12);
    assert_relative_eq!(parts.ssim.unwrap(), whole.ssim.unwrap(), max_relative = 1e-12);
    assert_eq!(counts(&parts), counts(&whole));
    assert_eq!(parts.decoded_critical_points, whole.decoded_critical_points);
    assert_eq!(
        (parts.max_error, parts.missing_mismatches, parts.valid_points),
        (1.0, 1, whole.valid_points)
    );
}
