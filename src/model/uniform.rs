//! What a model's formulas come to in a state that is the same everywhere, far from any centre.

use super::{Geometry, Measure, MeasureKind, Model, Motion};
use crate::symbolic::{Expr, ExprMap, Graph};

impl Model {
    /// The length, area or volume of the domain at t = 0.
    fn volume(&self, graph: &mut Graph) -> Expr {
        let dimension = graph.integer(self.geometry.dimension() as i64);
        let [inner, outer] = self.domain.map(|end| graph.pow(end, dimension));
        let ball = match self.geometry {
            Geometry::Line => Expr::ONE,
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
            let gradients = self.fields.iter().map(|field| field.gradient);
            level
                .extend(gradients.chain(self.vanishing_quotients()).map(|flat| (flat, Expr::ZERO)));
        }
        for measure in &self.measures {
            let (weight, profile) =
                (self.weight_of(graph, measure), graph.substitute(measure.profile, &level));
            level.insert(measure.symbol, graph.mul(weight, profile));
        }
        let formulas = graph.substitute_all(formulas, &level);
        let velocity = self.velocity().zip(given);
        let velocity =
            velocity.map(|(field, value)| (field.symbol, graph.substitute(value, &level)));
        graph.substitute_all(&formulas, &velocity.into_iter().collect())
    }
}
