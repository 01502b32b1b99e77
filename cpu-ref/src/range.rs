//! The extremes of a field, and from them the ε of a NOA bound.

use lopc_format::bound::{BoundKind, noa_epsilon};
use lopc_format::extremes::{Extremes, TopTwo};
use lopc_format::float::key;
use lopc_format::header::Header;
use lopc_format::{Missing, Word};

use crate::{Cpu, Isa, Real};

/// The keys of the least and the greatest valid value; the first is greater if there is none.
pub fn key_range<T: Real>(cpu: &Cpu, values: &[T], missing: &Missing<T>) -> (T::Word, T::Word) {
    let parts = values.chunks(cpu.task_length(values.len(), 1024));
    cpu.map(parts, |part| of_run(cpu.isa, part, missing)).into_iter().fold(none(), widen)
}

/// [`key_range`] of the valid values whose keys lie from `from` to `to`.
pub fn key_range_within<T: Real>(
    cpu: &Cpu,
    values: &[T],
    missing: &Missing<T>,
    [from, to]: [T::Word; 2],
) -> (T::Word, T::Word) {
    // No valid key is an end of the word's range, so the limits can lie one outside.
    let (low, high) = (
        from.max(T::Word::MIN.plus(Word::ONE)).minus(Word::ONE),
        to.min(T::Word::MAX.minus(Word::ONE)).plus(Word::ONE),
    );
    let has_zero = (from..=to).contains(&T::Word::ZERO);
    // Short enough for the count of zeros to fit a word.
    let length = cpu.task_length(values.len(), 1024).min(1 << 30);
    let parts = cpu.map(values.chunks(length), |part| {
        let (range, zeros) = between(cpu.isa, part, missing, low, high);
        if has_zero && zeros != T::Word::ZERO {
            widen(range, (Word::ZERO, Word::ZERO))
        } else {
            range
        }
    });
    parts.into_iter().fold(none(), widen)
}

fn none<W: Word>() -> (W, W) {
    (W::MAX, W::MIN)
}

#[inline(always)]
fn widen<W: Word>(a: (W, W), b: (W, W)) -> (W, W) {
    (a.0.min(b.0), a.1.max(b.1))
}

/// [`key_range`] on one thread.
pub(crate) fn of_run<T: Real>(isa: Isa, values: &[T], missing: &Missing<T>) -> (T::Word, T::Word) {
    vectorised!(isa, {
        let (missing, mut range) = (*missing, none());
        // Vectorised.
        for value in values {
            let word = value.to_word();
            range =
                widen(range, if missing.contains(word) { none() } else { (key(word), key(word)) });
        }
        range
    })
}

/// [`of_run`] in fewer steps, for values that are all valid and not none.
pub(crate) fn of_valid_run<T: Real>(isa: Isa, values: &[T]) -> (T::Word, T::Word) {
    let (least, greatest) = vectorised!(isa, {
        let mut range = none();
        // Vectorised.
        for value in values {
            // Like a key, but −0 is −1 and all below it are 1 less.
            let place = value.to_word() ^ value.to_word().sign() & T::Word::MAX;
            range = widen(range, (place, place));
        }
        range
    });
    (least.minus(least.sign()), greatest.minus(greatest.sign()))
}

/// The two least and the two greatest valid values other than zero, and whether one is zero.
fn exact_extremes<T: Real>(cpu: &Cpu, values: &[T], missing: &Missing<T>) -> Extremes {
    /// Values whose range is found together. Few blocks hold a new extreme and need a second look.
    const BLOCK: usize = 1024;
    let parts = cpu.map(values.chunks(cpu.task_length(values.len(), BLOCK)), |part| {
        let (mut negated, mut keys, mut has_zero) = (TopTwo::NONE, TopTwo::NONE, false);
        for block in part.chunks(BLOCK) {
            let ((least, greatest), zeros) =
                between(cpu.isa, block, missing, T::Word::MIN, T::Word::MAX);
            has_zero |= zeros != T::Word::ZERO;
            let flip = |key| T::Word::ZERO.minus(key);
            if least <= greatest && (flip(least) > negated.second || greatest > keys.second) {
                // In a block of two values, each is the other's second.
                let (second_least, second_greatest) =
                    between(cpu.isa, block, missing, least, greatest).0;
                for key in [least, second_least.min(greatest), second_greatest.max(least), greatest]
                {
                    (negated, keys) = (negated.with(flip(key)), keys.with(key));
                }
            }
        }
        (negated, keys, has_zero)
    });
    let merge = |a: TopTwo<_>, b: TopTwo<_>| a.with(b.first).with(b.second);
    let (negated, keys, has_zero) =
        parts.into_iter().fold((TopTwo::NONE, TopTwo::NONE, false), |a, b| {
            (merge(a.0, b.0), merge(a.1, b.1), a.2 | b.2)
        });
    Extremes::exact(negated, keys, has_zero)
}

/// The range of the valid keys other than zero between `low` and `high`, and the number of zeros.
fn between<T: Real>(
    isa: Isa,
    values: &[T],
    missing: &Missing<T>,
    low: T::Word,
    high: T::Word,
) -> ((T::Word, T::Word), T::Word) {
    vectorised!(isa, {
        let (missing, mut range, mut zeros) = (*missing, none(), T::Word::ZERO);
        // Vectorised.
        for value in values {
            let (key, is_valid) = (key(value.to_word()), !missing.contains(value.to_word()));
            let counts = is_valid & (key != T::Word::ZERO) & (low < key) & (key < high);
            range = widen(range, if counts { (key, key) } else { none() });
            zeros = zeros.plus(Word::truncate((is_valid & (key == T::Word::ZERO)).into()));
        }
        (range, zeros)
    })
}

/// The extremes of a field.
pub(crate) fn extremes<T: Real>(
    cpu: &Cpu,
    header: &Header,
    values: &[T],
    is_exact: bool,
) -> Extremes {
    let missing = Missing::of(header).proper();
    if is_exact {
        return exact_extremes(cpu, values, &missing);
    }
    let (least, greatest) = key_range(cpu, values, &missing);
    Extremes::of_range(least, greatest)
}

/// The header with its ε, and with its extremes unless a codec can find them later at less cost.
/// `known` is the [`key_range`], if the caller has it.
pub(crate) fn surveyed<T: Real>(
    cpu: &Cpu,
    mut header: Header,
    values: &[T],
    known: Option<[i64; 2]>,
) -> Header {
    let is_exact = header.body.extremes().is_some_and(|extremes| extremes.is_exact);
    let is_noa = header.bound_kind == BoundKind::Noa;
    let found = match known {
        Some([least, greatest]) if !is_exact => Extremes::of_range(least, greatest),
        _ if is_exact || is_noa => extremes(cpu, &header, values, is_exact),
        _ => return header,
    };
    if let Some(extremes) = header.body.extremes_mut() {
        *extremes = found;
    }
    if is_noa {
        let [least, greatest] = found.range().map(Word::truncate);
        header.epsilon = noa_epsilon::<T>(header.bound, least, greatest);
    }
    header
}
