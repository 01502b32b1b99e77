//! The first of the filter's parameters: what the user asks for, whatever the dataset.
//! `docs/hdf5.md` has the layout.

use lopc::store::{Seams, takes_another_marker};
use lopc::{Bound, Codec, Keep, Options};

use crate::error::Result;

/// The filter's id. It is from 32768 to 65535, the range that The HDF Group does not register.
pub const FILTER_ID: i32 = 40_123;

/// The layout of the words for `fast` and `dense`, and that for `strict`.
const VERSIONS: [u32; 2] = [1, 2];

/// The words that every request has, of which a user must give the first three.
const FIXED_WORDS: usize = 7;

/// What a dataset stores under version 1. HDF5's tools have room for 20 words and older h5py for 16.
const STORED_WORDS: usize = 14;

mod flag {
    pub const FAST: u32 = 1;
    pub const FILL: u32 = 2;
    pub const NAMED_SEAMS: u32 = 4;
    /// The last marker is the dataset's fill value.
    pub const FILL_OF_DATASET: u32 = 8;
    pub const REL: u32 = 16;
    pub const PERSISTENCE: u32 = 32;
    pub const FLOW: u32 = 64;
    pub const VALID_RANGE: u32 = 128;
    /// The caller knows the dataset's shape, and has given the warnings that the filter can only guess.
    pub const LAYOUT_CHECKED: u32 = 256;
    /// Version 2 counts its markers from this bit on.
    pub const FILLS_SHIFT: u32 = 16;

    const SHARED: u32 = NAMED_SEAMS | FILL_OF_DATASET | LAYOUT_CHECKED;
    pub const OF_VERSION_1: u32 = SHARED | FAST | FILL;
    pub const OF_VERSION_2: u32 = SHARED | REL | PERSISTENCE | FLOW | VALID_RANGE;
}

/// Sets of axes have bit a for the dataset's axis a.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Request {
    pub is_strict: bool,
    bound: f64,
    /// Without those that the other fields imply.
    flags: u32,
    fills: Vec<f64>,
    valid_range: Option<[f64; 2]>,
    seams: u32,
    periodic: u32,
    independent: u32,
}

impl Request {
    /// The request, and the words after it, which describe the dataset that stores them.
    pub fn parse(words: &[u32]) -> Result<(Self, &[u32])> {
        let (request, rest) = match words {
            [_] => return Err("the filter has a single parameter, and takes at least 3; NCO hands such a remnant \
                               to a variable that follows one with this filter, so run it with --cmp=none".into()),
            [] | [1, ..] => Self::parse_version_1(words)?,
            [2, ..] => Self::parse_version_2(words)?,
            [version, ..] => return Err(format!(
                "the filter's parameters have version {version}, and this plug-in knows {VERSIONS:?}; \
                 begin them with one of those, or upgrade LOPC if a later one wrote the file"
            ).into()),
        };
        let names_seams = request.has(flag::NAMED_SEAMS);
        let known = if request.is_strict { flag::OF_VERSION_2 } else { flag::OF_VERSION_1 };
        let problem = if request.flags & !known != 0 {
            "have a flag that this plug-in does not know; correct them, or upgrade LOPC"
        } else if !names_seams && request.seams != 0 {
            "name seams without the flag 4; give both, or neither"
        } else if request.has(flag::FAST) && (!names_seams || request.seams != 0) {
            "choose the codec `fast`, which has no seams and so loses the order between chunks; \
             keep `dense`, or accept that by naming no seams with the flag 4"
        } else {
            return Ok((request, rest));
        };
        Err(format!("the filter's parameters {problem}").into())
    }

    fn parse_version_1(words: &[u32]) -> Result<(Self, &[u32])> {
        if !matches!(words.len(), 3 | 4 | 6 | FIXED_WORDS | STORED_WORDS) {
            return Err(format!(
                "the filter has {} parameters, but takes 3, 4, 6 or 7: version, bound (2), flags, \
                 fill (2) and seams; `python -m lopc.hdf5 --abs E` prints them",
                words.len()
            )
            .into());
        }
        let ([_, low, high, flags, fill_low, fill_high, seams], rest) = fixed(words);
        let (has_fill, fill) = (flags & flag::FILL != 0, double([fill_low, fill_high]));
        if has_fill && words.len() < 6 || !has_fill && fill.to_bits() != 0 {
            return Err("the filter's parameters have only one of a fill and its flag 2; give both, or neither".into());
        }
        let (bound, fills) = (double([low, high]), Vec::from_iter(has_fill.then_some(fill)));
        Ok((Self { bound, flags: flags & !flag::FILL, fills, seams, ..Self::default() }, rest))
    }

