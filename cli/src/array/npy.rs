//! The header of NumPy's `.npy` format, versions 1 to 3.
//!
//! General readers evaluate any Python literal, and allocate and multiply what the file claims. A float
//! array's header is three flat entries, so this one does none of that.

use anyhow::{Context, Result, bail, ensure};

use super::layout::{ByteOrder, Dtype, Layout, shape_text};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// The longest header of version 1. Only structured types need more.
pub const MAX_HEADER_BYTES: u64 = 10 + u16::MAX as u64;
const ALIGNMENT: usize = 64;
const DAMAGED: &str =
    "its .npy header is damaged or cut short: copy it again, or save it again with numpy.save";

/// Parses the header at the start of a file.
pub fn parse(start: &[u8]) -> Result<Layout> {
    let (length, rest) = match start[MAGIC.len()..] {
        [1, 0, a, b, ref rest @ ..] => (u32::from_le_bytes([a, b, 0, 0]), rest),
        [2 | 3, 0, a, b, c, d, ref rest @ ..] => (u32::from_le_bytes([a, b, c, d]), rest),
        [major @ 4..=255, minor, ..] => {
            bail!(
                ".npy version {major}.{minor} is not known: save it with numpy.lib.format.write_array(version=(1, 0))"
            )
        }
        _ => bail!(DAMAGED),
    };
    let text = String::from_utf8_lossy(rest.get(..length as usize).context(DAMAGED)?);
    let mut entries = Cursor(&text);
    let (mut descr, mut fortran_order, mut shape) = (None, None, None);
    ensure!(entries.skip("{"), DAMAGED);
    while !entries.skip("}") {
        let key = entries.string().filter(|_| entries.skip(":"));
        match key.context(DAMAGED)? {
            "descr" if entries.skip("[") => {
                bail!("it holds a structured array: save each float member as an array of its own")
            }
            "descr" => descr = entries.string(),
            "fortran_order" => fortran_order = entries.boolean(),
            "shape" => shape = entries.tuple(),
            _ => bail!(DAMAGED),
        }
        entries.skip(",");
    }
    ensure!(entries.0.trim().is_empty(), DAMAGED);
    let (dtype, byte_order) = parse_type(descr.context(DAMAGED)?)?;
    Ok(Layout {
        shape: shape.context(DAMAGED)?,
        dtype,
        byte_order,
        fortran_order: fortran_order.context(DAMAGED)?,
        offset: (start.len() - rest.len()) as u64 + u64::from(length),
    })
}

fn parse_type(descr: &str) -> Result<(Dtype, ByteOrder)> {
    let byte_order = match descr.as_bytes().first() {
        Some(b'<') => ByteOrder::Little,
        Some(b'>') => ByteOrder::Big,
        _ => ByteOrder::NATIVE,
    };
    let code = descr.strip_prefix(['<', '>', '=', '|']).unwrap_or(descr);
    // The format allows whatever `numpy.dtype` takes, though NumPy itself writes only the sized codes.
    let code = match code {
        "f" | "float32" | "single" => "f4",
        "d" | "float64" | "double" | "float" => "f8",
        sized => sized,
    };
    let (kind, size) = code.split_at_checked(1).unwrap_or_default();
    let bits = size.parse().map_or(0, |bytes: u8| 8 * u32::from(bytes));
    let convert = |to: u32| format!("convert it with array.astype(\"float{to}\")");
    let (name, remedy) = match (kind, bits) {
        ("f", 32) => return Ok((Dtype::F32, byte_order)),
        ("f", 64) => return Ok((Dtype::F64, byte_order)),
        ("f", 1..) => (format!("float{bits}"), convert(if bits < 32 { 32 } else { 64 })),
        ("i", 1..) => (format!("int{bits}"), convert(if bits < 32 { 32 } else { 64 })),
        ("u", 1..) => (format!("uint{bits}"), convert(if bits < 32 { 32 } else { 64 })),
        ("b", 8) => ("bool".into(), convert(32)),
        ("c", 1..) => {
            (format!("complex{bits}"), "save array.real and array.imag as two files".into())
        }
        _ => (format!("{descr:?}"), convert(64)),
    };
    bail!("it holds {name} values, but LOPC compresses float32 and float64: {remedy}")
}

/// The part of the header that is still to be read.
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// Moves past `token` if it comes next.
    fn skip(&mut self, token: &str) -> bool {
        self.0.trim_start().strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn until(&mut self, end: &str) -> Option<&'a str> {
        let (inside, rest) = self.0.split_once(end)?;
        self.0 = rest;
        Some(inside)
    }

    fn string(&mut self) -> Option<&'a str> {
        let quote = ["'", "\""].into_iter().find(|quote| self.skip(quote))?;
        self.until(quote)
    }

    fn boolean(&mut self) -> Option<bool> {
        if self.skip("True") { Some(true) } else { self.skip("False").then_some(false) }
    }

    fn tuple(&mut self) -> Option<Vec<usize>> {
        let inside = self.skip("(").then(|| self.until(")"))??.trim();
        // Python 2 wrote long integers with an L.
        inside
            .split_terminator(',')
            .map(|length| length.trim().trim_end_matches('L').parse().ok())
            .collect()
    }
}

impl Layout {
    /// Makes this the layout of a `.npy` file, and returns the header that the file must start with.
    pub fn prepend_npy_header(&mut self) -> Vec<u8> {
        let text = format!(
            "{{'descr': '{}f{}', 'fortran_order': {}, 'shape': {}, }}",
            if self.byte_order == ByteOrder::Big { '>' } else { '<' },
            self.dtype.bytes(),
            if self.fortran_order { "True" } else { "False" },
            shape_text(&self.shape),
        );
        let before_text = MAGIC.len() + 4;
        let total = (before_text + text.len() + 1).next_multiple_of(ALIGNMENT);
        let mut header =
            [MAGIC, &[1, 0], &((total - before_text) as u16).to_le_bytes(), text.as_bytes()]
                .concat();
        header.resize(total - 1, b' ');
        header.push(b'\n');
        self.offset = total as u64;
        header
    }
}
