//! Every solver, instruction set and thread count finds the subbins of the paper's algorithms.

use std::num::NonZero;

use lopc_cpu_ref::fast::{Binning, flags};
use lopc_cpu_ref::solve::{self, CYCLE, Flags, Levels, Part, Subbins};
use lopc_cpu_ref::{Cpu, Isa};
use lopc_format::fast::Quantizer;
use lopc_format::mesh::{EARLIER, Grid};
use lopc_format::{Float, Missing};
use proptest::prelude::*;

const FILL: f32 = 0.25;

fn cpus() -> impl Iterator<Item = Cpu> {
    Isa::available()
        .flat_map(|isa| [1, 3].map(|threads| Cpu::new(isa, NonZero::new(threads), usize::MAX)))
}

fn flags(cpu: &Cpu, grid: Grid, values: &[f32], epsilon: f64) -> Flags {
    let binning = Binning {
        quantizer: Quantizer::new(epsilon, 0),
        trim: lopc_format::Trim::new(&Default::default(), false),
        missing: Missing::new(Some(FILL.to_word()), epsilon),
    };
    flags::of(cpu, grid, values, &binning).unwrap()
}

fn all(grid: Grid, subbins: Subbins) -> Vec<u32> {
    let all: Vec<u32> = (0..grid.points as usize).map(|point| subbins.get(point)).collect();
    assert_eq!(subbins.largest(), all.iter().copied().max().unwrap_or(0));
    all
}

fn neighbours(grid: Grid, point: usize) -> impl Iterator<Item = (usize, usize)> {
    let inside = grid.neighbours(grid.coordinates(point as u32));
    (0..16).filter(move |bit| inside >> bit & 1 == 1).map(move |bit| {
        let stride = grid.stride(bit % EARLIER) as usize;
        (bit, if bit < EARLIER { point + stride } else { point - stride })
    })
}

/// Algorithm 1's flags, from plain floating-point arithmetic.
fn plain_flags(grid: Grid, values: &[f32], width: f32) -> Vec<u16> {
    let bin = |point: usize| {
        (values[point] != FILL)
            .then(|| (values[point] / width).round())
            .filter(|bin| bin.is_finite())
    };
    let is_flagged = |point, other| {
        bin(point).is_some()
            && bin(point) == bin(other)
            && (values[other], other) < (values[point], point)
    };
    let set = |point| {
        neighbours(grid, point)
            .filter(|&(_, other)| is_flagged(point, other))
            .map(|(bit, _)| 1 << bit)
            .sum()
    };
    (0..values.len()).map(set).collect()
}

/// Waves with ties, noise and missing values, in shapes whose rows straddle vectors and blocks.
fn fields() -> impl Strategy<Value = (Grid, Vec<f32>)> {
    let shapes = prop_oneof![
        (1u64..20_000).prop_map(|x| vec![x]),
        (1u64..150, 1u64..150).prop_map(|(y, x)| vec![y, x]),
        (1u64..5, 2040u64..4200).prop_map(|(y, x)| vec![y, x]),
        (1u64..40, 1u64..12, 1u64..70).prop_map(|(z, y, x)| vec![z, y, x]),
        (2u64..4, 2u64..9, 2u64..40, 2u64..40).prop_map(|(t, z, y, x)| vec![t, z, y, x]),
    ];
    (shapes, [-0.3f32..0.3, -0.3f32..0.3, -0.3f32..0.3], 0..3u32).prop_map(
        |(shape, rates, roughness)| {
            let grid = Grid::new(&shape).unwrap();
            let value = |point: u32| {
                let wave: f32 = grid
                    .coordinates(point)
                    .iter()
                    .zip(rates)
                    .map(|(&at, rate)| (at as f32 * rate).sin())
                    .sum();
                match (roughness, point.wrapping_mul(0x9E37_79B9) >> 24) {
                    (0, _) => wave,
                    (1, _) => (wave * 8.0).round() / 8.0,
                    (_, 0) => f32::NAN,
                    (_, 1) => FILL,
                    (_, noise) => wave + noise as f32 / 2000.0,
                }
            };
            (grid, (0..grid.points).map(value).collect())
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 50,
        ..Default::default()
    })]

    #[test]
    fn flags_and_subbins_are_the_papers((grid, values) in fields(), log in -4..4) {
        let (epsilon, plain) = (2f64.powi(log), cpus().last().unwrap());
        let expected_flags = plain_flags(grid, &values, epsilon as f32);
        let expected = all(grid, solve::paper::subbins(&plain, flags(&plain, grid, &values, epsilon)).unwrap());
        for cpu in cpus() {
            let flags = || flags(&cpu, grid, &values, epsilon);
            prop_assert!(flags().sets() == expected_flags, "{:?}", cpu.isa);
            for solver in [solve::subbins, solve::subbins_in_topological_order] {
                prop_assert!(all(grid, solver(&cpu, flags()).unwrap()) == expected, "{:?}", cpu.isa);
            }
        }
    }

    #[test]
    fn starting_values_are_raised_to_the_least_solution(
        (grid, values) in fields(),
        base in prop_oneof![Just(0), Just((1 << 31) - 40), Just(u32::MAX - 100), 0..u32::MAX - 100],
    ) {
        let start = |point: usize| if point.is_multiple_of(7) { base + (point * 7919 % 50) as u32 } else { 0 };
        let starts = [(0..grid.points).map(|point| (point, start(point as usize))).collect()];
        for cpu in cpus() {
            for solver in [Levels::new, Levels::in_topological_order] {
                let flags = || flags(&cpu, grid, &values, 1.0);
                let (mut levels, sets) = (vec![0; values.len()], flags());
                solver(&cpu, flags(), &starts).unwrap().copy_to(0, &mut levels, |level| level);
                for (point, &level) in levels.iter().enumerate() {
                    let lower = neighbours(grid, point).filter(|(bit, _)| sets.sets()[point] >> bit & 1 == 1);
                    let floors = lower.map(|(_, lower)| levels[lower].saturating_add((lower > point).into()));
                    prop_assert_eq!(level, floors.fold(start(point), u32::max), "{:?}", cpu.isa);
                }
            }
        }
    }
}

