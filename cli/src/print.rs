//! Text for the user. `println!` would panic on a closed pipe or a full disk.

use std::io::{self, Write};

use anyhow::{Context, Result};
use lopc::bindings::Spelling;
use lopc::{Bound, Warning};

use crate::units::{number_text, rounded_text};

/// Prints a result. A reader that has seen enough, such as `head`, is no error.
pub fn line(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write standard output"),
    }
}

/// Prints to standard error. If that fails, there is nowhere left to say so.
pub fn aside(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// One of the library's warnings about the file of this name.
pub fn warning(name: &str, warning: &Warning) {
    aside(&format!("warning: in {name}, {}", warning.text(Spelling::Command)));
}

pub fn json(value: &serde_json::Value) -> Result<()> {
    line(&format!("{value:#}"))
}

/// Labels and values in two columns.
pub fn table(rows: &[(&str, String)]) -> Result<()> {
    let width = rows.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
    rows.iter().try_for_each(|(label, value)| line(&format!("{label:width$}  {value}")))
}

/// The option that gives a bound, and its number.
pub fn bound_parts(bound: Bound) -> (&'static str, f64) {
    match bound {
        Bound::Abs(number) => ("abs", number),
        Bound::Noa(number) => ("noa", number),
        Bound::Rel(number) => ("rel", number),
        _ => unreachable!("the command is built with the library, so it knows every kind of bound"),
    }
}

/// The bound as it was given and, under NOA, the absolute bound `epsilon` that follows.
pub fn bound_text(bound: Bound, epsilon: f64) -> String {
    match bound_parts(bound) {
        ("noa", number) => format!("NOA {} (ABS {})", number_text(number), rounded_text(epsilon)),
        ("rel", number) => format!("REL {}", number_text(number)),
        (_, number) => format!("ABS {}", number_text(number)),
    }
}
