//! Refines the mesh and tightens the tolerance until the outputs are accurate, or plainly will not be.

use super::estimate::{MESHES, OutputError};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Model;
use crate::numbers::rounded;
use crate::solve::{Run, Settings, Solver};

/// The coarsest mesh has at least this many elements in each direction.
const FEWEST_ACROSS: usize = 8;
/// The first tolerance is this share of the accuracy, within these bounds.
const RTOL_SHARE: f64 = 1e-3;
const FIRST_RTOL: [f64; 2] = [1e-8, 1e-6];
/// A tighter tolerance gains nothing against rounding.
const TIGHTEST: f64 = 1e-13;
/// The run that shows the error of stepping has a tolerance this many times as loose.
const LOOSER: f64 = 10.0;
/// Stepping may have this share of the error that is allowed, or of the mesh's while that is more.
const STEPPING_SHARE: f64 = 0.3;
/// Work is elements × fields × evaluations. An accuracy that needs more, some minutes' worth, or more
/// elements than a run may have, is out of reach.
const MOST_WORK: f64 = 5e10;
const MOST_ELEMENTS: f64 = 1e6;
/// What seems out of reach may only be unresolved, so it is pursued up to this work, or these elements.
const PATIENT_WORK: f64 = 2e8;
const PATIENT_ELEMENTS: usize = 20_000;

/// How accurate a run is.
pub(crate) struct Accuracy {
    pub asked: f64,
    /// For each column of the series. Empty if too few meshes finished to tell.
    pub errors: Vec<OutputError>,
    /// Why it is not as accurate as was asked, though it ran to its end.
    pub shortfall: Option<Diagnostic>,
}

impl Accuracy {
    /// The greatest error of any output, as a share of its size. Infinite if that is not known.
    pub fn reached(&self) -> f64 {
        self.errors.iter().map(OutputError::relative).reduce(f64::max).unwrap_or(f64::INFINITY)
    }
}

pub(crate) struct Search<'a> {
    model: &'a Model,
    parameters: &'a [f64],
    settings: Settings,
    asked: f64,
    /// The elements of the model's own mesh.
    own: usize,
    /// The coarsest mesh that is compared, and the tolerance of all.
    coarsest: usize,
    rtol: f64,
    /// The runs so far on that mesh and the next ones.
    ladder: Vec<Run>,
    /// The finest run that has finished, with its errors if they are known.
    best: Option<(Run, Vec<OutputError>)>,
}

/// Why the search ended short of the accuracy.
enum Halt {
    Stopped(Box<Run>),
    Refused(crate::diagnostic::Error),
    OutOfReach(Diagnostic),
}

/// Is told the elements of the present run and the share of it that is done, and may stop the search.
type Progress<'a> = &'a mut dyn FnMut(usize, f64) -> bool;

impl<'a> Search<'a> {
    /// Checks that the accuracy can be sought. `settings` leave the mesh and the tolerances open.
    pub fn new(
        model: &'a Model,
        parameters: &'a [f64],
        settings: &Settings,
        asked: f64,
    ) -> Result<Self> {
        if !(asked > 0.0 && asked < 1.0) {
            let error =
                Diagnostic::error(format!("--accuracy must be between 0 and 1, not {asked}"));
            return Err(error.with_help("1e-4 asks for about four digits of each output").into());
        }
        if model.outputs.iter().all(|output| output.is_profile) {
            let message = format!(
                "--accuracy judges the outputs that are one number, and model `{}` has none",
                model.name
            );
            let help = "add the number that matters, as in `output total = integral(c)`";
            return Err(Diagnostic::error(message).with_help(help).into());
        }
        let (own, dimension) =
            (settings.resolve(model, parameters)?.elements, model.geometry.axes());
        let coarsest = own.div_ceil((1 + dimension).pow(MESHES as u32 - 1));
        Ok(Search {
            model,
            parameters,
            settings: settings.clone(),
            asked,
            own,
            coarsest: coarsest.max(FEWEST_ACROSS.pow(dimension as u32)).max(model.least_elements()),
            rtol: power_of_ten_below(asked * RTOL_SHARE).clamp(FIRST_RTOL[0], FIRST_RTOL[1]),
            ladder: Vec::new(),
            best: None,
        })
    }

