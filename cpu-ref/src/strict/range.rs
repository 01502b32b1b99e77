//! The range of a block's interior.

use bytemuck::Zeroable;
use lopc_format::strict::interval::{Interval, ValidRange};
use lopc_format::strict::layout::Layout;
use lopc_format::strict::rules::Rules;

use super::memory::{Rows, Source};
use crate::{Cpu, Real};

/// Points that are looked at together, while they are in the cache.
const RUN_POINTS: usize = 2048;

/// The keys of the least and the greatest valid value; empty if there is none.
pub fn of<T: Real>(
    cpu: &Cpu,
    layout: &Layout,
    rules: &Rules,
    source: &Source,
) -> Interval<T::Word> {
    let axes: Vec<_> = layout.runs().map(|(length, stride)| (length as usize, stride)).collect();
    let points = axes.iter().map(|&(length, _)| length).product::<usize>();
    let (task, (row, stride)) = (cpu.task_length(points, RUN_POINTS), axes[0]);
    let ranges = cpu.map((0..points).step_by(task), |start| {
        let (mut copy, mut range) = ([T::Word::zeroed(); RUN_POINTS], Interval::EMPTY);
        let (mut at, end, mut filled) = (start, points.min(start + task), 0);
        while at < end {
            let length = (row - at % row).min(end - at).min(RUN_POINTS - filled);
            let locate = |(rest, offset), &(length, stride): &(usize, i64)| {
                (rest / length, offset + (rest % length) as i64 * stride)
            };
            let offset = axes.iter().fold((at, layout.origin), locate).1;
            at += length;
            if stride == 1 && length >= RUN_POINTS / 8 {
                // SAFETY: these points are within a row of the interior.
                range = range.join(of_run::<T>(cpu, rules, unsafe { source.run(offset, length) }));
            } else {
                let rows = Rows { offset, count: 1, length, strides: [stride, 0] };
                // SAFETY: as above.
                unsafe { source.read_rows(rows, &mut copy[filled..], 0) };
                filled += length;
            }
            if filled == RUN_POINTS || at == end {
                range = range.join(of_run::<T>(cpu, rules, &copy[..std::mem::take(&mut filled)]));
            }
        }
        range
    });
    ranges.into_iter().fold(Interval::EMPTY, Interval::join)
}

fn of_run<T: Real>(cpu: &Cpu, rules: &Rules, words: &[T::Word]) -> Interval<T::Word> {
    let sieve = rules.sieve::<T::Word>();
    let range = if rules.marker_count > 1 {
        let keys = words.iter().map(|&word| sieve.key(word));
        let keys = keys.filter(|&key| rules.markers().all(|marker: T::Word| marker != key));
        keys.fold(ValidRange::EMPTY, ValidRange::with)
    } else {
        vectorised!(cpu.isa, {
            let (mut range, sieve) = (ValidRange::EMPTY, sieve);
            // Vectorised.
            for &word in words {
                range = range.with(sieve.key(word));
            }
            range
        })
    };
    range.interval()
}
