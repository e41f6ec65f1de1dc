//! Works out `dot`, `tr` and the other functions of vectors and tensors, and the built-in values.

use num_traits::ToPrimitive;

use super::fitting::{number_at, require_shape};
use super::matrix;
use crate::diagnostic::Diagnostic;
use crate::model::builtins::{Algebraic, Builtin, Constant};
use crate::model::check::frame::Frame;
use crate::model::check::mismatch::common_unit;
use crate::model::check::scope::Scope;
use crate::model::check::value::{Unit, Uses, Value};
use crate::model::{FieldKind, Geometry};
use crate::symbolic::Expr;
use crate::syntax::Shape;

type Array = (Shape, Vec<Expr>);

pub(in crate::model::check) fn constant(scope: &mut Scope, constant: Constant) -> Value {
    let size = scope.geometry.dimension();
    let is_plane = scope.geometry == Geometry::Plane;
    let first = match constant {
        Constant::Y => scope.y,
        _ if scope.keeps_operations => scope.operation(constant.name(), Vec::new()),
        Constant::Identity => Expr::ONE,
        Constant::Position => scope.x.expr,
        Constant::Normal if is_plane => scope.normal[0],
        Constant::Normal => *scope.outward.get_or_insert_with(|| scope.graph.symbol("normal")),
    };
    let vector = |second, unit, uses| {
        let parts = if is_plane { vec![first, second] } else { matrix::along_x(first, size) };
        Value::shaped(Shape::Vector, parts, unit, uses)
    };
    match constant {
        Constant::Identity => {
            Value::shaped(Shape::Tensor, matrix::isotropic(first, size), Unit::Plain, Uses::NOTHING)
        }
        Constant::Position => vector(scope.y, scope.x.unit.clone(), Uses::POSITION),
        Constant::Y => Value::number(first, scope.x.unit.clone(), Uses::POSITION),
        Constant::Normal => vector(scope.normal[1], Unit::Plain, Uses::NORMAL),
    }
}

pub(in crate::model::check) fn algebraic(
    scope: &mut Scope,
    frame: &Frame,
    function: Algebraic,
    operands: &[usize],
) -> Option<Value> {
    use Algebraic::*;
    let (name, first) = (Builtin::Algebraic(function).name(), frame.get(operands[0])?);
    let unit = match function {
        Dot | Outer => first.unit.times(&frame.get(operands[1])?.unit, 1),
        Det => Unit::Plain.times(&first.unit, scope.declarations.geometry.dimension() as i64),
        Inverse => Unit::Plain.times(&first.unit, -1),
        Vector => common_unit(scope, frame, operands, "the parts of this vector")?,
        _ => first.unit.clone(),
    };
    let (shape, parts) = match function {
        _ if scope.keeps_operations => {
            let arguments = operands.iter().filter_map(|&node| Some(frame.get(node)?.expr));
            (Shape::Number, vec![scope.operation(name, arguments.collect())])
        }
        Dot => dot(scope, frame, operands)?,
        Outer => {
            let what = "each argument of `outer`";
            let a = require_shape(scope, frame, operands[0], Shape::Vector, what)?;
            let b = require_shape(scope, frame, operands[1], Shape::Vector, what)?;
            (Shape::Tensor, matrix::contracted(&mut scope.graph, &a, &b, 1))
        }
        Norm => (Shape::Number, vec![matrix::norm(&mut scope.graph, first.parts())]),
        Vector => (Shape::Vector, vector(scope, frame, operands)?),
        Part => (Shape::Number, vec![part(scope, frame, operands)?]),
        // One rate then serves a strain, whether a variant makes it a tensor or leaves it a number.
        Trace if is_plain_state(scope, first) => (Shape::Number, vec![first.expr]),
        _ => {
            let what = format!("the argument of `{name}`");
            let tensor = require_shape(scope, frame, operands[0], Shape::Tensor, &what)?;
            of_tensor(scope, function, &tensor)
        }
    };
    Some(Value::shaped(shape, parts, unit, frame.uses(operands)))
}

