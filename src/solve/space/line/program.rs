//! All the machine code of one model: its residual, its Jacobian and its linear algebra.

use super::discretize::{Shape, discretize};
use crate::compile::{Code, Compiler, Kernel, Loop};
use crate::diagnostic::Result;
use crate::solve::linear::elimination::Elimination;
use crate::solve::space::equations::Equations;
use std::sync::OnceLock;

/// The shared inputs of the code, by index. Each unknown's allowance follows them.
pub(crate) const TIME: usize = 0;
pub(crate) const SPACING: usize = 1;
pub(crate) const LAG: usize = 2;
pub(crate) const ALLOWANCES: usize = 3;

/// The kernels are those of `Discretization`, which says what arrays each takes.
pub(crate) struct Program {
    pub code: Code,
    pub shape: Shape,
    pub elimination: Elimination,
    pub upwinds: bool,
    pub elements: [Kernel; 2],
    pub nodes: [Kernel; 2],
    pub ends: [Kernel; 2],
}

impl Program {
    fn compile(equations: &Equations, upwinds: bool) -> Result<Program> {
        let graph = &mut equations.graph.clone();
        let [spacing, lag] = ["spacing", "lag"].map(|name| graph.symbol(name));
        let loops = discretize(graph, equations, spacing, upwinds.then_some(lag));

        let allowances = equations.unknowns.iter().map(|unknown| unknown.allowance);
        let mut compiler =
            Compiler::new([equations.t, spacing, lag].into_iter().chain(allowances).collect())?;
        let elimination = Elimination::compile(graph, &mut compiler, loops.stencil)?;
        let mut both = |[first, second]: &[Loop; 2]| -> Result<[Kernel; 2]> {
            Ok([compiler.compile(graph, first)?, compiler.compile(graph, second)?])
        };
        let (elements, nodes) = (both(&loops.elements)?, both(&loops.nodes)?);
        let ends = both(&loops.ends)?;
        let code = compiler.finish(graph)?;
        Ok(Program { code, shape: loops.shape, elimination, upwinds, elements, nodes, ends })
    }
}

/// Parameters are inputs of the code, so these serve any number of runs, on any threads.
pub(crate) struct Programs {
    pub central: Program,
    /// Most runs never need upwinding, and are spared both compiling and running it.
    upwinding: OnceLock<Result<Program>>,
}

impl Programs {
    pub fn compile(equations: &Equations) -> Result<Programs> {
        Ok(Programs { central: Program::compile(equations, false)?, upwinding: OnceLock::new() })
    }

    pub fn upwinding(&self, equations: &Equations) -> Result<&Program> {
        let program = self.upwinding.get_or_init(|| Program::compile(equations, true));
        program.as_ref().map_err(Clone::clone)
    }
}
