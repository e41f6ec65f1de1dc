//! The linear equations that a small disturbance of a uniform state obeys.

use std::cmp::Ordering;
use std::ops::Range;

use super::across;
use super::jet::{Jet, UNDEFINED};
use super::point::{Guard, Point, Premise};
use super::whole_domain::{Averages, can_change_alike, unbalanced};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Across, Equation, FieldKind, Model, Motion};
use crate::stability::equilibria::STEADY_WITHIN;
use crate::symbolic::{Expr, ExprMap, Graph, Sampler};

/// Longer formulas would bury the message that quotes them.
const MAX_QUOTED_SIZE: usize = 30;

/// `mass_i dt(y_i) = Σ_j entries[i][j] · (y_j, dx(y_j), dx(dx(y_j)))`, for disturbances y.
#[derive(Clone, Debug)]
pub(crate) struct Linearization {
    pub graph: Graph,
    /// Its index in the model.
    pub equilibrium: usize,
    /// The value of each of the model's fields. In a `near` equilibrium it is the field's symbol.
    pub state: Vec<Expr>,
    /// The field of each row: all but a velocity given in x and t, and a displacement that none uses.
    pub fields: Vec<usize>,
    /// How many rows are those of waves. Any after them are the uniform mode's, and act on no wave.
    pub wave_rows: usize,
    /// The last of those, if any, are not of their fields but of these fields' partners across the wave.
    pub across: Range<usize>,
    /// 1, or the inertia. It is [`Expr::ZERO`] for a steady field, a velocity given by fields, and
    /// an inertia that is zero at the present values.
    pub mass: Vec<Expr>,
    pub entries: Vec<Vec<[Expr; 3]>>,
    /// Each row's rate of change at the state, which is zero if that is an equilibrium.
    pub(crate) residuals: Vec<Expr>,
    pub(super) premises: Vec<Premise>,
    pub(crate) guards: Vec<Guard>,
}

impl Linearization {
    /// The first field that changes at this state, with its rate.
    pub(crate) fn unsteady(&self, sampler: &mut Sampler) -> Option<(usize, f64)> {
        self.residuals.iter().enumerate().find_map(|(row, &residual)| {
            let residual = sampler.sample(&self.graph, residual);
            if residual.is_within(STEADY_WITHIN) {
                return None;
            }
            let mut value = |expr| sampler.value(&self.graph, expr);
            let columns = self.entries[row].iter().zip(&self.fields);
            let scale: f64 =
                columns.map(|(entry, &f)| (value(entry[0]) * value(self.state[f])).abs()).sum();
            let is_steady = residual.value().abs() <= STEADY_WITHIN * scale && scale.is_finite();
            (!is_steady).then_some((self.fields[row], residual.value()))
        })
    }
}

/// A field's [`Equation`], with its dilution taken into the source.
#[derive(Clone, Copy)]
struct Sides {
    mass: Expr,
    flux: Expr,
    source: Expr,
}

impl Sides {
    /// `dilutes` is whether stretching thins a species.
    fn of(model: &Model, graph: &mut Graph, field: usize, dilutes: bool) -> Option<Sides> {
        if let Some(parts) = model.velocity_from_fields().and(model.given_velocity())
            && model.fields[field].kind == FieldKind::Velocity
        {
            let source = graph.sub(parts[model.axis_of(field)], model.fields[field].symbol);
            return Some(Sides { mass: Expr::ZERO, flux: Expr::ZERO, source });
        }
        let equation @ Equation { mass, flux, flux_y, .. } = match dilutes {
            true => model.equation(graph, field)?,
            false => model.undiluted_equation(graph, field)?,
        };
        let flux = model.along_waves(graph, [flux, flux_y]);
        Some(Sides { mass, flux, source: equation.net_source(graph) })
    }

    /// Those of a part across a wave. To first order nothing dilutes it.
    fn across(model: &Model, graph: &mut Graph, part: &Across) -> Sides {
        let mass = Sides::of(model, graph, part.of, true).map_or(Expr::ZERO, |sides| sides.mass);
        let is_velocity = |other: &&Across| model.fields[other.of].kind == FieldKind::Velocity;
        let source = match (model.fields[part.of].kind, model.motion) {
            (FieldKind::Displacement, _) => {
                model.across.iter().find(is_velocity).map_or(Expr::ZERO, |v| v.symbol)
            }
            (FieldKind::Velocity, Motion::Prescribed { .. }) => graph.sub(part.source, part.symbol),
            _ => part.source,
        };
        Sides { mass, flux: part.flux, source }
    }
}

