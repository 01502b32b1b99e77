//! Bins and directions to values.

use std::ops::RangeInclusive;

use lopc_format::dense::edges::{self, EDGES, Links};
use lopc_format::dense::{Landing, Quantizer};
use lopc_format::float::{key, word_of_key};
use lopc_format::mesh::{Grid, opposite};
use lopc_format::stream::MALFORMED_CHUNK;
use lopc_format::{Error, Word};

use super::setup::Setup;
use crate::neighbourhood::{Neighbourhood, RUN_POINTS};
use crate::solve::{self, Flags, Graph, Level, Node, Part, Subbins};
use crate::{Cpu, Real};

/// Fills the values that are neither missing nor exact; the others are in place.
pub fn values<T: Real>(
    cpu: &Cpu,
    setup: &Setup<T>,
    bins: &[T::Word],
    links: &[u32],
    values: &mut [T],
) -> Result<(), Error> {
    if setup.seams.is_empty() {
        land_without_seams(cpu, setup, bins, links, values)
    } else if T::Word::BITS == 32 {
        land_beside_seams::<T, u32>(cpu, setup, bins, links, values, |wide| wide as u32)
    } else {
        land_beside_seams::<T, u64>(cpu, setup, bins, links, values, |wide| wide)
    }
}

/// In most bins one of the two chains decides all values, so the other is first left unsolved.
fn land_without_seams<T: Real>(
    cpu: &Cpu,
    setup: &Setup<T>,
    bins: &[T::Word],
    links: &[u32],
    values: &mut [T],
) -> Result<(), Error> {
    let (grid, split) = (setup.tiling.grid, last_rising_bin(&setup.quantizer));
    let (least, greatest) = (T::Word::MIN, T::Word::MAX);
    let rises_in = |wanted| solve::subbins(cpu, flags::<false, _>(cpu, grid, links, bins, wanted)?);
    let falls_in = |wanted| solve::subbins(cpu, flags::<true, _>(cpu, grid, links, bins, wanted)?);
    let mut rises = rises_in(least..=split)?;
    let mut falls = falls_in(split.plus(T::Word::ONE)..=greatest)?;
    let [needs_rises, needs_falls] =
        crowding(cpu, setup, bins, split, [falls.largest(), rises.largest()]);
    if needs_rises {
        drop(rises);
        rises = rises_in(least..=greatest)?;
    }
    if needs_falls {
        drop(falls);
        falls = falls_in(least..=greatest)?;
    }
    land(cpu, setup, bins, values, |start, rise, fall| {
        let end = bins.len() - start;
        copy_subbins(&rises, start, rise);
        copy_subbins(&falls, end - fall.len(), fall);
        fall.reverse();
    })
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

fn land_beside_seams<T: Real, V: Level + Into<u64>>(
    cpu: &Cpu,
    setup: &Setup<T>,
    bins: &[T::Word],
    links: &[u32],
    values: &mut [T],
    narrow: impl Fn(u64) -> V + Sync,
) -> Result<(), Error> {
    let (grid, all) = (setup.tiling.grid, || T::Word::MIN..=T::Word::MAX);
    let mut rises = Graph::new(cpu, &flags::<false, _>(cpu, grid, links, bins, all())?)?;
    let mut falls = Graph::new(cpu, &flags::<true, _>(cpu, grid, links, bins, all())?)?;
    let length = cpu.task_length(bins.len(), RUN_POINTS);
    let parts = rises.nodes_mut().chunks_mut(length).zip(falls.nodes_mut().rchunks_mut(length));
    cpu.map(parts.zip((0..).step_by(length)), |((rises, falls), start)| {
        let nodes = rises.iter_mut().zip(falls.iter_mut().rev());
        for (point, (rise, fall)) in (start..).zip(nodes) {
            if setup.seams[point] && bins[point] != Quantizer::<T>::MISSING {
                let pinned = Landing::new(&setup.quantizer, bins[point])
                    .pinned(key(values[point].to_word()));
                rise.start_at(narrow(pinned.0.to_u64()));
                fall.start_at(narrow(pinned.1.to_u64()));
            }
        }
    });
    rises.settle(cpu)?;
    falls.settle(cpu)?;
    land(cpu, setup, bins, values, |start, rise, fall| {
        let word = |node: &Node<V>| Word::truncate(node.value().into() as i64);
        rise.iter_mut().zip(&rises.nodes()[start..]).for_each(|(rise, node)| *rise = word(node));
        let mirrored = falls.nodes()[..bins.len() - start].iter().rev();
        fall.iter_mut().zip(mirrored).for_each(|(fall, node)| *fall = word(node));
    })
}

/// The solver's input for the points in the `wanted` bins. The solver only finds chains below a
/// point. With `MIRRORED` it is given the field negated and read backwards, whose chains below are
/// this one's chains above.
fn flags<const MIRRORED: bool, W: Word>(
    cpu: &Cpu,
    grid: Grid,
    links: &[u32],
    bins: &[W],
    wanted: RangeInclusive<W>,
) -> Result<Flags, Error> {
    let mut flags = Flags::empty(grid)?;
    cpu.map_parts(flags.sets_mut(), RUN_POINTS, |start, part| {
        let (mut near, none) = (Neighbourhood::new(grid), [0; RUN_POINTS]);
        for (start, sets) in (start..).step_by(RUN_POINTS).zip(part.chunks_mut(RUN_POINTS)) {
            let length = sets.len();
            let start = if MIRRORED { links.len() - start - length } else { start };
            let mut masks = [0u16; RUN_POINTS];
            let any = vectorised!(cpu.isa, {
                let (least, greatest) = (*wanted.start(), *wanted.end());
                for (mask, &bin) in masks.iter_mut().zip(&bins[start..]) {
                    *mask = if (least <= bin) & (bin <= greatest) { u16::MAX } else { 0 };
                }
                masks.iter().fold(0, |any, mask| any | mask)
            });
            if any == 0 {
                continue;
            }
            near.load(cpu, links, start, |links| links);
            vectorised!(cpu.isa, {
                let (own, mut found) = (near.own(), masks);
                let mut owners = [&none; EDGES];
                for (edge, owner) in owners[..grid.directions()].iter_mut().enumerate() {
                    *owner = near.towards(edge)[usize::from(edge == 0)];
                }
                let ends = |links: u32| {
                    let Links { level, above, .. } = Links::unpack(links);
                    (level, if MIRRORED { !above } else { above })
                };
                for point in 0..RUN_POINTS {
                    let set = edges::flags(ends(own[point]), |edge| ends(owners[edge][point]));
                    found[point] &= if MIRRORED { opposite(set) } else { set };
                }
                if MIRRORED {
                    found[..length].reverse();
                }
                sets.copy_from_slice(&found[..length]);
            });
        }
    });
    Ok(flags)
}

#[inline(always)]
fn copy_subbins<W: Word>(subbins: &Subbins, start: usize, out: &mut [W]) {
    #[inline(always)]
    fn fill<W: Word, I>(out: &mut [W], items: &[I], subbin: impl Fn(&I) -> u32) {
        out.iter_mut().zip(items).for_each(|(out, item)| *out = W::truncate(subbin(item).into()));
    }
    match subbins.part(start..start + out.len()) {
        Part::Zero => out.fill(W::ZERO),
        Part::Bytes(part) => fill(out, part, |&subbin| subbin.into()),
        Part::Shorts(part) => fill(out, part, |&subbin| subbin.into()),
        Part::Wide(nodes) => fill(out, nodes, Node::value),
    }
}

/// Writes each point's value from its bin, rise and fall. `chains(start, rises, falls)` fills in
/// those of the points from `start` on.
fn land<T: Real>(
    cpu: &Cpu,
    setup: &Setup<T>,
    bins: &[T::Word],
    values: &mut [T],
    chains: impl Fn(usize, &mut [T::Word], &mut [T::Word]) + Sync,
) -> Result<(), Error> {
    let results = cpu.map_parts(values, RUN_POINTS, |start, part| {
        let (mut rises, mut falls) = ([T::Word::ZERO; RUN_POINTS], [T::Word::ZERO; RUN_POINTS]);
        let (no_seams, mut is_sound) = ([false; RUN_POINTS], true);
        for (start, values) in (start..).step_by(RUN_POINTS).zip(part.chunks_mut(RUN_POINTS)) {
            let length = values.len();
            let (rises, falls) = (&mut rises[..length], &mut falls[..length]);
            chains(start, rises, falls);
            let seams = setup.seams.get(start..start + length).unwrap_or(&no_seams);
            is_sound &= vectorised!(cpu.isa, {
                let quantizer = setup.quantizer;
                let (bins, seams, mut is_sound) =
                    (&bins[start..][..length], &seams[..length], true);
                for point in 0..length {
                    let landing = Landing::new(&quantizer, bins[point]);
                    let (word, is_in_bin) = landing.value(rises[point], falls[point]);
                    let is_missing = bins[point] == Quantizer::<T>::MISSING;
                    let given = values[point].to_word();
                    values[point] =
                        T::from_word(if is_missing | seams[point] { given } else { word });
                    is_sound &= is_in_bin | is_missing;
                }
                is_sound
            });
        }
        is_sound
    });
    if results.contains(&false) { Err(MALFORMED_CHUNK) } else { Ok(()) }
}
