//! One tile from end to end.

use bytemuck::{cast_slice, pod_read_unaligned};
use lopc_format::float::word_of_key;
use lopc_format::stream::MALFORMED_CHUNK;
use lopc_format::strict::interval::{Interval, Tolerance, ValidRange, missing};
use lopc_format::strict::lattice::Census;
use lopc_format::strict::layout::Place;
use lopc_format::strict::levels::TILE_POINTS;
use lopc_format::strict::point::{self, KIND_MASK};
use lopc_format::strict::roughness;
use lopc_format::strict::rules::Rules;
use lopc_format::strict::tile::Head;
use lopc_format::{Error, Word};

use super::aligned::Aligned;
use super::decode::Decoder;
use super::encode::Encoder;
use super::intervals::Intervals;
use super::literals;
use super::walk::Coding;
use crate::memory::{self, zeroed};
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
    with_literals: Vec<u16>,
    literals: Vec<u8>,
}

impl<T: Real> Packer<T> {
    pub fn new() -> Result<Self, Error> {
        Ok(Self {
            intervals: Intervals::new()?,
            encoder: Encoder::new()?,
            with_literals: Vec::with_capacity(TILE_POINTS),
            literals: zeroed(TILE_POINTS * size_of::<T>() + 8)?,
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
        let (range, census, has_missing) = survey::<T>(isa, &self.intervals.keys[..points]);
        let may_have_negative_zero =
            rules.keeps_negative_zero != 0 && census.count as usize != points;
        // The range of the words that travel as they are, and how many there are.
        let (mut verbatim, mut count) = (Interval::EMPTY, 0);
        let negative_zero = if may_have_negative_zero { T::Word::MIN } else { missing() };
        let is_verbatim =
            move |word: T::Word, key: T::Word| (key == missing()) | (word == negative_zero);
        if has_missing || may_have_negative_zero {
            self.intervals.words(isa, place, rules);
            let [words, keys, ..] = self.intervals.parts(points);
            vectorised!(
                isa,
                for (&word, &key) in words.iter().zip(&*keys) {
                    let alone = Interval { low: word, high: word };
                    verbatim =
                        verbatim.join(if is_verbatim(word, key) { alone } else { Interval::EMPTY });
                    count += u32::from(is_verbatim(word, key));
                }
            );
        }
        if count == 0 && range.low == range.high
            || count as usize == points && verbatim.low == verbatim.high
        {
            out.extend_from_slice(cast_slice(&[if count == 0 {
                word_of_key(range.low)
            } else {
                verbatim.high
            }]));
            return Ok(());
        }

        let mut extremes = range;
        if rules.exact_extremes != 0 {
            let keys = &self.intervals.keys[..points];
            let all = Interval { low: missing(), high: T::Word::MAX };
            extremes = within::<T>(isa, keys, within::<T>(isa, keys, all));
        }
        self.intervals.narrow(isa, points, rules, tolerance, extremes);
        let mut head = Head::choose(
            place.lengths(),
            tolerance,
            range,
            census,
            (count != 0).then_some(verbatim.high),
        );
        let [words, keys, lows, highs] = self.intervals.parts(points);
        let [unders, targets] = self.encoder.targets.each_mut().map(|all| &mut all[..points]);
        let kinds = vectorised!(isa, {
            let mut kinds = i32::from(count != 0) << point::FOREIGN;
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
            if count != 0 {
                for ((target, &word), &key) in targets.iter_mut().zip(&*words).zip(&*keys) {
                    let kind = if word == verbatim.high { point::MARKER } else { point::FOREIGN };
                    *target = if is_verbatim(word, key) { kind } else { *target };
                }
            }
            kinds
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
        let literal_bytes = vectorised!(isa, {
            if !head.has_literals(kinds) {
                return 0;
            }
            self.with_literals.clear();
            literals::for_each(&head, targets, |point| self.with_literals.push(point as u16));
            for point in self.with_literals.iter().map(|&point| usize::from(point)) {
                let entry = &mut targets[point];
                if *entry & KIND_MASK == point::EXACT && lows[point] != highs[point] {
                    *entry = head.relax(
                        *entry,
                        keys[point],
                        Interval { low: lows[point], high: highs[point] },
                    );
                }
            }
            let word = |point: usize| {
                if keys[point] == missing() || keys[point] == T::Word::ZERO {
                    words[point]
                } else {
                    word_of_key(keys[point])
                }
            };
            literals::write(&head, &self.with_literals, targets, keys, word, &mut self.literals)
        });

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

/// The range of the valid keys, their census, and whether any key is missing.
fn survey<T: Real>(isa: Isa, keys: &[T::Word]) -> (Interval<T::Word>, Census, bool) {
    vectorised!(isa, {
        let (mut range, mut census, mut least) = (ValidRange::EMPTY, Census::EMPTY, T::Word::MAX);
        for &key in keys {
            let is_missing = key == missing();
            range = range.with(key);
            census = census.join(Census::of::<T>(if is_missing { T::Word::ZERO } else { key }));
            least = least.min(key);
        }
        (range.interval(), census, least == missing())
    })
}

/// The range of the keys other than zero that lie strictly within `outer`.
fn within<T: Real>(isa: Isa, keys: &[T::Word], outer: Interval<T::Word>) -> Interval<T::Word> {
    vectorised!(isa, {
        let mut range = Interval::EMPTY;
        for &key in keys {
            range = range.join(outer.enclosed(key));
        }
        range
    })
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
        let word_at = |at: usize, bytes: u32| {
            Word::truncate(super::bits::read(chunk, 8 * at, 8 * bytes) as i64)
        };
        let fields = [0, 4].map(|at| super::bits::read(chunk, 8 * at, 32) as u32);
        let head = Head::<T>::read(lengths, fields, |number| {
            word_at(8 + number as usize * size_of::<T>(), size_of::<T>() as u32)
        });
        let head = head.filter(|_| chunk.len() < size_of_val(words)).ok_or(MALFORMED_CHUNK)?;
        let rest = chunk.get(4 * head.words() as usize..);
        let (code, literals) = rest
            .and_then(|rest| rest.split_at_checked(4 * head.code_words as usize))
            .ok_or(MALFORMED_CHUNK)?;
        let entries = self.decoder.decode(isa, &Coding::of(&head), code)?.ok_or(MALFORMED_CHUNK)?;
        let is_whole = vectorised!(isa, {
            let mut kinds = 0;
            for_either_lattice!(
                head,
                for (word, &entry) in words.iter_mut().zip(entries) {
                    *word = head.word(entry);
                    kinds |= 1 << (entry & KIND_MASK);
                }
            );
            if head.has_literals(kinds) {
                literals::read(&head, entries, literals, words)
            } else {
                literals.is_empty()
            }
        });
        if is_whole { Ok(words) } else { Err(MALFORMED_CHUNK) }
    }
}
