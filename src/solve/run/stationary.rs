//! The discrete equations without time stepping, for those who look for their steady solutions.
//!
//! A state here is plain numbers: every slot of the first node, then of the second, and so on.

use super::prepared::Prepared;
use super::results::Snapshot;
use super::settings::Settings;
use super::start::{Start, mesh_of};
use crate::diagnostic::Result;
use crate::model::{MeasureKind, Model};
use crate::solve::array::Array;
use crate::solve::linear::layout::Layout;
use crate::solve::space::equations::{Kind, Pool};
use crate::solve::space::free_mesh::settling;
use crate::solve::space::mesh::Mesh;
use crate::solve::system::discrete::Discrete;
use crate::solve::system::probe::{Moment, Probe};
use crate::solve::time::system::System;
use crate::symbolic::Expr;
use std::sync::Arc;

/// One unknown of each node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slot {
    /// Its index in the model, unless the solver added it.
    pub field: Option<usize>,
    pub is_positive: bool,
    pub has_flux: bool,
    pub is_held: bool,
    /// Whether it has one value everywhere.
    pub is_pooled: bool,
    /// Whether it says how far the nodes have moved.
    pub moves_nodes: bool,
}

pub(crate) struct Stationary {
    prepared: Prepared,
    settings: Settings,
    /// The rate at which a mesh that tissue flows through recovers. No steady solution depends on it.
    relaxation: f64,
    pub slots: Vec<Slot>,
    pub nodes: usize,
}

/// The equations at one set of parameter values.
pub(crate) struct Frame<'a> {
    system: Discrete<'a>,
    probe: Probe<'a>,
    state: Array,
    work: Array,
    has_begun: bool,
}

/// A solution as a reader sees it.
pub(crate) struct Observed {
    /// Each output that is one number.
    pub outputs: Vec<f64>,
    pub snapshot: Snapshot,
    /// Of each field.
    pub means: Vec<f64>,
}

fn fold(layout: Layout, values: &[f64], folded: &mut Array) {
    for (node, values) in values.chunks_exact(layout.width).enumerate() {
        (0..layout.width).for_each(|slot| layout.set(folded, node, slot, values[slot]));
    }
    layout.pad(folded);
}

fn unfolded(layout: Layout, folded: &Array) -> Vec<f64> {
    let mut values = Vec::with_capacity(layout.nodes() * layout.width);
    for (record, lane) in (0..layout.nodes()).map(|node| layout.locate(node)) {
        values
            .extend(folded[record * layout.width..][..layout.width].iter().map(|pair| pair[lane]));
    }
    values
}

impl Stationary {
    /// The mesh is that of these `parameters`, unless `elements` is given. Where tissue moves, it
    /// flows through the mesh, and `is_fixed` says which ends stay where they are.
    pub fn new(
        model: &Arc<Model>,
        parameters: &[f64],
        elements: Option<usize>,
        is_fixed: [bool; 2],
    ) -> Result<Stationary> {
        let timeless =
            Settings { elements, until: Some(1.0), every: Some(1.0), ..Settings::default() };
        let elements = timeless.resolve(model, parameters)?.elements;
        let mut prepared = Prepared::new(model)?;
        if prepared.equations().displacement.is_some() || prepared.equations().markers.is_some() {
            let equations = settling(prepared.equations(), is_fixed);
            prepared = Prepared::of(model, &prepared.formulation.model, equations);
        }
        prepared.formulation.compile()?;
        let equations = prepared.equations();
        let slots = equations.unknowns.iter().enumerate().map(|(slot, unknown)| Slot {
            field: unknown.field,
            is_positive: unknown.is_positive(),
            has_flux: unknown.flux != Expr::ZERO,
            is_held: unknown.is_held(0) || unknown.is_held(1) || unknown.kind == Kind::Marker,
            is_pooled: unknown.pool.is_some(),
            moves_nodes: equations.displacement == Some(slot),
        });
        let until = model
            .until
            .map(|until| model.graph.evaluate(until, &model.bind_parameters(parameters)));
        Ok(Stationary {
            settings: Settings { elements: Some(elements), ..timeless },
            relaxation: until.filter(|&until| until > 0.0).map_or(1.0, |until| 100.0 / until),
            slots: slots.collect(),
            nodes: elements + 1,
            prepared,
        })
    }

    /// Whether a pattern is as steady in any other place.
    pub fn slides(&self) -> bool {
        let (equations, model) = (self.prepared.equations(), &self.prepared.model);
        let mut given = equations.expressions();
        given.extend(equations.prescribed.map(|velocity| velocity.value));
        let is_placed = |pool| !matches!(pool, None | Some(Pool::Mean | Pool::Integral));
        equations.periodic
            && !equations.graph.symbols_in(&given).contains(&model.x)
            && !equations.unknowns.iter().any(|unknown| is_placed(unknown.pool))
    }

    /// Whether the equations sum over the domain. The Jacobian leaves out how moving nodes change that.
    pub fn sums_over_domain(&self) -> bool {
        let mut pools = self.prepared.equations().unknowns.iter().map(|unknown| unknown.pool);
        pools.any(|pool| matches!(pool, Some(Pool::Mean | Pool::Integral)))
    }

    pub fn initial(&self, parameters: &[f64]) -> Result<Vec<f64>> {
        let Start { probe, state, .. } = Start::new(&self.prepared, parameters, &self.settings)?;
        Ok(unfolded(probe.layout, &state))
    }

