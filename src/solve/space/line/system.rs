//! The equations on one mesh with one set of parameter values: mass · dy/dt = rates(t, y).

use super::mesh::Mesh;
use super::program::{ALLOWANCES, LAG, Program, Programs, SPACING, TIME};
use super::upwind::limit_slopes;
use crate::compile::{Context, Pair};
use crate::diagnostic::Result;
use crate::solve::array::Array;
use crate::solve::failure::{Failure, Outcome};
use crate::solve::linear::layout::Layout;
use crate::solve::linear::solver::LinearSolver;
use crate::solve::linear::stencil::Neighbour;
use crate::solve::linear::tridiagonal::Tridiagonal;
use crate::solve::space::equations::Equations;
use crate::solve::time::system::{Extent, Role, System};
use crate::symbolic::ExprMap;

/// An element this short, against its first length, has lost half its digits to rounding.
const COLLAPSED: f64 = 1e-7;
/// Nodes that rounding moves by more than this share of an element are lost, and that is a failure.
const MOST_MESH_NOISE: f64 = 1e-6;

/// Which of a pair of kernels to run.
const VALUES: usize = 0;
const DERIVATIVES: usize = 1;

/// Forces that are taken off the rates at first, and restored evenly over `duration`.
pub(crate) struct Ramp {
    pub imbalance: Array,
    pub duration: f64,
}

pub(crate) struct Line<'a> {
    programs: &'a Programs,
    parameters: &'a ExprMap<f64>,
    pub equations: &'a Equations,
    pub layout: Layout,
    /// 0 marks an algebraic equation: a held value, or a force balance without inertia.
    pub mass: Array,
    /// The equations see time only within these bounds, so they never feel the far side of a jump.
    pub window: [f64; 2],
    pub ramp: Option<Ramp>,
    roles: Vec<Role>,
    spacing: f64,
    shared: Vec<Pair>,
    origins: Vec<Pair>,
    compiled: Compiled<'a>,
}

/// The code in use and the arrays laid out for it, which change if a run comes to need upwinding.
struct Compiled<'a> {
    program: &'a Program,
    context: Context<'a>,
    linear: Tridiagonal<'a>,
    /// A record for each record of nodes, for the element on its outer side, and one more.
    elements: Array,
    slopes: Array,
    /// Whether `slopes` are to be kept for the rest of a fixed step.
    has_slopes: bool,
    rises: Vec<f64>,
    ends: Array,
    /// The state, origins and slopes of an element that straddles the middle or the seam.
    straddling: [Vec<Pair>; 3],
    /// The γ for which `linear` holds factors.
    factored_for: Option<f64>,
}

impl<'a> Compiled<'a> {
    fn new(
        program: &'a Program,
        equations: &Equations,
        layout: Layout,
        parameters: &ExprMap<f64>,
    ) -> Result<Self> {
        let joined = (0..layout.width).filter(|&slot| equations.is_joined(slot)).collect();
        let ends = program.shape.end_rows.iter().map(|row| row.columns.len().max(1)).sum();
        Ok(Compiled {
            program,
            context: program.code.context(parameters),
            linear: Tridiagonal::new(
                &program.elimination,
                program.code.context(parameters),
                layout,
                joined,
                (layout.records() + 1) * program.shape.partials_width,
            )?,
            elements: Array::zeros((layout.records() + 1) * program.shape.element_width)?,
            slopes: if program.upwinds { layout.new_vector()? } else { Array::default() },
            has_slopes: false,
            rises: Vec::new(),
            ends: Array::zeros(ends)?,
            straddling: [layout.width, 1, layout.width].map(|width| vec![[0.0; 2]; 2 * width]),
            factored_for: None,
        })
    }
}

