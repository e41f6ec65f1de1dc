//! A model's equations in the one form that the solver knows, following the tissue:
//! mass · Dy/Dt = −∂(flux)/∂x + source.

use super::powers::{as_fractional_power, guard};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{BoundaryKind, FieldKind, Model, Motion};
use crate::symbolic::{Binary, Expr, ExprMap, Graph, Node};

/// The work per node grows as the cube of the number of coupled fields.
const MAX_UNKNOWNS: usize = 500;

#[derive(Clone, Copy, Debug)]
pub(crate) enum End {
    Held(Expr),
    Outflux(Expr),
}

#[derive(Clone, Debug)]
pub(crate) struct Unknown {
    /// Its index in the model. The mesh's displacement has none unless the model names it.
    pub field: Option<usize>,
    pub symbol: Expr,
    pub gradient: Expr,
    /// A symbol for how far below its true value the solver may have left it.
    pub allowance: Expr,
    pub mass: Expr,
    pub flux: Expr,
    pub source: Expr,
    pub ends: [Option<End>; 2],
    pub is_species: bool,
    /// A species that is not `signed`.
    pub is_positive: bool,
    /// A positive species in a divisor or a fractional power of its own source. Just below zero
    /// its equation has false solutions, which Newton's method must be kept from.
    pub is_singular_at_zero: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PrescribedVelocity {
    pub symbol: Expr,
    pub gradient: Expr,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Equations {
    pub graph: Graph,
    pub x: Expr,
    pub t: Expr,
    /// By slot, which is the order of elimination.
    pub unknowns: Vec<Unknown>,
    /// The slot of the mesh's displacement, if it moves.
    pub displacement: Option<usize>,
    /// The slot of a velocity that obeys the force balance.
    pub velocity: Option<usize>,
    pub prescribed: Option<PrescribedVelocity>,
    pub periodic: bool,
}

impl Unknown {
    fn new(graph: &mut Graph, field: Option<usize>, symbol: Expr, gradient: Expr) -> Unknown {
        Unknown {
            field,
            symbol,
            gradient,
            allowance: graph.symbol("allowance"),
            mass: Expr::ONE,
            flux: Expr::ZERO,
            source: Expr::ZERO,
            ends: [None; 2],
            is_species: false,
            is_positive: false,
            is_singular_at_zero: false,
        }
    }

    fn of_field(graph: &mut Graph, model: &Model, index: usize, velocity: [Expr; 2]) -> Unknown {
        let field = &model.fields[index];
        let mut unknown = Unknown::new(graph, Some(index), field.symbol, field.gradient);
        unknown.flux = model.total_flux(graph, index);
        unknown.source = model.total_source(graph, index);
        for (side, condition) in field.boundary.iter().enumerate() {
            unknown.ends[side] = condition.as_ref().map(|condition| match condition.kind {
                BoundaryKind::Held => End::Held(condition.value),
                // Tension on the right end brings momentum in, and on the left takes it out.
                BoundaryKind::Traction if side == 1 => End::Outflux(graph.neg(condition.value)),
                BoundaryKind::Traction | BoundaryKind::Outflux => End::Outflux(condition.value),
            });
        }
        match (field.kind, model.motion) {
            (FieldKind::Species, _) => {
                (unknown.is_species, unknown.is_positive) = (true, !field.signed);
                unknown.is_singular_at_zero = !field.signed && unknown.is_singular(graph);
            }
            (FieldKind::Velocity, Motion::Balance { inertia, .. }) => {
                (unknown.mass, unknown.flux) = (inertia, graph.neg(unknown.flux));
                let fixed = (!model.periodic).then_some(End::Held(Expr::ZERO));
                unknown.ends = unknown.ends.map(|end| end.or(fixed));
            }
            (FieldKind::Displacement, _) => return Unknown { source: velocity[0], ..unknown },
            _ => return unknown,
        }
        let density = graph.mul(unknown.mass, unknown.symbol);
        let dilution = graph.mul(density, velocity[1]);
        Unknown { source: graph.sub(unknown.source, dilution), ..unknown }
    }

    fn is_singular(&self, graph: &mut Graph) -> bool {
        let mut risky = Vec::new();
        for expr in graph.reachable(&self.expressions()) {
            match graph.node(expr) {
                Node::Binary(Binary::Div, _, divisor) => risky.push(divisor),
                Node::Binary(Binary::Pow, base, exponent)
                    if graph.as_float(exponent).is_some_and(|exponent| exponent < 0.0) =>
                {
                    risky.push(base);
                }
                _ => risky.extend(as_fractional_power(graph, expr).map(|power| power.0)),
            }
        }
        graph.symbols_in(&risky).contains(&self.symbol)
    }

    /// The flux, the source and the boundary values.
    pub fn expressions(&self) -> Vec<Expr> {
        let ends =
            self.ends.iter().flatten().map(|&(End::Held(value) | End::Outflux(value))| value);
        [self.flux, self.source].into_iter().chain(ends).collect()
    }

    pub fn is_held(&self, side: usize) -> bool {
        matches!(self.ends[side], Some(End::Held(_)))
    }
}

impl Equations {
    pub fn new(model: &Model) -> Result<Equations> {
        let mut graph = model.graph.clone();
        let (velocity_field, prescribed) = match model.motion {
            Motion::Still => (None, None),
            Motion::Balance { field, .. } => (Some(field), None),
            Motion::Prescribed { field, value } => (Some(field), Some(value)),
        };
        let velocity = velocity_field
            .map_or([Expr::ZERO; 2], |f| [model.fields[f].symbol, model.fields[f].gradient]);
        let prescribed = prescribed.map(|value| PrescribedVelocity {
            symbol: velocity[0],
            gradient: velocity[1],
            value,
        });
        let solved =
            (0..model.fields.len()).filter(|&f| prescribed.is_none() || Some(f) != velocity_field);
        if !(1..=MAX_UNKNOWNS).contains(&model.fields.len()) {
            let count = model.fields.len();
            let message =
                format!("a run needs from 1 to {MAX_UNKNOWNS} fields, and this model has {count}");
            return Err(Diagnostic::error(message).into());
        }
        let mut unknowns: Vec<Unknown> =
            solved.map(|field| Unknown::of_field(&mut graph, model, field, velocity)).collect();

        // A displacement that the model assigns to no longer says where the nodes are.
        let moves_mesh = |index: usize| {
            let (field, mut assigned) =
                (&model.fields[index], model.events.iter().flat_map(|e| &e.assignments));
            field.kind == FieldKind::Displacement
                && field.initial == Expr::ZERO
                && field.boundary.iter().all(Option::is_none)
                && !assigned.any(|assignment| assignment.0 == index)
        };
        let mesh_field = (0..model.fields.len()).find(|&index| moves_mesh(index));
        if velocity_field.is_some() && mesh_field.is_none() {
            let [symbol, gradient] = ["displacement", "stretch"].map(|name| graph.symbol(name));
            unknowns.push(Unknown {
                source: velocity[0],
                ..Unknown::new(&mut graph, None, symbol, gradient)
            });
        }
        // Fields with no flux fill in least, so they go first. The velocity goes last: with no
        // inertia and no viscosity, its pivot exists only once the others have been eliminated.
        let is_velocity = |unknown: &Unknown| unknown.symbol == velocity[0];
        unknowns.sort_by_key(|u| (is_velocity(u), u.flux != Expr::ZERO, u.field != mesh_field));

        let mut equations = Equations {
            displacement: velocity_field.and(unknowns.iter().position(|u| u.field == mesh_field)),
            velocity: unknowns.iter().position(is_velocity),
            graph,
            x: model.x,
            t: model.t,
            unknowns,
            prescribed,
            periodic: model.periodic,
        };
        equations.guard_powers();
        Ok(equations)
    }

    fn guard_powers(&mut self) {
        let allowances = self.allowances();
        for unknown in &mut self.unknowns {
            let guarded = guard(&mut self.graph, &unknown.expressions(), &allowances);
            (unknown.flux, unknown.source) = (guarded[0], guarded[1]);
            for (end, &new) in unknown.ends.iter_mut().flatten().zip(&guarded[2..]) {
                let (End::Held(value) | End::Outflux(value)) = end;
                *value = new;
            }
        }
    }

    pub fn allowances(&self) -> ExprMap<Expr> {
        self.unknowns.iter().map(|unknown| (unknown.symbol, unknown.allowance)).collect()
    }

    /// Everything that is evaluated while stepping.
    pub fn expressions(&self) -> Vec<Expr> {
        let velocity = self.prescribed.map(|velocity| velocity.value);
        self.unknowns.iter().flat_map(Unknown::expressions).chain(velocity).collect()
    }

    pub fn slot_of(&self, field: usize) -> Option<usize> {
        self.unknowns.iter().position(|unknown| unknown.field == Some(field))
    }

    /// Whether the two ends share this unknown. A ring that is made to grow does not share its
    /// displacement.
    pub fn is_joined(&self, slot: usize) -> bool {
        self.periodic && !(self.prescribed.is_some() && self.displacement == Some(slot))
    }
}
