//! Watches a mesh that follows the tissue, and says when it must let go.
//!
//! Following the tissue is right for a wound: nothing is smeared. A lasting flow would sweep every node
//! into its sink, and leave a few huge elements to cover the rest.

use super::diagnosis::worst_node;
use super::stage::Stage;
use super::support::Support;
use crate::diagnostic::Diagnostic;
use crate::numbers::brief;
use crate::solve::space::equations::{Kind, Unknown};
use crate::symbolic::Expr;

/// The mesh lets go once an element is this many times its fair length. The second is for a tissue
/// whose stress depends on a field that does not diffuse, and so is best followed for longer.
const MOST_STRETCH: [f64; 2] = [2.5, 5.0];
/// A solid keeps its mesh, and draws a warning at this stretch.
pub(crate) const WORN: f64 = 20.0;
/// The shortest element is timed through each power of ten below this share of its fair length.
const FIRST_SQUEEZE: f64 = 1e-2;
/// A squeeze is a steady flow, and no collapse, if a power of ten takes this share of the time of the last.
const STEADY: f64 = 0.6;
/// The mesh recovers in this share of the time that its last doubling of wear took.
const RECOVERY: f64 = 0.5;

#[derive(Clone, Copy)]
enum Frame {
    /// The mesh is still, or already free.
    Settled,
    Solid,
    /// With the most stretch that it bears.
    Fluid(f64),
}

pub(crate) struct Wear {
    frame: Frame,
    pub warning: Option<Diagnostic>,
    /// When the longest element was last within half the limit.
    sound_at: f64,
    /// The times at which the shortest element passed each power of ten.
    squeezed_at: Vec<f64>,
}

fn frame(stage: &Stage) -> Frame {
    let equations = stage.prepared.equations();
    if equations.displacement.is_none() || equations.markers.is_some() {
        return Frame::Settled;
    }
    let Some(velocity) = equations.velocity.map(|slot| &equations.unknowns[slot]) else {
        return Frame::Fluid(MOST_STRETCH[0]);
    };
    let mentions = |roots: &[Expr], unknown: &Unknown| {
        let differenced =
            equations.derivatives_in(roots).into_iter().map(|derivative| derivative.of);
        let used = equations
            .graph
            .symbols_in(&roots.iter().copied().chain(differenced).collect::<Vec<_>>());
        unknown.gradients().chain([unknown.symbol]).any(|symbol| used.contains(&symbol))
    };
    let forces = velocity.expressions();
    let mut felt =
        equations.unknowns.iter().filter(|u| u.kind != Kind::Velocity && mentions(&forces, u));
    // A tissue cannot flow for long if it is pulled back to where it began, or if it stores a strain
    // and has no drag to work against.
    let has_drag = mentions(&[velocity.source], velocity);
    let holds_back = |u: &Unknown| {
        u.kind == Kind::Mesh
            || u.kind == Kind::State && mentions(&[u.source], velocity) && !has_drag
    };
    if stage.support != Support::Direct || felt.clone().any(holds_back) {
        return Frame::Solid;
    }
    Frame::Fluid(MOST_STRETCH[usize::from(felt.any(|unknown| unknown.flux == Expr::ZERO))])
}

/// Whether the tissue is held back from flowing far.
pub(crate) fn is_solid(stage: &Stage) -> bool {
    matches!(frame(stage), Frame::Solid)
}

fn worn_out(stage: &Stage, t: f64) -> Diagnostic {
    let (probe, state) = (&stage.probe, stage.stepper.state());
    let lengths = probe.lengths(state);
    let element =
        worst_node(lengths.len(), |element| lengths[element] / probe.mesh.length(element));
    let [x, origin, t] = [probe.position(state, element), probe.mesh.origin(element), t].map(brief);
    Diagnostic::warning(format!("the tissue has stretched an element to {WORN} times its share of the mesh at x = {x}, t = {t}"))
        .with_help(format!("check the result with `morph converge`, or start with shorter elements near x = {origin}, by `mesh N density EXPR`"))
}

impl Wear {
    pub fn new(stage: &Stage) -> Wear {
        Wear { frame: frame(stage), warning: None, sound_at: 0.0, squeezed_at: Vec::new() }
    }

    /// Looks at the mesh after a step to `t`. If it must let go, gives the rate at which it should recover.
    pub fn observe(&mut self, stage: &Stage, t: f64) -> Option<f64> {
        let (probe, state) = (&stage.probe, stage.stepper.state());
        let length = probe.position(state, probe.layout.elements) - probe.position(state, 0);
        let fair = length / (probe.mesh.domain[1] - probe.mesh.domain[0]);
        let [least, most] = stage.system.stretches.map(|stretch| stretch / fair);
        let limit = match self.frame {
            Frame::Fluid(limit) => limit,
            Frame::Solid if most > WORN && self.warning.is_none() => {
                self.warning = Some(worn_out(stage, t));
                return None;
            }
            _ => return None,
        };
        if least > FIRST_SQUEEZE {
            self.squeezed_at.clear();
        } else if least < FIRST_SQUEEZE * 0.1f64.powi(self.squeezed_at.len() as i32) {
            self.squeezed_at.push(t);
        }
        match self.squeezed_at[..] {
            _ if most > limit => return Some(1.0 / (RECOVERY * (t - self.sound_at))),
            [.., first, second, third] if third - second > STEADY * (second - first) => {
                return Some(1.0 / (RECOVERY * (third - second)));
            }
            _ if most < limit / 2.0 => self.sound_at = t,
            _ => {}
        }
        None
    }
}
