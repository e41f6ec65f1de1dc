//! Reads gauges on the mesh, for initial values, events, outputs, checks and messages.

use crate::compile::Pair;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{MeasureKind, Model};
use crate::numbers::brief;
use crate::solve::linear::layout::Layout;
use crate::solve::space::equations::{Equations, Input, Pool};
use crate::solve::space::gauge::Gauge;
use crate::solve::space::line::averages::Survey;
use crate::solve::space::line::cells::Cells;
use crate::solve::space::line::measures::{beyond, gradient, reduce};
use crate::solve::space::mesh::{Mesh, interpolate, place_among};
use crate::solve::space::plane::{self, side::SideSurvey, surface::Surface};
use crate::solve::space::readings::{Findings, Profiles, value_at};
use crate::splitmix::mix;
use crate::symbolic::{Expr, ExprMap};
use std::ops::Range;

/// Nodes evaluated at once: enough to hide the interpreter's overhead, few enough to stay in cache.
const BATCH: usize = 256;
/// A position within this share of an element from a node is that node.
const ON_NODE: f64 = 1e-9;

/// The solution at one time.
#[derive(Clone, Copy)]
pub(crate) struct Moment<'a> {
    pub t: f64,
    pub state: &'a [Pair],
    pub allowances: &'a [f64],
    pub shares: &'a [(Expr, Vec<f64>)],
}

impl<'a> Moment<'a> {
    /// One at which nothing slides.
    pub fn new(t: f64, state: &'a [Pair], allowances: &'a [f64]) -> Self {
        Moment { t, state, allowances, shares: &[] }
    }
}

pub(crate) struct Probe<'a> {
    pub model: &'a Model,
    pub equations: &'a Equations,
    pub layout: Layout,
    pub mesh: Mesh,
    pub parameters: &'a [f64],
    measures: &'a [[Gauge; 3]],
    /// The measures taken so far of the present moment.
    measured: Vec<Option<f64>>,
    /// The averages of coefficients that never change.
    averaged: ExprMap<Option<Vec<f64>>>,
    /// The seed of each call of `noise`, and how many times new noise has been drawn.
    seeds: Vec<u64>,
    pub draws: u64,
    /// By field, if the initial values need them: those of the first equilibrium.
    pub found: Vec<f64>,
    /// By slot: the mean of a floating field, and otherwise 0.
    offsets: Vec<f64>,
    work: Vec<f64>,
}

impl<'a> Probe<'a> {
    pub fn new(
        model: &'a Model,
        equations: &'a Equations,
        measures: &'a [[Gauge; 3]],
        mesh: Mesh,
        parameters: &'a [f64],
    ) -> Self {
        let seed =
            |seed| mix(model.graph.evaluate(seed, &model.bind_parameters(parameters)).to_bits());
        Probe {
            model,
            equations,
            layout: mesh.layout,
            offsets: vec![0.0; mesh.layout.width],
            mesh,
            parameters,
            measures,
            measured: vec![None; model.measures.len()],
            averaged: ExprMap::default(),
            seeds: model.noises.iter().map(|noise| seed(noise.seed)).collect(),
            draws: 0,
            found: Vec::new(),
            work: Vec::new(),
        }
    }

    /// To be called whenever the moment differs from the last one read.
    pub fn forget_measures(&mut self) {
        self.measured.fill(None);
    }

    /// Whether a `crossing` that this expression uses found none.
    pub fn lacks_crossing(&self, gauge: &Gauge) -> bool {
        gauge.inputs.iter().any(|&input| match input {
            Input::Measure(index) if self.measured[index].is_some_and(f64::is_nan) => {
                matches!(self.model.measures[index].kind, MeasureKind::Crossing { .. })
                    || self.measures[index].iter().any(|part| self.lacks_crossing(part))
            }
            _ => false,
        })
    }

    /// The mesh where it now is, if it is in the plane.
    pub fn surface<'b>(&'b self, state: &'b [Pair]) -> Option<Surface<'b>> {
        let (grid, displacement) = (self.mesh.grid.as_deref()?, self.equations.displacement);
        Some(Surface { grid, layout: self.layout, state, displacement })
    }

    /// Where a node is, as a message says it.
    pub fn place(&self, state: &[Pair], node: usize) -> String {
        match self.surface(state) {
            Some(surface) => plane::surface::describe(surface.point(node)),
            None => format!("x = {}", brief(self.position(state, node))),
        }
    }

