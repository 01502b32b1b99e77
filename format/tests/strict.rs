//! The arithmetic of `strict`, for every value of 8-bit float types and for every table.

use lopc_format::Float;
use lopc_format::float::{Tiny, decompose, infinity, key, power_of_two};
use lopc_format::strict::correction::{Correction, Strides, Surroundings, sort};
use lopc_format::strict::demand::Demand;
use lopc_format::strict::history::{Outlook, TABLES};
use lopc_format::strict::interval::{Interval, Nearest, Room, Tolerance};
use lopc_format::strict::lanes::{Divisor, One};
use lopc_format::strict::lattice::{Lattice, Spacing, exponent_of};
use lopc_format::strict::tans::{self, Decoded, Encoded, STATES};

const EVERYTHING: Interval<i8> = Interval { low: -127, high: 127 };

fn value<F: Float<Word = i8>>(key: i8) -> f64 {
    let (significand, exponent) = decompose::<F>(key.abs());
    f64::from(key.signum()) * significand as f64 * 2f64.powi(exponent)
}

fn keys<F: Float<Word = i8>>() -> std::ops::RangeInclusive<i8> {
    1 - infinity::<F>()..=infinity::<F>() - 1
}

fn room(key: i8, neighbours: &[i8]) -> Room<i8> {
    let mut nearest = Nearest::new(key);
    neighbours.iter().for_each(|&neighbour| nearest.see(neighbour));
    let [least, greatest] = nearest.differences();
    Room::between(least, greatest)
}

fn intervals_hold_the_bound_and_the_sign<F: Float<Word = i8>>() {
    let finite = Interval { low: -infinity::<F>(), high: infinity::<F>() };
    let bounds =
        (-90..110).map(|step| 1.13f64.powi(step)).chain([0.0, 0.25, 1.0, 1e-310, f64::MAX]);
    for (bound, (is_relative, is_binned)) in bounds.flat_map(|bound| {
        [(false, false), (false, true), (true, false), (true, true)].map(|mode| (bound, mode))
    }) {
        let tolerance = Tolerance::<F>::new(bound, is_relative, is_binned);
        let interval = |key: i8| tolerance.interval(key, room(key, &[]), finite);
        for own in keys::<F>() {
            let Interval { low, high } = interval(own);
            let allowed = bound * if is_relative { value::<F>(own).abs() } else { 1.0 };
            assert!(low <= own && own <= high);
            for other in low..=high {
                assert!(
                    (value::<F>(other) - value::<F>(own)).abs() <= allowed,
                    "{own} to {other} under {bound}"
                );
                assert!(
                    other == own
                        || other.signum() == own.signum()
                            && other.abs().min(own.abs()) >= power_of_two::<F>(1)
                );
                assert!(
                    !is_binned || interval(other) == interval(own),
                    "{own} leaves its bin under {bound}"
                );
            }
            let roundest = key(interval(own).roundest::<F>(own));
            let zeros = |key: i8| i32::from(key.abs()).trailing_zeros().min(F::MANTISSA_BITS);
            assert!(
                (low..=high).contains(&roundest)
                    && (low..=high).all(|other| zeros(other) <= zeros(roundest))
                    && (own == 0
                        || (0.5..=2.0).contains(&(value::<F>(roundest) / value::<F>(own))))
            );
        }
    }
}

#[test]
fn intervals_hold_the_bound_the_sign_and_their_bins() {
    intervals_hold_the_bound_and_the_sign::<Tiny<3>>();
    intervals_hold_the_bound_and_the_sign::<Tiny<4>>();
}

#[test]
fn neighbours_meet_at_the_mean_of_their_keys() {
    let loose = Tolerance::<Tiny<3>>::new(f64::MAX, false, false);
    for (a, b) in keys::<Tiny<3>>()
        .flat_map(|a| keys::<Tiny<3>>().map(move |b| (a, b)))
        .filter(|(a, b)| a <= b)
    {
        let (lower, upper) = (
            loose.interval(a, room(a, &[b]), EVERYTHING),
            loose.interval(b, room(b, &[a]), EVERYTHING),
        );
        let fence = ((i32::from(a) + i32::from(b)) >> 1) as i8;
        if a == b {
            assert_eq!(lower, Interval { low: a, high: a });
        } else {
            assert!(lower.high <= fence && fence < upper.low, "{a} and {b}");
            assert!(
                a < 8 && b > -8 || (lower.high, upper.low) == (fence, fence + 1),
                "{a} and {b}"
            );
        }
    }
}

