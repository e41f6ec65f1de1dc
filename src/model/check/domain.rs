//! Works out the ends of the domain, the region that it is in the plane, and the size of its mesh.

use std::sync::Arc;

use super::expression::expr_in;
use super::mismatch::require;
use super::scope::Scope;
use super::value::{Unit, Uses};
use crate::diagnostic::Diagnostic;
use crate::mesh::{self, RECTANGLE_SIDES, Triangulation, WHOLE_EDGE, bounds};
use crate::model::{Geometry, Plane, Region, Side};
use crate::symbolic::Expr;
use crate::syntax::{Domain, Formula};

/// On a line, and in the plane.
const DEFAULT_ELEMENTS: [i64; 2] = [200, 2000];
const UNIT_INTERVAL: [Expr; 2] = [Expr::ZERO, Expr::ONE];

fn length(scope: &mut Scope, formula: &Formula, what: &str) -> Option<Expr> {
    expr_in(scope, formula, Uses::PARAMETER, &scope.x.unit.clone(), what)
}

fn interval(scope: &mut Scope, ends: &[Formula; 2]) -> [Expr; 2] {
    [0, 1]
        .map(|end| length(scope, &ends[end], "an end of the domain").unwrap_or(UNIT_INTERVAL[end]))
}

/// The file's mesh in base units.
fn converted(scope: &mut Scope, unit: Option<&Formula>) -> Option<Triangulation> {
    let mut mesh = scope.declarations.mesh_file.as_ref()?.mesh.clone();
    if let Some(unit) = unit {
        let (written, wanted) = (scope.convert(unit)?, scope.x.unit.clone());
        require(scope, unit, &Unit::Known(written.dimension), &wanted, "the mesh", None);
        let convert = written.scale.converter();
        mesh.nodes.iter_mut().for_each(|node| *node = node.map(&convert));
    }
    Some(mesh)
}

/// The least and the greatest x at t = 0, and in the plane all else about the domain.
pub(crate) fn domain(scope: &mut Scope) -> ([Expr; 2], Option<Plane>) {
    let declarations = Arc::clone(&scope.declarations);
    let square = (Region::Rectangle, [UNIT_INTERVAL; 2]);
    let (region, [ends, heights]) = match &declarations.domain {
        None => square,
        Some(Domain::Interval(ends)) => (Region::Rectangle, [interval(scope, ends); 2]),
        Some(Domain::Rectangle(ends)) => {
            (Region::Rectangle, ends.each_ref().map(|ends| interval(scope, ends)))
        }
        Some(Domain::Disc(radius)) => {
            let radius = length(scope, radius, "the radius of the disc").unwrap_or(Expr::ONE);
            (Region::Disc, [[scope.graph.neg(radius), radius]; 2])
        }
        Some(Domain::Meshed { unit, .. }) => {
            converted(scope, unit.as_ref()).map_or(square, |mesh| {
                let corners = bounds(mesh.nodes.iter().copied());
                let ends = [0, 1].map(|axis| corners.map(|corner| scope.graph.float(corner[axis])));
                (Region::Meshed(Arc::new(mesh)), ends)
            })
        }
    };
    let names = match &region {
        _ if declarations.geometry != Geometry::Plane => return (ends, None),
        _ if declarations.periodic => Vec::new(),
        Region::Rectangle => RECTANGLE_SIDES.into(),
        Region::Disc => vec![WHOLE_EDGE],
        Region::Meshed(mesh) => mesh.sides.iter().map(|side| side.0.as_str()).collect(),
    };
    let sides = names.into_iter().map(|name| Side { name: name.into(), slides: false }).collect();
    (
        ends,
        Some(Plane {
            region,
            heights,
            sides,
            normal: scope.normal,
            given_y: scope.given_y,
            angle: None,
        }),
    )
}

/// The number of elements, given the one that is `written`. A mesh from a file is never coarsened.
pub(crate) fn element_count(
    scope: &mut Scope,
    written: Option<Expr>,
    plane: Option<&Plane>,
) -> Expr {
    let Some(Region::Meshed(mesh)) = plane.map(|plane| &plane.region) else {
        let default = DEFAULT_ELEMENTS[usize::from(plane.is_some())];
        return written.unwrap_or_else(|| scope.graph.integer(default));
    };
    let (own, least) = (mesh.triangles.len(), mesh::Region::Meshed(mesh).least_elements());
    if let Some((count, formula)) = written.zip(scope.declarations.mesh.clone()) {
        if scope.present_value(count) >= least as f64 {
            return count;
        }
        let message = format!("the domain's mesh has {own} triangles, and cannot be coarsened");
        scope.report(Diagnostic::warning(message).at(&formula.span(), "this is left out"));
    }
    scope.graph.integer(own as i64)
}