impl<'a> Line<'a> {
    pub fn new(
        equations: &'a Equations,
        programs: &'a Programs,
        mesh: &Mesh,
        parameters: &'a ExprMap<f64>,
    ) -> Result<Line<'a>> {
        let layout = mesh.layout;
        let compiled = Compiled::new(&programs.central, equations, layout, parameters)?;
        let mut mass = layout.new_vector()?;
        for (slot, unknown) in equations.unknowns.iter().enumerate() {
            let value = equations.graph.evaluate(unknown.mass, parameters);
            mass[slot..].iter_mut().step_by(layout.width).for_each(|mass| *mass = [value; 2]);
            mass[slot] = [0, 1].map(|side| if unknown.is_held(side) { 0.0 } else { value });
        }
        let mut shared = vec![[0.0; 2]; ALLOWANCES + layout.width];
        shared[SPACING] = [mesh.spacing(), -mesh.spacing()];
        let origin = |record| [0, 1].map(|lane| mesh.origin(layout.node_at(record, lane)));
        let origins = (0..layout.records()).map(origin).collect();
        let roles = equations.unknowns.iter().enumerate().map(|(slot, unknown)| Role {
            is_singular_at_zero: unknown.is_singular_at_zero,
            rate_of: equations.displacement.filter(|_| equations.velocity == Some(slot)),
            is_rough: false,
            most_noise: match equations.displacement == Some(slot) {
                true => MOST_MESH_NOISE * mesh.spacing(),
                false => f64::INFINITY,
            },
        });
        let (roles, window) = (roles.collect(), [0.0; 2]);
        Ok(Line {
            programs,
            roles,
            spacing: mesh.spacing(),
            parameters,
            equations,
            layout,
            mass,
            window,
            ramp: None,
            shared,
            origins,
            compiled,
        })
    }

    /// Runs the element loop, including the elements whose two nodes are in different lanes.
    fn run_elements(&mut self, which: usize, state: &[Pair]) {
        let Compiled { program, context, linear, elements, slopes, straddling, .. } =
            &mut self.compiled;
        let (records, width) = match which {
            VALUES => (elements, program.shape.element_width),
            _ => (&mut linear.factors[1], program.shape.partials_width),
        };
        let (kernel, last) = (program.elements[which], self.layout.records() - 1);
        let arrays = [state, &self.origins, slopes];
        context.run(kernel, last, &arrays, &mut [&mut records[width..]]);
        // A closed end has an element of no length and no flux outside it.
        records[..width].fill([0.0; 2]);
        let middle = (last + 1, [(last, 0), (self.layout.elements - last - 1, 1)]);
        let seam = self.equations.periodic.then_some((0, [(1, 1), (0, 1)]));
        for (element, nodes) in std::iter::once(middle).chain(seam) {
            for (copy, array) in
                straddling.iter_mut().zip(arrays).filter(|(_, array)| !array.is_empty())
            {
                let size = copy.len() / 2;
                for (half, (record, lane)) in copy.chunks_exact_mut(size).zip(nodes) {
                    let pairs = half.iter_mut().zip(&array[record * size..]);
                    pairs.for_each(|(to, from)| *to = [from[lane], from[1 - lane]]);
                }
            }
            let [state, origins, slopes] = &*straddling;
            context.run(
                kernel,
                1,
                &[state, origins, slopes],
                &mut [&mut records[element * width..]],
            );
        }
    }

    /// Each entry of the Jacobian as ((node, slot), (node, slot), value), for row and column.
    pub fn jacobian_entries(&self) -> impl Iterator<Item = ((usize, usize), (usize, usize), f64)> {
        let (entries, n) =
            (self.compiled.program.elimination.stencil.entries(), self.layout.elements);
        (0..=n).flat_map(move |node| {
            let (record, lane) = self.layout.locate(node);
            let values = &self.compiled.linear.jacobian[record * entries.len()..];
            entries.iter().zip(values).map(move |(&(neighbour, row, column), value)| {
                let other = match (neighbour, (neighbour == Neighbour::Outer) == (lane == 0)) {
                    (Neighbour::Own, _) => node,
                    (_, true) => node.checked_sub(1).unwrap_or(n - 1),
                    (_, false) => node % n + 1,
                };
                ((node, row), (other, column), value[lane])
            })
        })
    }
}