    fn parse_version_2(words: &[u32]) -> Result<(Self, &[u32])> {
        let ([_, low, high, flags, seams, periodic, independent], rest) = fixed(words);
        let (fills, has_range) =
            ((flags >> flag::FILLS_SHIFT) as usize, flags & flag::VALID_RANGE != 0);
        let needed = 2 * fills + 4 * usize::from(has_range);
        let Some((numbers, rest)) =
            rest.split_at_checked(needed).filter(|_| words.len() >= FIXED_WORDS)
        else {
            return Err(format!(
                "the filter has {} parameters, but version 2 with these flags takes {}; \
                 `python -m lopc.hdf5 --codec strict --abs E` prints them",
                words.len(),
                FIXED_WORDS + needed
            )
            .into());
        };
        let mut numbers = numbers.as_chunks().0.iter().copied().map(double);
        let request = Self {
            is_strict: true,
            bound: double([low, high]),
            flags: (flags % (1 << flag::FILLS_SHIFT)) & !flag::VALID_RANGE,
            fills: numbers.by_ref().take(fills).collect(),
            valid_range: numbers.next().zip(numbers.next()).map(Into::into),
            seams,
            periodic,
            independent,
        };
        Ok((request, rest))
    }

    pub fn words(&self) -> Vec<u32> {
        let (version, [low, high]) = (VERSIONS[usize::from(self.is_strict)], halves(self.bound));
        if !self.is_strict {
            let [fill_low, fill_high] = self.fills.first().map_or([0; 2], |&fill| halves(fill));
            let flags = self.flags | if self.fills.is_empty() { 0 } else { flag::FILL };
            return vec![version, low, high, flags, fill_low, fill_high, self.seams];
        }
        let flags = self.flags
            | self.valid_range.map_or(0, |_| flag::VALID_RANGE)
            | (self.fills.len() as u32) << flag::FILLS_SHIFT;
        let numbers =
            self.fills.iter().chain(self.valid_range.iter().flatten()).copied().flat_map(halves);
        [version, low, high, flags, self.seams, self.periodic, self.independent]
            .into_iter()
            .chain(numbers)
            .collect()
    }

    /// Without what was true only of the dataset that it was copied from. The copy may have more
    /// chunks along any axis, so it gets every seam.
    pub fn for_a_copy(mut self) -> Self {
        if !self.has(flag::FAST) {
            (self.flags, self.seams) = (self.flags & !flag::NAMED_SEAMS, 0);
        }
        if self.has(flag::FILL_OF_DATASET) {
            self.flags &= !flag::FILL_OF_DATASET;
            self.fills.pop();
        }
        self
    }

    /// For a copy with another number of axes, where nobody knows which is which. Keeping the order
    /// along all, and round all borders if any wrapped, keeps whatever the source promised.
    pub fn forget_axes(&mut self, rank: usize) {
        let last_three = (rank.saturating_sub(3)..rank).fold(0, |set, axis| set | 1 << axis);
        (self.periodic, self.independent) = (if self.periodic == 0 { 0 } else { last_three }, 0);
    }

    /// Declares the dataset's fill value as a marker, unless those of the user leave no room.
    pub fn adopt_fill(&mut self, fill: f64) {
        if takes_another_marker(&self.fills, self.options().chosen_codec(), fill) {
            self.flags |= flag::FILL_OF_DATASET;
            self.fills.push(fill);
        }
    }

    /// The marker that [`Self::adopt_fill`] took.
    pub fn fill_of_dataset(&self) -> Option<f64> {
        self.fills.last().copied().filter(|_| self.has(flag::FILL_OF_DATASET))
    }

    /// Whether the caller has checked the layout. That is not stored, since it is untrue of a copy.
    pub fn take_layout_checked(&mut self) -> bool {
        let was_checked = self.has(flag::LAYOUT_CHECKED);
        self.flags &= !flag::LAYOUT_CHECKED;
        was_checked
    }

    pub fn options(&self) -> Options {
        let codec = match (self.is_strict, self.has(flag::FAST)) {
            (true, _) => Codec::Strict,
            (_, true) => Codec::Fast,
            _ => Codec::Dense,
        };
        let keep = [(flag::PERSISTENCE, Keep::Persistence), (flag::FLOW, Keep::Flow)];
        let keep: Vec<_> =
            keep.into_iter().filter_map(|(flag, keep)| self.has(flag).then_some(keep)).collect();
        let options =
            Options::new(if self.has(flag::REL) { Bound::Rel } else { Bound::Abs }(self.bound))
                .codec(codec)
                .fills(&self.fills)
                .keep(&keep)
                .periodic(&axes_of(self.periodic))
                .independent(&axes_of(self.independent));
        self.valid_range
            .into_iter()
            .fold(options, |options, [least, greatest]| options.valid_range(least, greatest))
    }

    pub fn seams(&self) -> Seams {
        if self.has(flag::NAMED_SEAMS) { Seams::Only(axes_of(self.seams)) } else { Seams::All }
    }

    fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

/// The words that every request has, with 0 for those left out, and the words after them.
fn fixed(words: &[u32]) -> ([u32; FIXED_WORDS], &[u32]) {
    let fixed = std::array::from_fn(|index| words.get(index).copied().unwrap_or(0));
    (fixed, words.get(FIXED_WORDS..).unwrap_or_default())
}

fn double([low, high]: [u32; 2]) -> f64 {
    f64::from_bits(u64::from(high) << 32 | u64::from(low))
}

/// The numbers of the bits that are set.
pub fn axes_of(bits: u32) -> Vec<usize> {
    (0..32).filter(|axis| bits >> axis & 1 != 0).collect()
}

/// A double as two words, the low one first.
fn halves(number: f64) -> [u32; 2] {
    [number.to_bits() as u32, (number.to_bits() >> 32) as u32]
}
