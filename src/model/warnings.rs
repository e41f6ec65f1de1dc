//! Warns of likely mistakes that show when a model is tried at its own values.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Boundary, BoundaryKind, Field, FieldKind, Model, Region, Term, TermKind, Trigger};
use crate::diagnostic::{Diagnostic, abridged};
use crate::numbers::rounded;
use crate::symbolic::{Binary, Expr, ExprMap, Node, Tape};
use crate::syntax::MAX_ERRORS;

/// How many places, from end to end of the domain, stand for all of it.
const PLACES: usize = 9;
/// A smaller jump at an end, as a share of the field's size, is only a tail that was cut off.
const NOTICEABLE_JUMP: f64 = 1e-3;
/// Stands for a field that starts at 0 everywhere. It is small, so as not to pass a capacity.
const TRACE: f64 = 1e-12;
/// The search for drains stops after this many steps, so that terms which share one huge `let`
/// do not make loading quadratic.
const MAX_SEARCH_STEPS: usize = 2_000_000;

/// The values of a model's symbols at t = 0, at each of [`PLACES`]. What is unknown is NaN.
struct Start {
    constants: ExprMap<f64>,
    profiles: ExprMap<[f64; PLACES]>,
}

fn spread(from: f64, to: f64) -> [f64; PLACES] {
    let share = |place: usize| place as f64 / (PLACES - 1) as f64;
    std::array::from_fn(|place| from * (1.0 - share(place)) + to * share(place))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().filter(|value| value.is_finite()).fold(0.0, |most, value| value.abs().max(most))
}

impl Start {
    /// `places` has the x and the y of each.
    fn new(model: &Model, parameters: &[f64], places: [[f64; PLACES]; 2]) -> Start {
        let mut constants = model.bind_parameters(parameters);
        constants.extend(model.noises.iter().map(|noise| (noise.symbol, 0.0)));
        constants.insert(model.t, 0.0);
        let profiles = model.coordinates().into_iter().zip(places).collect();
        let mut start = Start { constants, profiles };
        let initial: Vec<Expr> = model.fields.iter().map(|field| field.initial).collect();
        let values = start.evaluate(&Tape::new(&model.graph, &initial));
        for (index, field) in model.fields.iter().enumerate() {
            start.profiles.insert(field.symbol, values.each_ref().map(|at_place| at_place[index]));
        }
        start
    }

    /// The tape's results at each place.
    fn evaluate(&self, tape: &Tape) -> [Vec<f64>; PLACES] {
        let mut work = Vec::new();
        std::array::from_fn(|place| {
            let input = |index: usize| {
                let symbol = &tape.inputs()[index];
                let varying = self.profiles.get(symbol).map(|profile| profile[place]);
                varying.or_else(|| self.constants.get(symbol).copied()).unwrap_or(f64::NAN)
            };
            tape.run(&mut work, input).collect()
        })
    }
}

impl Model {
    /// The warnings that rest on the values of the parameters.
    pub(super) fn numerical_warnings(&self, parameters: &[f64]) -> Vec<Diagnostic> {
        let (mut warnings, mut starts) = (Vec::new(), self.starts(parameters));
        let mut seen = Vec::new();
        for (start, sides) in &starts {
            for warning in self.contradicted_starts(start, sides) {
                // One condition may hold on several sides of the plane.
                if self.plane.is_none() || !seen.contains(&warning.labels[1].0) {
                    seen.push(warning.labels[1].0.clone());
                    warnings.push(warning);
                }
            }
        }
        warnings
            .extend(starts.first().into_iter().flat_map(|(start, _)| self.unbounded_ends(start)));
        warnings.extend(starts.pop().into_iter().flat_map(|(start, _)| self.drains(start)));
        warnings.extend(self.conditions_without_flux());
        warnings.extend(self.fleeting_conditions());
        warnings
    }

    /// Each with the sides that its first and last places lie on, by number and name.
    fn starts(&self, parameters: &[f64]) -> Vec<(Start, Vec<(usize, String)>)> {
        const COARSE_ELEMENTS: usize = 200;
        let mesh = match self.plane.as_ref().map(|plane| &plane.region) {
            None => {
                let ends = self.graph.evaluate_all(&self.domain, &self.bind_parameters(parameters));
                let start = Start::new(self, parameters, [spread(ends[0], ends[1]); 2]);
                return vec![(start, vec![(0, "left".into()), (1, "right".into())])];
            }
            Some(Region::Meshed(mesh)) => Arc::clone(mesh),
            // The run says what is wrong.
            Some(_) => Arc::new(self.triangulate(parameters, COARSE_ELEMENTS).unwrap_or_default()),
        };
        let Some(last) = mesh.nodes.len().checked_sub(1) else { return Vec::new() };
        let start = |first: usize| {
            let node = |place: usize| if place == 0 { first } else { place * last / PLACES };
            let places =
                [0, 1].map(|axis| std::array::from_fn(|place| mesh.nodes[node(place)][axis]));
            Start::new(self, parameters, places)
        };
        let sides = mesh.sides.iter().enumerate().take(MAX_ERRORS).map(|(side, (name, edges))| {
            (start(mesh.edges[edges[edges.len() / 2]][0] as usize), vec![(side, name.clone())])
        });
        sides.chain([(start(0), Vec::new())]).collect()
    }

