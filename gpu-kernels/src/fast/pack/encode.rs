//! Values and subbins to a chunk: quantize, delta, negabinary, BIT, RZE, offset and checksum.

use lopc_format::Trim;
use lopc_format::Word;
use lopc_format::fast::pack::{MISSING_PLANE, to_negabinary};
use lopc_format::float::key;

use super::planes::{Planes, transpose};
use super::shrink::{self, Layout};
use super::{Memory, Memory32, Memory64, ROWS, Rows, Workspace, first_point, row_offset};
use crate::block::{self, Exchange};
use crate::container::Container;
use crate::control::Field;
use crate::fast::header::{quantizer, raise_largest_subbin};
use crate::intrinsics::{Integer, Source, ballot, sync_threads};
use crate::memory::Shared;
use crate::stated::Stated;
use crate::{Float, Global, warp};

/// One block for each chunk. Also puts the largest subbin and the stream's length in the header.
/// Does nothing while the solver has put points off.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Pack {
    /// The field.
    pub field: Field,
    /// Each point's subbin.
    pub subbins: Global<u32>,
    /// Where the chunks go.
    pub container: Container,
}

kernels!(Pack; pack_f32: Memory32 => pack::<f32, _, _>, pack_f64: Memory64 => pack::<f64, _, _>);

#[inline(always)]
unsafe fn pack<F: Float, const S: usize, const W: usize>(
    args: &Pack,
    memory: Shared<Memory<S, W>>,
) {
    let (container, space) = (&args.container, Workspace::new(memory));
    if container.control.put_off().load() != 0 {
        return;
    }
    let number = container.take_chunk(space.exchange);
    let points = Points::load::<F>(args, number, space.exchange);
    let planes = points.planes(space.exchange);

    let mut words = planes.cut(&points.deltas, &points.subbins);
    unroll!(Planes::<F::Word>::GROUPS, |group| if !planes.group(group).is_empty() {
        transpose(&mut words[group]);
        shrink::mark(&planes.group(group), &words[group], &space);
    });
    sync_threads();
    let layout = Layout::measure(&planes, &space);
    container.announce(number, layout.bytes);
    layout.stage_front(points.first_bin, &planes, &space);
    let Some(mut chunk) = container.place(number, layout.bytes, space.exchange) else { return };

    // The staging area holds one group at a time. The first also carries the front.
    let mut staged = 0;
    unroll!(Planes::<F::Word>::GROUPS, |group| if group == 0 || !planes.group(group).is_empty() {
        if group != 0 {
            shrink::keep_partial_word(staged, &space);
        }
        let end = layout.stage_planes(&planes.group(group), &words[group], chunk.summed, &space);
        sync_threads();
        staged = end - 4 * chunk.summed;
        chunk.write(end / 4, |word| space.staging.cast().at(word).load());
    });
    container.seal(&chunk, space.exchange);
}

/// A thread's points, as they go into the planes.
struct Points<W> {
    deltas: Rows<W>,
    /// With the toggles.
    subbins: Rows<u32>,
    first_bin: W,
}

impl<W: Word + Integer> Points<W> {
    #[inline(always)]
    unsafe fn load<F: Float<Word = W>>(
        args: &Pack,
        chunk: u32,
        exchange: Shared<Exchange>,
    ) -> Self {
        let (field, control) = (&args.field, args.container.control);
        let stated = Stated::<F>::load(control);
        let (quantizer, Stated { missing, extremes, .. }) = (quantizer(&stated), stated);
        let first = first_point(chunk);
        let (left, values, subbin) = (
            field.points.saturating_sub(first),
            field.words::<F>().at(first),
            args.subbins.at(first),
        );
        // Points past the end act as the missing value that is stored as 0.
        let (mut words, mut subbins) = ([missing.toggle(W::ZERO); ROWS], [0; ROWS]);
        unroll!(ROWS, |row| if row_offset(row) < left {
            words[row] = values.at(row_offset(row)).load();
            subbins[row] = subbin.at(row_offset(row)).load();
        });

        let (mut valid, mut last_bin, mut largest) = (0u32, W::ZERO, 0);
        unroll!(ROWS, |row| {
            let (is_valid, bin) = (!missing.contains(words[row]), quantizer.bin(words[row]));
            words[row] = if is_valid { bin } else { missing.toggle(words[row]) };
            valid |= u32::from(is_valid) << row;
            largest = largest.max(subbins[row]);
        });
        if extremes.is_exact {
            // Loading the extremes and the values again takes no registers from the usual path.
            let trim = Trim::new(&Stated::<F>::load(control).extremes, false);
            unroll!(ROWS, |row| if valid >> row & 1 != 0 {
                words[row] = words[row].plus(trim.shift(key(values.at(row_offset(row)).load())));
            });
        }
        unroll!(ROWS, |row| last_bin = if valid >> row & 1 != 0 { words[row] } else { last_bin });
        let largest = block::reduce(largest, exchange, Ord::max);
        if block::thread() == 0 && largest != 0 {
            raise_largest_subbin(control, largest);
        }
        let first_bin = block::broadcast(if valid & 1 != 0 { words[0] } else { W::ZERO }, exchange);
        let mut points = Self { deltas: words, subbins, first_bin };
        let (previous, follows_valid) = points.before_warp(valid, last_bin, exchange);
        if warp::any(valid != (1 << ROWS) - 1) || !follows_valid {
            points.subtract_around_missing(valid, left, previous, follows_valid);
        } else {
            points.subtract(previous);
        }
        points
    }

