//! All the machine code of one model under one scheme: its residual, its Jacobian and its linear algebra.

use super::discretize::{Lowered, Shape};
use super::element::Columns;
use super::upwind::Drift;
use crate::compile::{Code, Kernel, Loop};
use crate::diagnostic::Result;
use crate::solve::linear::elimination::Elimination;
use crate::solve::space::coefficients::{Piece, Site, average};
use crate::solve::space::equations::Equations;
use crate::solve::space::modes::{Switch, give_modes, guard_sign};
use crate::solve::space::scheme::{Scheme, compiler, keep_finite};
use crate::solve::space::waves::waves;
use crate::symbolic::Expr;

/// The kernels are those of `Discretization`, which says what arrays each takes.
pub(crate) struct Program {
    pub scheme: Scheme,
    pub code: Code,
    pub shape: Shape,
    pub columns: Columns,
    /// The symbols for the coefficients of each averaged piece.
    pub averages: Vec<Vec<Expr>>,
    pub switches: Vec<Switch>,
    pub elimination: Elimination,
    pub elements: [Kernel; 2],
    pub nodes: [Kernel; 2],
    pub ends: [Kernel; 2],
}

impl Program {
    pub fn compile(equations: &Equations, pieces: &[Piece], scheme: &Scheme) -> Result<Program> {
        let mut equations = equations.clone();
        equations.derivatives = equations.derivatives_in(&equations.expressions());
        let [length, lag, weight] =
            ["length", "lag", "weight"].map(|name| equations.graph.symbol(name));
        let face = scheme.shifts_faces.then(|| equations.graph.symbol("face"));
        let of_element = [length].into_iter().chain(face).collect();
        let mut columns = Columns { of_node: vec![equations.origin], of_element, face };
        let mut add = |site, symbols: &[Expr]| match site {
            Site::Element => columns.of_element.extend(symbols),
            Site::Node | Site::End => columns.of_node.extend(symbols),
        };
        if let Some(markers) = &equations.markers {
            add(Site::Node, &markers.velocity);
            markers.gathered.iter().for_each(|gathered| add(Site::Node, &gathered[1..]));
        }
        let averaged = scheme.averaged.iter().map(|&index| {
            let symbols = average(&mut equations, &pieces[index]);
            add(pieces[index].site, &symbols);
            symbols
        });
        let averages = averaged.collect();
        // Speeds are found before switches can slide, since sliding makes a slope enormous.
        let (waves, crisp) = (waves(&mut equations), equations.derivatives.clone());
        let mut drift = Drift { waves, crisp, lag: scheme.upwinds.then_some(lag) };
        let mut switches = give_modes(&mut equations);
        switches.extend(scheme.guarded.iter().map(|&slot| guard_sign(&mut equations, slot)));
        switches.iter().for_each(|switch| add(switch.site, &[switch.mode]));
        let of_waves = drift.waves.iter_mut().flat_map(|wave| {
            [&mut wave.speed, &mut wave.leap].into_iter().chain(&mut wave.diffusivities)
        });
        keep_finite(&mut equations, &mut drift.crisp, &mut switches, of_waves);

        let graph = &mut std::mem::take(&mut equations.graph);
        let combination = &scheme.combination;
        let loops = Lowered {
            equations: &equations,
            columns: &columns,
            drift: &drift,
            switches: &switches,
            flux_weight: if scheme.totalled.is_empty() { Expr::ONE } else { weight },
            combination,
            follows_limiter: scheme.follows_limiter,
        }
        .discretize(graph);
        let mut compiler = compiler(&equations, lag, weight)?;
        let elimination = Elimination::compile(graph, &mut compiler, loops.stencil)?;
        let mut both = |[first, second]: &[Loop; 2]| -> Result<[Kernel; 2]> {
            Ok([compiler.compile(graph, first)?, compiler.compile(graph, second)?])
        };
        let (elements, nodes, ends) =
            (both(&loops.elements)?, both(&loops.nodes)?, both(&loops.ends)?);
        Ok(Program {
            scheme: scheme.clone(),
            code: compiler.finish(graph)?,
            shape: loops.shape,
            columns,
            averages,
            switches,
            elimination,
            elements,
            nodes,
            ends,
        })
    }
}
