//! The equations on one mesh with one set of parameter values, and the scheme that they have come to need.

use super::elements::{Elements, Program};
use super::formulation::Formulation;
use super::leniency::Leniency;
use super::lookout::Lookout;
use super::markers::gather;
use super::pools::{Pools, total_edge};
use super::probe::{Moment, Probe};
use super::roles::roles;
use super::sharp::Renewal;
use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::array::Array;
use crate::solve::failure::{Failure, Outcome};
use crate::solve::linear::border::{Border, Edge};
use crate::solve::linear::layout::Layout;
use crate::solve::linear::solver::LinearSolver;
use crate::solve::space::equations::Equations;
use crate::solve::space::line::settling::{self, Settling};
use crate::solve::space::mesh::Mesh;
use crate::solve::space::plane::assembly::Loss;
use crate::solve::space::readings::Entry;
use crate::solve::space::scheme::{ALLOWANCES, ELEMENT_SIZE, FLUX_WEIGHT, LAG, Scheme, TIME};
use crate::solve::space::switching::Shares;
use crate::solve::time::system::{Extent, Phase, Role, Stride, Switches, System};
use crate::solve::time::tolerance::{ranges, size};
use crate::symbolic::{Expr, ExprMap};
use num_traits::ToPrimitive;

/// An element this short, against its first length, has lost half its digits to rounding.
const COLLAPSED: f64 = 1e-7;
/// An exchange is isolated once a step is this many times as long as it takes, and left so down to
/// the second. Rounding then costs a step a billionth of the total.
const FAST: [f64; 2] = [1e7, 1e5];
/// A species' total gets a row of its own once a step is this many times as long as diffusion takes to
/// cross an element. The local matrix loses its level to rounding a few powers of ten later.
const WELL_MIXED: f64 = 1e11;
/// Steps between looks for a coefficient that has become sharp, and for a fast exchange. The second
/// is also looked for whenever the step has grown by the factor after them.
const SHARPNESS_INTERVAL: u64 = 8;
const STIFFNESS_INTERVAL: u64 = 128;
const STIFFNESS_GROWTH: f64 = 4.0;

/// Forces that are taken off the rates at first, and restored evenly over `duration`.
pub(crate) struct Ramp {
    pub imbalance: Array,
    pub duration: f64,
}

pub(crate) struct Discrete<'a> {
    formulation: &'a Formulation,
    parameters: ExprMap<f64>,
    pub equations: &'a Equations,
    pub layout: Layout,
    /// 0 marks an algebraic equation: a held value, or a force balance without inertia.
    pub mass: Array,
    /// By slot, where it is not held.
    masses: Vec<f64>,
    /// The equations see time only within these bounds, so they never feel the far side of a jump.
    pub window: [f64; 2],
    pub ramp: Option<Ramp>,
    /// The least and the greatest length of an element, each over its first, as last evaluated.
    pub stretches: [f64; 2],
    roles: Vec<Role>,
    allowances: Vec<f64>,
    shared: Vec<Pair>,
    probe: Probe<'a>,
    lookout: Lookout<'a>,
    program: &'a Program,
    assembly: Elements<'a>,
    pools: Pools,
    border: Border,
    /// The weights of the scheme's combination, as (row, added row, weight).
    added: Vec<(usize, usize, f64)>,
    /// The time of the averages in the assembly, once it has any.
    averaged_at: Option<f64>,
    /// Whether the modes are to be set from nothing but the next state evaluated.
    needs_modes: bool,
    /// Whether the limited slopes are to be kept for the rest of a fixed step.
    has_slopes: bool,
    /// The γ of the factors, and that of the added masses which the Jacobian includes.
    factored_for: Option<f64>,
    coupled_for: f64,
    /// The steps tried, and the length of the last for which stiffness was looked at.
    attempts: u64,
    reviewed_length: f64,
    leniency: Leniency,
    settling: Settling,
}

