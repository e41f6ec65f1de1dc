//! All the machine code of one model in the plane under one scheme.

use super::discretize::{Lowered, Shape};
use super::equations::transpose;
use super::groups::groupings;
use super::transport::{Drifting, Precautions, diffusivity_if_proportional, drift_of};
use super::triangle::Columns;
use crate::compile::{Code, Kernel, Loop};
use crate::diagnostic::Result;
use crate::model::End;
use crate::solve::space::coefficients::{Piece, Site, average};
use crate::solve::space::equations::{Equations, Kind, steadied};
use crate::solve::space::modes::{Switch, give_modes, guard_sign};
use crate::solve::space::scheme::{Scheme, compiler, keep_finite, symbols};
use crate::solve::space::waves::waves;
use crate::symbolic::{Binary, Expr, ExprMap};

/// The kernels are those of `Discretization`, which says what arrays each takes.
pub(crate) struct Program {
    pub scheme: Scheme,
    /// The symbols for the coefficients of each averaged piece.
    pub averages: Vec<Vec<Expr>>,
    /// The slots of the fields that drift.
    pub drifting: Vec<usize>,
    pub(super) code: Code,
    pub(super) shape: Shape,
    pub(super) columns: Columns,
    pub(super) switches: Vec<Switch>,
    pub(super) groupings: Vec<Vec<Vec<usize>>>,
    pub(super) has_border: bool,
    pub(super) triangles: [Kernel; 2],
    pub(super) nodes: [Kernel; 2],
}

/// The waves along each axis, gathered by field.
fn drifting(equations: &mut Equations) -> Vec<Drifting> {
    let mut all: Vec<Drifting> = Vec::new();
    for axis in 0..2 {
        for wave in waves(equations) {
            let graph = &mut equations.graph;
            let diffusivities = wave.diffusivities.iter().copied().filter(|&d| d != Expr::ZERO);
            let diffusivity =
                diffusivities.reduce(|a, b| graph.binary(Binary::Max, a, b)).unwrap_or(Expr::ZERO);
            for &slot in &wave.slots {
                if !all.iter().any(|known| known.slot == slot) {
                    all.push(Drifting {
                        slot,
                        steady: None,
                        wave: Vec::new(),
                        speeds: [Expr::ZERO; 2],
                        diffusivity,
                    });
                }
                for known in all.iter_mut().filter(|known| known.slot == slot) {
                    known.wave.extend(&wave.slots);
                    known.speeds[axis] = wave.speed;
                    if known.diffusivity != diffusivity {
                        known.diffusivity =
                            graph.binary(Binary::Min, known.diffusivity, diffusivity);
                    }
                }
            }
        }
        transpose(equations);
    }
    for drifting in &mut all {
        let is_steady = equations.unknowns[drifting.slot].mass == Expr::ZERO;
        drifting.steady = is_steady.then(|| drift_of(equations, drifting.slot));
    }
    all
}

/// The columns that the mesh and its boundary need.
fn columns(equations: &mut Equations) -> Columns {
    let (graph, axes) = (&mut equations.graph, equations.plane.as_ref());
    let mut columns = Columns { of_node: symbols(graph, 2), ..Columns::default() };
    let slides =
        equations.velocity.is_some() && axes.is_some_and(|axes| axes.mirrors.contains(&true));
    for unknown in &equations.unknowns {
        let is_held = unknown.is_held_anywhere();
        columns
            .holds
            .push((is_held || slides && unknown.kind == Kind::Velocity).then(|| graph.symbol("")));
    }
    columns.mirror = slides.then(|| [(); 2].map(|()| graph.symbol("")));
    columns.of_node.extend(columns.holds.iter().flatten().chain(columns.mirror.iter().flatten()));
    let needs_side = |&condition: &End| match condition {
        End::Outflux(value) => value != Expr::ZERO,
        End::Held(value) => axes
            .is_some_and(|axes| graph.symbols_in(&[value]).iter().any(|s| axes.normal.contains(s))),
    };
    let needs_side =
        equations.unknowns.iter().flat_map(|u| u.ends.iter().flatten()).any(needs_side);
    columns.side = needs_side.then(|| graph.symbol(""));
    columns.of_edge.extend(columns.side);
    columns.of_node.extend(
        equations.unknowns.iter().any(|unknown| unknown.floats).then_some(equations.origin),
    );
    columns
}

