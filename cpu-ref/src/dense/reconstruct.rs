//! Bins and directions to values.

use lopc_format::dense::tile::LANES;
use lopc_format::dense::{Landing, Quantizer};
use lopc_format::float::{key, word_of_key};
use lopc_format::stream::MALFORMED_CHUNK;
use lopc_format::{Error, Word};

use super::landings::{Chains, Landings};
use super::order::Order;
use super::setup::Setup;
use crate::neighbourhood::RUN_POINTS;
use crate::simd::lockstep::{Lockstep, each_lane};
use crate::solve::{self, Flags, Level, Levels, Node, Part, Starts, Subbins};
use crate::{Cpu, Real, memory};

/// What the tiles decoded to.
struct Field<'a, T: Real> {
    cpu: &'a Cpu,
    setup: &'a Setup<T>,
    bins: &'a [T::Word],
    order: &'a Order,
    landings: Landings<T>,
}

/// Fills the values that are neither missing nor exact; the others are in place.
pub fn values<T: Real>(
    cpu: &Cpu,
    setup: &Setup<T>,
    bins: &[T::Word],
    order: &Order,
    values: &mut [T],
) -> Result<(), Error> {
    let landings = Landings::new(cpu, setup.quantizer, bins)?;
    let field = &Field { cpu, setup, bins, order, landings };
    if setup.seams.is_empty() {
        land_without_seams(field, values)
    } else if T::Word::BITS == 32 {
        land_beside_seams::<T, u32>(field, values, |wide| wide as u32, Levels::new)
    } else {
        land_beside_seams::<T, u64>(field, values, |wide| wide, Levels::in_topological_order)
    }
}

/// In most bins one of the two chains decides all values, so the other is first left unsolved.
fn land_without_seams<T: Real>(field: &Field<T>, values: &mut [T]) -> Result<(), Error> {
    let &Field { cpu, setup, bins, order, .. } = field;
    let (least, split, greatest) = (T::Word::MIN, last_rising_bin(&setup.quantizer), T::Word::MAX);
    let rises_in = |wanted| solve::subbins(cpu, order.flags::<false, _>(cpu, bins, wanted)?);
    let falls_in = |wanted| solve::subbins(cpu, order.flags::<true, _>(cpu, bins, wanted)?);
    let mut rises = rises_in(least..=split)?;
    let mut falls = falls_in(split.plus(T::Word::ONE)..=greatest)?;
    let crowding =
        |bins: &[_]| crowding(cpu, setup, bins, split, [falls.largest(), rises.largest()]);
    // The table is far shorter than the field, but may have crowded bins that hold no point.
    let is_roomy = field.landings.tabulated()?.is_some_and(|all| crowding(&all) == [false; 2]);
    let [needs_rises, needs_falls] = if is_roomy { [false; 2] } else { crowding(bins) };
    if needs_rises {
        drop(rises);
        rises = rises_in(least..=greatest)?;
    }
    if needs_falls {
        drop(falls);
        falls = falls_in(least..=greatest)?;
    }
    land(field, [&rises, &falls], values, copy_subbins)
}

/// The bins up to this one are likely to need only their rises, and the others only their falls.
fn last_rising_bin<T: Real>(quantizer: &Quantizer<T>) -> T::Word {
    let bin_of = |key| quantizer.bin(word_of_key(key));
    let [first, last] = [quantizer.trim().least, quantizer.trim().greatest].map(bin_of);
    let needs_only = |bin, is_rise| Landing::new(quantizer, bin).needs_only(is_rise, T::Word::MAX);
    // Where the range cuts the centre off the bin nearest to zero, that bin changes sides.
    if quantizer.trim().least > T::Word::ZERO {
        first.minus(Word::truncate((!needs_only(first, true)).into()))
    } else if quantizer.trim().greatest < T::Word::ZERO {
        last.minus(Word::truncate(needs_only(last, false).into()))
    } else {
        bin_of(T::Word::ZERO)
    }
}

/// For the bins above `split` and for the others: whether one needs its other chain too, if the one
/// that was solved is at most as long as their `longest`.
fn crowding<T: Real>(
    cpu: &Cpu,
    setup: &Setup<T>,
    bins: &[T::Word],
    split: T::Word,
    longest: [u32; 2],
) -> [bool; 2] {
    let counts = cpu.map(bins.chunks(cpu.task_length(bins.len(), RUN_POINTS)), |part| {
        vectorised!(cpu.isa, {
            let quantizer = setup.quantizer;
            let [fall, rise] = longest.map(|length| T::Word::truncate(length.into()));
            let mut counts = [T::Word::ZERO; 2];
            // Vectorised.
            for &bin in part {
                let (landing, is_rise) = (Landing::new(&quantizer, bin), bin <= split);
                let is_crowded = !landing.needs_only(is_rise, if is_rise { rise } else { fall })
                    & (bin != Quantizer::<T>::MISSING);
                counts[0] = counts[0].plus(Word::truncate((is_crowded & !is_rise).into()));
                counts[1] = counts[1].plus(Word::truncate((is_crowded & is_rise).into()));
            }
            counts
        })
    });
    [0, 1].map(|side| counts.iter().any(|counts| counts[side] != T::Word::ZERO))
}