/// Linearizes at an equilibrium, whose values `sampler` holds if it is `near`. It is not verified.
pub(crate) fn expand(
    model: &Model,
    equilibrium: usize,
    sampler: &mut Sampler,
    dilutes: bool,
) -> Result<Linearization> {
    let point = Point::new(model, sampler);
    let mut expansion =
        Expansion { point, equilibrium, jets: ExprMap::default(), averages: Averages::default() };
    let state = expansion.place_fields()?;
    let Expansion { point, jets, averages, .. } = &mut expansion;
    let equations = (0..model.fields.len())
        .filter_map(|field| Some((field, Sides::of(model, &mut point.graph, field, dilutes)?)));
    let mut rows: Vec<(usize, Sides)> = equations.collect();
    let roots: Vec<Expr> = rows.iter().flat_map(|(_, row)| [row.flux, row.source]).collect();
    averages.expand(point, &roots, jets);
    point.expand(&roots, jets);
    let velocity = model.fields.iter().position(|field| field.kind == FieldKind::Velocity);
    let parts = |field: usize| [state[field], state[field + model.geometry.axes() - 1]];
    let drift =
        velocity.map_or(Expr::ZERO, |field| model.along_waves(&mut point.graph, parts(field)));
    rows.retain(|&(index, _)| {
        let field = &model.fields[index];
        let uses =
            |root| [field.symbol, field.gradient].iter().any(|s| jets[root].slopes.contains_key(s));
        // In moving tissue it does not stay small, so that any use of it counts.
        field.kind != FieldKind::Displacement
            || roots.iter().any(uses)
            || point.graph.symbols_in(&roots).contains(&field.symbol)
                && !point.assume_if_zero(drift)
    });

    let mut waves = Vec::new();
    for &(field, sides) in rows.iter().filter(|row| !model.fields[row.0].mixed) {
        waves.push((field, sides, [model.fields[field].symbol, model.fields[field].gradient]));
    }
    let first_across = waves.len();
    for part in across::acting(point, jets) {
        let sides = Sides::across(model, &mut point.graph, part);
        point.expand(&[sides.source], jets);
        waves.push((part.of, sides, [part.symbol, part.gradient]));
    }
    for sides in waves.iter_mut().map(|row| &mut row.1).chain(rows.iter_mut().map(|row| &mut row.1))
    {
        if point.assume_if_zero(sides.mass) {
            sides.mass = Expr::ZERO;
        }
    }
    let (wave_rows, uniform) = (waves.len(), expansion.uniform_rows(&rows)?);
    let (across, unknowns) =
        (first_across..wave_rows, Vec::from_iter(waves.iter().map(|row| row.2)));
    let all = Vec::from_iter(waves.into_iter().map(|row| (row.0, row.1)).chain(uniform));
    let fields: Vec<usize> = all.iter().map(|row| row.0).collect();
    let (mut mass, mut entries, mut residuals) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (field, sides)) in all.iter().enumerate() {
        expansion.check(*field, sides)?;
        let mut row = vec![[Expr::ZERO; 3]; fields.len()];
        if index >= wave_rows {
            for column in wave_rows..fields.len() {
                row[column][0] = expansion.uniform_entry(sides, fields[column]);
            }
        } else {
            for column in if across.contains(&index) { across.clone() } else { 0..first_across } {
                let drift = if column == index { drift } else { Expr::ZERO };
                row[column] = expansion.entry(sides, unknowns[column], drift);
            }
            if sides.mass == Expr::ZERO {
                expansion.drop_if_unresisted(&mut row[index]);
            }
        }
        entries.push(row);
        residuals.push(expansion.jets[&sides.source].value);
        mass.push(sides.mass);
    }
    let Point { graph, guards, premises, .. } = expansion.point;
    Ok(Linearization {
        graph,
        equilibrium,
        state,
        fields,
        wave_rows,
        across,
        mass,
        entries,
        residuals,
        premises,
        guards,
    })
}

struct Expansion<'a> {
    point: Point<'a>,
    equilibrium: usize,
    jets: ExprMap<Jet>,
    averages: Averages,
}

