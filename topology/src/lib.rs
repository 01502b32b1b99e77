//! Checks what compression did to a field: error, comparisons, critical points, persistence, basins.
//!
//! This crate is the compressor's judge, so it shares no code with it. It compares values with the
//! processor's own floating-point instructions and has its own copy of the mesh.
//!
//! Shapes are given slowest axis first. Axes of length 1 and independent ones have no edges; if more
//! than three others remain, the leading ones are independent too. NaN, infinities and whatever else is
//! declared [`Missing`] are holes in the mesh.
//! A call from inside a rayon pool uses that pool; any other stays on its own thread.
//! The results are the same.
//!
//! ```
//! let original = [1.0f32, 2.0, 2.25, 4.0];
//! let decoded = [1.0f32, 2.25, 2.0, 4.0];
//! let report = lopc_topology::compare(&original, &decoded, &[4], None);
//! assert!(report.within_abs(0.25));
//! assert_eq!(report.order_flips, 1);
//! assert_eq!(report.false_positives, 2);
//! ```
#![forbid(unsafe_code)]

mod basins;
mod checks;
mod compare;
mod comparisons;
mod critical;
mod critical_values;
mod exact;
mod extremes;
mod grid;
mod link;
mod pairs;
mod patch;
mod regions;
mod report;
mod source;
mod ssim;
mod tally;
mod value;
mod whole;

pub use basins::Basins;
pub use checks::Checks;
pub use compare::{Comparison, Reader, compare};
pub use critical::{ByType, critical_points};
pub use pairs::Pairs;
pub use regions::{Region, rows};
pub use report::Report;
pub use value::{Missing, Value, ValueRange};
