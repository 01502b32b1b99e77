//! Comparisons, signs, range, `rel`, critical values, pairs and basins, on every kind of grid.

use std::collections::TryReserveError;
use std::ops::Range;

use lopc_topology::{Checks, Comparison, Missing, Report, rows};
use test_fields::noise;

fn cut(values: &[f64], shape: &[usize], part: &[Range<usize>]) -> Vec<f64> {
    rows(shape, part).flat_map(|row| &values[row]).copied().collect()
}

/// Compares in regions of at most `max_points`. `decoded` has no ghost cells.
fn in_regions(fields: [&[f64]; 2], shape: &[usize], checks: &Checks, max_points: usize) -> Report {
    let mut comparison = Comparison::with(shape, checks.clone());
    let whole: Vec<_> = shape.iter().map(|&length| 0..length).collect();
    let interior = comparison.interior(&whole);
    let inner_shape: Vec<_> = interior.iter().map(Range::len).collect();
    comparison.survey(&cut(fields[0], shape, &interior));
    for region in comparison.regions(max_points).unwrap() {
        let values = comparison.fetch::<f64, TryReserveError>(
            &region,
            [&mut |part| Ok(cut(fields[0], shape, part)), &mut |part| {
                Ok(cut(fields[1], &inner_shape, part))
            }],
            |error| error,
        );
        let [original, decoded] = values.unwrap();
        assert!(original.len() <= max_points);
        comparison.add_held(&region, [&original, &decoded]).unwrap();
    }
    comparison.finish()
}

fn check(original: &[f64], decoded: &[f64], shape: &[usize], checks: &Checks) -> Report {
    in_regions([original, decoded], shape, checks, usize::MAX)
}

fn line(original: &[f64], decoded: &[f64]) -> Report {
    check(original, decoded, &[original.len()], &all())
}

fn all() -> Checks {
    Checks { pairs: true, basins: true, ..local() }
}

fn local() -> Checks {
    Checks { flow: true, critical_values: true, ..Checks::default() }
}

/// With ties and holes.
fn damaged_pair(points: usize) -> [Vec<f64>; 2] {
    let level =
        |point| if noise(point).is_multiple_of(23) { f64::NAN } else { (noise(point) % 20) as f64 };
    let error = |point| (noise(point + points) % 3) as f64 - 1.0;
    [
        (0..points).map(level).collect(),
        (0..points).map(|point| level(point) + error(point)).collect(),
    ]
}

fn place(point: usize, shape: &[usize]) -> Vec<usize> {
    (0..shape.len())
        .map(|axis| point / shape[axis + 1..].iter().product::<usize>() % shape[axis])
        .collect()
}

