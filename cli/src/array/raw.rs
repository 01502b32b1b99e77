//! Raw binary files, which only the user can describe.

use anyhow::{Result, bail, ensure};

use super::{ByteOrder, Dtype, Layout, checked_bytes, shape_text};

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
        self.fit(length).or_else(|error| {
            match OTHER_FORMATS.iter().find(|(magic, ..)| start.starts_with(magic)) {
                Some((_, name, remedy)) => bail!("it is {name}, not a .npy or raw array: {remedy}"),
                None if length == 0 => bail!("it is empty: check the step that wrote it"),
                None => Err(error),
            }
        })
    }

    fn fit(&self, length: u64) -> Result<Layout> {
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
            None if length.checked_sub(expected) == Some(8) => {
                "if Fortran wrote it with record markers, write it with access='stream'".into()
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
