//! Finds the best fit: from the present values, from others if that one is doubtful, and with a
//! tolerance and derivatives that are good enough for it.

use super::checks::{Pattern, check_places, finer_steps};
use super::derivatives::agree_with_runs;
use super::descent::{Descent, Ending, Goal, JITTERS, descend, unit_of_gain};
use super::problem::{FIRST_RTOL, LEAST_JITTER, Lead, Method, Point, Problem, change};
use super::unknown::{DECADE, Unknown};
use crate::diagnostic::{Diagnostic, Result};
use crate::study::parallel;
use crate::study::sweep::Sequence;

/// The tolerance that differences of free runs need, and the tightest that is tried.
const DIFFERENCE_RTOL: f64 = 1e-8;
const LEAST_RTOL: f64 = 1e-9;
/// The error of stepping may move a parameter by at most this many standard errors.
const STEPPING_ERROR: f64 = 0.01;
/// A fit is doubtful if a coordinate's standard error is above the first, if it leaves more than the
/// second of the data's variance, or if successive residuals correlate above the third.
const DOUBTFUL: [f64; 3] = [0.5, 0.1, 0.8];
/// Then so many points are tried, and so many more for each parameter. The best few are followed.
const SCOUTS: [usize; 2] = [12, 8];
const FOLLOWED: usize = 3;
/// A fit that is still lost may lie among jumps, as where events pass measurements. Then so many
/// times as many points are tried, within each of these factors of the start and of the best so far.
const COMBING: usize = 4;
const COMB_FACTORS: [f64; 3] = [5.0, 2.0, 1.3];
/// Last come searches about the best alone. Those after the first are for models with events.
const CLOSE_FACTORS: [f64; 3] = [1.3, 1.1, 1.03];
/// It is lost if it has not converged, or leaves more than this share of every quantity's variance.
const LOST: f64 = 0.3;
/// Two optima are one if they lie within this many standard errors.
const SAME_PLACE: f64 = 0.3;
/// The shares of the work that are done after the first descent, and after the whole search.
pub(super) const PROGRESS: [f64; 2] = [0.2, 0.4];

/// An optimum, and how many starts led to it.
pub(super) struct Basin {
    pub descent: Descent,
    pub starts: usize,
}

pub(super) struct Search<'a> {
    pub problem: Problem<'a>,
    /// The weighted length of the error of stepping at the best fit, if it could be measured.
    pub stepping_error: Option<f64>,
    pub basins: Vec<Basin>,
    /// The starts that led to no optimum.
    pub lost_starts: usize,
    /// Whether the user left the tolerance to us.
    may_tighten: bool,
}

