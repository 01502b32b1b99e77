//! One tile from end to end.

use bytemuck::{cast_slice, pod_read_unaligned};
use lopc_format::float::word_of_key;
use lopc_format::stream::MALFORMED_CHUNK;
use lopc_format::strict::interval::{Interval, Tolerance};
use lopc_format::strict::layout::Place;
use lopc_format::strict::levels::TILE_POINTS;
use lopc_format::strict::point::KIND_MASK;
use lopc_format::strict::roughness;
use lopc_format::strict::rules::Rules;
use lopc_format::strict::tile::Head;
use lopc_format::{Error, Word};

use super::aligned::Aligned;
use super::decode::Decoder;
use super::encode::Encoder;
use super::intervals::Intervals;
use super::survey::{Survey, second_extremes};
use super::walk::Coding;
use super::{bits, literals};
use crate::memory;
use crate::{Isa, Real};

/// Evaluates an expression twice over, once for each sort of lattice, so that its loop has no branch.
macro_rules! for_either_lattice {
    ($head:ident, $work:expr) => {{
        let mut $head = $head;
        if $head.lattice.spacing.is_logarithmic {
            $head.lattice.spacing.is_logarithmic = true;
            $work
        } else {
            $head.lattice.spacing.is_logarithmic = false;
            $work
        }
    }};
}

/// A thread's working memory for compressing.
pub struct Packer<T: Real> {
    pub intervals: Intervals<T::Word>,
    encoder: Encoder,
    literals: Box<bits::Buffer>,
}

impl<T: Real> Packer<T> {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            intervals: Intervals::new()?,
            encoder: Encoder::new()?,
            literals: bits::buffer()?,
        })
    }

    /// Appends the chunk of the tile that [`Self::intervals`] has loaded.
    pub fn pack(
        &mut self,
        isa: Isa,
        place: &Place,
        rules: &Rules,
        tolerance: &Tolerance<T>,
        out: &mut Vec<u8>,
    ) -> Result<(), Error> {
        let points = place.points() as usize;
        memory::reserve(out, points * size_of::<T>())?;
        let survey = Survey::of::<T>(isa, &mut self.intervals, place, rules);
        if let Some(word) = survey.constant(points) {
            out.extend_from_slice(cast_slice(&[word]));
            return Ok(());
        }
        let Survey { range, census, verbatim } = survey;
        let extremes = if rules.exact_extremes != 0 {
            second_extremes(isa, &self.intervals.keys[..points])
        } else {
            range
        };
        self.intervals.narrow(isa, points, rules, tolerance, extremes);
        let mut head = Head::choose(place.lengths(), tolerance, range, census, verbatim.marker());
        let [words, keys, lows, highs] = self.intervals.parts(points);
        let [unders, targets] = self.encoder.targets.each_mut().map(|all| &mut all[..points]);
        let kinds = vectorised!(isa, {
            let mut kinds = 0;
            let ([keys, lows, highs], unders) = (
                [&*keys, &*lows, &*highs].map(|all| &all[..targets.len()]),
                &mut unders[..targets.len()],
            );
            for_either_lattice!(
                head,
                for point in 0..targets.len() {
                    let interval = Interval { low: lows[point], high: highs[point] };
                    (unders[point], targets[point]) = head.targets(keys[point], interval);
                    kinds |= 1 << (targets[point] & KIND_MASK);
                }
            );
            kinds | verbatim.mark(words, keys, targets)
        });
        if place.lengths().iter().all(|&length| length >= 3) {
            let mut sums = [0; 4];
            for sample in 0..roughness::SAMPLES {
                let index = roughness::sample_index(sample, place.lengths());
                let bits = roughness::at(index, place.lengths(), |index| targets[index as usize]);
                sums = [0, 1, 2, 3].map(|part| sums[part] + bits[part]);
            }
            (head.pyramid.leading_axis, head.pyramid.lead) = roughness::lead(sums);
        }
        let mut literal_bytes = 0;
        if head.has_literals(kinds) {
            let parts = [&*words, keys, lows, highs];
            literal_bytes = vectorised!(
                isa,
                for_either_lattice!(
                    head,
                    literals::write(&head, targets, parts, &mut self.literals)
                )
            );
        }

        let code = self.encoder.encode(isa, &Coding::of(&head));
        head.code_words = code.len() as u32 / 4;
        if head.pays(literal_bytes as u32 / 4) {
            out.extend_from_slice(cast_slice(&head.fields()));
            let values = [word_of_key(head.range.low), word_of_key(head.range.high)]
                .into_iter()
                .chain(head.marker);
            values.for_each(|word| out.extend_from_slice(cast_slice(&[word])));
            out.extend_from_slice(code);
            out.extend_from_slice(&self.literals[..literal_bytes]);
        } else {
            out.extend_from_slice(cast_slice(self.intervals.words(isa, place, rules)));
        }
        Ok(())
    }
}

/// A thread's working memory for decompressing.
pub struct Unpacker<T: Real> {
    decoder: Decoder,
    words: Aligned<T::Word>,
}

impl<T: Real> Unpacker<T> {
    pub fn new() -> Result<Self, Error> {
        Ok(Self { decoder: Decoder::new()?, words: Aligned::zeroed(TILE_POINTS)? })
    }

    /// The words of a tile of this size, with x fastest.
    pub fn unpack(
        &mut self,
        isa: Isa,
        lengths: [u32; 3],
        chunk: &[u8],
    ) -> Result<&[T::Word], Error> {
        let words = &mut self.words[..lengths.iter().product::<u32>() as usize];
        if chunk.len() == size_of::<T>() {
            words.fill(pod_read_unaligned(chunk));
            return Ok(words);
        }
        if chunk.len() == size_of_val(words) {
            bytemuck::cast_slice_mut(words).copy_from_slice(chunk);
            return Ok(words);
        }
        let fields = [0, 32].map(|at| bits::read::<i32>(chunk, at, 32) as u32);
        let head = Head::<T>::read(lengths, fields, |number| {
            bits::read(chunk, 64 + (number * T::Word::BITS) as usize, T::Word::BITS)
        });
        let head = head.filter(|_| chunk.len() < size_of_val(words)).ok_or(MALFORMED_CHUNK)?;
        let rest = chunk.get(4 * head.words() as usize..);
        let (code, literals) = rest
            .and_then(|rest| rest.split_at_checked(4 * head.code_words as usize))
            .ok_or(MALFORMED_CHUNK)?;
        let entries = self.decoder.decode(isa, &Coding::of(&head), code)?.ok_or(MALFORMED_CHUNK)?;
        let is_whole = vectorised!(isa, {
            let kinds = for_either_lattice!(head, convert(&head, entries, words));
            if head.has_literals(kinds) {
                for_either_lattice!(head, literals::read(&head, entries, literals, words))
            } else {
                literals.is_empty()
            }
        });
        if is_whole { Ok(words) } else { Err(MALFORMED_CHUNK) }
    }
}

/// Sets the words of the points that have no literal, and returns the set of all kinds.
#[inline(always)]
fn convert<T: Real>(head: &Head<T>, entries: &[i32], words: &mut [T::Word]) -> i32 {
    let mut kinds = 0;
    for (word, &entry) in words.iter_mut().zip(entries) {
        *word = head.word(entry);
        kinds |= 1 << (entry & KIND_MASK);
    }
    kinds
}