    /// The last valid bin before this warp's points, and whether the point just before is valid.
    #[inline(always)]
    unsafe fn before_warp(&self, valid: u32, last_bin: W, exchange: Shared<Exchange>) -> (W, bool) {
        // One more than the place of the warp's last valid point, or 0.
        let end = if valid == 0 {
            0
        } else {
            row_offset(warp::highest(valid) as usize) + warp::lane() + 1
        };
        let end = warp::reduce(end, warp::LANES, Ord::max);
        let ends = block::gather(end, exchange);
        let bins = block::gather(last_bin.shuffle(Source::Lane(end.wrapping_sub(1))), exchange);
        let earlier = ballot((warp::lane() < warp::index()) & (ends != 0));
        let bin = bins.shuffle(Source::Lane(warp::highest(earlier)));
        let previous_end = ends.shuffle(Source::Lane(warp::index().wrapping_sub(1)));
        let follows_valid = (warp::index() == 0) | (previous_end == row_offset(ROWS));
        (if earlier == 0 { self.first_bin } else { bin }, follows_valid)
    }

    /// Turns bins into deltas where all points are valid.
    #[inline(always)]
    unsafe fn subtract(&mut self, mut wrapped: W) {
        let lane = warp::lane();
        unroll!(ROWS, |row| {
            // Lane 0 gets the row's last bin, which it needs in the next row.
            let turned = self.deltas[row].shuffle(Source::Lane(lane.wrapping_sub(1)));
            let previous = if lane == 0 { wrapped } else { turned };
            (self.deltas[row], wrapped) = (to_negabinary(self.deltas[row].minus(previous)), turned);
        });
    }

    /// Turns bins into deltas where some points are missing, and marks where their runs begin and
    /// end. `valid` has a bit for each of this thread's rows, `left` counts the points from its
    /// first to the field's end, and `carried` is the last valid bin before this warp.
    #[inline(always)]
    unsafe fn subtract_around_missing(
        &mut self,
        valid: u32,
        left: u32,
        mut carried: W,
        follows_valid: bool,
    ) {
        let (lane, mut last_vote) = (warp::lane(), u32::from(follows_valid));
        unroll!(ROWS, |row| {
            let (own, is_valid) = (self.deltas[row], valid >> row & 1 != 0);
            let votes = ballot(is_valid);
            let nearest = own.shuffle(Source::Lane(warp::highest(warp::below(votes))));
            let previous = if warp::below(votes) == 0 { carried } else { nearest };
            self.deltas[row] = if is_valid { to_negabinary(own.minus(previous)) } else { own };
            let last = own.shuffle(Source::Lane(warp::highest(votes)));
            carried = if votes == 0 { carried } else { last };
            let toggles = if row_offset(row) < left { votes ^ (votes << 1 | last_vote) } else { 0 };
            self.subbins[row] |= toggles >> lane << MISSING_PLANE;
            last_vote = votes >> 31;
        });
    }

    #[inline(always)]
    unsafe fn planes(&self, exchange: Shared<Exchange>) -> Planes<W> {
        let (mut deltas, mut subbins) = (W::ZERO, 0);
        unroll!(ROWS, |row| (deltas, subbins) =
            (deltas | self.deltas[row], subbins | self.subbins[row]));
        Planes {
            deltas: block::reduce(deltas, exchange, |a, b| a | b),
            subbins: block::reduce(subbins, exchange, |a, b| a | b),
        }
    }
}