impl<'a> Discrete<'a> {
    /// `bound` has the parameters by symbol, and any that the solver has added.
    pub fn new(
        formulation: &'a Formulation,
        mesh: &Mesh,
        parameters: &'a [f64],
        bound: ExprMap<f64>,
    ) -> Result<Discrete<'a>> {
        let (equations, layout) = (&formulation.equations, mesh.layout);
        let (mut mass, mut masses) = (layout.new_vector()?, Vec::new());
        for (slot, unknown) in equations.unknowns.iter().enumerate() {
            let value = equations.graph.evaluate(unknown.mass, &bound);
            mass[slot..].iter_mut().step_by(layout.width).for_each(|mass| *mass = [value; 2]);
            mesh.held_nodes(equations, slot)
                .into_iter()
                .for_each(|node| layout.set(&mut mass, node, slot, 0.0));
            masses.push(value);
        }
        layout.pad(&mut mass);
        let mut shared = vec![[0.0; 2]; ALLOWANCES + layout.width];
        (shared[ELEMENT_SIZE], shared[FLUX_WEIGHT]) = ([mesh.spacing(); 2], [1.0; 2]);
        let scheme = Scheme { shifts_faces: mesh.faces.is_some(), ..Scheme::default() };
        let (probe, program) =
            (formulation.probe(mesh.clone(), parameters), formulation.program(&scheme)?);
        Ok(Discrete {
            formulation,
            equations,
            layout,
            mass,
            masses,
            window: [0.0; 2],
            ramp: None,
            stretches: [1.0; 2],
            roles: roles(equations, mesh),
            allowances: vec![0.0; layout.width],
            shared,
            lookout: Lookout::new(&formulation.posts, &probe)?,
            probe,
            program,
            assembly: Elements::new(program, equations, mesh, &bound)?,
            parameters: bound,
            pools: Pools::new(equations, layout),
            border: Border::new(layout),
            added: Vec::new(),
            averaged_at: None,
            needs_modes: true,
            has_slopes: false,
            factored_for: None,
            coupled_for: f64::INFINITY,
            attempts: 0,
            reviewed_length: 0.0,
            leniency: Leniency::default(),
            settling: Settling::default(),
        })
    }

    pub fn is_sliding(&self) -> bool {
        self.assembly.switching().is_sliding
    }

    /// As they were at the end of the last step.
    pub fn shares(&self) -> Shares {
        self.assembly.shares()
    }

    /// In the plane, where the tissue at each node began.
    pub fn origins(&self) -> Option<Vec<[f64; 2]>> {
        self.probe.mesh.grid.as_ref().map(|grid| grid.origins.to_vec())
    }

    /// In the plane, as last evaluated.
    pub fn upwinding_losses(&self) -> Vec<Loss> {
        match &self.assembly {
            Elements::Triangles(assembly) => assembly.upwinding_losses(),
            Elements::Segments(_) => Vec::new(),
        }
    }

    /// The elements across which a flux has a sharp coefficient.
    pub fn barriers(&mut self, t: f64, state: &[Pair]) -> Result<Vec<usize>> {
        let (moment, mut elements) =
            (Moment::new(self.within_window(t), state, &self.allowances), Vec::new());
        for &index in &self.scheme().averaged {
            elements
                .extend(self.formulation.coefficients[index].barriers(&mut self.probe, moment)?);
        }
        Ok(elements)
    }

    pub fn jacobian_entries(&self) -> impl Iterator<Item = Entry> {
        self.assembly.jacobian_entries()
    }

    fn scheme(&self) -> &'a Scheme {
        self.program.scheme()
    }

    fn within_window(&self, t: f64) -> f64 {
        t.min(self.window[1]).max(self.window[0])
    }

    fn set_leniency(&mut self) {
        for (role, unknown) in self.roles.iter_mut().zip(&self.equations.unknowns) {
            role.leniency =
                self.leniency.of_field(self.attempts, unknown.is_species() && unknown.has_flux());
        }
    }

    fn change_scheme(&mut self, change: impl FnOnce(&mut Scheme)) -> Result<()> {
        let mut scheme = self.scheme().clone();
        change(&mut scheme);
        if scheme == *self.scheme() {
            return Ok(());
        }
        let program = self.formulation.program(&scheme)?;
        self.program = program;
        self.assembly = Elements::new(program, self.equations, &self.probe.mesh, &self.parameters)?;
        (self.averaged_at, self.needs_modes, self.has_slopes, self.factored_for) =
            (None, true, false, None);
        for &slot in program.drifting().iter().filter(|_| scheme.upwinds) {
            self.roles[slot].is_rough = true;
        }
        let weights = scheme.combination.iter().flat_map(|(&row, added)| {
            added
                .iter()
                .map(move |(&other, weight)| (row, other, weight.to_f64().unwrap_or(f64::NAN)))
        });
        self.added = weights.collect();
        Ok(())
    }

    /// Starts to average each piece that is sharp now, or has a jump that may come. Those that never change are looked
    /// at only when `is_first`.
    fn review_sharpness(&mut self, t: f64, state: &[Pair], is_first: bool) -> Result<()> {
        let (mut averaged, moment) =
            (self.scheme().averaged.clone(), Moment::new(t, state, &self.allowances));
        for (index, coefficients) in self.formulation.coefficients.iter().enumerate() {
            let may_change =
                coefficients.renewal(self.equations.displacement.is_some()) != Renewal::Never;
            if (is_first || may_change)
                && !averaged.contains(&index)
                && (may_change && coefficients.has_jump
                    || coefficients.take(&mut self.probe, moment)?.1)
            {
                averaged.push(index);
            }
        }
        averaged.sort_unstable();
        self.change_scheme(|scheme| scheme.averaged = averaged)
    }

    /// The species that no end holds, and that a step of this length leaves with nothing but their level.
    fn well_mixed(&self, length: f64) -> Vec<usize> {
        let mut slots = self.scheme().totalled.clone();
        for ((node, slot), column, value) in
            self.jacobian_entries().take_while(|entry| entry.0.0 == 0)
        {
            let unknown = &self.equations.unknowns[slot];
            let is_closed =
                unknown.is_species() && unknown.mass == Expr::ONE && !unknown.is_held_anywhere();
            if is_closed
                && column.0 != node
                && column.1 == slot
                && value.abs() * length > WELL_MIXED
                && !slots.contains(&slot)
            {
                slots.push(slot);
            }
        }
        slots
    }

    fn review_limiter(&mut self, stride: &Stride) -> Result<()> {
        let Elements::Segments(assembly) = &mut self.assembly else { return Ok(()) };

        let is_due =
            self.attempts.is_multiple_of(settling::INTERVAL) && self.factored_for.is_some();
        if !self.program.scheme().upwinds || !is_due {
            return Ok(());
        }
        let mut ahead = self.layout.new_vector()?;
        (stride.predict)(1.0, &mut ahead);
        let surveys = assembly.survey_drift(stride, &ahead);
        let mut revised = self.scheme().clone();
        self.settling.review(&surveys, &mut revised);
        self.change_scheme(|scheme| *scheme = revised)
    }

    fn review_stiffness(&mut self, t: f64, state: &[Pair], length: f64) -> Result<()> {
        self.reviewed_length = length;
        let totalled = self.well_mixed(length);
        self.change_scheme(|scheme| scheme.totalled = totalled)?;
        let is_combined = !self.added.is_empty();
        let (rate, matrix) = (FAST[usize::from(is_combined)] / length, self.assembly.linear());
        let is_fast = |slot| {
            (0..self.layout.records()).any(|record| {
                matrix.uniform_slope(record, slot).iter().any(|slope| slope.abs() > rate)
            })
        };
        if !is_combined
            && !(0..self.layout.width).any(|slot| self.roles[slot].can_grow && is_fast(slot))
        {
            return Ok(());
        }
        let moment = Moment::new(t, state, &self.allowances);
        let combination =
            self.formulation.exchanges().faster_than(rate, &mut self.probe, moment)?;
        self.change_scheme(|scheme| scheme.combination = combination)
    }

    fn renew_averages(&mut self, t: f64, state: &[Pair]) -> Result<()> {
        let (program, moment) = (self.program, Moment::new(t, state, &self.allowances));
        let least = match self.averaged_at.replace(t) {
            None => Renewal::Never,
            Some(before) if before != t => Renewal::WithTime,
            Some(_) => Renewal::WithState,
        };
        for (&index, symbols) in program.scheme().averaged.iter().zip(program.averages()) {
            let coefficients = &self.formulation.coefficients[index];
            if coefficients.renewal(self.equations.displacement.is_some()) >= least {
                for (&symbol, values) in
                    symbols.iter().zip(coefficients.take(&mut self.probe, moment)?.0)
                {
                    self.assembly.set(symbol, coefficients.site, |place| values[place]);
                }
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, t: f64, state: &[Pair], rates: &mut [Pair]) -> Outcome {
        self.shared[TIME] = [t; 2];
        self.renew_averages(t, state)?;
        if let Elements::Segments(assembly) = &mut self.assembly {
            let moment = Moment::new(t, state, &self.allowances);
            gather(&self.formulation.gathered, &mut self.probe, moment, assembly)?;
        }
        if !std::mem::replace(&mut self.has_slopes, self.shared[LAG][0] > 0.0) {
            self.assembly.limit_slopes(state);
        }
        self.assembly.evaluate_elements(&self.shared, state);
        let may_need_upwinding = !self.scheme().upwinds && !self.program.drifting().is_empty();
        if may_need_upwinding || self.equations.displacement.is_some() {
            let condition = self.assembly.condition();
            self.stretches = condition.stretches;
            if condition.stretches[0] < COLLAPSED || self.probe.hole_left(state) < COLLAPSED {
                return Err(Failure::Collapsed);
            }
            if may_need_upwinding && condition.lacks_diffusion {
                self.change_scheme(|scheme| scheme.upwinds = true)?;
                return self.evaluate(t, state, rates);
            }
        }
        self.assembly.evaluate_nodes(state, rates);
        self.pools.pool(&mut self.probe, Moment::new(t, state, &self.allowances), rates)?;
        if std::mem::take(&mut self.needs_modes) {
            // A switch inside another's condition is known only after that one is.
            for _ in 0..self.assembly.switching().len() {
                if self.assembly.revise(Phase::Afresh) {
                    self.evaluate(t, state, rates)?;
                }
            }
        }
        Ok(())
    }

    /// By slot: how fast diffusion across the whole mesh resists a change of a field with no mass. That
    /// may be all that does, and its row then sums to rounding.
    fn steady_diffusion(&self) -> Vec<f64> {
        let (layout, unknowns) = (self.layout, &self.equations.unknowns);
        let mut rates = vec![0.0; layout.width];
        let is_steady = |slot: usize| {
            self.masses[slot] == 0.0 && unknowns[slot].has_flux() && !unknowns[slot].floats
        };
        if !(0..layout.width).any(|slot| is_steady(slot) && Some(slot) != self.equations.velocity) {
            return rates;
        }
        let power = if self.probe.mesh.grid.is_some() { 1 } else { 2 };
        let crossings = (layout.nodes() as f64).powi(power);
        for ((node, slot), _, value) in self.jacobian_entries().filter(|entry| entry.0 == entry.1) {
            let rate = value.abs() / crossings;
            let is_least = rates[slot] == 0.0 || rate < rates[slot];
            if is_steady(slot) && is_least && layout.locate(node).0 > 0 {
                rates[slot] = rate;
            }
        }
        rates
    }

    fn total_edges(&mut self, state: &[Pair]) -> Vec<Edge> {
        if self.scheme().totalled.is_empty() {
            return Vec::new();
        }
        let mut without_fluxes = self.shared.clone();
        without_fluxes[FLUX_WEIGHT] = [0.0; 2];
        self.assembly.share(&without_fluxes);
        self.assembly.update_jacobian(state);
        self.assembly.share(&self.shared);
        let volumes = self.probe.volumes(state);
        let edge = |&slot: &usize| {
            let added =
                self.added.iter().filter(|added| added.0 == slot).map(|added| (added.1, added.2));
            total_edge(
                self.jacobian_entries(),
                &volumes,
                [(slot, 1.0)].into_iter().chain(added).collect(),
            )
        };
        self.scheme().totalled.iter().map(edge).collect()
    }
}

/// The mass that a row gains when another is added to it. A held value has none, and gains none.
fn added_masses(masses: &[Pair], (row, other, weight): (usize, usize, f64)) -> Pair {
    [0, 1].map(|lane| if masses[row][lane] == 0.0 { 0.0 } else { weight * masses[other][lane] })
}

impl System for Discrete<'_> {
    fn extent(&self) -> Extent {
        let records = self.layout.records();
        Extent {
            width: self.layout.width,
            records,
            irregular: if self.probe.mesh.grid.is_some() { records } else { 1 },
            jobs: self.probe.mesh.grid.as_ref().map_or(1, |grid| grid.threads()),
        }
    }

    fn roles(&self) -> &[Role] {
        &self.roles
    }

    fn mass(&self) -> &[Pair] {
        &self.mass
    }

    fn restart(&mut self, t: f64, state: &[Pair]) -> Outcome {
        self.change_scheme(|scheme| {
            (scheme.combination, scheme.totalled, scheme.unlimited) = Default::default()
        })?;
        (self.needs_modes, self.reviewed_length) = (true, 0.0);
        Ok(self.review_sharpness(self.within_window(t), state, self.attempts == 0)?)
    }

    fn foresee(&mut self, stride: &Stride) -> Outcome<Option<f64>> {
        let [start, end] = [stride.t, stride.t + stride.length].map(|t| self.within_window(t));
        self.attempts += 1;
        self.review_limiter(stride)?;
        self.set_leniency();
        if self.attempts.is_multiple_of(SHARPNESS_INTERVAL) || end == self.window[1] {
            self.review_sharpness(end, stride.state, false)?;
        }
        if self.attempts.is_multiple_of(STIFFNESS_INTERVAL)
            || stride.length > STIFFNESS_GROWTH * self.reviewed_length
        {
            self.review_stiffness(start, stride.state, stride.length)?;
        }
        Ok(self.lookout.search(
            &mut self.probe,
            Moment::new(start, stride.state, &self.allowances),
            stride,
            end,
        )?)
    }

    fn rates(&mut self, t: f64, state: &[Pair], rates: &mut [Pair]) -> Outcome {
        self.evaluate(self.within_window(t), state, rates)?;
        if let Some(Ramp { imbalance, duration }) = &self.ramp {
            let pairs = rates.as_flattened_mut().iter_mut().zip(imbalance.as_flattened());
            pairs.for_each(|(rate, imbalance)| *rate -= (1.0 - t / duration) * imbalance);
        }
        self.layout.pad(rates);
        Ok(())
    }

    fn couple(&self, state: &[Pair], base: &[Pair], gamma: f64, rates: &mut [Pair]) {
        let width = self.layout.width;
        for &(row, other, weight) in &self.added {
            for record in 0..rates.len() / width {
                let (mass, index) = (
                    added_masses(&self.mass[record * width..], (row, other, weight)),
                    record * width + other,
                );
                for lane in 0..2 {
                    rates[record * width + row][lane] -=
                        mass[lane] * (state[index][lane] - base[index][lane]) / gamma;
                }
            }
        }
    }

    fn switches(&self) -> Switches {
        match self.assembly.switching() {
            switching if switching.is_empty() => Switches::None,
            switching if switching.is_sliding => Switches::Sliding,
            _ => Switches::Crisp,
        }
    }

    fn revise(&mut self, phase: Phase) -> bool {
        let has_changed = self.assembly.revise(phase);
        self.factored_for = self.factored_for.filter(|_| !has_changed);
        if std::mem::take(&mut self.assembly.switching_mut().front_has_moved) {
            let elements = self.layout.elements as f64;
            let across = if self.probe.mesh.grid.is_some() { elements.sqrt() } else { elements };
            self.leniency.note_front(self.attempts, across);
            self.set_leniency();
        }
        has_changed
    }

    fn guard_sign(&mut self, slot: usize, is_guarded: bool) -> Outcome {
        Ok(self.change_scheme(|scheme| {
            scheme.spared.retain(|&other| other != slot);
            scheme.guarded.retain(|&other| other != slot);
            scheme.guarded.extend(is_guarded.then_some(slot));
            scheme.guarded.sort_unstable();
        })?)
    }

    fn spare_empty_nodes(&mut self, slot: usize) -> Outcome {
        Ok(self.change_scheme(|scheme| scheme.spared.push(slot))?)
    }

    fn update_jacobian(&mut self, state: &[Pair]) -> Outcome {
        (self.factored_for, self.coupled_for) = (None, f64::INFINITY);
        let totals = self.total_edges(state);
        self.assembly.update_jacobian(state);
        let mut edges =
            self.pools.edges(self.equations, &self.mass, || self.assembly.jacobian_entries());
        edges.extend(totals);
        edges.iter().for_each(|edge| self.assembly.pin(edge.slot, edge.pinned.clone()));
        Ok(self.border.set_edges(edges)?)
    }

    fn solve(&mut self, values: &mut [Pair]) {
        self.settling.solves += 1;
        self.border.solve(self.assembly.linear_mut(), values);
    }

    fn matrix(&mut self) -> &mut dyn LinearSolver {
        self.assembly.linear_mut()
    }

    fn factor(&mut self, gamma: f64) {
        let shift = 1.0 / gamma - 1.0 / std::mem::replace(&mut self.coupled_for, gamma);
        for &added in &self.added {
            self.assembly.add_to_entry([added.0, added.1], |record| {
                added_masses(&self.mass[record * self.layout.width..], added)
                    .map(|mass| -shift * mass)
            });
        }
        self.assembly.linear_mut().factor(&self.mass, gamma);
        self.border.factor(self.assembly.linear_mut(), gamma);
        self.factored_for = Some(gamma);
    }

    fn factored_for(&self) -> Option<f64> {
        self.factored_for
    }

    fn add_rounding_noise(&mut self, t: f64, state: &[Pair], noise: &mut [f64]) -> Outcome {
        let Some(gamma) = self.factored_for.filter(|_| self.added.is_empty()) else {
            return Ok(());
        };
        let (layout, matrix, mass) = (self.layout, self.assembly.linear(), &self.masses);
        let anchor = self.probe.mesh.grid.as_ref().map(|grid| grid.anchor);
        let unknowns = &self.equations.unknowns;
        let diffusing = self.steady_diffusion();
        let response = |node: usize, slot: usize| {
            // Only its tie resists a floating field, for all nodes. Any other slope is rounding.
            let (node, count) = anchor
                .filter(|_| unknowns[slot].floats)
                .map_or((node, 1), |anchor| (anchor, layout.nodes()));
            let (record, lane) = layout.locate(node);
            let reacting = matrix.uniform_slope(record, slot)[lane].abs();
            count as f64 / (mass[slot] / gamma + reacting + diffusing[slot])
        };
        let moment = Moment::new(self.within_window(t), state, &self.allowances);
        let forces =
            self.formulation.cancellations().add_noise(&mut self.probe, moment, response, noise)?;
        let is_balance = |&slot: &usize| self.masses[slot] == 0.0 && self.probe.mesh.grid.is_none();
        let Some(slot) = self.equations.velocity.filter(is_balance) else { return Ok(()) };
        let (mut moves, held) =
            (layout.new_vector()?, self.probe.mesh.held_nodes(self.equations, slot));
        for (node, force) in forces.into_iter().filter(|force| !held.contains(&force.0)) {
            let sum = layout.get(&moves, node, slot) + force;
            layout.set(&mut moves, node, slot, sum);
        }
        layout.pad(&mut moves);
        self.solve(&mut moves);
        for (noise, moved) in noise.iter_mut().zip(ranges(layout.width, &moves).map(size)) {
            *noise = if moved.is_finite() { noise.max(moved) } else { *noise };
        }
        Ok(())
    }

    fn set_allowances(&mut self, allowances: &[f64]) {
        self.allowances.copy_from_slice(allowances);
        self.shared[ALLOWANCES..]
            .iter_mut()
            .zip(allowances)
            .for_each(|(to, &from)| *to = [from; 2]);
    }

    /// Takes the limited slopes from the next state evaluated, and keeps them for the step.
    fn begin_forced_step(&mut self, length: f64) {
        (self.shared[LAG], self.has_slopes) = ([length; 2], false);
    }

    /// The limited slopes follow Newton's iterates, even if the Jacobian leaves them out.
    fn has_rough_jacobian(&self) -> bool {
        self.scheme().upwinds && !self.scheme().follows_limiter && self.shared[LAG][0] == 0.0
    }
}
