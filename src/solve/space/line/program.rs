//! All the machine code of one model under one scheme: its residual, its Jacobian and its linear algebra.

use super::discretize::{Lowered, Shape};
use super::element::Columns;
use super::upwind::Drift;
use crate::compile::{Code, Compiler, Kernel, Loop};
use crate::diagnostic::Result;
use crate::model::Derivative;
use crate::solve::linear::elimination::Elimination;
use crate::solve::space::coefficients::{Piece, Site, average};
use crate::solve::space::combination::Combination;
use crate::solve::space::equations::Equations;
use crate::solve::space::modes::{Switch, give_modes, guard_sign};
use crate::solve::space::powers::{finite_or_expanded, guard};
use crate::solve::space::waves::waves;
use crate::symbolic::Expr;

/// The shared inputs of the code, by index. Each unknown's allowance follows them.
pub(crate) const TIME: usize = 0;
pub(crate) const ELEMENT_SIZE: usize = 1;
pub(crate) const LAG: usize = 2;
pub(crate) const FLUX_WEIGHT: usize = 3;
pub(crate) const ALLOWANCES: usize = 4;

/// One whose shared inputs are in the order of those constants.
pub(crate) fn compiler(equations: &Equations, lag: Expr, flux_weight: Expr) -> Result<Compiler> {
    let allowances = equations.unknowns.iter().map(|unknown| unknown.allowance);
    let first = [equations.t, equations.element_size, lag, flux_weight];
    Compiler::new(first.into_iter().chain(allowances).collect())
}

/// The precautions that a run has come to need. Most runs need none, and are spared both compiling
/// and running them.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Scheme {
    pub upwinds: bool,
    /// Whether the faces between the nodes' volumes may be away from the elements' middles.
    pub shifts_faces: bool,
    /// The slots of the drifting fields that need no limiter for now.
    pub unlimited: Vec<usize>,
    /// Whether the Jacobian includes how the limited slopes change, which makes its blocks larger.
    pub follows_limiter: bool,
    /// The pieces whose coefficients are averaged.
    pub averaged: Vec<usize>,
    /// The slots of the species that the sources see as zero where they are negative.
    pub guarded: Vec<usize>,
    /// In the plane, those whose flux alone is kept from taking them below zero.
    pub spared: Vec<usize>,
    pub combination: Combination,
    /// The slots of the species whose totals have rows of their own.
    pub totalled: Vec<usize>,
}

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

/// Guards every expression against values that only the discretization makes undefined.
pub(crate) fn keep_finite<'a>(
    equations: &'a mut Equations,
    crisp: &'a mut [Derivative],
    switches: &'a mut [Switch],
    others: impl Iterator<Item = &'a mut Expr>,
) {
    let allowances = equations.allowances();
    let graph = &mut equations.graph;
    let safe = finite_or_expanded(graph, crisp);
    let mut all: Vec<&mut Expr> = switches.iter_mut().map(|switch| &mut switch.level).collect();
    all.extend(equations.unknowns.iter_mut().flat_map(|unknown| unknown.expressions_mut()));
    all.extend(equations.derivatives.iter_mut().chain(crisp).map(|d| &mut d.of));
    all.extend(others);
    let written: Vec<Expr> = all.iter().map(|expr| **expr).collect();
    let finite = graph.substitute_all(&written, &safe);
    all.into_iter().zip(guard(graph, &finite, &allowances)).for_each(|(expr, new)| *expr = new);
}
