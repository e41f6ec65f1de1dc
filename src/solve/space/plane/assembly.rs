//! One program on one mesh of triangles: its columns of data, its switches and its matrix.

use super::boundary::{Hold, holds, mirrors};
use super::discretize::{AREA, FIRST_LEVEL, SHORTFALL};
use super::grid::Grid;
use super::limiter::limit_rises;
use super::loops::Loops;
use super::program::Program;
use super::surface::Surface;
use super::triangle::rank;
use crate::compile::Pair;
use crate::diagnostic::{Diagnostic, Result};
use crate::mesh::{bounds, minus};
use crate::solve::array::{Array, larger, smaller};
use crate::solve::linear::layout::Layout;
use crate::solve::linear::sparse::matrix::Matrix;
use crate::solve::linear::sparse::solver::{Plan, Sparse};
use crate::solve::space::coefficients::Site;
use crate::solve::space::equations::Equations;
use crate::solve::space::readings::{Condition, Entry};
use crate::solve::space::switching::{Column, Levels, Shares, Switching};
use crate::solve::threads;
use crate::solve::time::system::Phase;
use crate::symbolic::{Expr, ExprMap};
use std::sync::Arc;

pub(crate) struct Assembly<'a> {
    program: &'a Program,
    equations: &'a Equations,
    grid: Arc<Grid>,
    layout: Layout,
    loops: Loops<'a>,
    pub linear: Sparse,
    /// The columns of each record of nodes, and from `triangles_start` those of each two triangles.
    data: Array,
    triangles_start: usize,
    /// By slot and node.
    holds: Vec<Vec<Hold>>,

    pub switching: Switching,
}

/// What upwinding takes from a field.
pub(crate) struct Loss {
    pub slot: usize,
    /// How fast half the integral of its square falls, and a node where it falls fastest.
    pub rate: f64,
    pub node: usize,
    /// Its greatest speed, and the length of the domain.
    pub speed: f64,
    pub extent: f64,
}

fn plan(program: &Program, equations: &Equations, grid: &Grid, layout: Layout) -> Plan {
    let slots =
        |test: &dyn Fn(usize) -> bool| (0..layout.width).filter(|&slot| test(slot)).collect();
    let (unknowns, sites) = (&equations.unknowns, 0..grid.firsts.len());
    let is_still = equations.displacement.is_none();
    Plan {
        layout,
        sites: grid.sites.clone(),
        unshared: slots(&|slot| {
            equations.periodic && !unknowns[slot].is_joined && unknowns[slot].pool.is_none()
        }),
        points: grid.firsts.iter().map(|&node| grid.first.nodes[node as usize]).collect(),
        groupings: program.groupings.clone(),
        // Mechanics alone, a steady field alone, and a border are worth exact solutions.
        is_rough: match &program.groupings[0][..] {
            [only] => {
                !program.has_border && only.len() == 1 && unknowns[only[0]].mass != Expr::ZERO
            }
            groups => groups.len() > 1,
        },
        conserved: (
            slots(&|slot| {
                is_still && unknowns[slot].is_species() && unknowns[slot].mass == Expr::ONE
            }),
            sites.map(|site| grid.fan(site).map(|corner| grid.areas[corner.0]).sum()).collect(),
        ),
        jobs: grid.threads(),
    }
}

impl<'a> Assembly<'a> {
    pub fn new(
        program: &'a Program,
        equations: &'a Equations,
        (grid, layout): (&Arc<Grid>, Layout),
        parameters: &ExprMap<f64>,
    ) -> Result<Self> {
        let (columns, shape, pairs) =
            (&program.columns, &program.shape, grid.triangles.len().div_ceil(2));
        let too_large = || {
            let message = format!(
                "a mesh of {} triangles needs too much memory for this model's {} unknowns",
                grid.triangles.len(),
                layout.width
            );
            Diagnostic::error(message).with_help("lower `mesh` or --elements")
        };
        if !Matrix::fits(&shape.entries, grid.firsts.len()) {
            return Err(too_large().into());
        }
        let linear = Sparse::new(
            Matrix::new(shape.entries.clone(), grid.pattern()),
            plan(program, equations, grid, layout),
        );
        if !linear.fits() {
            return Err(too_large().into());
        }
        let triangles_start = layout.records() * columns.of_node.len();
        let switching = Switching::new(&program.switches, |switch| {
            if switch.site == Site::Element {
                let first = triangles_start
                    + 3 * columns.of_edge.len()
                    + rank(switch.mode, &columns.of_triangle);
                return (
                    [
                        Column(first, columns.triangle_width()),
                        Column(FIRST_LEVEL, shape.triangle_width),
                    ],
                    pairs,
                );
            }
            let before = program
                .switches
                .iter()
                .filter(|other| switch.site == Site::End && other.site == Site::Node);
            let modes = Column(rank(switch.mode, &columns.of_node), columns.of_node.len());
            ([modes, Column(before.count(), shape.node_levels)], layout.records())
        });
        let mut assembly = Assembly {
            program,
            equations,
            grid: Arc::clone(grid),
            layout,
            loops: Loops::new(program, (grid, layout), linear.matrix(), parameters),
            linear,
            data: Array::zeros(triangles_start + pairs * columns.triangle_width())?,
            triangles_start,
            holds: (0..layout.width).map(|slot| holds(grid, equations, slot)).collect(),

            switching,
        };
        assembly.describe_mesh(grid);
        Ok(assembly)
    }

