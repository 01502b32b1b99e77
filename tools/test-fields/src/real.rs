//! Fields from `.npy` files.

use std::path::{Path, PathBuf};

use crate::{Bound, Case, Sample};

/// The land in the ocean model's field.
const FILL: f64 = 1e35;

/// A field from a file.
pub struct Field {
    /// The file's name without its extension.
    pub name: String,
    /// Slowest axis first.
    pub shape: Vec<usize>,
    /// Whether the file holds f64 rather than f32.
    pub is_double: bool,
    /// In C order, widened.
    pub values: Vec<f64>,
    /// 1e35, if the field holds it.
    pub fill: Option<f64>,
    path: PathBuf,
}

impl Field {
    /// Reads little-endian floats in C order, and panics on any other file.
    pub fn read(path: &Path) -> Self {
        let bytes =
            std::fs::read(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let (header, data) =
            bytes[10..].split_at(usize::from(u16::from_le_bytes([bytes[8], bytes[9]])));
        let header = String::from_utf8_lossy(header);
        let is_double = header.contains("<f8");
        assert!(
            (is_double || header.contains("<f4")) && header.contains("False"),
            "{}: {header}",
            path.display()
        );
        let lengths = header.split(['(', ')']).nth(1).expect("a shape").split(',');
        let values: Vec<f64> = if is_double {
            data.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect()
        } else {
            data.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).into()).collect()
        };
        Self {
            name: path.file_stem().expect("a file").to_string_lossy().into(),
            shape: lengths.filter_map(|length| length.trim().parse().ok()).collect(),
            is_double,
            fill: values.iter().any(|&value| value as f32 == FILL as f32).then_some(FILL),
            values,
            path: path.into(),
        }
    }

    /// The field in type `T` under a bound.
    pub fn case<T: Sample>(&self, bound: Bound) -> Case<T> {
        let values = self.values.iter().map(|&value| T::near(value)).collect();
        Case { name: self.name.clone(), shape: self.shape.clone(), values, bound, fill: self.fill }
    }

    /// The size of the paper's stream at a NOA bound, from the `baseline.csv` beside the file.
    pub fn paper_bytes(&self, noa: f64) -> Option<usize> {
        let table = std::fs::read_to_string(self.path.with_file_name("baseline.csv")).ok()?;
        let mut rows = table.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let column = rows.next()?.iter().position(|&title| title == "paper_bytes")?;
        rows.find(|row| row[0] == self.name && row[1].parse() == Ok(noa))?[column].parse().ok()
    }
}

fn folder() -> Option<PathBuf> {
    let folder = std::env::var_os("LOPC_FIELDS").filter(|folder| !folder.is_empty())?;
    // Cargo runs each package's tests in its own folder, but the user stands in the workspace's.
    Some(Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(folder))
}

/// Whether `LOPC_FIELDS` is set.
pub fn has_real_fields() -> bool {
    folder().is_some()
}

/// The fields in the folder that `LOPC_FIELDS` names, by name. It panics if there are none, so a
/// test that calls it is marked `#[ignore = "needs LOPC_FIELDS"]`.
pub fn real_fields() -> impl Iterator<Item = Field> {
    let folder = folder().expect("LOPC_FIELDS must name a folder of .npy files");
    let entries = std::fs::read_dir(&folder)
        .unwrap_or_else(|error| panic!("LOPC_FIELDS: {}: {error}", folder.display()));
    let mut paths: Vec<_> = entries.map(|entry| entry.expect("a readable folder").path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "npy"));
    paths.sort();
    assert!(!paths.is_empty(), "LOPC_FIELDS: no .npy file in {}", folder.display());
    paths.into_iter().map(|path| Field::read(&path))
}