    /// The best run that was reached. An error means that none could start.
    pub fn run(mut self, solver: &Solver, progress: Progress) -> Result<(Run, Accuracy)> {
        let halt = self.refine(solver, progress).err();
        let (mut run, errors, shortfall) = match (self.best.take(), halt) {
            (Some((run, errors)), halt) => (run, errors, halt.map(|halt| self.explain(halt))),
            (None, Some(Halt::Stopped(run))) => (*run, Vec::new(), None),
            (None, Some(Halt::Refused(error))) => return Err(error),
            (None, _) => unreachable!("accuracy is judged only on a run that finished"),
        };
        let unwanted = run.snapshots.len().saturating_sub(self.settings.snapshots);
        run.snapshots.drain(..unwanted);
        let outputs = self.model.outputs.iter().filter(|output| !output.is_profile);
        for (output, _) in outputs.zip(&errors).filter(|(_, error)| error.is_residue) {
            let message = format!("output `{}` is 0 but for rounding", output.name);
            let label = "it has no digits, so --accuracy passes over it";
            run.warnings.push(Diagnostic::warning(message).at(&output.span, label));
        }
        Ok((run, Accuracy { asked: self.asked, errors, shortfall }))
    }

    /// The meshes grow a little faster than by a whole factor, so that a point falls differently among
    /// the nodes of each. Nested ones can all miss a peak by the same distance, and agree on a wrong value.
    fn mesh(&self, rung: usize) -> usize {
        let factor = 1 + self.model.geometry.axes();
        (0..rung).fold(self.coarsest, |elements, _| factor * elements + elements / 29 + 1)
    }

    fn refine(&mut self, solver: &Solver, progress: Progress) -> std::result::Result<(), Halt> {
        loop {
            self.climb(solver, progress)?;
            let looser = self.solve(solver, self.mesh(MESHES - 2), LOOSER, progress)?;
            let power = -1.0 / self.model.geometry.axes() as f64;
            let sizes =
                std::array::from_fn(|i| (self.ladder[i].settings.elements as f64).powf(power));
            let columns = 0..looser.series.len();
            let errors: Vec<_> = columns
                .map(|column| OutputError::new(&self.ladder, sizes, &looser, column))
                .collect();
            let finest = &self.ladder[MESHES - 1];
            self.best = Some((finest.clone(), errors.clone()));
            if !finest.misses_terms && errors.iter().all(|error| error.relative() < self.asked) {
                return Ok(());
            }
            if let Some(rtol) = self.tighter(&errors) {
                self.rtol = rtol;
                self.ladder.clear();
            } else if let Some(obstacle) = self.obstacle(finest, &errors) {
                return Err(Halt::OutOfReach(obstacle));
            } else {
                self.coarsest = self.mesh(1);
                self.ladder.remove(0);
            }
        }
    }

    /// Completes the ladder. A mesh that is coarser than the model's own may fail for that reason alone.
    fn climb(&mut self, solver: &Solver, progress: Progress) -> std::result::Result<(), Halt> {
        while self.ladder.len() < MESHES {
            let (elements, mut goes_on) = (self.mesh(self.ladder.len()), true);
            let mut watched = |elements, done| {
                goes_on = progress(elements, done);
                goes_on
            };
            match self.solve(solver, elements, 1.0, &mut watched) {
                Ok(run) => {
                    if self.best.as_ref().is_none_or(|best| best.1.is_empty()) {
                        self.best = Some((run.clone(), Vec::new()));
                    }
                    self.ladder.push(run);
                }
                Err(halt) if !goes_on => return Err(halt),
                Err(_) if elements < self.own => {
                    self.coarsest = self.mesh(self.ladder.len() + 1);
                    self.ladder.clear();
                }
                Err(halt) => {
                    // What only a coarser mesh than the model's got through is no result.
                    self.best.take_if(|best| best.0.settings.elements < self.own);
                    return Err(halt);
                }
            }
        }
        Ok(())
    }

    /// A run to the end, with a tolerance that is `looseness` times the ladder's.
    fn solve(
        &self,
        solver: &Solver,
        elements: usize,
        looseness: f64,
        progress: Progress,
    ) -> std::result::Result<Run, Halt> {
        let settings = Settings {
            elements: Some(elements),
            rtol: Some(self.rtol * looseness),
            // Steps that a limit holds down would be the same at both tolerances.
            max_step: self.settings.max_step.map(|step| step * looseness.sqrt()),
            // The first and the last give the fields' sizes.
            snapshots: self.settings.snapshots.max(2),
            ..self.settings.clone()
        };
        let run = solver.run(self.parameters, &settings, &mut |done| progress(elements, done));
        let run = run.map_err(Halt::Refused)?;
        if run.stopped.is_some() { Err(Halt::Stopped(Box::new(run))) } else { Ok(run) }
    }

