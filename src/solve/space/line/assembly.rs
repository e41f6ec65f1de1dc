//! Runs one program's loops over one mesh, and holds the arrays that they exchange.

use super::limiter::{Bounds, Limiter, Outline};
use super::program::Program;
use super::settling::Survey;
use crate::compile::{Context, Pair};
use crate::diagnostic::Result;
use crate::solve::array::{Array, larger};
use crate::solve::linear::layout::Layout;
use crate::solve::linear::solver::LinearSolver;
use crate::solve::linear::stencil::Neighbour;
use crate::solve::linear::tridiagonal::Tridiagonal;
use crate::solve::space::coefficients::Site;
use crate::solve::space::equations::Equations;
use crate::solve::space::mesh::Mesh;
use crate::solve::space::readings::Condition;
use crate::solve::space::readings::Entry;
use crate::solve::space::switching::{Column, Levels, Shares, Switching};
use crate::solve::time::system::{Phase, Stride};
use crate::symbolic::{Expr, ExprMap};

/// Which of a pair of kernels to run.
const VALUES: usize = 0;
const DERIVATIVES: usize = 1;

pub(crate) struct Assembly<'a> {
    pub program: &'a Program,
    equations: &'a Equations,
    layout: Layout,
    context: Context<'a>,
    pub linear: Tridiagonal<'a>,
    /// A record of the program's columns for each record of nodes.
    data: Array,
    /// A record for each record of nodes, for the element on its outer side, and one more.
    elements: Array,
    slopes: Array,
    limiter: Limiter,
    /// The values and the derivatives of the end rows.
    ends: [Array; 2],
    levels: Array,
    pub switching: Switching,
    /// The state, data and slopes of an element that straddles the middle or the seam.
    straddling: [Vec<Pair>; 3],
}

impl<'a> Assembly<'a> {
    pub fn new(
        program: &'a Program,
        equations: &'a Equations,
        mesh: &Mesh,
        parameters: &ExprMap<f64>,
    ) -> Result<Self> {
        let (layout, shape, columns) = (mesh.layout, &program.shape, &program.columns);
        let of_helpers = shape.helpers.iter().flat_map(|h| [(h.bend, h.field), (h.slope, h.field)]);
        let slots = (0..layout.width).map(|slot| (slot, slot)).chain(of_helpers);
        let joined =
            slots.filter(|slot| equations.unknowns[slot.1].is_joined).map(|slot| slot.0).collect();
        let (records, switches) = (layout.records(), program.switches.len());
        let partials = (records + 1) * shape.partials_width;
        let derivatives = shape.end_rows.iter().map(|row| row.columns.len()).sum();
        let mut assembly = Assembly {
            program,
            equations,
            layout,
            context: program.code.context(parameters),
            linear: Tridiagonal::new(
                &program.elimination,
                program.code.context(parameters),
                layout,
                joined,
                partials,
            )?,
            data: Array::zeros(records * columns.width())?,
            elements: Array::zeros((records + 1) * shape.element_width)?,
            slopes: if program.scheme.upwinds { layout.new_vector()? } else { Array::default() },
            limiter: Limiter::new(layout, equations.periodic),
            ends: [Array::zeros(shape.end_rows.len() + switches)?, Array::zeros(derivatives)?],
            levels: Array::zeros(records * switches)?,
            switching: Switching::new(&program.switches, |switch| {
                let at_nodes =
                    program.switches.iter().filter(|other| other.site == Site::Node).count();
                let (levels, records) = match switch.site {
                    Site::Node => (Column(0, at_nodes), records),
                    Site::Element => (
                        Column(shape.element_width + shape.first_level, shape.element_width),
                        records,
                    ),
                    Site::End => (Column(shape.end_rows.len(), 0), 1),
                };
                ([Column(columns.index_of(switch.mode), columns.width()), levels], records)
            }),
            straddling: [layout.width, columns.width(), layout.width]
                .map(|width| vec![[0.0; 2]; 2 * width]),
        };
        assembly.set(columns.of_node[0], Site::Node, |node| mesh.origin(node));
        assembly.set(columns.of_element[0], Site::Element, |element| mesh.length(element));
        if let Some(face) = columns.face {
            assembly.set(face, Site::Element, |element| mesh.face_shift(element));
        }
        let lengths = assembly.data[columns.of_node.len()..].iter_mut().step_by(columns.width());
        lengths.for_each(|length| length[1] = -length[1]);
        Ok(assembly)
    }

    /// Gives a column its value at each node or element.
    pub fn set(&mut self, symbol: Expr, site: Site, value: impl Fn(usize) -> f64) {
        let (columns, layout) = (&self.program.columns, self.layout);
        let pairs = self.data[columns.index_of(symbol)..].iter_mut().step_by(columns.width());
        for (record, pair) in pairs.enumerate() {
            let mirror = layout.elements - record - usize::from(site == Site::Element);
            *pair = [value(record), value(mirror)];
        }
    }

