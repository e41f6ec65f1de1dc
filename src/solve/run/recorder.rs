//! Writes down rows and snapshots as the solution passes their times.

use super::cadence::Cadence;
use super::results::{Sheet, Snapshot};
use super::settings::Resolved;
use super::stage::Stage;
use super::switches::slack;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::numbers::brief;
use crate::solve::array::Array;
use crate::solve::system::probe::{Moment, Probe};
use crate::solve::time::vector::{self, Maxima};

pub(crate) struct Recorder<'a> {
    duration: f64,
    rows: Cadence,
    snapshot_times: Cadence,
    state: Array,
    ranges: Maxima<2>,
    /// By output: whether it has been reported as not finite.
    has_warned: Vec<bool>,
    keep: &'a mut dyn FnMut(Snapshot) -> Snapshot,
    pub times: Vec<f64>,
    pub series: Vec<Vec<f64>>,
    pub snapshots: Vec<Snapshot>,
    pub warnings: Vec<Diagnostic>,
}

impl<'a> Recorder<'a> {
    pub fn new(
        model: &Model,
        settings: &Resolved,
        keep: &'a mut dyn FnMut(Snapshot) -> Snapshot,
    ) -> Self {
        let outputs = &model.outputs;
        let [rows, snapshot_times] = match &settings.schedule {
            Some(schedule) => [&schedule.rows, &schedule.snapshots].map(Cadence::listed),
            None => [
                Cadence::covering(settings.until, settings.every),
                Cadence::spread(settings.until, settings.snapshots),
            ],
        };
        Recorder {
            duration: settings.until,
            rows,
            snapshot_times,
            state: Array::default(),
            ranges: Maxima::new(0),
            has_warned: vec![false; outputs.len()],
            keep,
            times: Vec::new(),
            series: outputs
                .iter()
                .filter(|output| !output.is_profile)
                .map(|_| Vec::new())
                .collect(),
            snapshots: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The time of the next row or snapshot, or infinity.
    pub fn next(&self) -> f64 {
        self.rows.peek().min(self.snapshot_times.peek())
    }

    /// The state to be recorded, which gains slots if the mesh is freed.
    fn room_for(&mut self, stage: &Stage) -> Result<&mut Array> {
        if self.state.len() != stage.stepper.state().len() {
            (self.state, self.ranges) =
                (stage.probe.layout.new_vector()?, Maxima::new(stage.probe.layout.width));
        }
        Ok(&mut self.state)
    }

    /// Records all that is due up to `reached`, a time within the last step.
    pub fn catch_up(&mut self, stage: &mut Stage, reached: f64) -> Result<()> {
        let slack = slack(reached, self.duration);
        loop {
            let next = self.next();
            if next > reached + slack {
                return Ok(());
            }
            if next >= reached - slack && reached >= stage.stepper.time() - slack {
                self.room_for(stage)?.copy_from_slice(stage.stepper.state());
            } else {
                stage.stepper.interpolate(next.min(reached), self.room_for(stage)?);
            }
            let (row, snapshot) =
                (self.rows.take_until(next), self.snapshot_times.take_until(next));
            self.record(stage, next, row.is_some(), snapshot.is_some())?;
        }
    }

    /// Records the state at which a run stopped, if its time has no row or snapshot yet.
    pub fn record_last(&mut self, stage: &mut Stage, t: f64) -> Result<()> {
        let is_new = |last: Option<f64>| last.is_none_or(|last| t - last > slack(t, self.duration));
        let row = is_new(self.times.last().copied());
        let snapshot = self.snapshot_times.count > 0 && is_new(self.snapshots.last().map(|s| s.t));
        self.room_for(stage)?.copy_from_slice(stage.stepper.state());
        self.record(stage, t, row, snapshot)
    }

    fn record(&mut self, stage: &mut Stage, t: f64, row: bool, snapshot: bool) -> Result<()> {
        let Stage { prepared, system, stepper, probe, .. } = stage;
        let allowances = &stepper.newton.tolerances.allowances;
        self.remove_undershoot(probe, allowances);
        probe.forget_measures();
        let shares = system.shares();
        let moment = Moment { t, state: &self.state, allowances, shares: &shares };
        let mut columns = Vec::new();
        for field in prepared.fields.iter().filter(|_| snapshot) {
            columns.push(probe.profile(field, moment)?);
        }
        let mut series = self.series.iter_mut();
        for (index, (output, value)) in
            prepared.model.outputs.iter().zip(&prepared.outputs).enumerate()
        {
            let written = match (output.is_profile, row, snapshot) {
                (true, _, true) => {
                    columns.push(probe.profile(value, moment)?);
                    columns.last_mut().map(|column| &mut column[..])
                }
                (false, true, _) => {
                    let value = probe.at_node(value, moment, 0)?;
                    series.next().map(|column| {
                        column.push(value);
                        &mut column[self.times.len()..]
                    })
                }
                _ => None,
            };
            let faults = written.into_iter().flatten().filter(|value| !value.is_finite());
            let is_faulty =
                faults.map(|value| *value = f64::NAN).count() > 0 && !probe.lacks_crossing(value);
            if is_faulty && !std::mem::replace(&mut self.has_warned[index], true) {
                let message =
                    format!("output `{}` is not a finite number at t = {}", output.name, brief(t));
                self.warnings.push(
                    Diagnostic::warning(message)
                        .at(&output.span, "its cells are left empty wherever that is so"),
                );
            }
        }
        if row {
            self.times.push(t);
        }
        if snapshot {
            let (x, tissue) = (probe.positions(&self.state), probe.markers(&self.state));
            let sheet = probe.surface(&self.state).map(|surface| Sheet {
                y: surface.points().iter().map(|point| point[1]).collect(),
                triangles: surface.grid.triangles.clone(),
                origins: surface.displacement.map(|_| surface.grid.origins.to_vec()),
            });
            self.snapshots.push((self.keep)(Snapshot { t, x, tissue, columns, sheet }));
        }
        Ok(())
    }

    /// A species that is negative by less than the error of stepping is reported as zero there, and
    /// the rest is scaled so that its total is unchanged. The solution itself is not touched.
    fn remove_undershoot(&mut self, probe: &Probe, allowances: &[f64]) {
        let layout = probe.layout;
        vector::range(&self.state, &mut self.ranges);
        for (slot, unknown) in probe.equations.unknowns.iter().enumerate() {
            let [high, depth] = self.ranges.by_slot[slot];
            if !unknown.is_positive() || depth <= 0.0 || depth > allowances[slot] {
                continue;
            }
            let held = probe.mesh.held_nodes(probe.equations, slot).into_iter();
            let held: Vec<_> =
                held.map(|node| (node, layout.get(&self.state, node, slot))).collect();
            held.iter().for_each(|&(node, _)| layout.set(&mut self.state, node, slot, 0.0));
            let (mut total, mut deficit) = (0.0, 0.0);
            let volumes =
                if depth > f64::EPSILON * high { probe.volumes(&self.state) } else { Vec::new() };
            // A deficit that rounding would lose needs no making up.
            for (node, volume) in volumes.iter().enumerate() {
                let amount = layout.get(&self.state, node, slot) * volume;
                (total, deficit) = (total + amount.max(0.0), deficit - amount.min(0.0));
            }
            let kept = if deficit > 0.0 { (1.0 - deficit / total).max(0.0) } else { 1.0 };
            for pair in self.state[slot..].iter_mut().step_by(layout.width) {
                *pair = pair.map(|value| if value > 0.0 { value * kept } else { 0.0 });
            }
            for (node, value) in held.into_iter().filter(|held| held.1 > 0.0) {
                layout.set(&mut self.state, node, slot, value);
            }
        }
    }
}