    /// The size that each node stands for.
    pub fn volumes(&self, state: &[Pair]) -> Vec<f64> {
        self.surface(state).map_or_else(|| self.cells(state).volumes(), |surface| surface.weights())
    }

    /// Any measure of a profile but its value at a point. `level` is that of a crossing.
    pub fn reduce(&self, kind: MeasureKind, values: &[f64], state: &[Pair], level: f64) -> f64 {
        match (self.surface(state), kind) {
            (Some(surface), MeasureKind::Integral | MeasureKind::Mean | MeasureKind::Extent) => {
                surface.total(kind, values)
            }
            _ => reduce(kind, values, &self.cells(state), level),
        }
    }

    /// Along x.
    pub fn position(&self, state: &[Pair], node: usize) -> f64 {
        if let Some(surface) = self.surface(state) {
            return surface.point(node)[0];
        }
        let moved =
            self.equations.displacement.map_or(0.0, |slot| self.layout.get(state, node, slot));
        self.mesh.origin(node) + moved
    }

    pub fn positions(&self, state: &[Pair]) -> Vec<f64> {
        (0..self.layout.nodes()).map(|node| self.position(state, node)).collect()
    }

    /// The radius of the hole in a round domain, over its first. 1 if there is none.
    pub fn hole_left(&self, state: &[Pair]) -> f64 {
        let has_hole = self.equations.hoops > 0 && self.mesh.domain[0] > 0.0;
        if has_hole { self.position(state, 0) / self.mesh.domain[0] } else { 1.0 }
    }

    pub fn cells(&self, state: &[Pair]) -> Cells {
        Cells {
            x: self.positions(state),
            hoops: self.equations.hoops,
            faces: self.mesh.faces.clone(),
        }
    }

    /// Each node's weight in a pool.
    pub fn weights(&mut self, pool: Pool, moment: Moment) -> Result<Vec<f64>> {
        let (cells, n) = (self.cells(moment.state), self.layout.elements);
        let mut weights = vec![0.0; n + 1];
        match pool {
            Pool::Integral | Pool::Mean if self.mesh.grid.is_some() => {
                weights = self.volumes(moment.state);
                let total = if pool == Pool::Mean { weights.iter().sum() } else { 1.0 };
                weights.iter_mut().for_each(|weight| *weight /= total);
            }
            Pool::At(index) if self.mesh.grid.is_some() => {
                self.around_point(index, moment)?
                    .into_iter()
                    .for_each(|(node, weight)| weights[node] += weight);
            }
            Pool::Integral => weights = cells.volumes(),
            Pool::Mean => {
                weights = cells.volumes().iter().map(|volume| volume / cells.total()).collect()
            }
            Pool::End(side) => weights[side * n] = 1.0,
            Pool::Beyond(side) => {
                let inward =
                    |count: usize, last: usize| if side == 0 { count } else { last - count };
                let lengths: Vec<f64> =
                    (0..n.min(3)).map(|e| cells.length(inward(e, n - 1))).collect();
                for (node, weight) in beyond(&lengths).into_iter().enumerate() {
                    weights[inward(node, n)] = weight;
                }
            }
            Pool::At(index) => {
                let start = self.at_node(&self.measures[index][1], moment, 0)?;
                let place = self.place_of(index, start)?;
                let markers = self.markers(moment.state);
                let place = markers
                    .map_or(place, |markers| place_among(&cells.x, interpolate(&markers, place)));
                let element = (place as usize).min(n - 1);
                let share = (place - element as f64).clamp(0.0, 1.0);
                (weights[element], weights[element + 1]) = (1.0 - share, share);
            }
        }
        Ok(weights)
    }

    pub fn lengths(&self, state: &[Pair]) -> Vec<f64> {
        self.positions(state).windows(2).map(|ends| ends[1] - ends[0]).collect()
    }

    /// Where the points of tissue that began at the nodes are, if the nodes have left them.
    pub fn markers(&self, state: &[Pair]) -> Option<Vec<f64>> {
        let slot = self.equations.markers.as_ref()?.displacement;
        let position = |node| self.mesh.origin(node) + self.layout.get(state, node, slot);
        Some((0..self.layout.nodes()).map(position).collect())
    }

    fn gradient(
        &self,
        state: &[Pair],
        [node, axis]: [usize; 2],
        value: impl Fn(usize) -> f64,
    ) -> f64 {
        if let Some(surface) = self.surface(state) {
            return surface.fitted_gradient(node, value)[axis];
        }
        gradient(node, self.layout.elements, self.equations.periodic, |e| {
            (value(e + 1) - value(e), self.position(state, e + 1) - self.position(state, e))
        })
    }