impl<'a> Search<'a> {
    pub fn new(mut problem: Problem<'a>) -> Search<'a> {
        let may_tighten = problem.settings.rtol.is_none() && problem.settings.step.is_none();
        problem.settings.rtol.get_or_insert(FIRST_RTOL);
        Search { problem, stepping_error: None, basins: Vec::new(), lost_starts: 0, may_tighten }
    }

    fn threads(&self) -> usize {
        self.problem.steering.threads
    }

    /// The present values, or if they cannot be run, the best that can near them.
    pub fn first_point(&mut self, warnings: &mut Vec<Diagnostic>) -> Result<Point> {
        let origin = self.problem.unknowns.iter().map(Unknown::origin).collect();
        let mut error = match self.problem.evaluate(origin, Lead::None, self.threads()) {
            Ok(point) => {
                self.find_scales(&point);
                return Ok(point);
            }
            Err(error) => error,
        };
        let cause = error.errors().next().map(|cause| cause.message.clone()).unwrap_or_default();
        if let Some(point) = self.scout(Lead::Brief).into_iter().next() {
            warnings.push(Diagnostic::warning(format!(
                "the fit starts from other values than the present ones, which fail: {cause}"
            )));
            return Ok(point);
        }
        if !self.problem.is_stopped() {
            let message = "the fit cannot start, from the present values or from any that were tried near them";
            error
                .diagnostics
                .push(Diagnostic::error(message).with_help("`--set` gives another start"));
        }
        Err(error)
    }

    /// A parameter that starts at 0 shows no size, so it is given one at which it has a modest effect.
    fn find_scales(&mut self, point: &Point) {
        const WANTED: f64 = 0.03;
        for at in 0..self.problem.unknowns.len() {
            let Unknown { start: 0.0, scale: Some(first), range, .. } = self.problem.unknowns[at]
            else {
                continue;
            };
            let (side, mut scale) =
                (if range.is_some_and(|range| range.ends[1] == 0.0) { -1.0 } else { 1.0 }, first);
            for _ in 0..12 {
                let problem = &self.problem;
                let moved = problem.evaluate(
                    problem.moved(point, at, side),
                    Lead::Near(point),
                    self.threads(),
                );
                let share = |moved: Point| {
                    problem.length(&point.weights, &change(point, &moved))
                        / problem.data_length(&point.weights)
                };
                let factor = match moved.map_or(f64::INFINITY, share) {
                    0.0 => break,
                    effect if effect > 10.0 * WANTED => (WANTED / effect).clamp(1e-4, 0.03),
                    effect if effect < 1e-3 * WANTED && scale >= first && range.is_none() => 1e3,
                    _ => break,
                };
                scale *= factor;
                self.problem.unknowns[at].scale = Some(scale);
            }
        }
    }

    /// Of so many points, those that can be run, the best first. `place` gives each coordinate of each.
    fn ranked(
        &self,
        count: usize,
        lead: Lead,
        place: &(dyn Fn(usize, usize) -> f64 + Sync),
    ) -> Vec<Point> {
        let problem = &self.problem;
        let points = parallel::map(self.threads(), count, |index, threads| {
            let coordinates = (0..problem.unknowns.len()).map(|at| place(index, at));
            problem.evaluate(problem.within_limits(coordinates), lead, threads)
        });
        let mut points: Vec<Point> = points.into_iter().flatten().collect();
        points.sort_by(|a, b| a.objective.total_cmp(&b.objective));
        points
    }

    fn scouts(&self) -> usize {
        SCOUTS[0] + SCOUTS[1] * self.problem.unknowns.len()
    }

    /// Points about the start that can be run, the best first.
    fn scout(&self, lead: Lead) -> Vec<Point> {
        let unknowns = &self.problem.unknowns;
        let sequence = Sequence::new(unknowns.len(), 0);
        self.ranked(self.scouts(), lead, &|index, at| match [-2.0, -1.0, 1.0, 2.0].get(index) {
            Some(decades) => unknowns[at].origin() + decades * DECADE,
            None => unknowns[at].around_start(sequence.coordinate(index - 4, at)),
        })
    }

    /// A better optimum than `best` within a factor of `centre`, if a dense search finds any.
    fn comb(&self, best: &Point, centre: &[f64], factor: f64) -> Option<Point> {
        let (problem, sequence) = (&self.problem, Sequence::new(centre.len(), factor.to_bits()));
        let points = self.ranked(COMBING * self.scouts(), Lead::Near(best), &|index, at| {
            centre[at] + factor.ln() * (2.0 * sequence.coordinate(index, at) - 1.0)
        });
        // Descents are dear, so they wait for a point that is better as it stands.
        points.first().filter(|point| point.objective < best.objective - self.margin(best))?;
        let ends = parallel::map(self.threads(), FOLLOWED.min(points.len()), |index, threads| {
            descend(problem, points[index].clone(), Goal::BEST, threads, &|_| ()).point
        });
        ends.into_iter().min_by(|a, b| a.objective.total_cmp(&b.objective))
    }

    fn is_lost(&self, descent: &Descent) -> bool {
        // The share is infinite where the data do not vary, as with one point.
        let is_poor = |at| {
            (LOST..f64::INFINITY)
                .contains(&Pattern::of(&self.problem, &descent.point, at).unexplained)
        };
        self.problem.may_jump()
            && !self.problem.is_stopped()
            && (descent.ending != Ending::Converged || (0..self.problem.counts.len()).all(is_poor))
    }

    /// A replay does not see a jump. But beside one the descent stalls, or finer steps cross it.
    fn is_among_jumps(&self, descent: &Descent) -> bool {
        let is_at_edge = descent.ending == Ending::Stalled
            || self.stepping_error.is_some_and(|error| error > 1.0);
        let is_seen = self.problem.method == Method::Differences;
        (is_seen || is_at_edge && !self.problem.model.events.is_empty())
            && !self.problem.is_stopped()
    }

    /// Sets a tighter tolerance, and gives the point again with it, unless that run fails.
    fn tighten(&mut self, point: &Point, rtol: f64) -> Option<Point> {
        let mut settings = self.problem.settings.clone();
        let rtol = rtol.max(LEAST_RTOL);
        settings.rtol.replace(rtol).filter(|&old| self.may_tighten && rtol < old)?;
        let point = self.problem.evaluate_with(
            &settings,
            point.coordinates.clone(),
            Lead::Near(point),
            self.threads(),
        );
        self.may_tighten = point.is_ok();
        let point = point.ok()?;
        self.problem.settings = settings;
        Some(point)
    }

    /// Descends, and does so again for as long as the tolerance or the derivatives prove too poor.
    pub fn settle(&mut self, mut point: Point, report: &dyn Fn(usize)) -> Descent {
        loop {
            let descent = descend(&self.problem, point, Goal::BEST, self.threads(), report);
            let (best, unit) = (&descent.point, unit_of_gain(&descent.point).sqrt());
            let error = finer_steps(&self.problem, best)
                .map(|error| self.problem.length(&best.weights, &error));
            self.stepping_error = error.map(|error| error / unit);
            let (is_fixed, share) =
                (self.problem.settings.step.is_some(), self.stepping_error.unwrap_or(0.0));
            let rtol = self.problem.settings.rtol.unwrap_or(FIRST_RTOL);
            let wanted = 10f64.powf((0.3 * rtol * STEPPING_ERROR / share).log10().floor());
            if let Some(again) =
                (share > STEPPING_ERROR).then(|| self.tighten(best, wanted)).flatten()
            {
                point = again;
                continue;
            }
            // Fixed steps err alike in every run.
            let noise = if is_fixed { 0.0 } else { share };
            self.problem.jitter = LEAST_JITTER.max(noise.min(0.2));
            let is_sound = || {
                descent.jacobian.method == Method::Replay
                    && agree_with_runs(&self.problem, best, &descent.jacobian, noise * unit)
            };
            if self.problem.method == Method::Differences || self.problem.is_stopped() || is_sound()
            {
                return descent;
            }
            self.problem.method = Method::Differences;
            point = self.tighten(best, DIFFERENCE_RTOL).unwrap_or(descent.point);
        }
    }

    fn is_doubtful(&self, descent: &Descent) -> bool {
        let (problem, point) = (&self.problem, &descent.point);
        let is_poor = |at| {
            let pattern = Pattern::of(problem, point, at);
            pattern.unexplained > DOUBTFUL[1] || pattern.correlation > DOUBTFUL[2]
        };
        descent.ending != Ending::Converged
            || descent.quadratic.errors().iter().any(|&error| error > DOUBTFUL[0])
            || problem
                .unknowns
                .iter()
                .zip(&point.coordinates)
                .any(|(unknown, &at)| unknown.bound_at(at).is_some())
            || (0..problem.counts.len()).any(is_poor)
    }

    /// The least fall of the objective that is more than noise.
    pub fn margin(&self, point: &Point) -> f64 {
        JITTERS * self.problem.jitter * unit_of_gain(point)
    }

    /// Notes that so many starts led here.
    pub fn note(&mut self, descent: &Descent, starts: usize) {
        if descent.ending != Ending::Converged {
            self.lost_starts += starts;
            return;
        }
        let (point, errors) = (&descent.point, descent.quadratic.errors());
        let margin = self.margin(point);
        let is_same = |basin: &&mut Basin| {
            let (other, own_errors) = (&basin.descent.point, basin.descent.quadratic.errors());
            let is_near = |at: usize| {
                (other.coordinates[at] - point.coordinates[at]).abs()
                    <= SAME_PLACE * errors[at].max(own_errors[at]) * unit_of_gain(point).sqrt()
                        + 1e-5
            };
            (0..errors.len()).all(is_near)
                && ((other.objective - point.objective).abs() < 10.0 * margin
                    || errors.iter().all(|error| *error < 0.01))
        };
        match self.basins.iter_mut().find(is_same) {
            Some(basin) if starts == 0 => basin.descent = descent.clone(),
            Some(basin) => basin.starts += starts,
            None => self.basins.push(Basin { descent: descent.clone(), starts }),
        }
    }

    /// The best fit from `first`, and from `starts` more points spread over the bounds.
    pub fn run(&mut self, first: Point, starts: usize) -> Result<Descent> {
        check_places(&self.problem, &first, false)?;
        let (progress, start) = (self.problem.steering.progress, first.coordinates.clone());
        let mut best =
            self.settle(first, &|count| progress(PROGRESS[0] * count as f64 / (count + 5) as f64));
        self.note(&best, 1);
        let mut scouts =
            if self.is_doubtful(&best) { self.scout(Lead::Near(&best.point)) } else { Vec::new() };
        scouts.truncate(FOLLOWED);
        let (problem, count) = (&self.problem, starts + scouts.len());
        let sequence = (starts > 0).then(|| Sequence::new(problem.unknowns.len(), 1));
        let descents = parallel::map(self.threads(), count, |index, threads| {
            let start = match sequence.as_ref().filter(|_| index < starts) {
                Some(sequence) => {
                    let spread = problem
                        .unknowns
                        .iter()
                        .enumerate()
                        .map(|(at, unknown)| unknown.spread(sequence.coordinate(index, at)));
                    problem
                        .evaluate(problem.within_limits(spread), Lead::Near(&best.point), threads)
                        .ok()?
                }
                None => scouts[index - starts].clone(),
            };
            progress(PROGRESS[0] + (PROGRESS[1] - PROGRESS[0]) * index as f64 / count as f64);
            Some(descend(problem, start, Goal::BEST, threads, &|_| ()))
        });
        let mut better: Option<Point> = None;
        for (index, descent) in descents.into_iter().enumerate() {
            let Some(descent) = descent else {
                self.lost_starts += 1;
                continue;
            };
            if index < starts {
                self.note(&descent, 1);
            }
            let to_beat = better.as_ref().unwrap_or(&best.point);
            if descent.point.objective < to_beat.objective - self.margin(to_beat) {
                better = Some(descent.point);
            }
        }
        if let Some(point) = better {
            best = self.settle(point, &|_| ());
            self.note(&best, 0);
        }
        Ok(self.comb_among_jumps(best, &start))
    }

    /// The best that dense searches about `start`, and about the best so far, can make of a fit.
    fn comb_among_jumps(&mut self, mut best: Descent, start: &[f64]) -> Descent {
        // A search that found nothing better would find nothing again.
        let mut fruitless = Vec::new();
        let mut improve = |search: &mut Search, best: &mut Descent, centre: Vec<f64>, factor| {
            let place = (centre, factor);
            if fruitless.contains(&place) {
                return;
            }
            match search.comb(&best.point, &place.0, factor) {
                Some(point) => {
                    *best = search.settle(point, &|_| ());
                    search.note(best, 0);
                }
                None => fruitless.push(place),
            }
        };
        for (factor, about_start) in
            COMB_FACTORS.into_iter().flat_map(|one| [(one, true), (one, false)])
        {
            if self.is_lost(&best) {
                let centre = if about_start { start } else { &best.point.coordinates }.to_vec();
                improve(self, &mut best, centre, factor);
            }
        }
        // Among jumps, a fit that explains most of the data may still be a measurement or two off.
        let close = if self.problem.model.events.is_empty() { 1 } else { CLOSE_FACTORS.len() };
        for factor in CLOSE_FACTORS[..close].iter().flat_map(|&factor| [factor; FOLLOWED]) {
            if self.is_among_jumps(&best) {
                let centre = best.point.coordinates.clone();
                improve(self, &mut best, centre, factor);
            }
        }
        best
    }
}
