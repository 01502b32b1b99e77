//! Things that LOPC accepts, but that probably lose what the user wants kept. Every interface shows
//! these words, with its own spelling of the options.

use std::fmt;
use std::io::Write;
use std::sync::Mutex;

/// The most components that a vector or a tensor is taken to have.
const MAX_COMPONENTS: usize = 9;

/// A likely loss that is no error. Its text names the cause and the remedy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// These values look like markers of missing points, and were not declared.
    #[non_exhaustive]
    SuspectedFills {
        /// The largest in magnitude first.
        values: Vec<f64>,
        /// Whether the bound is a share of the range, which they stretch.
        stretch_bound: bool,
    },
    /// The last axis seems to count a vector's components, and has pushed an axis of space out of
    /// the mesh.
    #[non_exhaustive]
    VectorComponents {
        /// The axis of the components.
        axis: usize,
        /// The axis along which no order is kept.
        lost_axis: usize,
    },
    /// A store's chunks are one point thick along this axis, so no order is kept along it.
    #[non_exhaustive]
    ThinChunks {
        /// Counted from the slowest.
        axis: usize,
    },
    /// A store's chunks are one point thick along this axis, and only storing them without loss
    /// keeps the order along it.
    #[non_exhaustive]
    LosslessChunks {
        /// Counted from the slowest.
        axis: usize,
    },
    /// A store has, or may have, several chunks along these axes and no seams between them.
    #[non_exhaustive]
    MissingSeams {
        /// Counted from the slowest.
        axes: Vec<usize>,
    },
    /// A store has decoded a chunk, changed part of it and compressed it again.
    PartialWrite,
}

/// The interface whose options a warning names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spelling {
    /// `.fill(1e35)`
    Rust,
    /// `fill=1e+35`
    Python,
    /// As in Python, from which the HDF5 filter is mostly set up, but with `-999.0` for `-999`.
    Filter,
    /// `--fill 1e35`
    Command,
    /// The fields of `lopc_options`, in C and Fortran.
    C,
}

impl Spelling {
    fn option(self, name: &str, values: &[String]) -> String {
        let list = values.join(", ");
        match (self, values.len()) {
            (Self::Command, _) => format!("--{name} {}", values.join(",")),
            (Self::Python | Self::Filter, 1) if name == "fill" => format!("{name}={list}"),
            (Self::Python | Self::Filter, _) => format!("{name}=[{list}]"),
            (Self::C, 1) if name == "fill" => format!("the options `has_fill` and `fill` = {list}"),
            (Self::C, _) if name == "fill" => {
                format!("the options `fill` and `more_fills` = {list}")
            }
            (Self::C | Self::Rust, _) => format!("the option `{name}` with {list}"),
        }
    }

    fn axes(self, name: &str, axes: &[usize]) -> String {
        let word = if matches!(self, Self::C | Self::Rust) { "axis " } else { "" };
        self.option(name, &axes.iter().map(|axis| format!("{word}{axis}")).collect::<Vec<_>>())
    }

    /// The shortest text that reads back as the same value.
    fn number(self, value: f64) -> String {
        match value.abs() {
            _ if self == Self::Filter => format!("{value:?}"),
            1e-4..1e7 => value.to_string(),
            1e7.. if self == Self::Python => format!("{value:e}").replace('e', "e+"),
            _ => format!("{value:e}"),
        }
    }
}

impl Warning {
    /// The warning about a shape such as (z, y, x, 3), if it is one. `independent` are the axes that
    /// the user has named so.
    pub(crate) fn of_shape(shape: &[usize], independent: &[usize]) -> Option<Self> {
        let axes: Vec<_> = (0..shape.len())
            .filter(|axis| shape[*axis] > 1 && !independent.contains(axis))
            .collect();
        let [.., lost_axis, y, x, axis] = axes[..] else { return None };
        let is_short = |other: usize| shape[axis] < shape[other];
        (shape[axis] <= MAX_COMPONENTS && [lost_axis, y, x].into_iter().all(is_short))
            .then_some(Self::VectorComponents { axis, lost_axis })
    }

    /// The text, with the options as this interface spells them.
    #[doc(hidden)]
    pub fn text(&self, spelling: Spelling) -> String {
        let independent = |axis: usize| spelling.axes("independent", &[axis]);
        match self {
            Self::SuspectedFills { values, stretch_bound } => {
                let values: Vec<_> = values.iter().map(|&value| spelling.number(value)).collect();
                let (looks, subject, needs) = match values.len() {
                    1 => ("looks like a fill value", "it", ""),
                    _ => ("look like fill values", "each", "the codec `strict` and "),
                };
                let harm = match stretch_bound {
                    true => "stretches the range, and the NOA bound with it, until the other values may be lost",
                    false => "is taken for data",
                };
                let (named, option) = (values.join(" and "), spelling.option("fill", &values));
                format!("{named} {looks}: {subject} {harm}; if {subject} marks missing points, give {needs}{option}")
            }
            Self::VectorComponents { axis, lost_axis } => format!(
                "axis {axis} looks like a vector's components, but counts as an axis of space, so no order is \
                 kept along axis {lost_axis}; compress each component apart, or give the codec `strict` and {}",
                independent(*axis)
            ),
            Self::ThinChunks { axis } => format!(
                "chunks are one point thick along axis {axis}, so no order is kept along it; choose thicker chunks, \
                 or if it counts separate fields, such as time steps, name the other axes as `seams`, or give the codec `strict` and {}",
                independent(*axis)
            ),
            Self::LosslessChunks { axis } => format!(
                "chunks are one point thick along axis {axis}, so to keep the order along it they are stored without \
                 loss; choose thicker chunks, or if it counts separate fields, such as time steps, give {}",
                independent(*axis)
            ),
            Self::MissingSeams { axes } => format!(
                "there are no seams on the axes {axes:?}, so the order breaks wherever two chunks meet along \
                 them; leave `seams` and the codec at their defaults to keep it"
            ),
            Self::PartialWrite => "a stored chunk is being rewritten in part, so new values are ordered against \
                 neighbours that have already moved, and edges along the border of the write can flip; write whole \
                 chunks, or in HDF5 make the chunk cache hold every chunk that is being filled"
                .into(),
        }
    }

    /// For interfaces that have no other way to warn. A time loop gets each text once.
    #[doc(hidden)]
    pub fn print_once(&self, spelling: Spelling) {
        print_once(&format!("warning: {}", self.text(spelling)));
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text(Spelling::Rust))
    }
}

/// Writes to standard error, unless this process has lately written the same or `LOPC_QUIET` is set.
pub fn print_once(text: &str) {
    const REMEMBERED: usize = 64;
    static PRINTED: Mutex<Vec<String>> = Mutex::new(Vec::new());
    if std::env::var_os("LOPC_QUIET").is_some_and(|value| !value.is_empty() && value != "0") {
        return;
    }
    // Never wait: after a fork, the lock's holder may not exist.
    if let Ok(mut printed) = PRINTED.try_lock() {
        if printed.iter().any(|earlier| earlier == text) {
            return;
        }
        printed.truncate(REMEMBERED - 1);
        printed.insert(0, text.into());
    }
    let _ = writeln!(std::io::stderr(), "LOPC: {text}");
}