    fn contradicted_starts(&self, start: &Start, sides: &[(usize, String)]) -> Vec<Diagnostic> {
        let declarations = &self.origin.0.declarations;
        let mut held = Vec::new();
        for written in &declarations.initial {
            let Some(field) = self.origin.0.field_index(&written.field.text) else { continue };
            let field = &self.fields[field];
            for (end, &(side, _)) in sides.iter().enumerate() {
                let boundary = field.boundary[side]
                    .as_ref()
                    .filter(|b| b.kind == BoundaryKind::Held && !field.steady);
                held.extend(boundary.map(|boundary| (field, written, end, boundary)));
            }
        }
        let roots: Vec<Expr> = held.iter().map(|held| held.3.value).collect();
        let values = start.evaluate(&Tape::new(&self.graph, &roots));
        let warnings = held.into_iter().enumerate().filter_map(|(index, held)| {
            let (field, written, end, boundary) = held;
            let (profile, place) = (&start.profiles[&field.symbol], end * (PLACES - 1));
            let (initial, value) = (profile[place], values[place][index]);
            ((initial - value).abs() > NOTICEABLE_JUMP * largest(profile)).then(|| {
                let (name, end) = (abridged(&field.name), &sides[end].1);
                let [initial, value] = [initial, value].map(|number| rounded(number, 4));
                Diagnostic::warning(format!(
                    "the initial value of `{name}` contradicts the value held at the {end} boundary"
                ))
                .at(&written.value.span(), format!("this is {initial} there"))
                .at(&boundary.span, format!("this holds it at {value}"))
                .with_help("the held value wins, so the run starts with a jump at that end")
            })
        });
        warnings.take(MAX_ERRORS).collect()
    }

    /// A species that drives the velocity by its gradient spreads as if it diffused, and so needs a
    /// condition at an end where there is any of it.
    fn unbounded_ends(&self, start: &Start) -> Option<Diagnostic> {
        let given =
            self.velocity_from_fields().filter(|_| self.plane.is_none() && !self.periodic)?;
        let used = self.graph.symbols_in(&[given]);
        let mut ends = (0..self.fields.len()).flat_map(|field| [(field, 0), (field, 1)]);
        let (field, side) = ends.find(|&(index, side)| {
            let (field, profile) =
                (&self.fields[index], &start.profiles[&self.fields[index].symbol]);
            let is_free = self.speeds[side].is_none()
                && !(side == 0 && self.has_centre)
                && field.boundary[side].is_none();
            let has_flux =
                self.terms_of(index).any(|(term, _)| matches!(term.kind, TermKind::Flux { .. }));
            field.kind == FieldKind::Species
                && used.contains(&field.gradient)
                && is_free
                && !has_flux
                && profile[side * (PLACES - 1)].abs() > NOTICEABLE_JUMP * largest(profile)
        })?;
        let (name, end) = (abridged(&self.fields[field].name), ["left", "right"][side]);
        let warning = Diagnostic::warning(format!(
            "nothing determines how the {end} end moves, so the result may depend on the mesh"
        ));
        let help = format!("write `speed = 0` there for a wall or a mirror, or hold `{name}`");
        Some(
            warning
                .at(
                    &self.velocity()?.span,
                    format!("this follows the gradient of `{name}`, which has no condition there"),
                )
                .with_help(help),
        )
    }

    /// A condition on a species that nothing carries acts on the end node alone.
    fn conditions_without_flux(&self) -> Vec<Diagnostic> {
        // Tissue that crosses an end carries every species.
        if self.speeds != [None; 2] {
            return Vec::new();
        }
        let values: Vec<Expr> = self.terms.iter().flat_map(Term::parts).collect();
        let mut carried: FxHashSet<Expr> = self.graph.symbols_in(&values).into_iter().collect();
        carried.extend(self.terms.iter().filter_map(|term| match term.kind {
            TermKind::Flux { field } => Some(self.fields[field].gradient),
            _ => None,
        }));
        let is_still = |field: &&Field| {
            field.kind == FieldKind::Species && !field.gradients().any(|g| carried.contains(&g))
        };
        let warnings = self.fields.iter().filter(is_still).filter_map(|field| {
            let is_default =
                |b: &&Boundary| b.kind == BoundaryKind::Outflux && b.value == Expr::ZERO;
            let boundary = field.boundary.iter().flatten().find(|b| !is_default(b))?;
            let name = abridged(&field.name);
            let message = format!(
                "`{name}` has no flux, so this boundary condition changes only the node at the end"
            );
            let warning =
                Diagnostic::warning(message).at(&boundary.span, "its effect depends on the mesh");
            Some(warning.with_help(format!("give `{name}` a `flux`, or leave the condition out")))
        });
        warnings.take(MAX_ERRORS).collect()
    }

