//! What only the codec `strict` and `round` have: their options, and `round` itself.

pub(crate) mod choices;
pub(crate) mod cpu;
pub(crate) mod round;
mod setters;
