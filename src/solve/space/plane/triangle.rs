//! A node and a triangle as symbols, with what each of the equations' symbols is there.

use crate::solve::space::equations::Equations;
use crate::solve::space::scheme::symbols;
use crate::symbolic::{Expr, ExprMap, Graph};

pub(super) type Vector = [Expr; 2];

/// The symbols whose values are kept beside the state.
#[derive(Clone, Default)]
pub(super) struct Columns {
    /// Starting with the two parts of the node's origin.
    pub of_node: Vec<Expr>,
    /// A triangle has these for the edge that faces each corner, and then its own.
    pub of_edge: Vec<Expr>,
    pub of_triangle: Vec<Expr>,
    /// By slot, if it is held anywhere: the code of its `Hold`.
    pub holds: Vec<Option<Expr>>,
    /// The normal of the mirror at a node.
    pub mirror: Option<Vector>,
    /// Whether a node is on the boundary.
    pub rim: Option<Expr>,
    /// Each slot and axis whose gradient gives the velocity, with what a wider fit adds to it.
    pub sharpenings: Vec<(usize, usize, Expr)>,
    /// One more than the side that an edge lies on, or 0.
    pub side: Option<Expr>,
    /// Each slot that is upwinded, with its limited rise along an edge.
    pub rises: Vec<(usize, Expr)>,
}

impl Columns {
    /// Of a triangle's record in the data.
    pub fn triangle_width(&self) -> usize {
        3 * self.of_edge.len() + self.of_triangle.len()
    }
}

pub(super) fn rank(symbol: Expr, among: &[Expr]) -> usize {
    among.iter().position(|&other| other == symbol).expect("every added symbol has a column")
}

pub(super) fn dot(graph: &mut Graph, a: Vector, b: Vector) -> Expr {
    let parts = [0, 1].map(|axis| graph.mul(a[axis], b[axis]));
    graph.sum(parts)
}

pub(super) fn share(graph: &mut Graph, value: Expr, [numerator, denominator]: [i64; 2]) -> Expr {
    let share = graph.ratio(numerator, denominator);
    graph.mul(share, value)
}

/// The symbol for each gradient, with the entry of [`Corner::values`] that it is of, and its axis.
pub(super) fn gradient_symbols(equations: &Equations) -> Vec<(Expr, usize, usize)> {
    let of_fields = equations.unknowns.iter().enumerate().flat_map(|(slot, unknown)| {
        unknown.gradients().enumerate().map(move |(axis, symbol)| (symbol, slot, axis))
    });
    let derivatives = equations.derivatives.iter().zip(equations.unknowns.len()..);
    of_fields.chain(derivatives.map(|(d, index)| (d.symbol, index, d.axis))).collect()
}

pub(super) struct Corner {
    /// The unknowns, and each expression that is differenced.
    pub values: Vec<Expr>,
    pub data: Vec<Expr>,
    /// All that has a value at the node itself.
    pub bound: ExprMap<Expr>,
}

impl Corner {
    pub fn new(graph: &mut Graph, equations: &Equations, columns: &Columns) -> Corner {
        let (mut values, data) =
            (symbols(graph, equations.unknowns.len()), symbols(graph, columns.of_node.len()));
        let mut bound: ExprMap<Expr> =
            columns.of_node.iter().copied().zip(data.iter().copied()).collect();
        for (axis, coordinate) in equations.coordinates().enumerate() {
            let moved = equations.displacement.map_or(Expr::ZERO, |u| values[u + axis]);
            bound.insert(coordinate, graph.add(data[axis], moved));
        }
        bound.extend(
            equations.unknowns.iter().map(|unknown| unknown.symbol).zip(values.iter().copied()),
        );
        let differenced: Vec<Expr> = equations.derivatives.iter().map(|d| d.of).collect();
        values.extend(graph.substitute_all(&differenced, &bound));
        Corner { values, data, bound }
    }
}

pub(super) struct Triangle {
    pub corners: [Corner; 3],
    /// Each corner's displacement again, as it shapes the triangle.
    pub shifts: [Vector; 3],
    /// The columns of each edge, and the triangle's own.
    pub edge_data: [Vec<Expr>; 3],
    pub data: Vec<Expr>,
    pub area: Expr,
    /// The area times the gradient of each corner's weight: half the facing edge, turned inward.
    pub inward: [Vector; 3],
    /// The area times the gradient of each of the corners' values.
    pub rises: Vec<Vector>,
    /// The value of each of the equations' symbols at the centroid.
    pub centre: ExprMap<Expr>,
}

impl Triangle {
    pub fn new(graph: &mut Graph, equations: &Equations, columns: &Columns) -> Triangle {
        let corners = [(); 3].map(|()| Corner::new(graph, equations, columns));
        let mut shift = |_| equations.displacement.map_or(Expr::ZERO, |_| graph.symbol(""));
        let shifts = [(); 3].map(|()| [0, 1].map(&mut shift));
        let inward = [[1, 2], [2, 0], [0, 1]].map(|[from, to]| {
            let [x, y] = [0, 1].map(|axis| {
                let first = graph.sub(corners[to].data[axis], corners[from].data[axis]);
                let change = graph.sub(shifts[to][axis], shifts[from][axis]);
                let step = graph.add(first, change);
                share(graph, step, [1, 2])
            });
            [graph.neg(y), x]
        });
        let turned = [inward[2][1], graph.neg(inward[2][0])];
        let half = dot(graph, inward[1], turned);
        let area = graph.add(half, half);
        // Differences make the gradient of a uniform field exactly zero.
        let rise = |index: usize| {
            let steps =
                [1, 2].map(|k| graph.sub(corners[k].values[index], corners[0].values[index]));
            [0, 1].map(|axis| dot(graph, steps, [inward[1][axis], inward[2][axis]]))
        };
        let rises: Vec<Vector> = (0..corners[0].values.len()).map(rise).collect();
        let mut names: Vec<Expr> = corners[0].bound.keys().copied().collect();
        names.sort_unstable();
        let mean = |name| {
            let sum = graph.sum(corners.iter().map(|corner| corner.bound[&name]));
            (name, share(graph, sum, [1, 3]))
        };
        let mut centre: ExprMap<Expr> = names.into_iter().map(mean).collect();
        let per_area = graph.div(Expr::ONE, area);
        for (symbol, index, axis) in gradient_symbols(equations) {
            centre.insert(symbol, graph.mul(rises[index][axis], per_area));
        }
        let data = symbols(graph, columns.of_triangle.len());
        centre.extend(columns.of_triangle.iter().copied().zip(data.iter().copied()));
        let edge_data = [(); 3].map(|()| symbols(graph, columns.of_edge.len()));
        Triangle { corners, shifts, edge_data, data, area, inward, rises, centre }
    }
}
