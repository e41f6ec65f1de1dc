//! What a model's formulas come to in a state that is the same everywhere, far from any centre.

use super::{Field, Geometry, Measure, MeasureKind, Model, Motion, Region};
use crate::symbolic::{Expr, ExprMap, Graph};

impl Model {
    /// The length, area or volume of the domain at t = 0.
    fn volume(&self, graph: &mut Graph) -> Expr {
        if let Some(plane) = &self.plane {
            let [width, height] =
                [self.domain, plane.heights].map(|[low, high]| graph.sub(high, low));
            let (boxed, quarter) = (graph.mul(width, height), graph.ratio(1, 4));
            let share = match &plane.region {
                Region::Rectangle => Expr::ONE,
                Region::Disc => graph.mul(quarter, Expr::PI),
                Region::Meshed(mesh) => return graph.float(mesh.area()),
            };
            return graph.mul(share, boxed);
        }
        let dimension = graph.integer(self.geometry.dimension() as i64);
        let [inner, outer] = self.domain.map(|end| graph.pow(end, dimension));
        let ball = match self.geometry {
            Geometry::Line | Geometry::Plane => Expr::ONE,
            Geometry::Radial => Expr::PI,
            Geometry::Spherical => {
                let share = graph.ratio(4, 3);
                graph.mul(share, Expr::PI)
            }
        };
        let shell = graph.sub(outer, inner);
        graph.mul(ball, shell)
    }

    /// What a measure of a uniform profile is that profile times.
    pub fn weight_of(&self, graph: &mut Graph, measure: &Measure) -> Expr {
        if measure.kind == MeasureKind::Integral { self.volume(graph) } else { Expr::ONE }
    }

    /// The hoop quotients that vanish far from the centre, where space is flat.
    pub fn vanishing_quotients(&self) -> impl Iterator<Item = Expr> {
        self.hoop_quotients.iter().copied().filter(|&quotient| {
            let above = Vec::from_iter(self.graph.node(quotient).operands().take(1));
            !self.graph.symbols_in(&above).contains(&self.x)
        })
    }

    /// A formula where each field has its one of `values`.
    pub fn level_value(&self, graph: &mut Graph, formula: Expr, values: &[Expr]) -> Expr {
        let state = self.fields.iter().map(|field| field.symbol).zip(values.iter().copied());
        let formula = self.levelled(graph, &[formula])[0];
        graph.substitute(formula, &state.collect())
    }

    /// Formulas without their measures, or a velocity given by fields. A velocity that is given in x
    /// still stretches the tissue, so its gradient and quotients are left.
    pub fn levelled(&self, graph: &mut Graph, formulas: &[Expr]) -> Vec<Expr> {
        let (mut level, given) = (ExprMap::default(), self.velocity_from_fields());
        if given.is_some() || !matches!(self.motion, Motion::Prescribed { .. }) {
            let gradients = self.fields.iter().flat_map(Field::gradients);
            level
                .extend(gradients.chain(self.vanishing_quotients()).map(|flat| (flat, Expr::ZERO)));
        }
        for measure in &self.measures {
            let (weight, profile) =
                (self.weight_of(graph, measure), graph.substitute(measure.profile, &level));
            level.insert(measure.symbol, graph.mul(weight, profile));
        }
        let formulas = graph.substitute_all(formulas, &level);
        let parts = self.prescribed_fields().into_iter().filter(|_| given.is_some());
        let parts =
            parts.map(|(at, value)| (self.fields[at].symbol, graph.substitute(value, &level)));
        let velocity = parts.collect();
        graph.substitute_all(&formulas, &velocity)
    }
}
