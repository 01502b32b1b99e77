//! Critical points are those that TTK itself finds; `data/README.md` names the source.

use lopc_topology::{Checks, compare, critical_points};
use serde_json::{Value, from_value};

#[test]
fn small_grids_have_ttks_critical_points() {
    let lines: Vec<_> = include_str!("data/small_grids.jsonl").lines().collect();
    assert_eq!(lines.len(), 21);
    for line in lines {
        let grid: Value = serde_json::from_str(line).unwrap();
        let shape: Vec<usize> = from_value(grid["shape"].clone()).unwrap();
        let values: Vec<f32> = from_value(grid["values"].clone()).unwrap();
        let found = critical_points(&values, &shape, Checks::default()).unwrap();
        let counts = compare(&values, &values, &shape, None).original_critical_points;
        for ((name, indices), (_, &count)) in found.named().zip(counts.named()) {
            let expected: Vec<usize> = from_value(grid[name].clone()).unwrap();
            assert_eq!(indices, &expected, "{name} of {} {shape:?}", grid["name"]);
            assert_eq!(count, expected.len() as u64);
        }
    }
}

#[test]
#[ignore = "needs LOPC_FIELDS"]
fn real_fields_have_ttks_counts() {
    for field in test_fields::real_fields() {
        let mut rows =
            include_str!("data/field_counts.csv").lines().filter_map(|line| line.split_once(','));
        let Some((_, expected)) = rows.find(|(name, _)| *name == field.name) else {
            eprintln!("skipped {}: TTK's counts for it are not known", field.name);
            continue;
        };
        let counts =
            compare(&field.values, &field.values, &field.shape, None).decoded_critical_points;
        let counts: Vec<_> = counts.named().map(|(_, count)| count.to_string()).collect();
        assert_eq!(counts.join(","), expected, "{}", field.name);
    }
}