    /// The next tolerance, if the error of stepping is in the way and can be lessened.
    fn tighter(&self, errors: &[OutputError]) -> Option<f64> {
        let excess = |error: &OutputError| {
            let of_mesh = if error.of_mesh.is_finite() { error.of_mesh } else { error.size };
            error.of_stepping / (STEPPING_SHARE * of_mesh.max(self.asked * error.size))
        };
        let unmet = errors.iter().filter(|error| error.relative() >= self.asked);
        let worst = unmet.map(excess).fold(0.0, f64::max);
        // Every mesh is run again, so it pays to tighten by more than is needed now.
        let rtol = power_of_ten_below(self.rtol / (LOOSER * worst).min(1e3)).max(TIGHTEST);
        (worst > 1.0 && rtol < self.rtol).then_some(rtol)
    }

    /// What makes finer meshes useless, if anything.
    fn obstacle(&self, finest: &Run, errors: &[OutputError]) -> Option<Diagnostic> {
        let [before, work] = [&self.ladder[MESHES - 2], finest].map(|run| {
            (run.settings.elements * self.model.fields.len()) as f64 * run.work.residuals as f64
        });
        let (elements, dimension) = (finest.settings.elements, self.model.geometry.axes() as f64);
        let is_patient = work < PATIENT_WORK && elements < PATIENT_ELEMENTS;
        // How many times the elements may yet be multiplied. Fronts take more steps on finer meshes.
        let steepness = (work / before).log(1.0 + dimension).clamp(1.0, 2.0);
        let room = (MOST_ELEMENTS / elements as f64).min((MOST_WORK / work).powf(1.0 / steepness));
        let outputs = self.model.outputs.iter().filter(|output| !output.is_profile);
        let unmet = outputs.zip(errors).filter(|(_, error)| error.relative() >= self.asked);
        for (output, error) in unmet {
            let needed = (error.relative() / self.asked).powf(dimension / error.order);
            let known = rounded(error.relative(), 2);
            let (problem, help) = match () {
                _ if is_patient => continue,
                _ if error.of_mesh.is_infinite() => (
                    "does not converge as the mesh is refined".into(),
                    "it may be infinite, be read at a jump, or depend on noise or chaos",
                ),
                _ if error.relative() > 1.0
                    && (needed > room || error.size < error.of_mesh / 2.0) =>
                {
                    (
                        "is smaller than its error".into(),
                        "one that tends to 0 has no relative accuracy: output the two things that it compares",
                    )
                }
                _ if error.of_stepping > self.asked * error.size && self.rtol <= TIGHTEST => (
                    format!("is known to {known} of its size, and rounding allows little better"),
                    "ask for less",
                ),
                _ if needed.max(1.0 + dimension) > room => (
                    format!("is known to {known} of its size, and converges too slowly"),
                    "ask for less, or put the elements where they matter with `mesh N density EXPR`",
                ),
                _ => continue,
            };
            let error = Diagnostic::error(format!("output `{}` {problem}", output.name));
            return Some(error.at(&output.span, "this output").with_help(help));
        }
        let message = "the finest mesh still misses part of a term, so the errors may be greater";
        (finest.misses_terms && !is_patient).then(|| Diagnostic::error(message))
    }

    fn explain(&self, halt: Halt) -> Diagnostic {
        let mut reason = match halt {
            Halt::OutOfReach(reason) => reason,
            Halt::Refused(mut error) => error.diagnostics.swap_remove(0),
            Halt::Stopped(run) => {
                let (elements, rtol) = (run.settings.elements, run.settings.rtol);
                let mut reason = run.stopped.expect("only a stopped run halts the search");
                reason.message =
                    format!("on {elements} elements with --rtol {rtol:e}, {}", reason.message);
                reason
            }
        };
        reason.message = format!("--accuracy {:e} was not reached: {}", self.asked, reason.message);
        reason
    }
}

/// Exactly as it would be typed, so that the command which repeats a run is short.
fn power_of_ten_below(value: f64) -> f64 {
    format!("1e{}", (value.log10() + 1e-9).floor()).parse().unwrap_or(0.0)
}
