//! VTK's XML image format, with the values appended raw.

use std::ops::Range;

use anyhow::{Result, ensure};

use crate::array::{ByteOrder, Dtype, Layout, shape_text};

/// What follows the values.
pub const FOOTER: &[u8] = b"\n  </AppendedData>\n</VTKFile>\n";

/// What comes before the values of `layout`, which are the box `region` of a field.
///
/// VTK's x is the fastest axis, so it is the array's last. That makes VTK's point ids the linear
/// indices, and TTK's mesh the one on which the order was kept.
pub fn header(layout: &Layout, region: &[Range<usize>]) -> Result<Vec<u8>> {
    let mut axes: Vec<_> = region.iter().rev().cloned().collect();
    if axes.len() > 3 {
        axes.retain(|range| range.len() != 1);
    }
    ensure!(
        axes.len() <= 3 && axes.iter().all(|range| (1..=i32::MAX as usize).contains(&range.len())),
        "a .vti file holds one field of up to three axes, not the shape {}: choose one with --region, or write .npy",
        shape_text(&layout.shape)
    );
    axes.resize(3, 0..1);
    let list =
        |item: fn(&Range<usize>) -> String| axes.iter().map(item).collect::<Vec<_>>().join(" ");
    let extent = list(|range| format!("0 {}", range.len() - 1));
    let origin = list(|range| range.start.to_string());
    let (order, length) = match layout.byte_order {
        ByteOrder::Little => ("LittleEndian", layout.bytes().to_le_bytes()),
        ByteOrder::Big => ("BigEndian", layout.bytes().to_be_bytes()),
    };
    let kind = if layout.dtype == Dtype::F32 { "Float32" } else { "Float64" };
    let text = format!(
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="{order}" header_type="UInt64">
  <ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="1 1 1">
    <Piece Extent="{extent}">
      <PointData Scalars="field">
        <DataArray type="{kind}" Name="field" format="appended" offset="0"/>
      </PointData>
    </Piece>
  </ImageData>
  <AppendedData encoding="raw">
    _"#
    );
    Ok([text.as_bytes(), &length].concat())
}
