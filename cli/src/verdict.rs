//! The outcome of a check, which decides the exit status.

/// What a command that checks a decoded field found.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Kept,
    Broken,
}

impl Verdict {
    pub fn of(kept: bool) -> Self {
        if kept { Self::Kept } else { Self::Broken }
    }
}
