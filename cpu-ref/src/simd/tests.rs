//! Every instruction set does each step as the portable one does. Sweeps are in `tests/solve.rs`.

use std::array::from_fn;

use lopc_format::dense::rans::{IDLE, Share, TOTAL};
use lopc_format::dense::tile::LANES;
use proptest::array::uniform32;
use proptest::collection::vec;
use proptest::prelude::*;

use super::isa::{Isa, Level};
use super::lockstep::{Bytes, CodeWords, Lockstep, Ones, States, Weights, ZERO_BIT};
use super::{Column, Plane, SLACK};

const PORTABLE: Isa = Isa(Level::Portable);

fn dropped(isa: Isa, zeros: bool, bytes: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let (mut bitmap, mut kept) = (vec![1; bytes.len() / 8], vec![1; bytes.len() + SLACK]);
    let step = if zeros { Isa::drop_zeros } else { Isa::drop_repeats };
    let count = step(isa, bytes, &mut bitmap, &mut kept);
    kept.truncate(count);
    (bitmap, kept)
}

/// Encodes a round, and checks the states and code words against the shared arithmetic. Then decodes it.
fn check_round(
    before: States,
    shares: [Share; LANES],
    push: impl FnOnce(&mut States, &mut CodeWords) -> usize,
    pop: impl FnOnce(&mut States, &CodeWords) -> usize,
) {
    let overflows = |&lane: &usize| shares[lane].overflows(before[lane]);
    let given: Vec<_> =
        (0..LANES).filter(overflows).map(|lane| (before[lane] as u16).to_le_bytes()).collect();
    let after: States =
        from_fn(|lane| shares[lane].push(before[lane] >> (16 * u32::from(overflows(&lane)))));
    let (mut states, mut words) = (before, [[1; 2]; LANES]);
    let count = push(&mut states, &mut words);
    assert_eq!((states, &words[LANES - count..]), (after, &given[..]));
    words.rotate_right(count);
    assert_eq!((pop(&mut states, &words), states), (count, before));
}

