//! The equations on one mesh with one set of parameter values: mass · dy/dt = rates(t, y).

use super::array::Array;
use super::equations::Equations;
use super::layout::Layout;
use super::linear::Linear;
use super::program::{ALLOWANCES, LAG, Program, SPACING, TIME};
use super::stencil::Neighbour;
use super::upwind::limit_slopes;
use super::{Solver, Work};
use crate::compile::{Context, Pair};
use crate::diagnostic::Result;
use crate::symbolic::ExprMap;

/// An element this short, against its first length, has lost half its digits to rounding.
const COLLAPSED: f64 = 1e-7;

/// Which of a pair of kernels to run.
const VALUES: usize = 0;
const DERIVATIVES: usize = 1;

/// Why a trial step could not be completed.
#[derive(Debug)]
pub(super) enum Failure {
    Collapsed,
    NotFinite,
    /// Newton's method or the error test failed, with this slot the worst.
    Unresolved(usize),
    /// No shorter step can help.
    Fatal(crate::Error),
}

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Failure {
        Failure::Fatal(error)
    }
}

/// Forces that are taken off the rates at first, and restored evenly over `duration`.
pub(super) struct Ramp {
    pub imbalance: Array,
    pub duration: f64,
}

pub(super) struct System<'a> {
    solver: &'a Solver,
    parameters: &'a ExprMap<f64>,
    pub equations: &'a Equations,
    pub layout: Layout,
    /// 0 marks an algebraic equation: a held value, or a force balance without inertia.
    pub mass: Array,
    /// The equations see time only within these bounds, so they never feel the far side of a jump.
    pub window: [f64; 2],
    pub ramp: Option<Ramp>,
    pub work: Work,
    shared: Vec<Pair>,
    origins: Vec<Pair>,
    compiled: Compiled<'a>,
}

/// The code in use and the arrays laid out for it, which change if a run comes to need upwinding.
struct Compiled<'a> {
    program: &'a Program,
    context: Context<'a>,
    linear: Linear<'a>,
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
            linear: Linear::new(program, layout, joined)?,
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

impl<'a> System<'a> {
    pub fn new(
        solver: &'a Solver,
        layout: Layout,
        parameters: &'a ExprMap<f64>,
    ) -> Result<System<'a>> {
        let equations = &solver.prepared.equations;
        let compiled = Compiled::new(&solver.central, equations, layout, parameters)?;
        let mut mass = layout.new_vector()?;
        for (slot, unknown) in equations.unknowns.iter().enumerate() {
            let value = equations.graph.evaluate(unknown.mass, parameters);
            mass[slot..].iter_mut().step_by(layout.width).for_each(|mass| *mass = [value; 2]);
            mass[slot] = [0, 1].map(|side| if unknown.is_held(side) { 0.0 } else { value });
        }
        let mut shared = vec![[0.0; 2]; ALLOWANCES + layout.width];
        shared[SPACING] = [layout.spacing(), -layout.spacing()];
        let origin = |record| [0, 1].map(|lane| layout.origin(layout.node_at(record, lane)));
        let origins = (0..layout.records()).map(origin).collect();
        let (window, work) = ([0.0; 2], Work::default());
        Ok(System {
            solver,
            parameters,
            equations,
            layout,
            mass,
            window,
            ramp: None,
            work,
            shared,
            origins,
            compiled,
        })
    }

    /// The slots of the species that are being upwinded.
    pub fn upwinded(&self) -> &[usize] {
        let program = self.compiled.program;
        if program.upwinds { &program.shape.drifting } else { &[] }
    }

    /// Whether the limited slopes follow Newton's iterates, though the Jacobian leaves them out.
    pub fn has_live_slopes(&self) -> bool {
        self.compiled.program.upwinds && self.shared[LAG][0] == 0.0
    }

    /// Takes the limited slopes from the next state evaluated, and keeps them for a step this long.
    /// A step that cannot be shortened needs an exact Jacobian to converge.
    pub fn lag_slopes(&mut self, step: f64) {
        (self.shared[LAG], self.compiled.has_slopes) = ([step; 2], false);
    }

    pub fn set_allowances(&mut self, allowances: &[f64]) {
        self.shared[ALLOWANCES..]
            .iter_mut()
            .zip(allowances)
            .for_each(|(to, &from)| *to = [from; 2]);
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

    pub fn rates(
        &mut self,
        t: f64,
        state: &[Pair],
        rates: &mut [Pair],
    ) -> std::result::Result<(), Failure> {
        self.work.residuals += 1;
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
            (COLLAPSED * layout.spacing(), false, false);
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
            let upwinding = self.solver.upwinding();
            let compiled = upwinding
                .and_then(|program| Compiled::new(program, equations, layout, self.parameters));
            self.compiled = compiled?;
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

    /// Computes the Jacobian at the state for which [`System::rates`] was last called.
    pub fn update_jacobian(&mut self, state: &[Pair]) {
        self.work.jacobians += 1;
        self.run_elements(DERIVATIVES, state);
        let Compiled { program, context, linear, elements, ends, factored_for, .. } =
            &mut self.compiled;
        let (stencil, jacobian) = (&program.shape.stencil, &mut linear.jacobian);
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

    /// Replaces slopes that are not finite with 0, and says whether there were any. The values may
    /// be sound even so, as `s^s` is at 0, and Newton's method needs only a rough Jacobian.
    pub fn discard_infinite_slopes(&mut self) -> bool {
        let slopes = self.compiled.linear.jacobian.as_flattened_mut().iter_mut();
        slopes.filter(|slope| !slope.is_finite()).map(|slope| *slope = 0.0).count() > 0
    }

    /// The derivative of a rate when its own field changes equally at all nodes.
    pub fn uniform_slope(&self, record: usize, slot: usize) -> Pair {
        let stencil = &self.compiled.program.shape.stencil;
        let values = &self.compiled.linear.jacobian[record * stencil.entries().len()..];
        values[stencil.diagonals[slot].clone()]
            .iter()
            .fold([0.0; 2], |a, b| [a[0] + b[0], a[1] + b[1]])
    }

    /// Each entry of the Jacobian as ((node, slot), (node, slot), value), for row and column.
    pub fn jacobian_entries(&self) -> impl Iterator<Item = ((usize, usize), (usize, usize), f64)> {
        let (entries, n) = (self.compiled.program.shape.stencil.entries(), self.layout.elements);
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

    pub fn factor(&mut self, gamma: f64) {
        self.work.factorizations += 1;
        self.compiled.linear.factor(&mut self.compiled.context, &self.mass, gamma);
        self.compiled.factored_for = Some(gamma);
    }

    pub fn factored_for(&self) -> Option<f64> {
        self.compiled.factored_for
    }

    /// Solves (J − mass/γ) δ = `values`, in place.
    pub fn solve(&mut self, values: &mut [Pair]) {
        self.compiled.linear.solve(&mut self.compiled.context, values);
    }
}