    fn mesh(&self, parameters: &[f64]) -> Result<Mesh> {
        mesh_of(
            &self.prepared,
            &self.settings.resolve(&self.prepared.model, parameters)?,
            parameters,
        )
    }

    pub fn frame<'a>(&'a self, parameters: &'a [f64]) -> Result<Frame<'a>> {
        let (formulation, mesh) = (&self.prepared.formulation, self.mesh(parameters)?);
        let mut bound = formulation.model.bind_parameters(parameters);
        bound.extend(
            formulation.equations.markers.as_ref().map(|m| (m.relaxation, self.relaxation)),
        );
        Ok(Frame {
            system: Discrete::new(formulation, &mesh, parameters, bound)?,
            state: mesh.layout.new_vector()?,
            work: mesh.layout.new_vector()?,
            probe: formulation.probe(mesh, parameters),
            has_begun: false,
        })
    }

    pub fn observe(&self, parameters: &[f64], values: &[f64]) -> Result<Observed> {
        let (prepared, mesh) = (&self.prepared, self.mesh(parameters)?);
        let (mut state, allowances) = (mesh.layout.new_vector()?, vec![0.0; mesh.layout.width]);
        fold(mesh.layout, values, &mut state);
        let (mut probe, moment) =
            (prepared.formulation.probe(mesh, parameters), Moment::new(0.0, &state, &allowances));
        let fields = prepared.fields.iter().map(|field| probe.profile(field, moment));
        let (mut columns, cells) = (fields.collect::<Result<Vec<_>>>()?, probe.cells(&state));
        let means = columns.iter().map(|column| cells.integral(column) / cells.total()).collect();
        let model = &prepared.model;
        // Tissue that flows for ever has no last place, so nothing can be read where it began.
        let points = model.measures.iter().filter(|m| matches!(m.kind, MeasureKind::At { .. }));
        let lost: Vec<Expr> =
            points.filter(|_| model.velocity().is_some()).map(|m| m.symbol).collect();
        let mut outputs = Vec::new();
        for (output, gauge) in model.outputs.iter().zip(&prepared.outputs) {
            let is_lost = !lost.is_empty()
                && model.graph.symbols_in(&[output.value]).iter().any(|s| lost.contains(s));
            let kept = |value: f64| if is_lost || !value.is_finite() { f64::NAN } else { value };
            match output.is_profile {
                true => columns.push(probe.profile(gauge, moment)?.into_iter().map(kept).collect()),
                false => outputs.push(kept(probe.at_node(gauge, moment, 0)?)),
            }
        }
        let snapshot =
            Snapshot { t: 0.0, x: probe.positions(&state), tissue: None, columns, sheet: None };
        Ok(Observed { outputs, snapshot, means })
    }
}

impl Frame<'_> {
    /// The right side of mass · dy/dt = rates, if it is finite.
    pub fn rates(&mut self, values: &[f64]) -> Option<Vec<f64>> {
        fold(self.system.layout, values, &mut self.state);
        if !std::mem::replace(&mut self.has_begun, true) {
            self.system.restart(0.0, &self.state).ok()?;
        }
        self.system.rates(0.0, &self.state, &mut self.work).ok()?;
        Some(unfolded(self.system.layout, &self.work))
            .filter(|all| all.iter().all(|rate| rate.is_finite()))
    }

    /// Computes the Jacobian J at the state whose rates were last asked for.
    pub fn linearize(&mut self) -> Option<()> {
        self.system.update_jacobian(&self.state).ok()?;
        self.system.matrix().discard_infinite_entries();
        Some(())
    }

    /// Its entries, as ((node, slot), (node, slot), value). Those of pooled rows are left out.
    pub fn entries(&self) -> impl Iterator<Item = ((usize, usize), (usize, usize), f64)> {
        let unknowns = &self.system.equations.unknowns;
        self.system.jacobian_entries().filter(|entry| unknowns[entry.0.1].pool.is_none())
    }

    /// Whether upwinding is at work, of which the Jacobian has only part.
    pub fn is_rough(&self) -> bool {
        self.system.has_rough_jacobian()
    }

    pub fn masses(&self) -> Vec<f64> {
        unfolded(self.system.layout, &self.system.mass)
    }

    /// Lets each steady field change at the rate of its imbalance, where no end holds it.
    pub fn relax_steady_fields(&mut self) {
        let (layout, unknowns) = (self.system.layout, &self.system.equations.unknowns);
        for (slot, unknown) in unknowns.iter().enumerate().filter(|slot| slot.1.field.is_some()) {
            let free =
                usize::from(unknown.is_held(0))..layout.nodes() - usize::from(unknown.is_held(1));
            free.for_each(|node| layout.set(&mut self.system.mass, node, slot, 1.0));
        }
        layout.pad(&mut self.system.mass);
    }

    /// Of each node, at the state whose rates were last asked for.
    pub fn volumes(&self) -> Vec<f64> {
        self.probe.cells(&self.state).volumes()
    }

    /// Factorizes J − shift · mass.
    pub fn factor(&mut self, shift: f64) {
        self.system.factor(shift.recip());
    }

    pub fn solve(&mut self, values: &[f64]) -> Vec<f64> {
        fold(self.system.layout, values, &mut self.work);
        self.system.solve(&mut self.work);
        unfolded(self.system.layout, &self.work)
    }
}