/// Divisions go wrong first at and just below a multiple of the frequency.
fn state_near_a_multiple(seed: u32, frequency: u32) -> u32 {
    let state = seed >> (seed % 13);
    [state, state - state % frequency, (state - state % frequency).wrapping_sub(1)]
        [seed as usize % 3]
        .max(IDLE)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4096, failure_persistence: None, ..Default::default() })]

    #[test]
    fn lanes_code_tokens_exactly(seeds: [u32; LANES], frequencies in uniform32(prop_oneof![1..4u32, 1..=TOTAL, Just(TOTAL)])) {
        let shares = from_fn(|lane| Share::new(seeds[lane] % (TOTAL + 1 - frequencies[lane]), frequencies[lane]));
        let before = from_fn(|lane| state_near_a_multiple(seeds[lane], frequencies[lane]));
        for isa in Isa::available() {
            in_lockstep!(isa, |all| {
                check_round(before, shares, |states, room| all.push(states, &shares, room), |states, words| all.pop(states, &shares, words))
            });
        }
    }

    #[test]
    fn lanes_code_bits_exactly(seeds: [u32; LANES], mut ones in uniform32(1..TOTAL), contexts in uniform32(0..32u8), zeros: u32) {
        ones[0] = TOTAL;
        let bits: [bool; LANES] = from_fn(|lane| contexts[lane] == 0 || zeros >> lane & 1 == 0);
        let symbols = from_fn(|lane| contexts[lane] | if bits[lane] { 0 } else { ZERO_BIT });
        let shares: [Share; LANES] = from_fn(|lane| Share::of_bit(bits[lane], ones[usize::from(contexts[lane])]));
        let ones = Ones::new(ones);
        let before = from_fn(|lane| state_near_a_multiple(seeds[lane], shares[lane].frequency()));
        for isa in Isa::available() {
            in_lockstep!(isa, |all| {
                check_round(before, shares, |states, room| all.push_bits(states, &ones, &symbols, room), |states, words| {
                    let (decoded, count) = all.pop_bits(states, &ones, &contexts, words);
                    assert_eq!(decoded, bits.map(|bit| u8::from(bit) * u8::MAX));
                    count
                })
            });
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, failure_persistence: None, ..Default::default() })]

    #[test]
    fn columns_split_into_their_bits_and_join_again(bytes in vec(any::<u8>(), 4096), wanted: u8) {
        let column: Column = bytes.try_into().unwrap();
        for isa in Isa::available() {
            let mut planes: Vec<Plane> = vec![[1; 512]; wanted.count_ones() as usize];
            isa.split_column(&column, wanted, &mut planes);
            for (plane, bit) in planes.iter().zip((0..8).filter(|bit| wanted >> bit & 1 == 1)) {
                assert!((0..4096).all(|point| plane[point / 8] >> (point % 8) & 1 == column[point] >> bit & 1));
            }
            let mut joined = [1; 4096];
            isa.join_column(&planes, wanted, &mut joined);
            assert_eq!(joined, column.map(|byte| byte & wanted), "{isa:?}");
        }
    }

    #[test]
    fn dropped_bytes_are_restored(bytes in vec(prop_oneof![Just(0), Just(7), any::<u8>()], 1024), zeros: bool) {
        let (bitmap, kept) = dropped(PORTABLE, zeros, &bytes);
        let padded = [&[0], &kept[..], &[9; 1024 + SLACK]].concat();
        for isa in Isa::available() {
            assert_eq!(dropped(isa, zeros, &bytes), (bitmap.clone(), kept.clone()), "{isa:?}");
            let mut restored = vec![1; bytes.len()];
            let used = match zeros {
                true => isa.restore_zeros(&padded[1..], &bitmap, &mut restored),
                false => isa.restore_repeats(&padded, &bitmap, &mut restored),
            };
            assert_eq!((used, &restored), (kept.len(), &bytes), "{isa:?}");
        }
    }

    #[test]
    fn scores_sum_the_weights_of_the_set_bits(bits: [[i8; 8]; 3], features: [Bytes; 3]) {
        let weight = |lane: usize, at: usize| bits[at / 8][at % 8] as u8 * (features[at / 8][lane] >> (at % 8) & 1);
        let sums: Bytes = from_fn(|lane| (0..24).fold(0, |sum: u8, at| sum.wrapping_add(weight(lane, at))));
        for isa in Isa::available() {
            let scores = in_lockstep!(isa, |all| all.weigh(u32::MAX, &bits.map(Weights::new), &features.map(|bytes| all.feature(&bytes))));
            assert_eq!(scores, sums, "{isa:?}");
        }
    }

    #[test]
    fn common_bits_are_counted(a in vec(any::<u8>(), 2176), b in vec(any::<u8>(), 2176), is_full: bool) {
        let [a, b] = [a, b].map(|bytes| if is_full { vec![u8::MAX; bytes.len()] } else { bytes });
        let count: u32 = a.iter().zip(&b).map(|(a, b)| (a & b).count_ones()).sum();
        for isa in Isa::available() {
            assert_eq!(isa.count_common(a.as_chunks().0, b.as_chunks().0), count, "{isa:?}");
        }
    }

    #[test]
    fn prefix_sums_wrap(start: i64, words in vec(any::<i64>(), 64)) {
        let sums: Vec<i64> = (1..=64).map(|end| words[..end].iter().fold(start, |sum, &word| sum.wrapping_add(word))).collect();
        let narrow = |words: &[i64]| words.iter().map(|&word| word as i32).collect::<Vec<_>>();
        for isa in Isa::available() {
            let (mut wide, mut short) = (words.clone(), narrow(&words));
            isa.prefix_sum(start, &mut wide);
            isa.prefix_sum(start as i32, &mut short);
            assert_eq!((wide, short), (sums.clone(), narrow(&sums)), "{isa:?}");
        }
    }
}
