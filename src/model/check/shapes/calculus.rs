//! Works out `dx`, `dy`, `grad` and `div`: derivatives in x and y, and what the turning of the directions adds.

use super::fitting::require_shape;
use super::matrix::along_x;
use crate::diagnostic::Diagnostic;
use crate::model::Geometry;
use crate::model::builtins::{Builtin, Spatial};
use crate::model::check::calls::gradient;
use crate::model::check::derivatives::hoop_quotient;
use crate::model::check::frame::Frame;
use crate::model::check::scope::Scope;
use crate::model::check::value::{Uses, Value};
use crate::symbolic::Expr;
use crate::syntax::Shape;

/// The divergence of a vector whose first part is `along`, with the derivative `slope` in x.
pub(in crate::model::check) fn divergence(scope: &mut Scope, along: Expr, slope: Expr) -> Expr {
    if !scope.geometry.is_round() {
        return slope;
    }
    let (hoops, quotient) =
        (scope.graph.integer(scope.geometry.hoops() as i64), hoop_quotient(scope, along));
    let widening = scope.graph.mul(hoops, quotient);
    scope.graph.add(slope, widening)
}

/// Row i and column j hold the derivative of part i in the direction j.
fn vector_gradient(scope: &mut Scope, parts: &[Expr], slopes: &[Expr]) -> Vec<Expr> {
    let size = parts.len();
    let mut tensor: Vec<Expr> = slopes.iter().flat_map(|&slope| along_x(slope, size)).collect();
    for hoop in 1..size {
        tensor[hoop * size + hoop] = hoop_quotient(scope, parts[0]);
        let turned = hoop_quotient(scope, parts[hoop]);
        tensor[hoop] = scope.graph.neg(turned);
    }
    tensor
}

/// Sums the derivatives along each row.
fn tensor_divergence(scope: &mut Scope, parts: &[Expr], slopes: &[Expr]) -> Vec<Expr> {
    let size = scope.geometry.dimension();
    let unequal = scope.graph.sub(parts[0], parts[size + 1]);
    let mut vector = vec![divergence(scope, unequal, slopes[0])];
    for hoop in 1..size {
        let sheared = scope.graph.add(parts[hoop * size], parts[hoop]);
        vector.push(divergence(scope, sheared, slopes[hoop * size]));
    }
    vector
}

fn refuse_shape(
    scope: &mut Scope,
    frame: &Frame,
    operand: usize,
    operator: Spatial,
) -> Option<Value> {
    let (noun, geometry) = (frame.get(operand)?.shape().noun(), scope.geometry.name());
    let (message, help) = match operator {
        Spatial::Dx | Spatial::Dy if scope.geometry == Geometry::Plane => (
            format!("`{}` needs a number, but this is {noun}", Builtin::Spatial(operator).name()),
            "write `grad(...)` or `div(...)`, or take the derivative of one `part(...)`",
        ),
        Spatial::Dx => (
            format!("`dx` of {noun} would lose its hoop terms in `geometry {geometry}`"),
            "write `grad(...)` or `div(...)`, or take `dx` of one `part(...)`",
        ),
        _ => (
            "`grad` of a tensor has too many indices".into(),
            "write `div(...)`, or take `grad` of one `part(...)`",
        ),
    };
    let error =
        Diagnostic::error(message).at(&frame.formula.span_of(operand), format!("this is {noun}"));
    scope.refuse(error.with_help(help))
}

/// The directions of the plane do not turn, so each part is one derivative, or the sum of two.
fn in_plane(
    scope: &mut Scope,
    frame: &Frame,
    node: usize,
    operator: Spatial,
    value: &Value,
) -> Option<Value> {
    let (mut slopes, mut uses) = (Vec::new(), value.uses);
    for (index, &part) in value.parts().iter().enumerate() {
        let axes = match operator {
            Spatial::Dx => 0..=0,
            Spatial::Dy => 1..=1,
            Spatial::Grad => 0..=1,
            Spatial::Div => index % 2..=index % 2,
        };
        for axis in axes {
            let slope = gradient(
                scope,
                frame,
                node,
                &Value::number(part, value.unit.clone(), value.uses),
                axis,
            )?;
            slopes.push(slope.expr);
            uses = uses | slope.uses;
        }
    }
    if operator == Spatial::Div {
        slopes = slopes.chunks(2).map(|pair| scope.graph.add(pair[0], pair[1])).collect();
    }
    let shape = [Shape::Number, Shape::Vector, Shape::Tensor][slopes.len() / 2];
    Some(Value::shaped(shape, slopes, value.unit.times(&scope.x.unit, -1), uses))
}

pub(in crate::model::check) fn spatial(
    scope: &mut Scope,
    frame: &Frame,
    node: usize,
    operator: Spatial,
    operand: usize,
) -> Option<Value> {
    let value = frame.get(operand)?;
    let unit = value.unit.times(&scope.x.unit, -1);
    if operator == Spatial::Dy {
        scope.require_plane(
            true,
            "`dy`",
            &frame.formula.span_of(node),
            "write `dx(a)` or `grad(a)`",
        )?;
    }
    if scope.keeps_operations {
        let kept = scope.operation(Builtin::Spatial(operator).name(), vec![value.expr]);
        return Some(Value::number(kept, unit, value.uses));
    }
    let parts = match (operator, value.shape()) {
        _ if value.is_zero() => return Some(value.clone().with(unit, value.uses)),
        (Spatial::Dx | Spatial::Dy, Shape::Vector | Shape::Tensor)
        | (Spatial::Grad, Shape::Tensor) => {
            return refuse_shape(scope, frame, operand, operator);
        }
        (Spatial::Div, Shape::Number) => {
            require_shape(scope, frame, operand, Shape::Vector, "the argument of `div`")?
        }
        _ => value.parts().to_vec(),
    };
    if scope.geometry == Geometry::Plane {
        return in_plane(scope, frame, node, operator, value);
    }
    let (mut slopes, mut uses) = (Vec::new(), value.uses);
    for &part in &parts {
        let slope =
            gradient(scope, frame, node, &Value::number(part, unit.clone(), value.uses), 0)?;
        slopes.push(slope.expr);
        uses = uses | slope.uses;
    }
    let quotients = scope.hoop_quotients.len();
    let (shape, parts) = match (operator, value.shape()) {
        (Spatial::Dx | Spatial::Dy, _) => (Shape::Number, slopes),
        (Spatial::Grad, Shape::Number) => {
            (Shape::Vector, along_x(slopes[0], scope.geometry.dimension()))
        }
        (Spatial::Grad, _) => (Shape::Tensor, vector_gradient(scope, &parts, &slopes)),
        (Spatial::Div, Shape::Tensor) => (Shape::Vector, tensor_divergence(scope, &parts, &slopes)),
        (Spatial::Div, _) => (Shape::Number, vec![divergence(scope, parts[0], slopes[0])]),
    };
    if scope.hoop_quotients.len() > quotients {
        uses = uses | Uses::POSITION;
    }
    Some(Value::shaped(shape, parts, unit, uses))
}
