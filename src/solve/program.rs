//! All the machine code of one model: its residual, its Jacobian and its linear algebra.

use super::discretize::{Shape, discretize};
use super::elimination::Front;
use super::equations::Equations;
use crate::compile::{Code, Compiler, Kernel, Loop};
use crate::diagnostic::Result;

/// The shared inputs of the code, by index. Each unknown's allowance follows them.
pub(super) const TIME: usize = 0;
pub(super) const SPACING: usize = 1;
pub(super) const LAG: usize = 2;
pub(super) const ALLOWANCES: usize = 3;

/// The kernels are those of `Discretization` and `Front`, which say what arrays each takes.
pub(super) struct Program {
    pub code: Code,
    pub shape: Shape,
    pub front: Front,
    pub upwinds: bool,
    pub elements: [Kernel; 2],
    pub nodes: [Kernel; 2],
    pub ends: [Kernel; 2],
    pub factor: Option<Kernel>,
    pub sweeps: [Kernel; 2],
}

impl Program {
    pub fn compile(equations: &Equations, upwinds: bool) -> Result<Program> {
        let graph = &mut equations.graph.clone();
        let [spacing, lag] = ["spacing", "lag"].map(|name| graph.symbol(name));
        let loops = discretize(graph, equations, spacing, upwinds.then_some(lag));
        let front = Front::new(&loops.shape.stencil);
        let (factor, sweeps) =
            (front.factor_loop(graph, &loops.shape.stencil), front.solve_loops(graph));

        let allowances = equations.unknowns.iter().map(|unknown| unknown.allowance);
        let mut compiler =
            Compiler::new([equations.t, spacing, lag].into_iter().chain(allowances).collect())?;
        let factor = factor.map(|spec| compiler.compile(graph, &spec)).transpose()?;
        let mut both = |[first, second]: &[Loop; 2]| -> Result<[Kernel; 2]> {
            Ok([compiler.compile(graph, first)?, compiler.compile(graph, second)?])
        };
        let (elements, nodes) = (both(&loops.elements)?, both(&loops.nodes)?);
        let (ends, sweeps) = (both(&loops.ends)?, both(&sweeps)?);
        let code = compiler.finish(graph)?;
        Ok(Program {
            code,
            shape: loops.shape,
            front,
            upwinds,
            elements,
            nodes,
            ends,
            factor,
            sweeps,
        })
    }
}
