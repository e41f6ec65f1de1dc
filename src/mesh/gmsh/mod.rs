//! Gmsh's files of triangles, in formats 2.2 and 4.1, as text or binary.

mod assemble;
mod cursor;
mod seams;
mod sections;

use std::fmt::Write;
use std::path::Path;

use super::triangulation::Triangulation;
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::{decode, read_bytes};
use assemble::{Curve, assemble};
use cursor::Cursor;
use seams::seam_warning;
use sections::Contents;

const MAX_FILE_BYTES: usize = 256 << 20;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MeshFile {
    /// Without the nodes that no triangle uses.
    pub mesh: Triangulation,
    /// By name.
    pub curves: Vec<Curve>,
    pub warning: Option<Diagnostic>,
}

impl MeshFile {
    pub fn read(path: &Path) -> Result<MeshFile, Diagnostic> {
        MeshFile::parse(&path.display().to_string(), &read_bytes(path, "mesh", MAX_FILE_BYTES)?)
    }

    pub fn parse(name: &str, bytes: &[u8]) -> Result<MeshFile, Diagnostic> {
        // A binary file says so in its first lines, and may otherwise pass for UTF-16.
        let words = bytes.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        let is_binary = matches!(words.take(3).collect::<Vec<_>>()[..], [b"$MeshFormat", _, b"1"]);
        let text = (!is_binary).then(|| decode(bytes).ok()).flatten();
        MeshFile::at(name, Cursor::new(name, text.as_ref().map_or(bytes, String::as_bytes), 0))
    }

    /// The mesh that fills a span of a model's own text.
    pub fn within(span: &Span) -> Result<MeshFile, Diagnostic> {
        let (name, bytes) = (&span.source.name, &span.source.text.as_bytes()[..span.range.end]);
        MeshFile::at(name, Cursor::new(name, bytes, span.range.start))
    }

    fn at(name: &str, mut cursor: Cursor) -> Result<MeshFile, Diagnostic> {
        let (mesh, curves) = assemble(&Contents::read(&mut cursor)?, &cursor)?;
        Ok(MeshFile { warning: seam_warning(&mesh, name), mesh, curves })
    }

    /// As text of format 2.2, which reads back to the same mesh and boundary.
    pub fn text(&self) -> String {
        let Triangulation { nodes, triangles, edges, sides, .. } = &self.mesh;
        let curves = || (1..).zip(self.curves.iter().filter(|curve| !curve.sides.is_empty()));
        let mut text = String::from("$MeshFormat\n2.2 0 8\n$EndMeshFormat");
        let mut section = |name: &str, lines: Vec<String>| {
            let lines: Vec<String> = [lines.len().to_string()].into_iter().chain(lines).collect();
            _ = write!(text, "\n${name}\n{}\n$End{name}", lines.join("\n"));
        };
        let names = curves().map(|(tag, curve): (usize, _)| format!("1 {tag} \"{}\"", curve.name));
        section("PhysicalNames", names.collect());
        section(
            "Nodes",
            (1..).zip(nodes).map(|(n, [x, y])| format!("{n} {x:?} {y:?} 0")).collect(),
        );
        let lines = curves().flat_map(|(tag, curve)| {
            let own = curve.sides.iter().flat_map(|&side| &sides[side].1).map(|&edge| edges[edge]);
            own.map(move |[a, b]| format!("1 1 {tag} {} {}", a + 1, b + 1))
        });
        let triangles =
            triangles.iter().map(|[a, b, c]| format!("2 0 {} {} {}", a + 1, b + 1, c + 1));
        let elements = (1..).zip(lines.chain(triangles));
        section("Elements", elements.map(|(number, rest)| format!("{number} {rest}")).collect());
        text
    }
}
