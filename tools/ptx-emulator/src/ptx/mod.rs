//! From PTX text to a kernel's basic blocks, with calls inlined and registers assigned.

pub mod flow;
pub mod inline;
mod lexer;
pub mod parser;
pub mod slots;

/// A load error, which starts with the PTX line.
pub type Result<T> = std::result::Result<T, String>;

/// A state space. Constant memory is global memory that cannot be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    Global,
    Shared,
    Local,
    Param,
}

impl Space {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "global" | "const" => Self::Global,
            "shared" | "shared::cta" => Self::Shared,
            "local" => Self::Local,
            "param" | "param::entry" | "param::func" => Self::Param,
            _ => return None,
        })
    }

    /// What `cvta` adds to an address in this space to make it generic. As on a card, the low 32
    /// bits change too, so that truncating an address does not hide a wrong conversion.
    pub const fn window(self) -> u64 {
        match self {
            Self::Global => 0,
            Self::Shared => 2 << 60 | 0x2100_0000,
            Self::Local => 3 << 60 | 0x3100_0000,
            Self::Param => 4 << 60 | 0x4100_0000,
        }
    }

    pub fn of(generic: u64) -> Self {
        let spaces = [Self::Shared, Self::Local, Self::Param];
        spaces
            .into_iter()
            .find(|space| space.window() >> 60 == generic >> 60)
            .unwrap_or(Self::Global)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Bits,
    Unsigned,
    Signed,
    Float,
    Predicate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Type {
    pub class: Class,
    pub bits: u32,
}

impl Type {
    pub fn named(name: &str) -> Option<Self> {
        let (class, bits) = match name.split_at_checked(1)? {
            ("p", "red") => (Class::Predicate, "1"),
            ("b", bits @ ("8" | "16" | "32" | "64")) => (Class::Bits, bits),
            ("u", bits @ ("8" | "16" | "32" | "64")) => (Class::Unsigned, bits),
            ("s", bits @ ("8" | "16" | "32" | "64")) => (Class::Signed, bits),
            ("f", bits @ ("32" | "64")) => (Class::Float, bits),
            _ => return None,
        };
        Some(Self { class, bits: bits.parse().ok()? })
    }

    pub fn signed(self) -> bool {
        self.class == Class::Signed
    }
}

/// A literal.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    /// An integer, or the bits of an `f32` written as `0f…`.
    Bits(u64),
    Double(f64),
}

impl Number {
    pub fn encode(self, bits: u32) -> u64 {
        match self {
            Self::Bits(value) => value,
            Self::Double(value) if bits == 32 => (value as f32).to_bits().into(),
            Self::Double(value) => value.to_bits(),
        }
    }
}