    /// `parts` has the profile of each part of the gauge.
    fn fill(
        &self,
        input: Input,
        moment: Moment,
        parts: &Profiles,
        first: usize,
        values: &mut [f64],
    ) {
        let (state, layout, surface) = (moment.state, self.layout, self.surface(moment.state));
        let axis = usize::from(matches!(
            input,
            Input::Ordinate | Input::GradientY(_) | Input::DerivativeY(_)
        ));
        let mut each = |value: &dyn Fn(usize) -> f64| {
            values.iter_mut().zip(first..).for_each(|(to, node)| *to = value(node))
        };
        match input {
            Input::Position | Input::Ordinate => match surface {
                Some(surface) => surface.coordinates(axis, first, values),
                None if axis == 0 => each(&|node| self.position(state, node)),
                None => values.fill(0.0),
            },
            Input::Normal(axis) => {
                each(&|node| surface.map_or(0.0, |surface| surface.normal(node)[axis]))
            }
            Input::Origin => each(&|node| {
                surface.map_or_else(
                    || self.mesh.origin(node),
                    |surface| f64::from(node != surface.grid.anchor),
                )
            }),
            Input::ElementSize => values.fill(self.mesh.spacing()),
            Input::Value(slot) => {
                let (nodes, offset) = (first..first + values.len(), self.offsets[slot]);
                layout.read(state, nodes, slot, |node, y| values[node - first] = y - offset);
            }
            Input::Gradient(slot) | Input::GradientY(slot) => {
                each(&|node| self.gradient(state, [node, axis], |i| layout.get(state, i, slot)))
            }
            Input::Derivative(part) | Input::DerivativeY(part) => {
                each(&|node| self.gradient(state, [node, axis], |i| parts[part][i]))
            }
            Input::Average(part) => each(&|node| parts[part][node]),
            Input::Share(comparison) => {
                let sliding = moment.shares.iter().find(|shares| shares.0 == comparison);
                each(&|node| sliding.map_or(-1.0, |shares| shares.1[node]));
            }
            Input::Noise(index) => each(&|node| {
                let bits = mix(mix(self.seeds[index] ^ self.draws) ^ node as u64);
                (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
            }),
            Input::Found(field) => values.fill(self.found[field]),
            Input::Time => values.fill(moment.t),
            Input::Parameter(index) => values.fill(self.parameters[index]),
            Input::Allowance(slot) => values.fill(moment.allowances[slot]),
            Input::Measure(index) => values.fill(self.measured[index].unwrap_or(f64::NAN)),
        }
    }

    /// Takes the measures that a gauge uses, and returns the profile of each of its parts.
    fn prepare(&mut self, gauge: &Gauge, moment: Moment) -> Result<Profiles> {
        let mut parts = vec![Vec::new(); gauge.parts.len()];
        for &input in &gauge.inputs {
            match input {
                Input::Measure(index) if self.measured[index].is_none() => {
                    self.measured[index] = Some(self.measure(index, moment)?);
                }
                Input::Value(slot) if self.equations.unknowns[slot].floats => {
                    let values: Vec<f64> = (0..self.layout.nodes())
                        .map(|node| self.layout.get(moment.state, node, slot))
                        .collect();
                    self.offsets[slot] = self.reduce(MeasureKind::Mean, &values, moment.state, 0.0);
                }
                Input::Derivative(part) | Input::DerivativeY(part) => {
                    parts[part] = self.profile(&gauge.parts[part], moment)?
                }
                Input::Average(part) => parts[part] = self.averages(&gauge.parts[part], moment)?.0,
                _ => {}
            }
        }
        Ok(parts)
    }

    fn at_nodes(&mut self, gauge: &Gauge, moment: Moment, nodes: Range<usize>) -> Result<Vec<f64>> {
        let parts = self.prepare(gauge, moment)?;
        let (mut work, mut values) =
            (std::mem::take(&mut self.work), Vec::with_capacity(nodes.len()));
        for first in nodes.clone().step_by(BATCH) {
            let fill = |input: usize, column: &mut [f64]| {
                self.fill(gauge.inputs[input], moment, &parts, first, column)
            };
            values.extend(gauge.tape.run_many(&mut work, BATCH.min(nodes.end - first), fill));
        }
        self.work = work;
        Ok(values)
    }

    pub fn profile(&mut self, gauge: &Gauge, moment: Moment) -> Result<Vec<f64>> {
        self.at_nodes(gauge, moment, 0..self.layout.nodes())
    }

    pub fn at_node(&mut self, gauge: &Gauge, moment: Moment, node: usize) -> Result<f64> {
        Ok(self.at_nodes(gauge, moment, node..node + 1)?[0])
    }

    /// Each of a gauge's inputs at these nodes.
    pub fn inputs(
        &mut self,
        gauge: &Gauge,
        moment: Moment,
        nodes: Range<usize>,
    ) -> Result<Profiles> {
        let parts = self.prepare(gauge, moment)?;
        let profile = |&input: &Input| {
            let is_uniform =
                matches!(input, Input::Time | Input::Parameter(_) | Input::Allowance(_));
            let mut values = vec![0.0; if is_uniform { 1 } else { nodes.len() }];
            self.fill(input, moment, &parts, nodes.start, &mut values);
            values
        };
        Ok(gauge.inputs.iter().map(profile).collect())
    }

    /// Integrates a gauge over each triangle, if the mesh has any, with its inputs taken as planes.
    pub fn survey_triangles(
        &mut self,
        gauge: &Gauge,
        moment: Moment,
    ) -> Result<Option<plane::survey::Survey>> {
        if self.mesh.grid.is_none() {
            return Ok(None);
        }
        let (inputs, nodal) =
            (self.inputs(gauge, moment, 0..self.layout.nodes())?, self.profile(gauge, moment)?);
        Ok(self
            .surface(moment.state)
            .map(|surface| plane::survey::Survey::new(surface, &gauge.tape, &inputs, nodal)))
    }

    /// Integrates a gauge along the edges of a side, if the mesh is in the plane.
    pub fn survey_side(
        &mut self,
        gauge: &Gauge,
        side: usize,
        moment: Moment,
    ) -> Result<Option<SideSurvey>> {
        let inputs = self.inputs(gauge, moment, 0..self.layout.nodes())?;
        Ok(self.surface(moment.state).map(|surface| SideSurvey::new(surface, side, gauge, &inputs)))
    }

    /// Integrates a gauge along each element, with its inputs taken as straight lines.
    pub fn survey(&mut self, gauge: &Gauge, moment: Moment) -> Result<Box<dyn Findings>> {
        if let Some(survey) = self.survey_triangles(gauge, moment)? {
            return Ok(Box::new(survey));
        }
        let inputs = self.inputs(gauge, moment, 0..self.layout.nodes())?;
        Ok(Box::new(Survey::new(&gauge.tape, &inputs, self.cells(moment.state))))
    }

    /// The nodal values that give a gauge its true total, and whether any differs from its value there.
    pub fn averages(&mut self, gauge: &Gauge, moment: Moment) -> Result<(Vec<f64>, bool)> {
        match self.averaged.get(&gauge.expr) {
            Some(Some(averages)) => return Ok((averages.clone(), true)),
            Some(None) => return Ok((self.profile(gauge, moment)?, false)),
            None => {}
        }
        let survey = self.survey(gauge, moment)?;
        let averages = survey.averages();
        if gauge.is_fixed() && self.equations.displacement.is_none() {
            self.averaged.insert(gauge.expr, averages.clone());
        }
        Ok(averages.map_or_else(|| (survey.into_nodal(), false), |averages| (averages, true)))
    }

    /// The profile with its coefficients averaged, if any is sharp on this mesh.
    pub fn averaged_profile(&mut self, gauge: &Gauge, moment: Moment) -> Result<Option<Vec<f64>>> {
        let Some(averaged) = &gauge.averaged else { return Ok(None) };
        for input in &averaged.inputs {
            if let Input::Average(part) = *input
                && self.averages(&averaged.parts[part], moment)?.1
            {
                return self.profile(averaged, moment).map(Some);
            }
        }
        Ok(None)
    }

    /// The profile whose total is right.
    pub fn conserved(&mut self, gauge: &Gauge, moment: Moment) -> Result<Vec<f64>> {
        self.averaged_profile(gauge, moment)?.map_or_else(|| self.profile(gauge, moment), Ok)
    }

    /// A gauge at each point of tissue that began at a node.
    pub fn in_tissue(&mut self, gauge: &Gauge, moment: Moment) -> Result<Vec<f64>> {
        let (Some(markers), Some(places)) = (&self.equations.markers, self.markers(moment.state))
        else {
            return self.profile(gauge, moment);
        };
        let (inputs, nodes) =
            (self.inputs(gauge, moment, 0..places.len())?, self.positions(moment.state));
        let value = |(marker, &position): (usize, &f64)| {
            let place = place_among(&nodes, position);
            // Tissue that has crossed an end with a speed of its own is gone.
            let has_left =
                |side: usize, beyond: f64| self.equations.speeds[side].is_some() && beyond > 1.0;
            if has_left(0, -place) || has_left(1, place - self.layout.elements as f64) {
                return f64::NAN;
            }
            let input = |index: usize| {
                let is_copy = |copy: &&(usize, usize)| gauge.inputs[index] == Input::Value(copy.0);
                match markers.copies.iter().find(is_copy) {
                    Some(&(_, copy)) => self.layout.get(moment.state, marker, copy),
                    None if inputs[index].len() == 1 => value_at(&inputs[index], marker),
                    None if gauge.inputs[index] == Input::Position => position,
                    None => interpolate(&inputs[index], place),
                }
            };
            gauge.tape.run(&mut self.work, input).next().unwrap_or(f64::NAN)
        };
        Ok(places.iter().enumerate().map(value).collect())
    }

    fn measure(&mut self, index: usize, moment: Moment) -> Result<f64> {
        let ([profile, argument, _], kind) =
            (&self.measures[index], self.model.measures[index].kind);
        let argument = self.at_node(argument, moment, 0)?;
        if let MeasureKind::At { .. } = kind {
            return self.at_material_point(index, moment, argument);
        }
        if let MeasureKind::AtPoint { .. } = kind {
            let (nodes, values) =
                (self.around_point(index, moment)?, self.profile(profile, moment)?);
            return Ok(nodes.into_iter().map(|(node, weight)| weight * values[node]).sum());
        }
        let values = self.conserved(profile, moment)?;
        Ok(self.reduce(kind, &values, moment.state, argument))
    }

    /// Where the point of tissue that a measure in the plane asks for began.
    pub fn start_of(&mut self, index: usize, moment: Moment) -> Result<[f64; 2]> {
        let [_, x, y] = &self.measures[index];
        Ok([self.at_node(x, moment, 0)?, self.at_node(y, moment, 0)?])
    }

    /// The nodes about that point, with their weights.
    fn around_point(&mut self, index: usize, moment: Moment) -> Result<Vec<(usize, f64)>> {
        let start @ [x, y] = self.start_of(index, moment)?;
        if (x + y).is_nan() {
            return Ok(vec![(0, f64::NAN)]);
        }
        let Some(nodes) = self.mesh.grid.as_ref().and_then(|grid| grid.find(start)) else {
            let error = Diagnostic::error(format!(
                "`at` asks for the point ({x}, {y}), which is outside the domain"
            ));
            return Err(error.at(&self.model.measures[index].span, "no tissue began there").into());
        };
        Ok(nodes.into_iter().filter(|node| node.1.abs() > ON_NODE).collect())
    }

    /// Where among the nodes the point of tissue that a measure asks for began.
    fn place_of(&self, index: usize, start: f64) -> Result<f64> {
        let place = self.mesh.place_of(start);
        if place < -ON_NODE || place > self.layout.elements as f64 + ON_NODE {
            let [left, right] = self.mesh.domain;
            let error = Diagnostic::error(format!(
                "`at` asks for the point {start}, which is outside the domain"
            ));
            let label = format!("the tissue began from {left} to {right}");
            return Err(error.at(&self.model.measures[index].span, label).into());
        }
        Ok(place)
    }

    fn at_material_point(&mut self, index: usize, moment: Moment, start: f64) -> Result<f64> {
        let (place, profile) = (self.place_of(index, start)?, &self.measures[index][0]);
        if place.is_nan() {
            return Ok(f64::NAN);
        }
        let is_on_node = (place - place.round()).abs() <= ON_NODE;
        let first = if is_on_node { place.round() } else { place } as usize;
        let nodes = first..first + 2 - usize::from(is_on_node);
        let values = match self.equations.markers {
            Some(_) => self.in_tissue(profile, moment)?[nodes].to_vec(),
            None => self.at_nodes(profile, moment, nodes)?,
        };
        Ok(if is_on_node { values[0] } else { interpolate(&values, place.fract()) })
    }
}
