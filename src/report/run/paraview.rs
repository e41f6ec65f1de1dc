//! Snapshots in the plane for ParaView: a `.vtu` file for each, and `fields.pvd` with their times.

use std::io::{self, Write};

use base64::Engine;

use super::contours::Frame;
use crate::report::markup::escape;

pub(super) const COLLECTION_FILE: &str = "fields.pvd";
/// VTK's number for a triangle.
const TRIANGLE: u8 = 5;

pub(super) fn piece_file(index: usize) -> String {
    format!("fields-{index:04}.vtu")
}

fn begin(out: &mut dyn Write, kind: &str) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">"#
    )?;
    writeln!(out, "<{kind}>")
}

/// The numbers are stored as their bytes, so that they are exact and may be NaN.
fn array<const N: usize>(
    out: &mut dyn Write,
    (kind, name, parts): (&str, &str, usize),
    numbers: impl Iterator<Item = [u8; N]>,
) -> io::Result<()> {
    let bytes = numbers.collect::<Vec<_>>().into_flattened();
    let counted = [&(bytes.len() as u64).to_le_bytes()[..], &bytes].concat();
    let (name, data) = (escape(name), base64::engine::general_purpose::STANDARD.encode(counted));
    let parts = if parts > 1 { format!(r#" NumberOfComponents="{parts}""#) } else { String::new() };
    writeln!(
        out,
        r#"<DataArray type="{kind}" Name="{name}"{parts} format="binary">{data}</DataArray>"#
    )
}

fn vectors(out: &mut dyn Write, name: &str, [x, y]: [&[f64]; 2]) -> io::Result<()> {
    let parts = x.iter().zip(y).flat_map(|(&x, &y)| [x, y, 0.0]);
    array(out, ("Float64", name, 3), parts.map(f64::to_le_bytes))
}

/// Each column is an array of its own. A vector is also given whole, for arrows and streamlines.
pub(super) fn write_piece(out: &mut dyn Write, names: &[String], frame: Frame) -> io::Result<()> {
    let (columns, triangles) = (&frame.snapshot.columns, &frame.sheet.triangles);
    let (points, cells) = (frame.snapshot.x.len(), triangles.len());
    begin(out, "UnstructuredGrid")?;
    writeln!(out, r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}"><Points>"#)?;
    vectors(out, "Points", frame.coordinates())?;
    writeln!(out, "</Points><Cells>")?;
    let corners = triangles.as_flattened().iter().map(|node| node.to_le_bytes());
    array(out, ("Int32", "connectivity", 1), corners)?;
    array(out, ("Int32", "offsets", 1), (1..=cells as u32).map(|cell| (3 * cell).to_le_bytes()))?;
    array(out, ("UInt8", "types", 1), std::iter::repeat_n([TRIANGLE], cells))?;
    writeln!(out, "</Cells><PointData>")?;
    for (at, (name, values)) in names.iter().zip(columns).enumerate() {
        array(out, ("Float64", name, 1), values.iter().map(|value| value.to_le_bytes()))?;
        if let Some(whole) = name.strip_suffix("_x")
            && names.get(at + 1).is_some_and(|next| next.strip_suffix("_y") == Some(whole))
            && !names.iter().any(|other| other == whole)
        {
            vectors(out, whole, [values, &columns[at + 1]])?;
        }
    }
    writeln!(out, "</PointData></Piece></UnstructuredGrid></VTKFile>")
}

pub(super) fn write_collection(out: &mut dyn Write, times: &[f64]) -> io::Result<()> {
    begin(out, "Collection")?;
    for (index, t) in times.iter().enumerate() {
        writeln!(out, r#"<DataSet timestep="{t:?}" part="0" file="{}"/>"#, piece_file(index))?;
    }
    writeln!(out, "</Collection></VTKFile>")
}