    pub fn limit_slopes(&mut self, state: &[Pair]) {
        for &slot in self.program.shape.drifting.iter().filter(|_| self.program.scheme.upwinds) {
            let is_positive = self.equations.unknowns[slot].is_positive();
            let is_limited = !self.program.scheme.unlimited.contains(&slot);
            self.limiter.limit(slot, Bounds { is_limited, is_positive }, state, &mut self.slopes);
        }
    }

    /// How each drifting field looks and moves, if the state will be `ahead` after the stride.
    pub fn survey_drift(&mut self, stride: &Stride, ahead: &[Pair]) -> Vec<Survey> {
        let (stencil, width) = (&self.program.elimination.stencil, self.layout.width);
        let survey = |&slot: &usize| {
            let Outline { is_cut, roughness, rise } = self.limiter.outline(slot, stride.state);
            let sides =
                [Neighbour::Outer, Neighbour::Inner].map(|side| stencil.find((side, slot, slot)));
            let (records, mut lag) =
                (self.linear.jacobian.chunks_exact(stencil.entries().len()), 0.0);
            for (record, entries) in records.enumerate().skip(1) {
                let (now, then) =
                    (stride.state[record * width + slot], ahead[record * width + slot]);
                let [outer, inner] = sides.map(|side| side.map_or([0.0; 2], |side| entries[side]));
                let reacting = self.linear.uniform_slope(record, slot);
                for lane in 0..2 {
                    // A reaction that is faster than the crossing of an element holds errors back too.
                    let carrying = (outer[lane] - inner[lane]).abs() - reacting[lane].abs() / 2.0;
                    lag = larger((then[lane] - now[lane]).abs() / larger(carrying, 0.0), lag);
                }
            }
            Survey { slot, is_cut, roughness, pace: lag / stride.length / rise }
        };
        self.program.shape.drifting.iter().map(survey).collect()
    }