    /// A value that changes smoothly passes through another without ever being seen to equal it.
    fn fleeting_conditions(&self) -> Vec<Diagnostic> {
        let changed = self.terms.iter().flat_map(|term| match &term.kind {
            TermKind::Flux { field } | TermKind::Rate { field } => vec![*field],
            TermKind::Reaction { changes } => changes.iter().map(|change| change.0).collect(),
            TermKind::Stress | TermKind::Force => Vec::new(),
        });
        let mut changing: FxHashSet<Expr> =
            changed.map(|field| self.fields[field].symbol).collect();
        changing.insert(self.t);
        let is_smooth = |root: Expr, changing: &FxHashSet<Expr>| {
            let parts = self.graph.reachable(&[root]);
            parts.iter().any(|part| changing.contains(part))
                && !parts.iter().any(|&part| self.graph.node(part).is_rough())
        };
        let conditions = self.events.iter().filter_map(|event| match event.trigger {
            Trigger::When(condition) => Some((event, self.graph.reachable(&[condition]))),
            Trigger::Times { .. } => None,
        });
        let equalities = conditions.take(MAX_ERRORS).flat_map(|(event, parts)| {
            parts.into_iter().filter_map(move |part| match self.graph.node(part) {
                Node::Binary(Binary::Equal, a, b) => Some((event, [a, b])),
                _ => None,
            })
        });
        let equalities: Vec<_> = equalities.take(MAX_ERRORS).collect();
        for measure in self.measures.iter().filter(|_| !equalities.is_empty()) {
            if is_smooth(measure.profile, &changing) {
                changing.insert(measure.symbol);
            }
        }
        let fleeting = equalities
            .into_iter()
            .filter(|(_, sides)| sides.iter().any(|&side| is_smooth(side, &changing)));
        let warnings = fleeting.map(|(event, _)| {
            Diagnostic::warning(format!("event `{}` may never fire", abridged(&event.name)))
                .at(&event.span, "this `==` holds only for an instant, which rounding can skip")
                .with_help("write `>=` or `<=`")
        });
        warnings.collect()
    }

    /// Tries each reaction with one of its species at zero, and the rest as a run may meet them.
    fn drains(&self, mut state: Start) -> Vec<Diagnostic> {
        let until = self.until.map_or(1.0, |until| self.graph.evaluate(until, &state.constants));
        state.profiles.insert(self.t, spread(0.0, until));
        for field in &self.fields {
            let profile = state.profiles.entry(field.symbol).or_default();
            let usual = Some(largest(profile)).filter(|&size| size > 0.0).unwrap_or(TRACE);
            *profile = profile.map(|value| match value {
                _ if !value.is_normal() => usual,
                _ if field.may_be_negative() => value,
                _ => value.abs(),
            });
            state.constants.extend(field.gradients().map(|gradient| (gradient, 0.0)));
        }
        let (mut warnings, mut steps) = (Vec::new(), 0);
        for term in &self.terms {
            let TermKind::Reaction { changes } = &term.kind else { continue };
            steps += self.graph.reachable(&[term.value]).len() * (1 + changes.len());
            steps += self.graph.tables().len();
            if steps > MAX_SEARCH_STEPS || warnings.len() >= MAX_ERRORS {
                break;
            }
            let tape = Tape::new(&self.graph, &[term.value]);
            for (field, count) in changes.iter().map(|change| (&self.fields[change.0], change.1)) {
                let usual = state.profiles.insert(field.symbol, [0.0; PLACES]);
                let rates = state.evaluate(&tape);
                state.profiles.extend(usual.map(|usual| (field.symbol, usual)));
                let count = self.graph.as_float(count).unwrap_or(0.0);
                if !field.signed && rates.iter().any(|rate| count * rate[0] < 0.0) {
                    let [reaction, name] = [&term.name, &field.name].map(|name| abridged(name));
                    let warning = Diagnostic::warning(format!(
                        "the reaction `{reaction}` drains `{name}` when it is zero, \
                         so `{name}` can go negative"
                    ));
                    let label = format!("this rate does not vanish with `{name}`");
                    warnings.push(warning.at(&term.span, label).with_help(format!(
                        "no mass action is implied: make `{name}` a factor of the rate, \
                         or declare it `signed`"
                    )));
                }
            }
        }
        warnings
    }
}

impl Field {
    fn may_be_negative(&self) -> bool {
        self.signed || self.kind != FieldKind::Species
    }
}
