//! What a model's formulas come to in a state that is the same everywhere, far from any centre.

use super::check::{self, Scope};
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
        self.hoop_quotients.iter().copied().filter(|&quotient| self.vanishes_far_out(quotient))
    }

    fn vanishes_far_out(&self, quotient: Expr) -> bool {
        let above = Vec::from_iter(self.graph.node(quotient).operands().take(1));
        !self.graph.symbols_in(&above).contains(&self.x)
    }

    /// Fills `across`, while the graph is still that of the scope.
    pub(super) fn find_parts_across(&mut self) {
        let mut scope = Scope::clone(&self.origin.0);
        let Some(mut parts) = check::parts_across(&mut scope) else { return };
        self.graph = scope.graph.clone();
        let quotients = scope.hoop_quotients.iter().filter(|&&q| self.vanishes_far_out(q));
        let mut flat: ExprMap<Expr> = quotients.map(|&quotient| (quotient, Expr::ZERO)).collect();
        let mut level = flat.clone();
        level.extend(parts.iter().flat_map(|p| [p.symbol, p.gradient]).map(|s| (s, Expr::ZERO)));
        let graph = &mut scope.graph;
        // To a wave, a measure is only its value in the uniform state.
        for measure in &scope.measures {
            let (weight, profile) =
                (self.weight_of(graph, measure), graph.substitute(measure.profile, &level));
            let value = graph.mul(weight, profile);
            level.insert(measure.symbol, value);
            flat.insert(measure.symbol, value);
        }
        for part in &mut parts {
            [part.flux, part.source] = [part.flux, part.source].map(|e| graph.substitute(e, &flat));
        }
        (self.graph, self.across) = (scope.graph, parts);
    }

    /// The name of a field, or of its partner across a wave.
    pub fn name_in_wave(&self, field: usize, is_across: bool) -> &str {
        let partner = self.across.iter().find(|part| is_across && part.of == field);
        partner.map_or(&self.fields[field].name, |part| &part.name)
    }

    /// Whether a boundary condition or the speed of an end uses a mixed field or a measure.
    pub fn ends_see_whole_domain(&self) -> bool {
        let conditions = self.fields.iter().flat_map(|field| field.boundary.iter().flatten());
        let values = conditions.map(|end| end.value).chain(self.speeds.into_iter().flatten());
        let used = self.graph.symbols_in(&Vec::from_iter(values));
        let mixed = self.fields.iter().filter(|field| field.mixed).map(|field| field.symbol);
        mixed.chain(self.measures.iter().map(|m| m.symbol)).any(|symbol| used.contains(&symbol))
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
