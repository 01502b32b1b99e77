//! The range of a field, and from it the ε of a NOA bound.

use lopc_format::bound::{BoundKind, noa_epsilon};
use lopc_format::float::key;
use lopc_format::header::Header;
use lopc_format::{Missing, Word};

use crate::{Cpu, Real};

/// The keys of the least and the greatest valid value; the first is greater if there is none.
pub fn key_range<T: Real>(cpu: &Cpu, values: &[T], missing: &Missing<T>) -> (T::Word, T::Word) {
    let none = (T::Word::MAX, T::Word::MIN);
    let widen = |a: (T::Word, T::Word), b: (T::Word, T::Word)| (a.0.min(b.0), a.1.max(b.1));
    let ranges = cpu.map(values.chunks(cpu.task_length(values.len(), 1024)), |part| {
        vectorised!(cpu.isa, {
            let mut range = none;
            for value in part {
                let word = value.to_word();
                range = widen(
                    range,
                    if missing.contains(word) { none } else { (key(word), key(word)) },
                );
            }
            range
        })
    });
    ranges.into_iter().fold(none, widen)
}

/// The header with its ε. `known` is the [`key_range`], if the caller has it.
pub(crate) fn with_epsilon<T: Real>(
    cpu: &Cpu,
    header: Header,
    values: &[T],
    known: Option<[i64; 2]>,
) -> Header {
    if header.bound_kind != BoundKind::Noa {
        return header;
    }
    let (min, max) = match known {
        Some([min, max]) => (Word::truncate(min), Word::truncate(max)),
        None => key_range(cpu, values, &Missing::of(&header)),
    };
    Header { epsilon: noa_epsilon::<T>(header.bound, min, max), ..header }
}