    /// Runs the element loop, including the elements whose two nodes are in different lanes.
    fn run_elements(&mut self, which: usize, state: &[Pair]) {
        let Assembly { program, context, linear, data, elements, slopes, straddling, .. } = self;
        let (records, width) = match which {
            VALUES => (elements, program.shape.element_width),
            _ => (&mut linear.factors[1], program.shape.partials_width),
        };
        let (kernel, last) = (program.elements[which], self.layout.records() - 1);
        let arrays = [state, data, slopes];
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
            if element == 0 {
                // The seam's elements are crossed outward, so their columns are with the second node.
                let (own, size) = (program.columns.of_node.len(), program.columns.width());
                straddling[1].copy_within(size + own.., own);
                straddling[1][own] = straddling[1][own].map(|length| -length);
            }
            let [state, data, slopes] = &*straddling;
            context.run(kernel, 1, &[state, data, slopes], &mut [&mut records[element * width..]]);
        }
    }

    /// The first half of evaluating the rates.
    pub fn evaluate_elements(&mut self, shared: &[Pair], state: &[Pair]) {
        self.context.share(shared);
        self.run_elements(VALUES, state);
    }

    /// Of the elements as they were last evaluated.
    pub fn condition(&self) -> Condition {
        let (columns, shape) = (&self.program.columns, &self.program.shape);
        let first_lengths = self.data[columns.of_node.len()..].iter().step_by(columns.width());
        let (mut least, mut most, mut lacks_diffusion) = ([f64::MAX; 2], [0.0; 2], false);
        for (record, first) in
            self.elements.chunks_exact(shape.element_width).skip(1).zip(first_lengths)
        {
            let stretch = [record[0][0] / first[0], record[0][1] / first[1]];
            least = [0, 1]
                .map(|lane| if stretch[lane] < least[lane] { stretch[lane] } else { least[lane] });
            most = [0, 1]
                .map(|lane| if stretch[lane] > most[lane] { stretch[lane] } else { most[lane] });
            let shortfall = record[record.len() - 1];
            lacks_diffusion |= (shortfall[0] != 0.0) | (shortfall[1] != 0.0);
        }
        let stretches = [least[0].min(least[1]), most[0].max(most[1])];
        Condition { stretches, lacks_diffusion: lacks_diffusion && !shape.drifting.is_empty() }
    }

    /// The second half.
    pub fn evaluate_nodes(&mut self, state: &[Pair], rates: &mut [Pair]) {
        let Assembly { program, context, data, elements, slopes, ends, levels, .. } = self;
        context.run(
            program.nodes[VALUES],
            self.layout.records(),
            &[state, data, elements, &[]],
            &mut [rates, levels],
        );
        context.run(program.ends[VALUES], 1, &[state, data, slopes], &mut [&mut ends[VALUES]]);
        for (row, value) in program.shape.end_rows.iter().zip(ends[VALUES].iter()) {
            let rate = &mut rates[row.slot][row.side];
            *rate = value[row.side] + if row.replaces { 0.0 } else { *rate };
        }
        // The two copies of a seam get the same corrections, so a gap between them would never close.
        if self.equations.periodic {
            let seam = rates.iter_mut().zip(&self.equations.unknowns);
            for (rate, _) in seam.filter(|(_, unknown)| unknown.is_joined) {
                *rate = [rate[0].midpoint(rate[1]); 2];
            }
        }
    }

    /// See [`Switching::revise`].
    pub fn revise(&mut self, phase: Phase) -> bool {
        let levels = Levels {
            of_nodes: &self.levels,
            of_elements: &self.elements,
            of_ends: &self.ends[VALUES],
        };
        self.switching.revise(&mut self.data, &levels, phase)
    }

    pub fn shares(&self) -> Shares {
        let levels = Levels {
            of_nodes: &self.levels,
            of_elements: &self.elements,
            of_ends: &self.ends[VALUES],
        };
        self.switching.shares(&self.data, &levels, self.layout)
    }

    /// At the state that was last evaluated.
    pub fn update_jacobian(&mut self, state: &[Pair]) {
        self.run_elements(DERIVATIVES, state);
        let Assembly { program, context, linear, data, elements, slopes, ends, .. } = self;
        let (stencil, jacobian) = (&program.elimination.stencil, &mut linear.jacobian);
        let arrays = [state, data, elements, &linear.factors[1]];
        context.run(
            program.nodes[DERIVATIVES],
            self.layout.records(),
            &arrays,
            &mut [jacobian, &mut []],
        );
        let index = |entry| stencil.find(entry).expect("the stencil covers the ends");
        for (outer, &(neighbour, row, column)) in stencil.entries().iter().enumerate() {
            if neighbour == Neighbour::Outer && !self.equations.periodic {
                let (value, own) =
                    (std::mem::take(&mut jacobian[outer]), index((Neighbour::Own, row, column)));
                jacobian[own] = [jacobian[own][0] + value[0], jacobian[own][1] + value[1]];
            }
        }
        context.run(
            program.ends[DERIVATIVES],
            1,
            &[state, data, slopes],
            &mut [&mut ends[DERIVATIVES]],
        );
        let mut derivatives = ends[DERIVATIVES].iter();
        for row in &program.shape.end_rows {
            if row.replaces {
                let entries = jacobian.iter_mut().zip(stencil.entries());
                entries
                    .filter(|(_, entry)| entry.1 == row.slot)
                    .for_each(|(value, _)| value[row.side] = 0.0);
            }
            for (&(neighbour, column), derivative) in row.columns.iter().zip(&mut derivatives) {
                jacobian[index((neighbour, row.slot, column))][row.side] += derivative[row.side];
            }
        }
        for &helpers in &program.shape.helpers {
            self.limiter.differentiate(helpers, [state, slopes], stencil, jacobian);
        }
    }

    /// Gives the shared inputs new values, without evaluating anything.
    pub fn share(&mut self, shared: &[Pair]) {
        self.context.share(shared);
    }

    /// Makes the row of a slot at these nodes minus the identity.
    pub fn pin(&mut self, slot: usize, nodes: std::ops::Range<usize>) {
        let entries = self.program.elimination.stencil.entries();
        for (index, &entry) in entries.iter().enumerate().filter(|(_, entry)| entry.1 == slot) {
            let (layout, value) = (
                Layout { width: entries.len(), ..self.layout },
                -f64::from(entry == (Neighbour::Own, slot, slot)),
            );
            nodes
                .clone()
                .for_each(|node| layout.set(&mut self.linear.jacobian, node, index, value));
        }
    }

    /// Adds a pair for each record to one entry of a node's own block.
    pub fn add_to_entry(&mut self, [row, column]: [usize; 2], amount: impl Fn(usize) -> Pair) {
        let stencil = &self.program.elimination.stencil;
        let first = stencil.find((Neighbour::Own, row, column)).expect("the stencil has the entry");
        let entries = self.linear.jacobian[first..].iter_mut().step_by(stencil.entries().len());
        for (record, entry) in entries.take(self.layout.records()).enumerate() {
            let amount = amount(record);
            *entry = [entry[0] + amount[0], entry[1] + amount[1]];
        }
    }

    pub fn jacobian_entries(&self) -> impl Iterator<Item = Entry> {
        let (entries, n) = (self.program.elimination.stencil.entries(), self.layout.elements);
        (0..=n).flat_map(move |node| {
            let (record, lane) = self.layout.locate(node);
            let values = &self.linear.jacobian[record * entries.len()..];
            let of_fields = entries
                .iter()
                .zip(values)
                .filter(|(entry, _)| entry.1.max(entry.2) < self.layout.width);
            of_fields.map(move |(&(neighbour, row, column), value)| {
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