    fn describe_mesh(&mut self, grid: &Grid) {
        let (columns, equations) = (&self.program.columns, self.equations);
        let normals = mirrors(grid, equations);
        for axis in 0..2 {
            self.set(columns.of_node[axis], Site::Node, |node| grid.origins[node][axis]);
            if let Some(mirror) = columns.mirror {
                self.set(mirror[axis], Site::Node, |node| normals[node].0[axis]);
            }
        }
        for (&column, holds) in columns.holds.iter().zip(self.holds.clone()) {
            column
                .inspect(|&column| self.set(column, Site::Node, |node| holds[node].code() as f64));
        }
        columns
            .rim
            .inspect(|&rim| self.set(rim, Site::Node, |node| f64::from(grid.is_on_rim[node])));
        if columns.of_node.contains(&equations.origin) {
            self.set(equations.origin, Site::Node, |node| f64::from(node != grid.anchor));
        }
        let Some(column) = columns.side.map(|side| rank(side, &columns.of_edge)) else { return };
        for (triangle, sides) in grid.facing_sides().into_iter().enumerate() {
            for (edge, side) in sides.into_iter().enumerate() {
                *self.of_edge(triangle, edge, column) = side.map_or(0.0, |side| side as f64 + 1.0);
            }
        }
    }

    fn of_edge(&mut self, triangle: usize, edge: usize, column: usize) -> &mut f64 {
        let columns = &self.program.columns;
        let record = self.triangles_start + triangle / 2 * columns.triangle_width();
        &mut self.data[record + edge * columns.of_edge.len() + column][triangle % 2]
    }

    /// Gives a column its value at each node or triangle.
    pub fn set(&mut self, symbol: Expr, site: Site, value: impl Fn(usize) -> f64) {
        let (columns, layout) = (&self.program.columns, self.layout);
        if site == Site::Element {
            let column = rank(symbol, &columns.of_triangle);
            return (0..self.grid.triangles.len())
                .for_each(|triangle| *self.of_edge(triangle, 3, column) = value(triangle));
        }
        let pairs = self.data[rank(symbol, &columns.of_node)..self.triangles_start].iter_mut();
        for (record, pair) in pairs.step_by(columns.of_node.len()).enumerate() {
            *pair = [0, 1].map(|lane| value(layout.node_at(record, lane)));
        }
    }

    pub fn limit_slopes(&mut self, state: &[Pair]) {
        let (columns, grid, displacement) =
            (&self.program.columns, &*self.grid, self.equations.displacement);
        let surface = Surface { grid, layout: self.layout, state, displacement };
        for &(slot, symbol) in &columns.rises {
            let (column, records) =
                (rank(symbol, &columns.of_edge), &mut self.data[self.triangles_start..]);
            let places = [0, 1, 2].map(|edge| edge * columns.of_edge.len() + column);
            limit_rises(
                surface,
                (slot, &self.holds[slot]),
                records,
                columns.triangle_width(),
                places,
            );
        }
    }

    /// The first half of evaluating the rates.
    pub fn evaluate_elements(&mut self, shared: &[Pair], state: &[Pair]) {
        let (grid, layout) = (Arc::clone(&self.grid), self.layout);
        let surface =
            Surface { grid: &grid, layout, state, displacement: self.equations.displacement };
        for &(slot, axis, symbol) in &self.program.columns.sharpenings {
            let value = |node| layout.get(state, node, slot);
            self.set(symbol, Site::Node, |node| match grid.is_on_rim[node] {
                true => {
                    surface.fitted_gradient(node, value)[axis] - surface.gradient(node, value)[axis]
                }
                false => 0.0,
            });
        }
        self.loops.share(shared);
        self.loops.evaluate_triangles(state, self.data.split_at(self.triangles_start).into());
    }