impl Expansion<'_> {
    /// Gives each field and gradient its jet, and returns the state.
    fn place_fields(&mut self) -> Result<Vec<Expr>> {
        let model = self.point.model;
        let equilibrium = &model.equilibria[self.equilibrium];
        let mut state = equilibrium.values.clone();
        for (field, value) in model.fields.iter().zip(&mut state) {
            *value = if equilibrium.near { field.symbol } else { *value };
            if !self.point.value(*value).is_finite() {
                let message =
                    format!("`{}` has no finite value at `{}`", field.name, equilibrium.name);
                return Err(Diagnostic::error(message)
                    .at(&equilibrium.span, "defined here")
                    .into());
            }
            self.jets.insert(field.symbol, Jet::unknown(field.symbol, *value));
            // A wave has one gradient, along itself, and `field.gradient` stands for that.
            for (gradient, axis) in
                field.gradients().zip([[Expr::ONE, Expr::ZERO], [Expr::ZERO, Expr::ONE]])
            {
                let mut jet = Jet::constant(Expr::ZERO);
                let share = model.along_waves(&mut self.point.graph, axis);
                jet.slopes.extend((share != Expr::ZERO).then_some((field.gradient, share)));
                self.jets.insert(gradient, jet);
            }
        }
        // The waves are flat, as those of a round geometry are far from its centre.
        self.jets.extend(
            model.vanishing_quotients().map(|quotient| (quotient, Jet::constant(Expr::ZERO))),
        );
        for (index, value) in model.prescribed_fields() {
            let field = &model.fields[index];
            self.averages.expand(&mut self.point, &[value], &mut self.jets);
            self.point.expand(&[value], &mut self.jets);
            state[index] = self.jets[&value].value;
            if let Some(coordinate) = self.point.coordinate_in(state[index]) {
                let error =
                    self.varying(&format!("the velocity `{}`", field.name), coordinate, value);
                return Err(error.at(&field.span, "prescribed here").into());
            }
            if model.velocity_from_fields().is_some() {
                self.jets.insert(field.symbol, Jet::unknown(field.symbol, state[index]));
            } else {
                self.jets.insert(field.symbol, Jet::constant(state[index]));
                self.jets.extend(field.gradients().map(|flat| (flat, Jet::constant(Expr::ZERO))));
            }
        }
        Ok(state)
    }

    /// Refuses an equation that has no linearization with constant coefficients.
    fn check(&mut self, index: usize, sides: &Sides) -> Result<()> {
        for (total, is_flux) in [(sides.source, false), (sides.flux, true)] {
            if self.fault(total, is_flux).is_none() {
                continue;
            }
            let model = self.point.model;
            for (term, _) in model.terms_of(index).filter(|(_, role)| role.is_source() != is_flux) {
                self.point.expand(&[term.value], &mut self.jets);
                if let Some(error) = self.fault(term.value, is_flux) {
                    let message = format!("term `{}` {}", term.name, error.message);
                    return Err(Diagnostic { message, ..error }
                        .at(&term.span, "in this term")
                        .into());
                }
            }
            if let Some(error) = self.fault(total, is_flux) {
                let message =
                    format!("the equation of `{}` {}", model.fields[index].name, error.message);
                return Err(Diagnostic { message, ..error }.into());
            }
        }
        Ok(())
    }

    /// The coefficients of one unknown in a wave's equation. `drift` carries the equation's own.
    fn entry(&mut self, sides: &Sides, [symbol, gradient]: [Expr; 2], drift: Expr) -> [Expr; 3] {
        let (flux, source) = (&self.jets[&sides.flux], &self.jets[&sides.source]);
        let graph = &mut self.point.graph;
        let carried = graph.mul(sides.mass, drift);
        let transport = graph.add(flux.slope(symbol), carried);
        let first = graph.sub(source.slope(gradient), transport);
        [source.slope(symbol), first, graph.neg(flux.slope(gradient))]
    }

    /// The entry of the uniform mode's equation for `sides`, in the field `column`.
    fn uniform_entry(&mut self, sides: &Sides, column: usize) -> Expr {
        let field = &self.point.model.fields[column];
        self.averages.uniform_slope(&mut self.point, &self.jets[&sides.source], field)
    }

    /// The rows of the uniform mode, if it is apart. A field that has no rate and acts on nothing,
    /// such as a pressure, is free in it, and is left out.
    fn uniform_rows(&mut self, rows: &[(usize, Sides)]) -> Result<Vec<(usize, Sides)>> {
        let model = self.point.model;
        let is_apart = self.averages.set_it_apart(model);
        let all: Vec<(usize, Sides)> =
            rows.iter().copied().filter(|row| is_apart && can_change_alike(model, row.0)).collect();
        let mut is_used =
            |column| all.iter().any(|row| self.uniform_entry(&row.1, column) != Expr::ZERO);
        let (kept, free): (Vec<(usize, Sides)>, Vec<_>) =
            all.iter().partition(|(field, sides)| sides.mass != Expr::ZERO || is_used(*field));
        for (field, sides) in &free {
            for &(column, _) in &kept {
                let entry = self.uniform_entry(sides, column);
                if !self.point.assume_if_zero(entry) {
                    return Err(unbalanced(model, *field, column).into());
                }
            }
        }
        Ok(kept)
    }

    /// Assumes that a force balance has no viscosity or drag, if it has none at present.
    ///
    /// Like an inertia of zero, that takes a growth rate away, so the general conditions say nothing.
    fn drop_if_unresisted(&mut self, resistance: &mut [Expr; 3]) {
        let point = &mut self.point;
        let sizes = resistance.map(|part| point.graph.without_sign(part).1);
        if sizes.iter().all(|&size| point.compare(size, Expr::ZERO) == Some(Ordering::Equal)) {
            for size in sizes {
                point.assume(size, Expr::ZERO);
            }
            *resistance = [Expr::ZERO; 3];
        }
    }

    /// Why an expression has no linearization with constant coefficients. The message lacks a subject.
    fn fault(&mut self, expr: Expr, is_flux: bool) -> Option<Diagnostic> {
        let (jet, model) = (self.jets[&expr].clone(), self.point.model);
        let name = &model.equilibria[self.equilibrium].name;
        let graph = &self.point.graph;
        let culprit = match graph.printed_size(&[jet.culprit]) <= MAX_QUOTED_SIZE {
            true => format!("`{}`", graph.text(jet.culprit)),
            false => "part of it".into(),
        };
        let rough = |what: &str| {
            let help = "a linear analysis needs a smooth formula there: override it with one, or choose \
                        another equilibrium with `--at`. `morph run` needs neither";
            Some(
                Diagnostic::error(format!("has no derivative at equilibrium `{name}`: {what}"))
                    .with_help(help),
            )
        };
        match jet.order {
            UNDEFINED => return rough(&format!("{culprit} has no finite value there")),
            0.0 => return rough(&format!("{culprit} jumps there")),
            1.0 => return rough(&format!("{culprit} has a kink there")),
            ..1.0 => return rough(&format!("{culprit} has an infinite slope there")),
            _ => {}
        }
        // A flux that changes only with time moves nothing.
        let at_rest = self.point.coordinate_in(jet.value).filter(|&c| !is_flux || c != model.t);
        let in_slopes = jet.slopes.values().find_map(|&slope| self.point.coordinate_in(slope));
        if let Some(coordinate) = at_rest.or(in_slopes) {
            let error = self.varying("", coordinate, expr);
            return Some(Diagnostic { message: error.message.trim_start().into(), ..error });
        }
        let (&symbol, _) =
            jet.slopes.iter().find(|(_, slope)| !self.point.value(**slope).is_finite())?;
        rough(&format!("its slope in `{}` is infinite there", self.point.graph.text(symbol)))
    }

    fn varying(&self, subject: &str, coordinate: Expr, expr: Expr) -> Diagnostic {
        let (model, graph) = (self.point.model, &self.point.graph);
        let (name, coordinate) = (&model.equilibria[self.equilibrium].name, graph.text(coordinate));
        let symbols = graph.symbols_in(&[expr]);
        let names = model.parameters.iter().filter(|p| symbols.contains(&p.symbol));
        let names: Vec<String> = names.map(|parameter| format!("`{}`", parameter.name)).collect();
        let switch = match &names[..] {
            [] => String::new(),
            names => {
                format!("switch it off with `--set NAME=0` (it uses {}), or ", names.join(", "))
            }
        };
        Diagnostic::error(format!("{subject} depends on {coordinate} at equilibrium `{name}`")).with_help(format!(
            "a wave has a growth rate only where the equations are the same at all places and times: \
             {switch}analyse a variant with a parameter in place of {coordinate}. `morph run` takes it as it is"
        ))
    }
}