fn is_plain_state(scope: &Scope, value: &Value) -> bool {
    let field = scope.field_by_symbol.get(&value.expr).map(|&field| &scope.fields[field]);
    value.shape() == Shape::Number
        && field.is_some_and(|f| {
            (f.kind, f.shape, f.symbol) == (FieldKind::State, Shape::Number, value.expr)
        })
}

fn of_tensor(scope: &mut Scope, function: Algebraic, tensor: &[Expr]) -> Array {
    let (graph, size) = (&mut scope.graph, scope.geometry.dimension());
    match function {
        Algebraic::Trace => (Shape::Number, vec![matrix::trace(graph, tensor, size)]),
        Algebraic::Det => (Shape::Number, vec![matrix::determinant(graph, tensor, size)]),
        Algebraic::Transpose => (Shape::Tensor, matrix::transposed(tensor, size)),
        Algebraic::Inverse => (Shape::Tensor, matrix::inverse(graph, tensor, size)),
        _ => (Shape::Tensor, matrix::half_part(graph, tensor, size, function == Algebraic::Skew)),
    }
}

fn dot(scope: &mut Scope, frame: &Frame, operands: &[usize]) -> Option<Array> {
    let values = [frame.get(operands[0])?, frame.get(operands[1])?];
    if values.iter().any(|value| value.is_zero()) {
        return Some((Shape::Number, vec![Expr::ZERO]));
    }
    let (shapes, what) =
        (values.map(|value| value.shape().max(Shape::Vector)), "each argument of `dot`");
    let a = require_shape(scope, frame, operands[0], shapes[0], what)?;
    let b = require_shape(scope, frame, operands[1], shapes[1], what)?;
    let shape = match shapes {
        [Shape::Vector, Shape::Vector] => Shape::Number,
        [Shape::Tensor, Shape::Tensor] => Shape::Tensor,
        _ => Shape::Vector,
    };
    Some((shape, matrix::contracted(&mut scope.graph, &a, &b, scope.geometry.dimension())))
}

fn vector(scope: &mut Scope, frame: &Frame, operands: &[usize]) -> Option<Vec<Expr>> {
    let mut parts = vec![Expr::ZERO; scope.geometry.dimension()];
    // No direction round the centre of a ball is the same from every side.
    let free = if scope.geometry == Geometry::Spherical { 1 } else { parts.len() };
    for (index, &node) in operands.iter().enumerate() {
        match number_at(scope, frame, node, "a part of a vector")? {
            part if index < free => parts[index] = part,
            Expr::ZERO => {}
            _ => {
                let (place, geometry) = (index + 1, scope.geometry.name());
                let message =
                    format!("in `geometry {geometry}`, part {place} of a vector can only be 0");
                return scope.refuse(
                    Diagnostic::error(message).at(&frame.formula.span_of(node), "this is not"),
                );
            }
        }
    }
    Some(parts)
}

fn part(scope: &mut Scope, frame: &Frame, operands: &[usize]) -> Option<Expr> {
    let (shape, what) = match operands.len() {
        2 => (Shape::Vector, "what `part` takes one index of"),
        _ => (Shape::Tensor, "what `part` takes two indices of"),
    };
    let parts = require_shape(scope, frame, operands[0], shape, what)?;
    let (size, mut place) = (scope.geometry.dimension(), 0);
    for &node in &operands[1..] {
        let number = scope.graph.as_number(frame.get(node)?.expr).filter(|n| n.is_integer());
        let Some(index) = number.and_then(|n| n.to_usize()).filter(|i| (1..=size).contains(i))
        else {
            let (allowed, geometry) =
                (["1", "1 or 2", "1, 2 or 3"][size - 1], scope.geometry.name());
            let error = Diagnostic::error(format!(
                "in `geometry {geometry}`, an index of `part` is {allowed}"
            ));
            return scope.refuse(error.at(&frame.formula.span_of(node), "this index"));
        };
        place = place * size + index - 1;
    }
    Some(parts[place])
}