impl System for Line<'_> {
    fn extent(&self) -> Extent {
        Extent { width: self.layout.width, records: self.layout.records(), irregular: 1 }
    }

    fn roles(&self) -> &[Role] {
        &self.roles
    }

    fn mass(&self) -> &[Pair] {
        &self.mass
    }

    fn rates(&mut self, t: f64, state: &[Pair], rates: &mut [Pair]) -> Outcome {
        self.shared[TIME] = [t.min(self.window[1]).max(self.window[0]); 2];
        let (layout, equations) = (self.layout, self.equations);
        let Compiled { program, context, slopes, has_slopes, rises, .. } = &mut self.compiled;
        let keeps_slopes = std::mem::replace(has_slopes, self.shared[LAG][0] > 0.0);
        let shape = &program.shape;
        context.share(&self.shared);
        for &slot in shape.drifting.iter().filter(|_| program.upwinds && !keeps_slopes) {
            limit_slopes(
                &layout,
                equations.periodic,
                (slot, &equations.unknowns[slot]),
                state,
                rises,
                slopes,
            );
        }
        self.run_elements(VALUES, state);

        let Compiled { program, context, elements, ends, .. } = &mut self.compiled;
        let may_need_upwinding = !program.upwinds && !shape.drifting.is_empty();
        let (shortest, mut has_collapsed, mut has_shortfall) =
            (COLLAPSED * self.spacing, false, false);
        if may_need_upwinding || equations.displacement.is_some() {
            for record in elements.chunks_exact(shape.element_width).skip(1) {
                let ([left, right], shortfall) = (record[0], record[record.len() - 1]);
                has_collapsed |= (left < shortest) | (-right < shortest);
                has_shortfall |= (shortfall[0] != 0.0) | (shortfall[1] != 0.0);
            }
        }
        if has_collapsed {
            return Err(Failure::Collapsed);
        }
        if may_need_upwinding && has_shortfall {
            let upwinding = self.programs.upwinding(equations);
            let compiled = upwinding
                .and_then(|program| Compiled::new(program, equations, layout, self.parameters));
            self.compiled = compiled?;
            shape.drifting.iter().for_each(|&slot| self.roles[slot].is_rough = true);
            return self.rates(t, state, rates);
        }
        context.run(
            program.nodes[VALUES],
            layout.records(),
            &[state, &self.origins, elements, &[]],
            &mut [rates],
        );
        context.run(program.ends[VALUES], 1, &[state, &self.origins, &[]], &mut [ends]);
        for (row, value) in shape.end_rows.iter().zip(ends.iter()) {
            let rate = &mut rates[row.slot][row.side];
            *rate = value[row.side] + if row.is_held { 0.0 } else { *rate };
        }
        if let Some(Ramp { imbalance, duration }) = &self.ramp {
            let pairs = rates.as_flattened_mut().iter_mut().zip(imbalance.as_flattened());
            pairs.for_each(|(rate, imbalance)| *rate -= (1.0 - t / duration) * imbalance);
        }
        layout.pad(rates);
        Ok(())
    }

    fn update_jacobian(&mut self, state: &[Pair]) {
        self.run_elements(DERIVATIVES, state);
        let Compiled { program, context, linear, elements, ends, factored_for, .. } =
            &mut self.compiled;
        let (stencil, jacobian) = (&program.elimination.stencil, &mut linear.jacobian);
        *factored_for = None;
        let arrays = [state, &self.origins, elements, &linear.factors[1]];
        context.run(program.nodes[DERIVATIVES], self.layout.records(), &arrays, &mut [jacobian]);
        if self.equations.periodic {
            return;
        }
        let index = |entry| stencil.find(entry).expect("the stencil covers the ends");
        for (outer, &(neighbour, row, column)) in stencil.entries().iter().enumerate() {
            if neighbour == Neighbour::Outer {
                let (value, own) =
                    (std::mem::take(&mut jacobian[outer]), index((Neighbour::Own, row, column)));
                jacobian[own] = [jacobian[own][0] + value[0], jacobian[own][1] + value[1]];
            }
        }
        context.run(program.ends[DERIVATIVES], 1, &[state, &self.origins, &[]], &mut [ends]);
        let mut derivatives = ends.iter();
        for row in &program.shape.end_rows {
            if row.is_held {
                let entries = jacobian.iter_mut().zip(stencil.entries());
                entries
                    .filter(|(_, entry)| entry.1 == row.slot)
                    .for_each(|(value, _)| value[row.side] = 0.0);
            }
            for (&(neighbour, column), derivative) in row.columns.iter().zip(&mut derivatives) {
                jacobian[index((neighbour, row.slot, column))][row.side] += derivative[row.side];
            }
        }
    }

    fn matrix(&mut self) -> &mut dyn LinearSolver {
        &mut self.compiled.linear
    }

    fn factor(&mut self, gamma: f64) {
        self.compiled.linear.factor(&self.mass, gamma);
        self.compiled.factored_for = Some(gamma);
    }

    fn factored_for(&self) -> Option<f64> {
        self.compiled.factored_for
    }

    fn set_allowances(&mut self, allowances: &[f64]) {
        self.shared[ALLOWANCES..]
            .iter_mut()
            .zip(allowances)
            .for_each(|(to, &from)| *to = [from; 2]);
    }

    /// Takes the limited slopes from the next state evaluated, and keeps them for the step.
    fn begin_forced_step(&mut self, length: f64) {
        (self.shared[LAG], self.compiled.has_slopes) = ([length; 2], false);
    }

    /// The limited slopes follow Newton's iterates, though the Jacobian leaves them out.
    fn has_rough_jacobian(&self) -> bool {
        self.compiled.program.upwinds && self.shared[LAG][0] == 0.0
    }
}