/// An exact value enters both chains with its place in its bin, so both are solved, in whole words.
fn land_beside_seams<T: Real, V: Level + Into<u64>>(
    field: &Field<T>,
    values: &mut [T],
    narrow: impl Fn(u64) -> V + Sync,
    solve: impl Fn(&Cpu, Flags, &[Starts<V>]) -> Result<Levels<V>, Error>,
) -> Result<(), Error> {
    let &Field { cpu, setup, bins, order, .. } = field;
    let length = cpu.task_length(bins.len(), RUN_POINTS);
    let parts = cpu.map(setup.seams.chunks(length).zip((0..).step_by(length)), |(seams, start)| {
        starts(field, values, start, seams, &narrow)
    });
    let (rises, falls): (Vec<_>, Vec<_>) = parts.into_iter().collect::<Result<_, Error>>()?;
    let all = || T::Word::MIN..=T::Word::MAX;
    let rises = solve(cpu, order.flags::<false, _>(cpu, bins, all())?, &{ rises })?;
    let falls = solve(cpu, order.flags::<true, _>(cpu, bins, all())?, &{ falls })?;
    land(
        field,
        [&rises, &falls],
        values,
        #[inline(always)]
        |levels, start, out| {
            levels.copy_to(start, out, |level| Word::truncate(level.into() as i64));
        },
    )
}

/// The rises and the mirrored falls of the exact values among the points from `start`, which have
/// these marks.
fn starts<T: Real, V>(
    &Field { cpu, setup, bins, .. }: &Field<T>,
    values: &[T],
    start: usize,
    seams: &[bool],
    narrow: impl Fn(u64) -> V,
) -> Result<(Starts<V>, Starts<V>), Error> {
    let (mut rises, mut falls) = (Vec::new(), Vec::new());
    let (mut points, mut some_bins, mut keys) =
        ([0; RUN_POINTS], [T::Word::ZERO; RUN_POINTS], [T::Word::ZERO; RUN_POINTS]);
    for (start, seams) in (start..).step_by(RUN_POINTS).zip(seams.chunks(RUN_POINTS)) {
        let mut count = 0;
        in_lockstep!(cpu.isa, |all| {
            for (first, marks) in (start..).step_by(LANES).zip(seams.chunks(LANES)) {
                let marks: &[u8] = bytemuck::cast_slice(marks);
                let padded = || std::array::from_fn(|lane| marks.get(lane).copied().unwrap_or(0));
                let marks = marks.first_chunk().copied().unwrap_or_else(padded);
                for point in each_lane(all.non_zero(&marks)).map(|lane| first + lane) {
                    (points[count], some_bins[count]) = (point as u32, bins[point]);
                    keys[count] = key(values[point].to_word());
                    count += usize::from(bins[point] != Quantizer::<T>::MISSING);
                }
            }
        });
        let (rise, fall) = (&mut some_bins[..count], &mut keys[..count]);
        vectorised!(cpu.isa, {
            let quantizer = setup.quantizer;
            // Vectorised.
            for (bin, key) in rise.iter_mut().zip(fall.iter_mut()) {
                (*bin, *key) = Landing::new(&quantizer, *bin).pinned(*key);
            }
        });
        memory::reserve(&mut rises, count)?;
        memory::reserve(&mut falls, count)?;
        let last = bins.len() as u32 - 1;
        rises
            .extend(points.iter().zip(&*rise).map(|(&point, rise)| (point, narrow(rise.to_u64()))));
        falls.extend(
            points.iter().zip(&*fall).map(|(&point, fall)| (last - point, narrow(fall.to_u64()))),
        );
    }
    Ok((rises, falls))
}

#[inline(always)]
fn copy_subbins<W: Word>(subbins: &Subbins, start: usize, out: &mut [W]) {
    #[inline(always)]
    fn fill<W: Word, I>(out: &mut [W], items: &[I], subbin: impl Fn(&I) -> u32) {
        // Vectorised.
        out.iter_mut().zip(items).for_each(|(out, item)| *out = W::truncate(subbin(item).into()));
    }
    match subbins.part(start..start + out.len()) {
        Part::Zero => out.fill(W::ZERO),
        Part::Bytes(part) => fill(out, part, |&subbin| subbin.into()),
        Part::Shorts(part) => fill(out, part, |&subbin| subbin.into()),
        Part::Wide(nodes) => fill(out, nodes, Node::value),
    }
}

/// Writes each point's value from its bin, rise and fall. `copy(solved, start, out)` fetches a
/// solver's results from `start` on; the falls are mirrored.
fn land<T: Real, S: Sync>(
    &Field { cpu, setup, bins, ref landings, .. }: &Field<T>,
    solved: [&S; 2],
    values: &mut [T],
    copy: impl Fn(&S, usize, &mut [T::Word]) + Sync,
) -> Result<(), Error> {
    let results = cpu.map_parts(values, RUN_POINTS, |start, part| {
        let [mut rises, mut falls, mut words] = [[T::Word::ZERO; RUN_POINTS]; 3];
        let (no_seams, mut is_sound) = ([false; RUN_POINTS], true);
        for (start, values) in (start..).step_by(RUN_POINTS).zip(part.chunks_mut(RUN_POINTS)) {
            let (run, length) = (start..start + values.len(), values.len());
            let (rises, falls) = (&mut rises[..length], &mut falls[..length]);
            vectorised!(cpu.isa, {
                copy(solved[0], run.start, rises);
                copy(solved[1], bins.len() - run.end, falls);
                falls.reverse();
            });
            let (bins, seams) = (&bins[run.clone()], setup.seams.get(run).unwrap_or(&no_seams));
            is_sound &= landings.land(cpu.isa, Chains { bins, rises, falls }, &mut words[..length]);
            vectorised!(cpu.isa, {
                let points = values.iter_mut().zip(&words).zip(bins).zip(seams);
                // Vectorised.
                for (((value, &word), &bin), &is_on_seam) in points {
                    let is_given = (bin == Quantizer::<T>::MISSING) | is_on_seam;
                    let kept = T::Word::truncate(-i64::from(is_given));
                    *value = T::from_word(value.to_word() & kept | word & !kept);
                }
            });
        }
        is_sound
    });
    if results.contains(&false) { Err(MALFORMED_CHUNK) } else { Ok(()) }
}