/// Makes a given velocity exact where that moves the boundary: at rest where only rounding says
/// otherwise, and with gradients of second order.
fn refine_given(equations: &mut Equations, columns: &mut Columns) {
    let Some((first, values)) = equations.plane.as_ref().and_then(|axes| axes.given) else {
        return;
    };
    for (slot, value) in (first..).zip(values) {
        let (mut source, symbol) =
            (equations.unknowns[slot].source, equations.unknowns[slot].symbol);
        let used = equations.graph.symbols_in(&[value]);
        if !used.iter().any(|&symbol| equations.is_of_fields(symbol)) {
            let value = equations
                .coordinates()
                .fold(value, |value, x| steadied(&mut equations.graph, value, x));
            source = equations.graph.sub(value, symbol);
        }
        let mut smooth = equations.derivatives_in(&[source]);
        let graph = &mut equations.graph;
        smooth
            .retain(|d| !graph.reachable(&[d.of]).iter().any(|&part| graph.node(part).is_rough()));
        source = graph.substitute(source, &smooth.iter().map(|d| (d.symbol, d.expanded)).collect());
        let (used, mut sharper) = (graph.symbols_in(&[source]), ExprMap::default());
        for (other, unknown) in equations.unknowns.iter().enumerate() {
            for (axis, gradient) in unknown.gradients().enumerate().filter(|g| used.contains(&g.1))
            {
                let addition = graph.symbol("");
                columns.sharpenings.push((other, axis, addition));
                columns.of_node.push(addition);
                sharper.insert(gradient, graph.add(gradient, addition));
            }
        }
        equations.unknowns[slot].source = graph.substitute(source, &sharper);
    }
}

impl Program {
    pub fn compile(equations: &Equations, pieces: &[Piece], scheme: &Scheme) -> Result<Program> {
        let mut equations = equations.clone();
        equations.derivatives = equations.derivatives_in(&equations.expressions());
        let mut columns = columns(&mut equations);
        let [lag, weight] = ["lag", "weight"].map(|name| equations.graph.symbol(name));
        let averages: Vec<_> =
            scheme.averaged.iter().map(|&index| average(&mut equations, &pieces[index])).collect();
        for (&index, symbols) in scheme.averaged.iter().zip(&averages) {
            let own = if pieces[index].site == Site::Element {
                &mut columns.of_triangle
            } else {
                &mut columns.of_node
            };
            own.extend(symbols);
        }
        refine_given(&mut equations, &mut columns);
        // Speeds are found before switches can slide, since sliding makes a slope enormous.
        let guarded =
            scheme.guarded.iter().chain(&scheme.spared).filter_map(|&slot| {
                Some((slot, diffusivity_if_proportional(&mut equations, slot)?))
            });
        let guarded = guarded.collect();
        let mut precautions = Precautions {
            drifting: drifting(&mut equations),
            lag: scheme.upwinds.then_some(lag),
            guarded,
        };
        let slots: Vec<usize> = precautions.drifting.iter().map(|drifting| drifting.slot).collect();
        columns.rises = precautions
            .drifting
            .iter()
            .filter(|drifting| scheme.upwinds && drifting.steady.is_none())
            .map(|drifting| (drifting.slot, equations.graph.symbol("")))
            .collect();
        columns.of_edge.extend(columns.rises.iter().map(|rise| rise.1));
        let (mut crisp, mut switches) = (equations.derivatives.clone(), give_modes(&mut equations));
        let reacting = equations
            .graph
            .symbols_in(&Vec::from_iter(equations.unknowns.iter().map(|u| u.source)));
        for &slot in &scheme.guarded {
            if reacting.contains(&equations.unknowns[slot].symbol) {
                switches.push(guard_sign(&mut equations, slot));
            }
        }
        for switch in &switches {
            let columns = if switch.site == Site::Element {
                &mut columns.of_triangle
            } else {
                &mut columns.of_node
            };
            columns.push(switch.mode);
        }
        columns.rim = switches
            .iter()
            .any(|switch| switch.site == Site::End)
            .then(|| equations.graph.symbol(""));
        columns.of_node.extend(columns.rim);
        let speeds = precautions.drifting.iter_mut().flat_map(|d| {
            d.speeds.iter_mut().chain([&mut d.diffusivity]).chain(d.steady.iter_mut().flatten())
        });
        let others = speeds.chain(precautions.guarded.iter_mut().map(|guarded| &mut guarded.1));
        keep_finite(&mut equations, &mut crisp, &mut switches, others);

        let mut graph = equations.graph.clone();
        let lowered = Lowered {
            equations: &equations,
            columns: &columns,
            precautions: &precautions,
            switches: &switches,
            combination: &scheme.combination,
            flux_weight: if scheme.totalled.is_empty() { Expr::ONE } else { weight },
        };
        let loops = lowered.discretize(&mut graph);
        let mut compiler = compiler(&equations, lag, weight)?;
        let mut both = |[first, second]: &[Loop; 2]| -> Result<[Kernel; 2]> {
            Ok([compiler.compile(&mut graph, first)?, compiler.compile(&mut graph, second)?])
        };
        let (triangles, nodes) = (both(&loops.triangles)?, both(&loops.nodes)?);
        let has_border = !scheme.totalled.is_empty()
            || equations.unknowns.iter().any(|unknown| unknown.pool.is_some());
        Ok(Program {
            scheme: scheme.clone(),
            averages,
            drifting: slots,
            code: compiler.finish(&mut graph)?,
            groupings: groupings(&equations, &loops.shape.entries, has_border),
            has_border,
            shape: loops.shape,
            columns,
            switches,
            triangles,
            nodes,
        })
    }
}
