//! The compiled code and its arrays, for either shape of element. All that differs between a line
//! and the plane while stepping is behind these two.

use crate::compile::Pair;
use crate::diagnostic::Result;
use crate::solve::linear::solver::LinearSolver;
use crate::solve::space::coefficients::{Piece, Site};
use crate::solve::space::equations::Equations;
use crate::solve::space::mesh::Mesh;
use crate::solve::space::readings::{Condition, Entry};
use crate::solve::space::scheme::Scheme;
use crate::solve::space::switching::{Shares, Switching};
use crate::solve::space::{line, plane};
use crate::solve::time::system::Phase;
use crate::symbolic::{Expr, ExprMap};
use std::ops::Range;

/// Does the same to either variant.
macro_rules! either {
    ($value:expr, $inner:ident => $action:expr) => {
        match $value {
            Self::Segments($inner) => $action,
            Self::Triangles($inner) => $action,
        }
    };
}

pub(crate) enum Program {
    Segments(Box<line::program::Program>),
    Triangles(Box<plane::program::Program>),
}

impl Program {
    pub fn compile(equations: &Equations, pieces: &[Piece], scheme: &Scheme) -> Result<Program> {
        Ok(match equations.plane {
            None => Program::Segments(
                line::program::Program::compile(equations, pieces, scheme)?.into(),
            ),
            Some(_) => Program::Triangles(
                plane::program::Program::compile(equations, pieces, scheme)?.into(),
            ),
        })
    }

    pub fn scheme(&self) -> &Scheme {
        either!(self, program => &program.scheme)
    }

    /// The symbols for the coefficients of each averaged piece.
    pub fn averages(&self) -> &[Vec<Expr>] {
        either!(self, program => &program.averages)
    }

    /// The slots of the fields that drift.
    pub fn drifting(&self) -> &[usize] {
        match self {
            Program::Segments(program) => &program.shape.drifting,
            Program::Triangles(program) => &program.drifting,
        }
    }
}

/// The methods are those of [`line::assembly::Assembly`].
pub(crate) enum Elements<'a> {
    Segments(Box<line::assembly::Assembly<'a>>),
    Triangles(Box<plane::assembly::Assembly<'a>>),
}

impl<'a> Elements<'a> {
    pub fn new(
        program: &'a Program,
        equations: &'a Equations,
        mesh: &Mesh,
        parameters: &ExprMap<f64>,
    ) -> Result<Self> {
        Ok(match (program, &mesh.grid) {
            (Program::Segments(program), _) => Elements::Segments(
                line::assembly::Assembly::new(program, equations, mesh, parameters)?.into(),
            ),
            (Program::Triangles(program), Some(grid)) => Elements::Triangles(
                plane::assembly::Assembly::new(
                    program,
                    equations,
                    (grid, mesh.layout),
                    parameters,
                )?
                .into(),
            ),
            _ => unreachable!("a model in the plane has a mesh of triangles"),
        })
    }

    pub fn switching(&self) -> &Switching {
        either!(self, assembly => &assembly.switching)
    }

    pub fn switching_mut(&mut self) -> &mut Switching {
        either!(self, assembly => &mut assembly.switching)
    }

    pub fn linear(&self) -> &dyn LinearSolver {
        either!(self, assembly => &assembly.linear)
    }

    pub fn linear_mut(&mut self) -> &mut dyn LinearSolver {
        either!(self, assembly => &mut assembly.linear)
    }

    pub fn set(&mut self, symbol: Expr, site: Site, value: impl Fn(usize) -> f64) {
        either!(self, assembly => assembly.set(symbol, site, value))
    }

    pub fn limit_slopes(&mut self, state: &[Pair]) {
        either!(self, assembly => assembly.limit_slopes(state))
    }

    pub fn evaluate_elements(&mut self, shared: &[Pair], state: &[Pair]) {
        either!(self, assembly => assembly.evaluate_elements(shared, state))
    }

    pub fn condition(&self) -> Condition {
        either!(self, assembly => assembly.condition())
    }

    pub fn evaluate_nodes(&mut self, state: &[Pair], rates: &mut [Pair]) {
        either!(self, assembly => assembly.evaluate_nodes(state, rates))
    }

    pub fn revise(&mut self, phase: Phase) -> bool {
        either!(self, assembly => assembly.revise(phase))
    }

    pub fn shares(&self) -> Shares {
        either!(self, assembly => assembly.shares())
    }

    pub fn update_jacobian(&mut self, state: &[Pair]) {
        either!(self, assembly => assembly.update_jacobian(state))
    }

    pub fn share(&mut self, shared: &[Pair]) {
        either!(self, assembly => assembly.share(shared))
    }

    pub fn pin(&mut self, slot: usize, nodes: Range<usize>) {
        either!(self, assembly => assembly.pin(slot, nodes))
    }

    pub fn add_to_entry(&mut self, entry: [usize; 2], amount: impl Fn(usize) -> Pair) {
        either!(self, assembly => assembly.add_to_entry(entry, amount))
    }

    pub fn jacobian_entries(&self) -> impl Iterator<Item = Entry> {
        let (segments, triangles) = match self {
            Elements::Segments(assembly) => (Some(assembly.jacobian_entries()), None),
            Elements::Triangles(assembly) => (None, Some(assembly.jacobian_entries())),
        };
        segments.into_iter().flatten().chain(triangles.into_iter().flatten())
    }
}
