//! Fields that do not fit in memory. A [`Writer`] cuts one into boxes, called slabs, asks a
//! [`Source`] for one at a time and compresses each by itself. A [`Reader`] decodes them one at a
//! time. The guarantee holds for the whole field, and [`crate::decompress`] opens the stream too.
//! A [`Rounder`] is to [`crate::round`] what a writer is to [`crate::compress`].
//!
//! ```
//! use std::io::Cursor;
//! use std::ops::Range;
//!
//! use lopc::slabs::{Reader, Writer, runs};
//! use lopc::{Bound, DecodeOptions, Options};
//!
//! // The source could as well read a file. `runs` gives a box's linear indices.
//! let (shape, value) = ([400, 500], |index: usize| (index as f32 * 0.01).sin());
//! let mut source = |region: &[Range<usize>]| Ok(runs(&shape, region).flatten().map(value).collect());
//!
//! let mut file = Cursor::new(Vec::new());
//! let writer = Writer::<f32>::new(&shape, &Options::new(Bound::Noa(1e-3)), 2 << 20)?;
//! let info = writer.write(&mut source, &mut file)?.info;
//! assert!(info.slabs > 1);
//!
//! let mut reader = Reader::new(file)?;
//! for region in reader.parts(&[0..400, 0..500])? {
//!     let decoded = reader.read::<f32>(&region, &DecodeOptions::new())?;
//!     for (index, decoded) in runs(&shape, &region).flatten().zip(decoded) {
//!         assert!(f64::from(decoded - value(index)).abs() <= info.epsilon);
//!     }
//! }
//! # Ok::<(), lopc::slabs::Error>(())
//! ```

pub(crate) mod contents;
mod error;
mod field;
mod packer;
mod partition;
mod reader;
mod rounder;
mod source;
mod writer;

pub use error::Error;
pub use lopc_cpu_ref::region::runs;
#[doc(hidden)]
pub use lopc_cpu_ref::region::{lengths, points, relative, whole};
pub use partition::{Partition, Region};
pub use reader::Reader;
pub use rounder::Rounder;
pub use source::{Event, Source};
pub use writer::{Writer, Written};
