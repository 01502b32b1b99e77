//! The one place in this crate that lists the codecs.

use super::part::{Outline, Own, Part};
use crate::extremes::Extremes;
use crate::{Error, dense, fast, strict};

/// How the chunks are coded, with that codec's own data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Body {
    /// Also where `dense` was chosen, but found `fast` shorter.
    Fast(fast::Parameters),
    /// In tiles.
    Dense(dense::Parameters),
    /// In tiles that are decoded apart.
    Strict(strict::Parameters),
}

impl Body {
    pub(super) fn read(id: u8, outline: &Outline, own: Own, extra: &[u8]) -> Result<Self, Error> {
        match id {
            0 => fast::Parameters::read(outline, own, extra, false).map(Self::Fast),
            1 if own.parameter & fast::STANDS_FOR_DENSE != 0 => {
                fast::Parameters::read(outline, own, extra, true).map(Self::Fast)
            }
            1 => dense::Parameters::read(outline, own, extra).map(Self::Dense),
            2 => strict::Parameters::read(outline, own, extra).map(Self::Strict),
            _ => Err(Error::Unsupported { what: "codec", id: id.into() }),
        }
    }

    /// The extremes, if the codec has bins that they cut.
    pub fn extremes_mut(&mut self) -> Option<&mut Extremes> {
        match self {
            Self::Fast(fast::Parameters { extremes, .. })
            | Self::Dense(dense::Parameters { extremes, .. }) => Some(extremes),
            Self::Strict(_) => None,
        }
    }

    /// A copy of [`Self::extremes_mut`].
    pub fn extremes(mut self) -> Option<Extremes> {
        self.extremes_mut().copied()
    }

    /// What all variants can answer.
    pub fn part(&self) -> &dyn Part {
        match self {
            Self::Fast(parameters) => parameters,
            Self::Dense(parameters) => parameters,
            Self::Strict(parameters) => parameters,
        }
    }
}