    /// Of the triangles as they were last evaluated, with areas for lengths.
    pub fn condition(&self) -> Condition {
        let (width, jobs) = (self.program.shape.triangle_width, self.grid.threads());
        let (each, mut found) =
            (self.grid.areas.len().div_ceil(2 * jobs), vec![([f64::MAX, 0.0], false); jobs]);
        let runs = self.loops.triangles.chunks(each * width).zip(self.grid.areas.chunks(2 * each));
        threads::for_each(runs.zip(&mut found), |((records, areas), found)| {
            let ([mut least, mut most], mut lacks_diffusion) = *found;
            for (record, areas) in records.chunks_exact(width).zip(areas.chunks(2)) {
                for (lane, first) in areas.iter().enumerate() {
                    let stretch = record[AREA][lane] / first;
                    (least, most) = (smaller(stretch, least), larger(stretch, most));
                    lacks_diffusion |= record[SHORTFALL][lane] != 0.0;
                }
            }
            *found = ([least, most], lacks_diffusion);
        });
        let extreme = |side: usize, pick: fn(f64, f64) -> f64| {
            found.iter().map(|run| run.0[side]).reduce(pick).unwrap_or(1.0)
        };
        Condition {
            stretches: [extreme(0, smaller), extreme(1, larger)],
            lacks_diffusion: found.iter().any(|run| run.1),
        }
    }

    /// As the triangles were last evaluated.
    pub fn upwinding_losses(&self) -> Vec<Loss> {
        let shape = &self.program.shape;
        let loss = |(index, &(slot, _)): (usize, &(usize, Expr))| {
            let [low, high] = bounds(self.grid.origins.iter().copied());
            let [width, height] = minus(high, low);
            let (mut loss, mut most) =
                (Loss { slot, rate: 0.0, node: 0, speed: 0.0, extent: width.max(height) }, 0.0);
            for (triangle, nodes) in self.grid.triangles.iter().enumerate() {
                let first = triangle / 2 * shape.triangle_width + shape.first_loss + 2 * index;
                let [rate, speed] = [0, 1].map(|k| self.loops.triangles[first + k][triangle % 2]);
                (loss.rate, loss.speed) = (loss.rate + rate, loss.speed.max(speed));
                if rate > most {
                    (most, loss.node) = (rate, nodes[0] as usize);
                }
            }
            loss
        };
        self.program.columns.rises.iter().enumerate().map(loss).collect()
    }

    /// The second half.
    pub fn evaluate_nodes(&mut self, state: &[Pair], rates: &mut [Pair]) {
        let layout = self.layout;
        self.loops.evaluate_nodes(state, &self.data, rates);
        for (node, first) in self.grid.repeats() {
            for slot in (0..layout.width).filter(|&slot| self.equations.unknowns[slot].is_joined) {
                layout.set(rates, node, slot, layout.get(rates, first, slot));
            }
        }
    }

    /// See [`Switching::revise`].
    pub fn revise(&mut self, phase: Phase) -> bool {
        self.switching.revise(&mut self.data, &levels(&self.loops), phase)
    }

    pub fn shares(&self) -> Shares {
        self.switching.shares(&self.data, &levels(&self.loops), self.layout)
    }

    /// At the state that was last evaluated.
    pub fn update_jacobian(&mut self, state: &[Pair]) {
        self.loops.differentiate(
            state,
            self.data.split_at(self.triangles_start).into(),
            self.linear.matrix_mut(),
        );
    }

    pub fn share(&mut self, shared: &[Pair]) {
        self.loops.share(shared);
    }

    /// Makes the row of a slot at these nodes minus the identity.
    pub fn pin(&mut self, slot: usize, nodes: std::ops::Range<usize>) {
        nodes.for_each(|node| self.linear.matrix_mut().pin(self.grid.sites[node] as usize, slot));
    }

    /// Adds a pair for each record to one entry of a node's own block.
    pub fn add_to_entry(&mut self, entry: [usize; 2], amount: impl Fn(usize) -> Pair) {
        for (value, &node) in
            self.linear.matrix_mut().own_mut(entry).iter_mut().zip(&self.grid.firsts)
        {
            let (record, lane) = self.layout.locate(node as usize);
            *value += amount(record)[lane];
        }
    }

    /// Several entries may be for one place, and then add up.
    pub fn jacobian_entries(&self) -> impl Iterator<Item = Entry> {
        self.grid.sites.iter().enumerate().flat_map(move |(node, &site)| {
            let entries = self.linear.matrix().row(site as usize);
            entries.map(move |(other, [row, column], value)| {
                ((node, row), (self.grid.firsts[other] as usize, column), value)
            })
        })
    }
}

fn levels<'a>(loops: &'a Loops) -> Levels<'a> {
    Levels { of_nodes: &loops.levels, of_elements: &loops.triangles, of_ends: &loops.levels }
}
