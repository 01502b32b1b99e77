//! Raw binary files, which only the user can describe.

use anyhow::{Result, bail, ensure};

use super::layout::{ByteOrder, Dtype, Layout, checked_bytes, shape_text};

const EXPORT: &str = "save the array with numpy.save";
const PACK: &str = "`lopc pack` shrinks such a dataset and `lopc verify` compares two, after `pip install \"pylopc[datasets]\"`";

/// Files that users pass by mistake: first bytes, name, remedy.
const OTHER_FORMATS: [(&[u8], &str, &str); 8] = [
    (b"LOPC", "an LOPC stream", "`lopc decompress` turns it into an array"),
    (b"\x89HDF\r\n\x1a\n", "an HDF5 or NetCDF-4 file", PACK),
    (b"CDF\x01", "a NetCDF file", PACK),
    (b"CDF\x02", "a NetCDF file", PACK),
    (b"CDF\x05", "a NetCDF file", PACK),
    (b"GRIB", "a GRIB file", EXPORT),
    (b"PK\x03\x04", "a .npz or zip archive", "unzip it and pass one of its .npy files"),
    (
        b"\x1f\x8b\x08",
        "a gzip file",
        "unpack it, or pipe it in with `gzip -dc FILE | lopc compress - ...`",
    ),
];

/// What is known about a file in case it is raw.
#[derive(Clone, Debug, Default)]
pub struct RawHints {
    /// From `--shape`.
    pub shape: Option<Vec<usize>>,
    /// From `--dtype`.
    pub dtype: Option<Dtype>,
    /// From `--byte-order`.
    pub byte_order: Option<ByteOrder>,
    /// The shape and type of the field that this one is compared with; the options outrank them.
    pub counterpart: Option<(Vec<usize>, Dtype)>,
}

impl RawHints {
    /// The layout of a file of `length` bytes that begins with `start`.
    pub(super) fn layout(&self, start: &[u8], length: u64) -> Result<Layout> {
        // Raw values can begin with any bytes, so these only explain a failure.
        self.fit(start, length).or_else(|error| {
            match OTHER_FORMATS.iter().find(|(magic, ..)| start.starts_with(magic)) {
                Some((_, name, remedy)) => bail!("it is {name}, not a .npy or raw array: {remedy}"),
                None if length == 0 => bail!("it is empty: check the step that wrote it"),
                None => Err(error),
            }
        })
    }

    fn fit(&self, start: &[u8], length: u64) -> Result<Layout> {
        let (other_shape, other_dtype) = self.counterpart.clone().unzip();
        let Some(shape) = self.shape.clone().or(other_shape) else {
            bail!(
                "it is not a .npy file: for raw binary give --shape, slowest axis first, and --dtype f32 or f64"
            );
        };
        let fitting = [Dtype::F32, Dtype::F64]
            .into_iter()
            .find(|&dtype| checked_bytes(&shape, dtype).ok() == Some(length));
        let Some(dtype) = self.dtype.or(other_dtype) else {
            let hint = fitting
                .map_or("f32 or f64".into(), |dtype| format!("{dtype}, which fits its size"));
            bail!("raw binary needs a type: give --dtype {hint}");
        };
        let layout = Layout::raw(&shape, dtype, self.byte_order.unwrap_or_default());
        let expected = checked_bytes(&shape, dtype)?;
        let remedy = match fitting {
            _ if expected == length => return Ok(layout),
            Some(fitting) => format!("--dtype {fitting} would fit"),
            None if has_record_markers(start, length, expected) => {
                "it seems to have Fortran's record markers, so write it with access='stream'".into()
            }
            None if length.is_multiple_of(dtype.bytes() as u64) => {
                format!(
                    "it holds {} {dtype} values, so check --shape",
                    length / dtype.bytes() as u64
                )
            }
            None => format!(
                "that is no whole number of {dtype} values, so it is cut short or not raw binary"
            ),
        };
        bail!("it has {length} bytes, but {layout} takes {expected} bytes: {remedy}")
    }

    /// A `.npy` file describes itself, so an option that says otherwise is a mistake.
    pub(super) fn check_against_header(&self, layout: &Layout) -> Result<()> {
        let remedy = "a .npy file describes itself, so leave the option out";
        if let Some(shape) = &self.shape {
            ensure!(
                *shape == layout.shape,
                "it has {layout}, but --shape says {}: {remedy}",
                shape_text(shape)
            );
        }
        if let Some(dtype) = self.dtype {
            ensure!(dtype == layout.dtype, "it has {layout}, but --dtype says {dtype}: {remedy}");
        }
        Ok(())
    }
}

/// Whether a file of `length` bytes looks like `expected` bytes of values in Fortran's sequential
/// records. Each of those stands between two copies of its length, which have 4 or 8 bytes.
fn has_record_markers(start: &[u8], length: u64, expected: u64) -> bool {
    let extra = length.saturating_sub(expected);
    let fits = |width: usize, is_big_endian: bool| {
        let marker = start.get(..width)?;
        let byte = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        let record = if is_big_endian {
            marker.iter().fold(0, byte)
        } else {
            marker.iter().rev().fold(0, byte)
        };
        let pair = 2 * width as u64;
        // Records may be of one length, or the first may be a short one that holds the dimensions.
        let are_equal =
            extra.is_multiple_of(pair) && record.checked_mul(extra / pair) == Some(expected);
        let after = start[width..].get(record.try_into().ok()?..);
        Some(record > 0 && (are_equal || after.is_some_and(|rest| rest.starts_with(marker))))
    };
    // gfortran splits a record of more than 2 GiB, and negates the length of each part but the last.
    let is_split = [i32::from_le_bytes, i32::from_be_bytes]
        .iter()
        .any(|read| start.first_chunk().is_some_and(|&marker| read(marker) == -2_147_483_639));
    let is_marked =
        [4, 8].iter().any(|&width| [false, true].iter().any(|&big| fits(width, big) == Some(true)));
    extra == 8 || extra > 0 && (is_split || is_marked)
}
