//! The first of the filter's parameters: what the user asks for, whatever the dataset.
//! `docs/hdf5.md` has the layout.

use lopc::store::Seams;
use lopc::{Bound, Codec, Options};

use crate::error::Result;

/// The filter's id. It is from 32768 to 65535, the range that The HDF Group does not register.
pub const FILTER_ID: i32 = 40_123;

const VERSION: u32 = 1;

/// The words that a user may give, of which the first three are needed.
const GIVEN_WORDS: usize = 7;

/// The words that a dataset stores. HDF5's tools have room for 20 and older h5py for 16.
const STORED_WORDS: usize = 14;

const FAST: u32 = 1;
const FILL: u32 = 2;
const NAMED_SEAMS: u32 = 4;
const FILL_OF_DATASET: u32 = 8;
/// The caller knows the dataset's shape, and has given the warnings that the filter can only guess.
const LAYOUT_CHECKED: u32 = 256;

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    bound: f64,
    flags: u32,
    fill: f64,
    seams: u32,
}

impl Request {
    /// The request, and the words after it, which describe the dataset that stores them.
    pub fn parse(words: &[u32]) -> Result<(Self, &[u32])> {
        if words.len() == 1 {
            return Err("the filter has a single parameter, and takes at least 3; NCO hands such a remnant to \
                        a variable that follows one with this filter, so run it with --cmp=none"
                .into());
        }
        if let Some(version) = words.first().filter(|&&version| version != VERSION) {
            return Err(format!(
                "the filter's parameters have version {version}, and this plug-in knows {VERSION}; \
                 begin them with {VERSION}, or upgrade LOPC if a later one wrote the file"
            )
            .into());
        }
        if !matches!(words.len(), 3 | 4 | 6 | GIVEN_WORDS | STORED_WORDS) {
            return Err(format!(
                "the filter has {} parameters, but takes 3, 4, 6 or 7: version, bound (2), flags, \
                 fill (2) and seams; `python -m lopc.hdf5 --abs E` prints them",
                words.len()
            )
            .into());
        }
        let word = |index: usize| words.get(index).copied().unwrap_or(0);
        let number = |low| f64::from_bits(u64::from(word(low + 1)) << 32 | u64::from(word(low)));
        let request = Self { bound: number(1), flags: word(3), fill: number(4), seams: word(6) };
        let (has_fill, names_seams) = (request.has(FILL), request.has(NAMED_SEAMS));
        let problem = if request.flags
            & !(FAST | FILL | NAMED_SEAMS | FILL_OF_DATASET | LAYOUT_CHECKED)
            != 0
        {
            "have a flag that this plug-in does not know; correct them, or upgrade LOPC"
        } else if has_fill && words.len() < 6 || !has_fill && request.fill.to_bits() != 0 {
            "have only one of a fill and its flag 2; give both, or neither"
        } else if !names_seams && request.seams != 0 {
            "name seams without the flag 4; give both, or neither"
        } else if request.has(FAST) && (!names_seams || request.seams != 0) {
            "choose the codec `fast`, which has no seams and so loses the order between chunks; \
             keep `dense`, or accept that by naming no seams with the flag 4"
        } else {
            return Ok((request, words.get(GIVEN_WORDS..).unwrap_or_default()));
        };
        Err(format!("the filter's parameters {problem}").into())
    }

    pub fn words(&self) -> Vec<u32> {
        let Self { bound, flags, fill, seams } = *self;
        [&[VERSION][..], &halves(bound), &[flags], &halves(fill), &[seams]].concat()
    }

    /// Without what was true only of the dataset that it was copied from. The copy may have more
    /// chunks along any axis, so it gets every seam.
    pub fn for_a_copy(mut self) -> Self {
        if !self.has(FAST) {
            (self.flags, self.seams) = (self.flags & !NAMED_SEAMS, 0);
        }
        if self.has(FILL_OF_DATASET) {
            (self.flags, self.fill) = (self.flags & !(FILL | FILL_OF_DATASET), 0.0);
        }
        self
    }

    /// Declares the dataset's fill value as the marker, unless the user named one.
    pub fn adopt_fill(&mut self, fill: f64) {
        if !self.has(FILL) {
            (self.flags, self.fill) = (self.flags | FILL | FILL_OF_DATASET, fill);
        }
    }

    /// The marker that [`Self::adopt_fill`] took.
    pub fn fill_of_dataset(&self) -> Option<f64> {
        self.has(FILL_OF_DATASET).then_some(self.fill)
    }

    /// Whether the caller has checked the layout. That is not stored, since it is untrue of a copy.
    pub fn take_layout_checked(&mut self) -> bool {
        let was_checked = self.has(LAYOUT_CHECKED);
        self.flags &= !LAYOUT_CHECKED;
        was_checked
    }

    pub fn options(&self) -> Options {
        let options = Options::new(Bound::Abs(self.bound)).codec(if self.has(FAST) {
            Codec::Fast
        } else {
            Codec::Dense
        });
        if self.has(FILL) { options.fill(self.fill) } else { options }
    }

    pub fn seams(&self) -> Seams {
        if self.has(NAMED_SEAMS) { Seams::Only(axes_of(self.seams)) } else { Seams::All }
    }

    fn has(&self, flag: u32) -> bool {
        self.flags & flag != 0
    }
}

/// The numbers of the bits that are set.
pub fn axes_of(bits: u32) -> Vec<usize> {
    (0..32).filter(|axis| bits >> axis & 1 != 0).collect()
}

/// A double as two words, the low one first.
fn halves(number: f64) -> [u32; 2] {
    [number.to_bits() as u32, (number.to_bits() >> 32) as u32]
}
