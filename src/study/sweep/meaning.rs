//! What a model means, apart from how it is spelt: all that a sweep's results depend on.
//!
//! Comments, the title, `let`s, the names of terms, the order of statements and the arrangement of
//! formulas are left out. Each struct is taken apart in full, so that what the language gains does
//! not compile until it has a place here. Leaving it out would mix the runs of different models.

use std::collections::BTreeMap;
use std::hash::Hash;

use super::residue::{Residues, hash};
use crate::mesh::Triangulation;
use crate::model::{
    Action, End, Equation, Equilibrium, Event, Field, Measure, MeasureKind, Model, Motion, Noise,
    Output, Parameter, Plane, Region, Side, Trigger,
};
use crate::symbolic::Expr;

/// A part of the model that is not the same in both, in words, if there is one.
pub(super) fn difference(then: &Model, now: &Model) -> Option<String> {
    let (then, now) = (Meaning::of(then).parts, Meaning::of(now).parts);
    let differs = |part: &&String| then.get(*part) != now.get(*part);
    then.keys().chain(now.keys()).find(differs).cloned()
}

struct Meaning<'a> {
    model: &'a Model,
    residues: Residues,
    parts: BTreeMap<String, u64>,
}

impl<'a> Meaning<'a> {
    fn of(model: &'a Model) -> Meaning<'a> {
        #[rustfmt::skip]
        let Model {
            graph, length_unit, time_unit, parameters, fields, motion, equilibria, domain, mesh,
            density, until, every, periodic, events, outputs, geometry, has_centre, speeds, plane,
            // These are seen through the formulas that use them.
            x: _, y: _, t: _, terms: _, found_values: _, measures: _, noises: _, stretching: _,
            hoop_quotients: _, across: _, operations: _,
            // These change no result.
            name: _, parameter_order: _, abbreviations: _, derivatives: _, warnings: _, origin: _,
        } = model;
        let mut meaning =
            Meaning { model, residues: Residues::new(graph.clone()), parts: BTreeMap::new() };
        meaning.define_symbols();
        meaning.add("the units", (length_unit, time_unit), []);
        meaning.add("the geometry", geometry.name(), []);
        meaning.add("the domain", (periodic, has_centre), *domain);
        for (side, speed) in ["left", "right"].into_iter().zip(speeds) {
            meaning.add(format!("the speed of the {side} end"), (), *speed);
        }
        plane.iter().for_each(|plane| meaning.add_plane(plane));
        meaning.add("the mesh", (), [*mesh].into_iter().chain(*density));
        meaning.add("the time", every.is_some(), until.iter().chain(every).copied());
        for Parameter { name, definition, unit, symbol: _, declared_unit: _, span: _ } in parameters
        {
            meaning.add(format!("parameter `{name}`"), unit, [*definition]);
        }
        (0..fields.len()).for_each(|field| meaning.add_field(field));
        match *motion {
            Motion::Still | Motion::Balance { field: _, inertia: _ } => {}
            Motion::Prescribed { field: _, value } => meaning.add("the velocity", (), [value]),
        }
        equilibria.iter().enumerate().for_each(|(at, one)| meaning.add_equilibrium(at, one));
        events.iter().enumerate().for_each(|(at, one)| meaning.add_event(at, one));
        // A journal knows an output by its place.
        for (at, Output { name, value, is_profile, unit, span: _ }) in outputs.iter().enumerate() {
            meaning.add(format!("output `{name}`"), (at, is_profile, unit), [*value]);
        }
        meaning
    }

    fn add(
        &mut self,
        part: impl Into<String>,
        facts: impl Hash,
        formulas: impl IntoIterator<Item = Expr>,
    ) {
        let residues: Vec<u64> = formulas.into_iter().map(|expr| self.residues.of(expr)).collect();
        let sum = self.parts.entry(part.into()).or_default();
        *sum = hash((*sum, facts, residues));
    }

    fn add_plane(&mut self, plane: &Plane) {
        let Plane { region, heights, sides, given_y, normal, angle: _ } = plane;
        self.add("the domain", std::mem::discriminant(region), [*heights, *normal].concat());
        if let Region::Meshed(mesh) = region {
            let Triangulation { nodes, triangles, edges, sides, joined: _ } = &**mesh;
            let nodes: Vec<_> = nodes.iter().map(|node| node.map(f64::to_bits)).collect();
            self.add("the domain's mesh", (nodes, triangles, edges, sides), []);
        }
        self.add("the velocity", (), [*given_y]);
        for (at, Side { name, slides }) in sides.iter().enumerate() {
            self.add(format!("the boundary `{name}`"), slides, []);
            for (index, field) in self.model.fields.iter().enumerate() {
                let end = self.model.condition(&mut self.residues.graph, index, at);
                self.add_condition(name, &field.name, end);
            }
        }
    }

    fn add_condition(&mut self, side: &str, field: &str, end: Option<End>) {
        let (is_held, value) = match end.unwrap_or(End::Outflux(Expr::ZERO)) {
            End::Held(value) => (true, value),
            End::Outflux(value) => (false, value),
        };
        self.add(format!("the {side} boundary of `{field}`"), is_held, [value]);
    }

    /// Those whose names come from the text of a formula.
    fn define_symbols(&mut self) {
        let (model, residues) = (self.model, &mut self.residues);
        for &(field, symbol) in &model.found_values {
            residues.define(symbol, ("at equilibrium", &model.fields[field].name));
        }
        for &Noise { symbol, seed } in &model.noises {
            let seed = residues.of(seed);
            residues.define(symbol, ("noise", seed));
        }
        for &Measure { symbol, kind, profile, span: _ } in &model.measures {
            let argument = match kind {
                MeasureKind::At { start: argument } | MeasureKind::Crossing { level: argument } => {
                    Some(residues.of(argument))
                }
                MeasureKind::AtPoint { start } => Some(hash(start.map(|part| residues.of(part)))),
                MeasureKind::Integral
                | MeasureKind::Mean
                | MeasureKind::AtLeft
                | MeasureKind::AtRight
                | MeasureKind::Extent
                | MeasureKind::Minimum
                | MeasureKind::Maximum => None,
            };
            let profile = residues.of(profile);
            residues.define(symbol, (std::mem::discriminant(&kind), argument, profile));
        }
    }

    fn add_field(&mut self, at: usize) {
        let Field {
            name,
            kind,
            signed,
            steady,
            mixed,
            shape,
            unit,
            initial,
            boundary: _,
            symbol: _,
            gradient: _,
            gradient_y: _,
            span: _,
        } = &self.model.fields[at];
        let shape = self.model.geometry.is_round().then_some(shape);
        self.add(format!("field `{name}`"), (*kind as u8, shape, signed, steady, mixed, unit), []);
        self.add(format!("the initial value of `{name}`"), (), [*initial]);
        let Some(Equation { mass, flux, flux_y, hoop_flux, source, dilution, ends }) =
            self.model.equation(&mut self.residues.graph, at)
        else {
            return;
        };
        self.add(
            format!("the equation of `{name}`"),
            (),
            [mass, flux, flux_y, hoop_flux, source, dilution],
        );
        for (side, end) in ["left", "right"].into_iter().zip(ends) {
            self.add_condition(side, name, end);
        }
    }

    /// The first is the one that a run starts from and is judged at.
    fn add_equilibrium(&mut self, at: usize, equilibrium: &Equilibrium) {
        let Equilibrium { name, near, values, span: _ } = equilibrium;
        for (field, &value) in self.model.fields.iter().zip(values) {
            self.add(format!("`{}` at equilibrium `{name}`", field.name), (at == 0, near), [value]);
        }
    }

    /// Events at one time act in the order written.
    fn add_event(&mut self, place: usize, event: &Event) {
        let Event { name, trigger, action: Action::Assign(_) | Action::Stop, span: _ } = event;
        let formulas = match *trigger {
            Trigger::Times { at, every, until } => [Some(at), every, until, None],
            Trigger::When(condition) => [None, None, None, Some(condition)],
        };
        let facts = (place, formulas.map(|formula| formula.is_some()));
        self.add(format!("event `{name}`"), facts, formulas.into_iter().flatten());
        for &(field, value) in event.assignments() {
            self.add(format!("event `{name}`"), &self.model.fields[field].name, [value]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{library, load_text};

    const MODEL: &str = "species n\nspecies m\nvelocity v inertia 1\nparam a = 1\nparam b = 2*a
table f = (0, 1), (1, 2)
flux spread: n @ -a*dx(n^2)
reaction growth: -> n @ a*n*(1 - n) + f(t)
reaction turn: n -> m @ max(a, b)*n/(1 + m)
stress viscous = b*dx(v)
equilibrium first: n = 1, m = 0
equilibrium second: n = 0, m = 0
domain 0 .. 2\nmesh 10\ntime 3 every 1
initial n = 1 + noise(1)/10
boundary left: n = 1
event dose at 1 every 2: m = m + 1
output total = integral(n)
output middle = at(m, 1)
";

    fn after(old: &str, new: &str) -> Option<String> {
        assert!(MODEL.contains(old), "{old}");
        let load = |text: &str| load_text("m.morph", text).unwrap();
        difference(&load(MODEL), &load(&MODEL.replacen(old, new, 1)))
    }

    #[test]
    fn spelling_does_not_count() {
        for (old, new) in [
            ("species n\nspecies m", "model other\nspecies m # first\nspecies n"),
            ("param a = 1\nparam b = 2*a", "param b = a + a\nparam a = 1.0"),
            ("spread: n @ -a*dx(n^2)", "motility: n @ -2*n*dx(n)*a"),
            ("a*n*(1 - n) + f(t)", "f(t) + gain\nlet gain = a*n\nreaction loss: n -> @ a*n^2"),
            ("max(a, b)*n/(1 + m)", "(m + 1)^(-1)*n*max(b, a)"),
            ("left: n = 1", "left: n = 1, v = 0, outflux(m) = 0"),
            ("integral(n)", "integral( (n) )"),
            ("noise(1)/10", "0.1*noise(2 - 1)"),
        ] {
            assert_eq!(after(old, new), None, "{new}");
        }
    }

    #[test]
    fn every_real_change_counts() {
        for (old, new, part) in [
            ("a = 1", "a = 1.000000000001", "parameter `a`"),
            ("b = 2*a", "b = 2", "parameter `b`"),
            ("species m", "species m signed", "field `m`"),
            ("species m", "species m mixed", "field `m`"),
            ("left: n = 1", "left: n = 1, speed = 0", "the speed of the left end"),
            ("at 1 every 2", "when 1", "event `dose`"),
            ("m = m + 1", "stop", "event `dose`"),
            ("inertia 1", "inertia 2", "the equation of `v`"),
            ("(1, 2)", "(1, 2), (900, 2), (901, 3)", "the equation of `n`"),
            ("+ f(t)", "+ f(t) + 1e-40", "the equation of `n`"),
            ("+ f(t)", "+ f(t) + exp(-1e9*(t - 2)^2)", "the equation of `n`"),
            ("n -> m", "n -> 2 m", "the equation of `m`"),
            ("max(a, b)", "min(a, b)", "the equation of `m`"),
            ("b*dx(v)", "a*dx(v)", "the equation of `v`"),
            ("second: n = 0", "second: n = 2", "`n` at equilibrium `second`"),
            ("0 .. 2", "0 .. 3", "the domain"),
            ("mesh 10", "mesh 11", "the mesh"),
            ("mesh 10", "mesh 10 density 1 + x", "the mesh"),
            ("3 every 1", "3", "the time"),
            ("noise(1)", "noise(2)", "the initial value of `n`"),
            ("left: n", "left: outflux(n)", "the left boundary of `n`"),
            ("left: n", "right: n", "the left boundary of `n`"),
            ("every 2", "every 2 until 2", "event `dose`"),
            ("m = m + 1", "n = m + 1", "event `dose`"),
            ("integral(n)", "mean(n)", "output `total`"),
            ("at(m, 1)", "at(m, 0.5)", "output `middle`"),
            ("output total", "output one = 1\noutput total", "output `middle`"),
        ] {
            assert_eq!(after(old, new).as_deref(), Some(part), "{new}");
        }
    }

    #[test]
    fn each_library_model_means_what_its_copy_does_and_no_other() {
        let load = |model: &str| {
            crate::model::load(&crate::model::Request { model: model.into(), ..Default::default() })
        };
        let models: Vec<Model> = library().iter().flat_map(|(name, _)| load(name)).collect();
        assert!(models.len() > 10);
        for model in &models {
            let copy = load_text("copy.morph", &model.flattened()).unwrap();
            assert_eq!(difference(model, &copy), None, "{}", model.name);
            let alike = models.iter().filter(|other| difference(other, &copy).is_none());
            assert_eq!(alike.count(), 1, "{}", model.name);
        }
    }
}
