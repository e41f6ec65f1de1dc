//! A node and an element as symbols, with what each of the equations' symbols is there.
//!
//! Outer and inner mean toward the ends and toward the middle of the folded mesh. Lengths and
//! differences are taken from outer to inner, so both are negative in the right half, and one formula
//! serves both halves.

use crate::compile::Loop;
use crate::solve::space::equations::Equations;
use crate::solve::space::scheme::symbols;
use crate::symbolic::{Expr, ExprMap, Graph};

/// The symbols whose values are kept beside the state, in a record for each record of nodes.
#[derive(Clone)]
pub(crate) struct Columns {
    /// The node's own, starting with its origin.
    pub of_node: Vec<Expr>,
    /// Those of the element on its inner side, starting with that one's first length.
    pub of_element: Vec<Expr>,
    /// The one of those that says how far right of its middle its face is.
    pub face: Option<Expr>,
}

impl Columns {
    pub fn width(&self) -> usize {
        self.of_node.len() + self.of_element.len()
    }

    pub fn index_of(&self, symbol: Expr) -> usize {
        let mut all = self.of_node.iter().chain(&self.of_element);
        all.position(|&column| column == symbol).expect("every added symbol has a column")
    }
}

pub(crate) fn mean(graph: &mut Graph, a: Expr, b: Expr) -> Expr {
    let (sum, half) = (graph.add(a, b), graph.ratio(1, 2));
    graph.mul(sum, half)
}

/// The symbol for the gradient of each entry of [`Point::values`].
pub(crate) fn gradient_symbols(equations: &Equations) -> impl Iterator<Item = Expr> {
    let given = equations.prescribed.map(|velocity| velocity.gradient);
    let derivatives = equations.derivatives.iter().map(|derivative| derivative.symbol);
    equations.unknowns.iter().map(|unknown| unknown.gradient).chain(given).chain(derivatives)
}

pub(crate) struct Point {
    /// The unknowns, any prescribed velocity, and each expression that is differenced.
    pub values: Vec<Expr>,
    pub data: Vec<Expr>,
    /// All that has a value at the node itself.
    pub bound: ExprMap<Expr>,
}

impl Point {
    pub fn new(graph: &mut Graph, equations: &Equations, columns: &Columns) -> Point {
        let (mut values, data) =
            (symbols(graph, equations.unknowns.len()), symbols(graph, columns.width()));
        let position = graph.add(data[0], equations.displacement.map_or(Expr::ZERO, |u| values[u]));
        let mut bound: ExprMap<Expr> =
            [(equations.x, position), (equations.radius, position)].into_iter().collect();
        bound.extend(columns.of_node.iter().copied().zip(data.iter().copied()));
        bound.extend(
            equations.unknowns.iter().map(|unknown| unknown.symbol).zip(values.iter().copied()),
        );
        if let Some(velocity) = equations.prescribed {
            let value = graph.substitute(velocity.steadied, &bound);
            bound.insert(velocity.symbol, value);
            values.push(value);
        }
        let differenced: Vec<Expr> = equations.derivatives.iter().map(|d| d.of).collect();
        values.extend(graph.substitute_all(&differenced, &bound));
        Point { values, data, bound }
    }

    /// The value of each of the equations' symbols here.
    pub fn bind(&self, equations: &Equations, gradients: &[Expr]) -> ExprMap<Expr> {
        let mut bound = self.bound.clone();
        bound.extend(gradient_symbols(equations).zip(gradients.iter().copied()));
        bound
    }
}

pub(crate) struct Element {
    pub nodes: [Point; 2],
    /// The limited rise across each node, from left to right, by slot.
    pub slopes: [Vec<Expr>; 2],
    pub length: Expr,
    /// How far right of its middle the volumes of its nodes meet.
    pub shift: Expr,
    pub differences: Vec<Expr>,
    pub gradients: Vec<Expr>,
    /// The value of each of the equations' symbols halfway along.
    pub midpoint: ExprMap<Expr>,
}

