//! What a program is compiled for, and the steps of compiling that the line and the plane share.

use super::combination::Combination;
use super::equations::Equations;
use super::modes::Switch;
use super::powers::{finite_or_expanded, guard};
use crate::compile::Compiler;
use crate::diagnostic::Result;
use crate::model::Derivative;
use crate::symbolic::{Expr, Graph};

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

pub(crate) fn symbols(graph: &mut Graph, count: usize) -> Vec<Expr> {
    (0..count).map(|_| graph.symbol("")).collect()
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
