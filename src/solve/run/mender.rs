//! Watches a mesh of triangles that follows the tissue, and mends it before one of them turns over.

use super::settings::Resolved;
use super::stage::Stage;
use super::wear::{WORN, is_solid};
use crate::diagnostic::{Diagnostic, Result};
use crate::mesh::{Point, area, dot, minus};
use crate::model::MeasureKind;
use crate::numbers::brief;
use crate::solve::array::smaller;
use crate::solve::space::mesh::Mesh;
use crate::solve::space::plane::mending::{
    SOUND, corners, is_flatter, is_stretched_within, mend, openness, squared_height,
};
use crate::solve::space::plane::remap::remap;
use crate::solve::space::plane::surface::Surface;
use crate::solve::system::probe::Moment;
use std::sync::Arc;

/// A fluid's mesh is mended once a triangle is stretched or squeezed by this factor, beyond the growth of the whole.
const MOST_STRETCH: f64 = 2.0;
/// The openness of 170°. A triangle that mending leaves flatter draws a warning.
const FLAT: f64 = 0.015;

/// The triangles are looked at again once a node has moved this share of the least of their heights.
const UNSEEN: f64 = 0.15;

/// A run stalls if, at the pace of its last so many mendings, it needs the second number more.
const PACE_WINDOW: u32 = 25;
const HOPELESS: f64 = 2e4;

pub(crate) struct Mender {
    /// How often mending has been tried, and the time at which the pace was last checked.
    tries: u32,
    paced_at: f64,
    is_solid: bool,
    /// The nodes when mending was last tried, and the openness at which each triangle calls for it again.
    points: Vec<Point>,
    limits: Vec<f64>,
    area: f64,
    /// The nodes when the triangles were last found sound, and the square of how far one may move unseen.
    seen: (Vec<Point>, f64),
    pub warning: Option<Diagnostic>,
}

impl Mender {
    /// `None` unless the mesh is in the plane and moves.
    pub fn new(stage: &Stage) -> Option<Mender> {
        let surface = stage
            .probe
            .surface(stage.stepper.state())
            .filter(|surface| surface.displacement.is_some())?;
        let mut mender = Mender {
            tries: 0,
            paced_at: 0.0,
            is_solid: is_solid(stage),
            points: Vec::new(),
            limits: Vec::new(),
            area: 0.0,
            seen: Default::default(),
            warning: None,
        };
        mender.note(surface);
        Some(mender)
    }

    fn note(&mut self, surface: Surface) {
        (self.points, self.area) = (surface.points(), surface.areas().iter().sum());
        let limit = |&nodes: &[u32; 3]| SOUND.min(openness(corners(&self.points, nodes)) / 2.0);
        self.limits = surface.grid.triangles.iter().map(limit).collect();
        self.seen = Default::default();
    }

    /// A node of a triangle that has worn since mending was last tried, and whether by its stretch.
    fn worn(&mut self, surface: Surface) -> Option<(usize, bool)> {
        let (points, (seen, leeway)) = (&surface.points(), &self.seen);
        let is_near = |(&now, &then)| dot(minus(now, then), minus(now, then)) < *leeway;
        if !seen.is_empty() && points.iter().zip(seen).all(is_near) {
            return None;
        }
        let heights = surface.grid.triangles.iter().map(|&n| squared_height(corners(points, n)));
        self.seen = (points.clone(), UNSEEN * UNSEEN * heights.fold(f64::MAX, smaller));
        let areas = surface.grid.triangles.iter().map(|&nodes| area(corners(points, nodes)));
        let fair = (areas.sum::<f64>() / self.area).sqrt();
        let bearable = if self.is_solid {
            [0.0, WORN * fair]
        } else {
            [fair / MOST_STRETCH, fair * MOST_STRETCH]
        };
        surface.grid.triangles.iter().zip(&self.limits).find_map(|(&nodes, &limit)| {
            let now = corners(points, nodes);
            let is_stretched = !is_stretched_within(corners(&self.points, nodes), now, bearable);
            (is_stretched || is_flatter(now, limit)).then_some((nodes[0] as usize, is_stretched))
        })
    }

    fn warn(&mut self, stage: &Stage, node: usize, t: f64, problem: &str) {
        let place = stage.probe.place(stage.stepper.state(), node);
        let warning =
            Diagnostic::warning(format!("the tissue has {problem} at {place}, t = {}", brief(t)));
        let help = "check the result with `morph converge`, or start with smaller triangles there, by `mesh N density EXPR`";
        self.warning.get_or_insert(warning.with_help(help));
    }

    /// Stops a flow that speeds up without end, which mending would follow for ever.
    fn check_pace(&mut self, stage: &Stage, node: usize, [t, until]: [f64; 2]) -> Result<()> {
        self.tries += 1;
        if !self.tries.is_multiple_of(PACE_WINDOW) {
            return Ok(());
        }
        let gain = t - std::mem::replace(&mut self.paced_at, t);
        if (until - t) / gain * f64::from(PACE_WINDOW) < HOPELESS {
            return Ok(());
        }
        let place = stage.probe.place(stage.stepper.state(), node);
        let message =
            format!("the tissue deforms too fast for its mesh at {place}, t = {}", brief(t));
        let help = format!(
            "the mesh would have to be mended over {HOPELESS} more times: the flow may be singular there, or the run too long for it"
        );
        Err(Diagnostic::error(message).with_help(help).into())
    }

    /// Looks at the mesh after a step to `t`. If it has been mended, gives the stage that goes on.
    pub fn observe<'a>(
        &mut self,
        stage: &mut Stage<'a>,
        settings: &Resolved,
        t: f64,
    ) -> Result<Option<Stage<'a>>> {
        let found =
            stage.probe.surface(stage.stepper.state()).and_then(|surface| self.worn(surface));
        let Some((node, is_stretched)) = found else { return Ok(None) };
        self.check_pace(stage, node, [t, settings.until])?;
        if is_stretched && self.is_solid {
            self.warn(
                stage,
                node,
                t,
                &format!("stretched a triangle to {WORN} times its share of the mesh"),
            );
        }
        let Stage { prepared, probe, stepper, .. } = stage;
        let (prepared, moment) =
            (*prepared, Moment::new(t, stepper.state(), &stepper.newton.tolerances.allowances));
        probe.forget_measures();
        let points = probe
            .model
            .measures
            .iter()
            .enumerate()
            .filter(|measure| matches!(measure.1.kind, MeasureKind::AtPoint { .. }));
        let starts =
            points.map(|(index, _)| probe.start_of(index, moment)).collect::<Result<Vec<_>>>()?;
        let Some(surface) = stage.probe.surface(stage.stepper.state()) else { return Ok(None) };
        let remapped = mend(surface.grid, &surface.points(), self.is_solid)
            .map(|mended| remap(surface, prepared.equations(), mended, &starts));
        let mended = remapped.transpose()?.flatten().map(|(grid, state)| {
            stage.continued(
                prepared,
                Mesh { grid: Some(Arc::new(grid)), ..stage.probe.mesh.clone() },
                state,
                settings,
                0.0,
            )
        });
        let mended = mended.transpose()?;
        let present = mended.as_ref().unwrap_or(stage);
        if let Some(surface) = present.probe.surface(present.stepper.state()) {
            self.note(surface);
            if let Some(flat) = self.limits.iter().position(|&limit| 2.0 * limit < FLAT) {
                self.warn(
                    present,
                    surface.grid.triangles[flat][0] as usize,
                    t,
                    "flattened a triangle beyond mending",
                );
            }
        }
        Ok(mended)
    }
}