impl Element {
    pub fn new(graph: &mut Graph, equations: &Equations, columns: &Columns) -> Element {
        let nodes = [(); 2].map(|()| Point::new(graph, equations, columns));
        let pairs = nodes[0].values.iter().zip(&nodes[1].values);
        let differences: Vec<Expr> =
            pairs.map(|(&outer, &inner)| graph.sub(inner, outer)).collect();
        let own = &nodes[0].data[columns.of_node.len()..];
        let length =
            graph.add(own[0], equations.displacement.map_or(Expr::ZERO, |u| differences[u]));
        let gradients: Vec<Expr> =
            differences.iter().map(|&rise| graph.div(rise, length)).collect();
        let mut names: Vec<Expr> = nodes[0].bound.keys().copied().collect();
        names.sort_unstable();
        let halfway = |name| (name, mean(graph, nodes[0].bound[&name], nodes[1].bound[&name]));
        let mut midpoint: ExprMap<Expr> = names.into_iter().map(halfway).collect();
        midpoint.extend(gradient_symbols(equations).zip(gradients.iter().copied()));
        midpoint.extend(columns.of_element.iter().copied().zip(own.iter().copied()));
        let slopes = [(); 2].map(|()| symbols(graph, equations.unknowns.len()));
        let shift = columns.face.map_or(Expr::ZERO, |face| midpoint[&face]);
        Element { nodes, slopes, length, shift, differences, gradients, midpoint }
    }

    /// The outer node, the midpoint and the inner node.
    pub fn stations(&self) -> [&ExprMap<Expr>; 3] {
        [&self.nodes[0].bound, &self.midpoint, &self.nodes[1].bound]
    }

    /// Where the outer node, the face and the inner node are.
    fn radii(&self, graph: &mut Graph, equations: &Equations) -> [Expr; 3] {
        let [outer, middle, inner] = self.stations().map(|station| station[&equations.x]);
        [outer, graph.add(middle, self.shift), inner]
    }

    /// The surface at each of those, but for a constant.
    pub fn areas(&self, graph: &mut Graph, equations: &Equations) -> [Expr; 3] {
        let power = graph.integer(equations.hoops as i64);
        self.radii(graph, equations).map(|radius| graph.pow(radius, power))
    }

    /// Twice the volume of each half, but for the same constant.
    pub fn volumes(&self, graph: &mut Graph, equations: &Equations) -> [Expr; 2] {
        let (radii, gain) = (self.radii(graph, equations), graph.add(self.shift, self.shift));
        let lengths = [graph.add(self.length, gain), graph.sub(self.length, gain)];
        [0, 1].map(|half| {
            let (a, b) = (radii[half], radii[half + 1]);
            let area = match equations.hoops {
                0 => Expr::ONE,
                1 => mean(graph, a, b),
                _ => {
                    let products = [(a, a), (a, b), (b, b)].map(|(a, b)| graph.mul(a, b));
                    let (sum, third) = (graph.sum(products), graph.ratio(1, 3));
                    graph.mul(sum, third)
                }
            };
            graph.mul(area, lengths[half])
        })
    }

    /// The outer node's unknowns and then the inner node's.
    pub fn unknowns(&self) -> Vec<Expr> {
        self.nodes.iter().flat_map(|node| &node.values[..self.slopes[0].len()]).copied().collect()
    }

    /// (state, data, slopes) → outputs.
    pub fn new_loop(&self, outputs: &[Expr]) -> Loop {
        let width = self.slopes[0].len();
        let mut spec = Loop::over(&[width, self.nodes[0].data.len(), width, outputs.len()]);
        spec.read(0, 0, &self.unknowns());
        spec.read(1, 0, &[&self.nodes[0].data[..], &self.nodes[1].data].concat());
        spec.read(2, 0, &self.slopes.concat());
        spec.write(3, 0, outputs);
        spec
    }
}