#[test]
fn changed_comparisons_equal_a_plain_count_over_all_pairs() {
    let grids: [(&[usize], &[usize], &[usize]); 9] = [
        (&[50], &[], &[]),
        (&[50], &[0], &[]),
        (&[7, 9], &[1], &[]),
        (&[5, 6, 7], &[], &[]),
        (&[5, 6, 7], &[0, 1, 2], &[]),
        (&[2, 3, 4], &[0, 1, 2], &[]),
        (&[1, 4, 6], &[0, 1], &[]),
        (&[4, 5, 6, 2], &[0, 2], &[3]),
        (&[5, 3, 6], &[0], &[1]),
    ];
    for (shape, periodic, independent) in grids {
        let [original, decoded] = damaged_pair(shape.iter().product());
        let count = |reach: usize| {
            let is_near = |a: usize, b: usize| {
                place(a, shape).iter().zip(place(b, shape)).enumerate().all(|(axis, (a, b))| {
                    let apart = a.abs_diff(b);
                    apart <= if independent.contains(&axis) { 0 } else { reach }
                        || periodic.contains(&axis) && shape[axis] - apart <= reach
                })
            };
            let pairs = (0..original.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
            let changed = |&(a, b): &(usize, usize)| {
                original[a].partial_cmp(&original[b]) != decoded[a].partial_cmp(&decoded[b])
            };
            pairs.filter(changed).filter(|&(a, b)| is_near(a, b)).count() as u64
        };
        let checks = Checks { periodic: periodic.into(), independent: independent.into(), ..all() };
        let report = check(&original, &decoded, shape, &checks);
        assert!(count(1) > 0);
        assert_eq!(
            (report.changed_comparisons, report.changed_flow_comparisons),
            (count(1), Some(count(2))),
            "{shape:?}"
        );
    }
}

#[test]
fn a_tie_that_is_made_or_broken_is_a_change_and_the_zeros_are_equal() {
    assert_eq!(line(&[1.0, 2.0], &[1.5, 1.5]).changed_comparisons, 1);
    assert_eq!(line(&[1.0, 1.0], &[1.0, 1.5]).changed_comparisons, 1);
    assert_eq!(line(&[1.0, 2.0], &[1.0, f64::NAN]).changed_comparisons, 1);
    assert!(line(&[0.0, -0.0], &[-0.0, 0.0]).strictly_kept());
}

#[test]
fn signs_and_range_are_checked() {
    let original = [-1.0, -0.001, 0.0, 0.001, 1.0];
    for (index, value, signs, outside, range_kept) in [
        (1, -0.002, 0, 0, true),
        (1, 0.0, 1, 0, true),
        (2, 1e-9, 1, 0, true),
        (3, 5e-324, 1, 0, true),
        (4, 1.1, 0, 1, false),
        (0, -0.9, 0, 0, false),
    ] {
        let mut decoded = original;
        decoded[index] = value;
        let report = line(&original, &decoded);
        assert_eq!(
            (report.changed_signs, report.outside_range, report.range_kept()),
            (signs, outside, range_kept)
        );
        assert_eq!(report.strictly_kept(), signs == 0 && range_kept);
    }
}

#[test]
fn a_block_is_held_to_the_range_of_its_whole_field() {
    let checks = Checks { value_range: Some((0.0, 10.0)), ..Checks::default() };
    let report = check(&[4.0, 10.0], &[3.0, 10.0], &[2], &checks);
    assert!(report.range_kept() && report.within_noa(0.11) && !report.within_noa(0.09));
    for decoded in [[-1.0, 10.0], [4.0, 9.0]] {
        assert!(!check(&[4.0, 10.0], &decoded, &[2], &checks).range_kept());
    }
}

#[test]
fn nothing_is_critical_on_a_face_where_the_field_goes_on() {
    let changed = |shape: &[usize], open| {
        check(&[1.0, 2.0, 3.0], &[0.5, 2.0, 3.5], shape, &Checks { open, ..local() })
            .changed_critical_values
    };
    assert_eq!(changed(&[3], vec![]), Some(2));
    assert_eq!(changed(&[3], vec![(true, false)]), Some(1));
    assert_eq!(changed(&[1, 3], vec![(false, true), (false, false)]), Some(0));
}

#[test]
fn exact_extremes_neither_change_nor_are_reached() {
    let checks = Checks { exact_extremes: true, ..Checks::default() };
    let original = [-9.0, -5.0, -5.0, -2.0, -0.0, 3.0, 6.0, 8.0, f64::NAN];
    let changes = [
        (3, -4.9, 0),
        (5, 5.9, 0),
        (2, -4.9, 1),
        (7, 7.0, 1),
        (4, 0.0, 1),
        (3, -5.0, 1),
        (5, 7.0, 1),
        (5, 0.0, 1),
    ];
    for (index, value, broken) in changes {
        let mut decoded = original;
        decoded[index] = value;
        assert_eq!(check(&original, &decoded, &[9], &checks).changed_extremes, Some(broken));
    }
}

#[test]
fn a_relative_bound_is_checked_without_rounding() {
    let report = line(&[4.0, -1e300, 1e-300], &[5.0, -1.1e300, 1e-300]);
    assert_eq!(report.max_relative_error, 0.25);
    assert!(report.within_rel(0.25) && !report.within_rel(0.25f64.next_down()));
    // 1/3 rounds down, and the other share lies between that and the truth.
    let third = 1.0 / 3.0;
    assert!(line(&[1.0], &[1.0 + third]).within_rel(third));
    assert!(!line(&[3.0], &[4.0]).within_rel(third));
    // Both shares round to 1; only the second is above it.
    for decoded in [[1e-30, -1e-30], [-1e-30, 1e-30], [0.0, -1e-30]] {
        let report = line(&[1.0, 1.0], &decoded);
        assert!(!report.within_rel(1.0) && report.within_rel(1f64.next_up()));
    }
    assert!(!line(&[1.0, 0.0, 1e-300], &[0.0, 5e-324, 1e300]).within_rel(f64::MAX));
    assert!(!line(&[1.0, 0.0], &[0.0, 5e-324]).within_rel(f64::MAX));
    let report = line(&[f64::MAX], &[f64::MIN]);
    assert!(report.within_rel(2.0) && !report.within_rel(2f64.next_down()));
    assert!(
        line(&[0.0, 1.0], &[0.0, 1.0]).within_rel(0.0)
            && !line(&[1.0], &[1.0]).within_rel(f64::NAN)
    );
}

#[test]
fn several_markers_and_a_valid_range_are_missing() {
    let missing = Missing { markers: vec![7.0, 8.0], valid_range: Some((0.0, 10.0)) };
    let checks = Checks { missing, ..all() };
    let original = [0.0, 7.0, 8.0, 11.0, -1.0, 10.0];
    assert_eq!(check(&original, &original, &[6], &checks).valid_points, 2);
    for (index, value) in [(1, 8.0), (3, 12.0), (4, 0.0), (5, 10.5), (0, 8.0)] {
        let mut decoded = original;
        decoded[index] = value;
        assert_eq!(check(&original, &decoded, &[6], &checks).missing_mismatches, 1);
    }
}

/// Each of these points is regular by some simpler rule.
#[test]
fn a_point_that_is_critical_in_any_sense_must_not_change() {
    let changed = |values: &[f64], shape: &[usize], periodic: &[usize], value: f64| {
        let decoded: Vec<_> =
            values.iter().map(|&v| if v == value { v + 0.25 } else { v }).collect();
        let report = check(values, &decoded, shape, &Checks { periodic: periodic.into(), ..all() });
        assert_eq!(report.changed_comparisons, 0);
        report.changed_critical_values.unwrap()
    };
    assert_eq!(changed(&[1., 8., 4., 5., 7., 2., 3., 6.], &[2, 2, 2], &[], 7.0), 1);
    assert_eq!(
        changed(&[9., 8., 6., 2., 11., 7., 12., 10., 1., 5., 4., 3.], &[2, 2, 3], &[], 10.0),
        1
    );
    assert_eq!(changed(&[6., 1., 5., 2., f64::INFINITY, 3.], &[3, 2], &[], 5.0), 1);
    assert_eq!(changed(&[2., 3., 1.], &[3], &[0], 2.0), 1);
    // The inside of a slope is regular.
    let slope: Vec<_> = (0..27).map(f64::from).collect();
    for (shape, middle) in [(&[27][..], 13.0), (&[3, 9], 13.0), (&[3, 3, 3], 13.0)] {
        assert_eq!(changed(&slope, shape, &[], middle), 0);
    }
}

#[test]
fn pairs_follow_the_elder_rule() {
    // Up: (1, 4) and the lasting 0. Down: (4, 1) and the lasting 5.
    let original = [0.0, 4.0, 1.0, 5.0];
    let pairs = |decoded: &[f64]| {
        line(&original, decoded).pairs.map(|p| [p.original, p.decoded, p.changed])
    };
    assert_eq!(pairs(&[0.0, 4.5, 0.5, 5.0]), Some([4, 4, 0]));
    // The two peaks swap ranks, though no neighbours do.
    assert_eq!(pairs(&[0.0, 5.0, 1.0, 4.0]), Some([4, 4, 2]));
    assert_eq!(pairs(&[0.0, 1.0, 2.0, 5.0]), Some([4, 2, 2]));
    // On a ring the lower peak has two ways to the higher one, and dies at the first.
    let ring = Checks { periodic: vec![0], ..all() };
    let report = check(&original, &[1.0, 4.0, 0.0, 5.0], &[4], &ring);
    assert_eq!(report.pairs.unwrap().changed, 3);
}

#[test]
fn a_point_follows_its_highest_neighbour() {
    let report = line(&[9.0, 4.0, 1.0, 3.0, 8.0], &[9.0, 3.0, 1.0, 4.0, 8.0]);
    assert_eq!((report.changed_comparisons, report.changed_flow_comparisons), (0, Some(1)));
    assert_eq!(report.basins.map(|b| (b.changed_peaks, b.changed_pits)), Some((1, 0)));
}

fn counts(report: &Report) -> Vec<u64> {
    vec![
        report.valid_points,
        report.order_flips,
        report.false_positives,
        report.changed_comparisons,
        report.changed_signs,
        report.changed_flow_comparisons.unwrap(),
        report.changed_critical_values.unwrap(),
    ]
}

#[test]
fn regions_of_a_periodic_field_add_up_to_the_whole() {
    let shape = [13, 11, 2, 20];
    let [original, decoded] = damaged_pair(shape.iter().product());
    let checks = Checks {
        periodic: vec![0, 3],
        independent: vec![2],
        seams: vec![1, 2],
        seam_depth: 1,
        ..local()
    };
    let whole = check(&original, &decoded, &shape, &checks);
    for max_points in [3000, 1500, 400] {
        let parts = in_regions([&original, &decoded], &shape, &checks, max_points);
        assert_eq!(counts(&parts), counts(&whole));
        assert_eq!(parts.changed_seam_points, whole.changed_seam_points);
    }
    let checks = Checks { pairs: true, basins: true, ..checks };
    let [whole, by_field] =
        [usize::MAX, 3000].map(|max| in_regions([&original, &decoded], &shape, &checks, max));
    assert_eq!((whole.pairs, whole.basins), (by_field.pairs, by_field.basins));
    assert_eq!(Comparison::with(&shape, checks).regions(2000), None);
}

#[test]
fn seams_are_the_faces_to_their_depth() {
    let (shape, original) = ([5, 6], [1.0; 30]);
    for (seams, seam_depth, points) in
        [(vec![0], 1, 12), (vec![0, 1], 1, 18), (vec![1], 2, 20), (vec![0], 3, 30)]
    {
        let checks = Checks { seams, seam_depth, ..Checks::default() };
        assert_eq!(check(&original, &[2.0; 30], &shape, &checks).changed_seam_points, points);
    }
}

#[test]
fn ghost_cells_are_neighbours_and_nothing_else() {
    let checks = Checks { ghost: vec![(1, 0)], ..local() };
    let report = check(&[3.5, 4.0, 9.0, 3.0], &[3.25, 9.0, 3.0], &[4], &checks);
    assert_eq!((report.valid_points, report.changed_comparisons), (3, 1));
    let report = check(&[0.0, 4.0, 9.0, 3.0], &[2.1, 9.0, 3.0], &[4], &checks);
    assert_eq!((report.outside_range, report.changed_critical_values), (1, Some(0)));
}

#[test]
fn boxes_with_ghost_cells_in_both_fields_add_up_to_the_whole() {
    let shape = [12, 9];
    let [original, decoded] = damaged_pair(12 * 9);
    let mut sums = vec![0; 7];
    for (held, ghost) in [(0..7, (0, 2)), (3..12, (2, 0))] {
        let checks = Checks { ghost: vec![ghost, (0, 0)], decoded_has_ghosts: true, ..local() };
        let mut comparison = Comparison::with(&[held.len(), 9], checks);
        let [a, b] = [&original, &decoded].map(|values| cut(values, &shape, &[held.clone(), 0..9]));
        comparison.add_held(&[0..held.len(), 0..9], [&a, &b]).unwrap();
        sums.iter_mut().zip(counts(&comparison.finish())).for_each(|(sum, count)| *sum += count);
    }
    assert_eq!(sums, counts(&check(&original, &decoded, &shape, &local())));
}