#[test]
fn each_key_is_its_cells_lattice_point_and_a_place() {
    type F = Tiny<3>;
    for (is_logarithmic, exponent) in
        (1..7).map(|shift| (true, shift)).chain((4..18).map(|field| (false, field)))
    {
        let fits =
            |key: &i8| is_logarithmic || exponent_of::<F>(key.abs()) as u32 <= exponent.min(13);
        let all: Vec<_> = keys::<F>().filter(fits).collect();
        let range = Interval { low: all[0], high: all[all.len() - 1] };
        let lattice =
            Lattice::<F>::new(Spacing { is_logarithmic, exponent, is_complete: false }, range);
        for own in all {
            let (cell, bits) = (lattice.floor(own), lattice.cell_bits(own));
            let base = lattice.key(cell);
            assert!(
                (0..=lattice.top).contains(&cell) && base <= own,
                "{own} in {is_logarithmic} {exponent}"
            );
            assert!(cell == lattice.top || own < lattice.key(cell + 1));
            assert_eq!((lattice.cell_bits(base), base >> bits), (bits, own >> bits));
        }
    }
}

#[test]
fn every_point_comes_back_through_every_table() {
    let (encoding, decoding) = tans::tables();
    let mut seed = 1u64;
    let mut below = |bits: u64| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((seed >> 38) >> (26 - (seed >> 20) % (bits + 1))) as i32
    };
    let mut sorts = [0; 6];
    for round in 0..1_000_000 {
        let (top, strides) = (1 << 26, Strides::for_width(1 + below(26) as u32));
        let guess = [below(26), top - below(26)][round % 2];
        let stride = below(5).min(strides.longest);
        let outlook = Outlook { stride: One(stride), anchor: One(29.min(stride + below(5))) };
        let low = (guess + below(26) - below(26)).clamp(0, top);
        let (high, kind) = (top.min(low + below(26)), below(3));
        let sides = [0, 1].map(|_| One(8 * (high + below(3)) + below(3)));
        let around = Surroundings { sides, last_special: One(below(2)), zero: -1, top };

        let targets = [One(low - 1), One(8 * high + kind)];
        let usual =
            Correction::onto_lattice(One(guess), One(stride), strides.reciprocal(), targets);
        let (chosen, row) = Correction::or_rare(usual, One(guess), &around, targets[1]);
        let (table, state) = (round / 2 % TABLES, One((round / 37 % STATES) as i32));
        let demand = Demand::number_of(row, chosen.size, outlook.anchor).0 as usize;
        let encoded = Encoded(One(encoding.0[table][demand]));
        let raw = encoded.token().shape(outlook).raw(chosen.signed_size());
        let (bits, before) = encoded.step_back(state);

        let decoded = Decoded(One(decoding.0[table][before.0 as usize]));
        assert_eq!((decoded.bits(), decoded.next_state(state)), (bits, state));
        let read = decoded.token().correction(decoded.token().shape(outlook), raw);
        let entry_of = |it: Correction<One>| {
            it.entry(it.lattice_entry(One(guess), strides), One(guess), &around).0
        };
        let entry = entry_of(read);
        assert_eq!((entry, entry % 8), (entry_of(chosen), kind), "round {round}");
        match read.sort.0 {
            sort::ON_LATTICE => assert!((low..=high).contains(&(entry / 8))),
            sort::SPECIAL => {}
            _ => assert_eq!(entry / 8, high),
        }
        sorts[read.sort.0 as usize] += 1;
    }
    assert!(sorts.iter().all(|&count| count > 1000), "{sorts:?}");
}

#[test]
fn every_table_has_a_token_for_every_demand() {
    let (encoding, decoding) = tans::tables();
    for (table, entries) in decoding.0.iter().enumerate() {
        for (number, &encoded) in (0..).zip(&encoding.0[table]) {
            let demand = Demand::numbered(number);
            let is_copy_with_a_size = demand.sort >= sort::AS_LEFT && demand.class.is_some();
            let state = Encoded(One(encoded)).step_back(One(0)).1.0;
            let token = Decoded(One(entries[state as usize])).token();
            assert!(
                is_copy_with_a_size || encoded != 0 && token.sort().0 == demand.sort,
                "table {table}, demand {number}"
            );
        }
    }
}

#[test]
fn dividing_by_multiplication_is_exact_for_all_tiles_and_halos() {
    for divisor in 1..=2052 {
        let divide = |dividend| Divisor::new(divisor as u32).divide(One(dividend));
        assert!(
            (0..12_000)
                .all(|dividend| divide(dividend)
                    == (One(dividend / divisor), One(dividend % divisor)))
        );
    }
}
