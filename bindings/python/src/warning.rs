//! The library's warnings, as `_warnings.py` takes them.

use lopc::Warning;
use lopc::bindings::Spelling;

/// For each warning, whether it is about a fill value, and its text.
pub type Warnings = Vec<(bool, String)>;

pub fn convert(warnings: Vec<Warning>) -> Warnings {
    let is_about_fill = |warning: &Warning| matches!(warning, Warning::SuspectedFills { .. });
    warnings
        .iter()
        .map(|warning| (is_about_fill(warning), warning.text(Spelling::Python)))
        .collect()
}
