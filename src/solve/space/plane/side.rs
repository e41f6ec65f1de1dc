//! Integrates an expression along the edges of one side, where its values at nodes may misjudge it.

use super::pieces::span;
use super::surface::Surface;
use crate::mesh::minus;
use crate::solve::space::equations::Input;
use crate::solve::space::gauge::Gauge;
use crate::solve::space::quadrature::{Integral, Path};
use crate::solve::space::readings::{Profiles, value_at};

/// As shares of the range along the side: the least jump at a node, and the least height of a narrow feature.
const JUMP: f64 = 0.01;
const HEIGHT: f64 = 0.25;
/// A range below this share of the values is rounding.
const FLAT: f64 = 1e-9;
/// The share of a total that the nodes may miss.
const MISSED: f64 = 0.02;

struct Edge {
    nodes: [usize; 2],
    length: f64,
    at_nodes: [f64; 2],
    found: Integral,
}

impl Edge {
    fn mean(&self) -> f64 {
        self.found.moments[0] + self.found.moments[1]
    }

    /// What the values at its nodes leave out of its integral.
    fn gap(&self) -> f64 {
        self.length * (self.mean() - self.at_nodes[0].midpoint(self.at_nodes[1]))
    }
}

pub(crate) struct SideSurvey {
    edges: Vec<Edge>,
    nodes: usize,
    /// The least value at a node, and the range of all that were met.
    base: f64,
    scale: f64,
}

impl SideSurvey {
    /// The inputs are taken as straight lines, but for the normal, which is each edge's own.
    pub fn new(surface: Surface, side: usize, gauge: &Gauge, inputs: &Profiles) -> SideSurvey {
        let (mut path, mut work) = (Path::new(&gauge.tape), Vec::new());
        let laid = surface.grid.edges().filter(|edge| edge.1 == side).map(|(nodes, _)| {
            let nodes = nodes.map(|node| node as usize);
            let [x, y] = minus(surface.point(nodes[1]), surface.point(nodes[0]));
            let length = x.hypot(y);
            let ends = gauge.inputs.iter().zip(inputs).map(|(input, profile)| match *input {
                Input::Normal(axis) => [[y, -x][axis] / length; 2],
                _ => nodes.map(|node| value_at(profile, node)),
            });
            let ends: Vec<[f64; 2]> = ends.collect();
            let at_nodes = [0, 1].map(|end| {
                gauge.tape.run(&mut work, |input| ends[input][end]).next().unwrap_or(f64::NAN)
            });
            (Edge { nodes, length, at_nodes, found: Integral::plain(at_nodes) }, ends)
        });
        let (mut edges, ends): (Vec<Edge>, Vec<_>) = laid.unzip();
        let [base, high] =
            span(edges.iter().flat_map(|edge| edge.at_nodes).filter(|value| value.is_finite()));
        let range = (high - base).max(FLAT * high.abs());
        let mut scale = range;
        for (edge, ends) in edges.iter_mut().zip(ends) {
            path.ends = ends;
            // A singularity has no mean to find.
            edge.found = path.integrate(range).unwrap_or(edge.found);
            scale = scale.max(edge.found.excursion);
        }
        SideSurvey { edges, nodes: surface.layout.nodes(), base, scale }
    }

    pub fn is_sharp(&self) -> bool {
        self.edges.iter().any(|Edge { found, at_nodes, .. }| {
            let jumps = |end: usize| (found.limits[end] - at_nodes[end]).abs() > JUMP * self.scale;
            found.is_rough || jumps(0) || jumps(1)
        })
    }

    /// By node: the value that gives its share of the side the right amount, or 0 off the side.
    pub fn averages(&self) -> Vec<f64> {
        let mut sums = vec![[0.0; 2]; self.nodes];
        for edge in &self.edges {
            for (node, moment) in edge.nodes.into_iter().zip(edge.found.moments) {
                sums[node][0] += edge.length * moment;
                sums[node][1] += edge.length / 2.0;
            }
        }
        let average = |[amount, length]: [f64; 2]| if length > 0.0 { amount / length } else { 0.0 };
        sums.into_iter().map(average).collect()
    }

    /// A node beside a peak or trough that the nodes do not show, or where they miss most of what
    /// they miss of the total.
    pub fn missed(&self) -> Option<usize> {
        let gap: f64 = self.edges.iter().map(Edge::gap).sum();
        let amount: f64 =
            self.edges.iter().map(|edge| edge.length * (edge.mean() - self.base).abs()).sum();
        let is_narrow = self.edges.iter().any(|edge| edge.found.excursion > HEIGHT * self.scale);
        let worst = self.edges.iter().max_by(|a, b| a.gap().abs().total_cmp(&b.gap().abs()))?;
        (self.is_sharp() && (is_narrow || gap.abs() > MISSED * amount)).then_some(worst.nodes[0])
    }
}