#[test]
fn short_chains_from_large_starts_are_swept() {
    let grid = Grid::new(&[20, 30, 40]).unwrap();
    let values: Vec<f32> = (0..grid.points).map(|point| (point as f32 / 9.0).sin()).collect();
    for cpu in cpus().filter(|cpu| cpu.isa.name() != "portable") {
        let levels = Levels::new(&cpu, flags(&cpu, grid, &values, 0.1), &[vec![(777, 3 << 30)]]);
        assert!(matches!(levels, Ok(Levels::Swept { .. })), "{:?}", cpu.isa);
    }
}

#[test]
fn chains_around_the_ends_of_8_and_16_bits_keep_their_length() {
    for points in (220..260).chain([300, 65_503, 65_504, 65_505, 65_535, 65_536, 65_537, 200_000]) {
        let grid = Grid::new(&[points.into()]).unwrap();
        let ramp: Vec<f32> =
            (0..points).rev().map(|step| f32::from_bits(1f32.to_bits() + step)).collect();
        for cpu in cpus() {
            let subbins = all(grid, solve::subbins(&cpu, flags(&cpu, grid, &ramp, 1.0)).unwrap());
            assert!(subbins.into_iter().eq((0..points).rev()));
        }
    }
}

#[test]
fn chains_past_8_bits_go_on_across_rows_and_blocks() {
    for shape in [&[700, 40][..], &[300, 9, 37], &[2, 290, 170], &[11, 300, 61]] {
        let grid = Grid::new(shape).unwrap();
        // Only the first column falls, and the forward pass carries its subbins along the rows.
        let value = |point: u32| {
            let (x, row) = (point % grid.nx, (point / grid.nx) as f32 / 1e6);
            1.0 + if x == 0 { -row } else { row + 1e-3 }
        };
        let values: Vec<f32> = (0..grid.points).map(value).collect();
        for cpu in cpus() {
            let [swept, ordered] = [solve::subbins, solve::subbins_in_topological_order]
                .map(|solver| solver(&cpu, flags(&cpu, grid, &values, 1.0)).unwrap());
            // With many small blocks the sweeps may give up.
            assert!(cpu.threads() > 1 || matches!(swept.part(0..1), Part::Shorts(_)), "{shape:?}");
            assert!(all(grid, swept) == all(grid, ordered), "{shape:?} {:?}", cpu.isa);
        }
    }
}

#[test]
fn cursors_that_trail_each_other_through_large_planes_miss_nothing() {
    for shape in [&[3, 128, 128][..], &[13, 97, 171], &[2, 5, 3, 5500]] {
        let grid = Grid::new(shape).unwrap();
        let value = |point: u32| {
            let [x, y, z] = grid.coordinates(point).map(|at| at as f32);
            (x / 23.0 + z / 3.0).sin() * (y / 17.0 - z / 5.0).cos()
        };
        let values: Vec<f32> = (0..grid.points).map(value).collect();
        for (cpu, epsilon) in cpus().flat_map(|cpu| [(cpu.clone(), 0.1), (cpu, 0.002)]) {
            let [swept, ordered] = [solve::subbins, solve::subbins_in_topological_order]
                .map(|solver| solver(&cpu, flags(&cpu, grid, &values, epsilon)).unwrap());
            assert!(cpu.threads() > 1 || matches!(swept.part(0..1), Part::Bytes(_)), "{shape:?}");
            assert!(all(grid, swept) == all(grid, ordered), "{shape:?} {:?}", cpu.isa);
        }
    }
}

#[test]
fn a_cycle_is_an_error() {
    for width in [3, 100] {
        let grid = Grid::new(&[100, width]).unwrap();
        for cpu in cpus() {
            let cycle = || {
                let mut flags = Flags::empty(grid).unwrap();
                let sets = flags.sets_mut();
                (sets[0], sets[1], sets[width as usize]) = (1, 1 << 2, 1 << (EARLIER + 1));
                flags
            };
            assert_eq!(solve::subbins(&cpu, cycle()).err(), Some(CYCLE));
            for start in [0, u32::MAX - 40] {
                assert_eq!(Levels::new(&cpu, cycle(), &[vec![(0, start)]]).err(), Some(CYCLE));
            }
        }
    }
}
