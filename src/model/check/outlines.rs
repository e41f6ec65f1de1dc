//! Makes the rows of an `outline` into a polygon, and the distance from it into a function.

use std::sync::Arc;

use super::scope::{Meaning, Scope};
use super::value::Unit;
use crate::diagnostic::{Diagnostic, abridged};
use crate::mesh::{Flaw, Point, Polygon};
use crate::symbolic::Table;
use crate::syntax::Name;

/// Checking an outline can take the square of this in steps.
const MAX_CORNERS: usize = 50_000;

/// The outline through some rows. `place` says where a row is written.
pub(super) fn polygon(
    rows: &[(f64, f64)],
    subject: &str,
    place: impl Fn(usize) -> String,
) -> Result<Polygon, Diagnostic> {
    let refusal = |reason: &str| Diagnostic::error(format!("{subject} {reason}"));
    if rows.len() > MAX_CORNERS {
        return Err(refusal(&format!("is past the limit of {MAX_CORNERS} points")));
    }
    let points: Vec<Point> = rows.iter().copied().map(Point::from).collect();
    Polygon::new(&points).map_err(|flaw| match flaw {
        Flaw::NoArea => {
            refusal("encloses no area").with_help("it needs 3 points that are not in a line")
        }
        Flaw::Crossing(a, b) => {
            let [a, b] = [a, b].map(&place);
            refusal(&format!("crosses itself: the edge from {a} meets the edge from {b}"))
                .with_help("list the points in order, once round the shape")
        }
    })
}

/// The `rows` are in base units.
pub(super) fn outline(
    scope: &mut Scope,
    name: &Name,
    rows: Vec<(f64, f64)>,
    units: &[Unit; 2],
) -> Option<Meaning> {
    let subject = format!("the outline `{}`", abridged(&name.text));
    if let Some(unit) = units.iter().find(|unit| !unit.fits(&scope.x.unit)) {
        let found = scope.describe(unit);
        let message = format!("{subject} must be in a unit of length, but is {found}");
        return scope.refuse(Diagnostic::error(message).at(&name.span, "this outline"));
    }
    // No rows are left of a file that could not be read.
    rows.first()?;
    let outline = match polygon(&rows, &subject, |row| format!("row {}", row + 1)) {
        Ok(outline) => Some(Arc::new(outline)),
        Err(error) => return scope.refuse(error.at(&name.span, "this outline")),
    };
    let table = Table { name: name.text.clone(), rows: rows.into(), outline };
    Some(Meaning::Outline(scope.graph.add_table(table)))
}
