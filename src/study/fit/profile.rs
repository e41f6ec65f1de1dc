//! Follows a parameter's profile likelihood to one side, until it ends the 95% interval.
//!
//! At each station the parameter is held and the others are fitted again. The root of the objective's
//! rise is nearly linear in the coordinate, so a secant finds the end in two or three stations.

use super::descent::{Descent, Ending, Goal, descend};
use super::problem::{Lead, Point, Problem};
use super::unknown::DECADE;

/// The 95% point of χ² with one degree of freedom.
pub(crate) const THRESHOLD: f64 = 3.841_458_820_694_124;
/// An interval is open if it reaches this far beyond both the best value and the start.
pub(super) const REACH: f64 = 6.0 * DECADE;
/// A station this near the end, in the root of the rise, is near enough to extrapolate from.
const NEAR: f64 = 0.01;
/// A bracket this narrow, against its distance from the best value, holds a jump.
const NARROW: f64 = 1e-3;
const MOST_STATIONS: usize = 60;
const MOST_FAILURES: usize = 8;
/// What is left of a station's descent is taken from its quadratic.
const STATION: Goal = Goal { gain: 0.01, iterations: 50, held: None };
/// A parameter has vanished if a factor of e in it moves the fit by less than this many errors.
const VANISHED: f64 = 0.3;
/// A station whose rise is this many times the threshold may lie past a jump. Each other coordinate is
/// then tried at these multiples of the step that led there.
const STEEP: f64 = 2.0;
const SIDESTEPS: [f64; 8] = [-20.0, -5.0, -1.5, -0.4, 0.4, 1.5, 5.0, 20.0];
/// Where the plots have more stations, as shares of the way to an end.
const PLOTTED: [f64; 5] = [0.2, 0.4, 0.6, 0.8, 1.2];

/// One end of an interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    /// At this value.
    Closed(f64),
    /// The fit stays good as far as it was followed.
    Flat,
    /// It stays good up to a bound.
    Bound,
    /// It stays good until a parameter that makes up for this one meets its own bound.
    Confounded,
    /// The runs beyond fail, so it is not known.
    Failed,
    /// It was not looked for, or not to the end.
    Unknown,
}

impl End {
    pub fn value(self) -> Option<f64> {
        if let End::Closed(value) = self { Some(value) } else { None }
    }
}

#[derive(Clone)]
pub(super) struct Station {
    pub coordinates: Vec<f64>,
    pub rise: f64,
    /// What the end is, if it is here and no true one.
    flaw: Option<End>,
}

impl Station {
    fn root(&self) -> f64 {
        self.rise.max(0.0).sqrt()
    }
}

pub(super) struct Walk {
    pub end: End,
    /// The first is the best fit.
    pub stations: Vec<Station>,
    /// A point that fits better than the best, which ended the walk.
    pub better: Option<Point>,
}

pub(super) struct Profile<'a> {
    pub problem: &'a Problem<'a>,
    pub best: &'a Descent,
    pub unknown: usize,
    /// 0 is downwards.
    pub side: usize,
    pub threads: usize,
}

impl Profile<'_> {
    /// How far a station is from the best fit.
    fn distance(&self, station: &Station) -> f64 {
        (station.coordinates[self.unknown] - self.best.point.coordinates[self.unknown]).abs()
    }

    fn coordinate(&self, distance: f64) -> f64 {
        let (unknown, from) =
            (&self.problem.unknowns[self.unknown], self.best.point.coordinates[self.unknown]);
        let limit = unknown.limits()[self.side];
        if distance >= (limit - from).abs() {
            limit
        } else {
            from + [-distance, distance][self.side]
        }
    }

    /// How the coordinates change with this one, between two stations.
    fn heading(&self, from: &Station, to: &Station) -> Vec<f64> {
        let run = to.coordinates[self.unknown] - from.coordinates[self.unknown];
        to.coordinates.iter().zip(&from.coordinates).map(|(to, from)| (to - from) / run).collect()
    }

    /// Fits the others at `distance`, starting along `heading` from a station.
    fn visit(&self, from: &Station, heading: &[f64], distance: f64) -> Option<(Station, Point)> {
        let (problem, own, target) = (self.problem, self.unknown, self.coordinate(distance));
        let start = |share: f64| {
            let run = share * (target - from.coordinates[own]);
            let moved = from
                .coordinates
                .iter()
                .zip(heading)
                .map(|(at, slope)| at + (run * slope).clamp(-2.0 * DECADE, 2.0 * DECADE));
            let mut coordinates = problem.within_limits(moved);
            coordinates[own] = target;
            problem.evaluate(coordinates, Lead::Near(&self.best.point), self.threads).ok()
        };
        let mut point = start(1.0);
        // A heading may throw another parameter out to where it has no effect, and so no way back.
        let is_far = |(at, slope): (usize, &f64)| {
            at != own && (slope * (target - from.coordinates[own])).abs() > 1.0
        };
        let is_poor = point
            .as_ref()
            .is_none_or(|point| point.objective - self.best.point.objective > THRESHOLD);
        if point.is_none() && heading.len() > 1 || is_poor && heading.iter().enumerate().any(is_far)
        {
            point = point
                .into_iter()
                .chain(start(0.0))
                .min_by(|a, b| a.objective.total_cmp(&b.objective));
        }
        let goal = Goal { held: Some(own), ..STATION };
        let mut found = descend(problem, point?, goal, self.threads, &|_| ());
        if let Some(point) = self.back_over_jump(&found.point, from, target) {
            found = descend(problem, point, goal, self.threads, &|_| ());
        }
        let (mut coordinates, mut rise) =
            (found.point.coordinates.clone(), found.point.objective - self.best.point.objective);
        if found.rest.gain < STATION.gain {
            rise -= found.rest.gain;
            if found.rest.change.iter().all(|change| change.abs() < 0.1) {
                coordinates = problem.within_limits(
                    coordinates.iter().zip(&found.rest.change).map(|(at, by)| at + by),
                );
            }
        }
        let ties = &self.best.quadratic.ties()[own];
        let is_spent = |at: usize| {
            problem.unknowns[at].bound_at(coordinates[at]).is_some()
                || found.quadratic.curvature[at][at] < VANISHED * VANISHED
        };
        let flaw = match found.ending {
            Ending::Blocked | Ending::Exhausted => Some(End::Failed),
            _ => (0..ties.len())
                .any(|at| at != own && ties[at] && is_spent(at))
                .then_some(End::Confounded),
        };
        (!problem.is_stopped()).then_some((Station { coordinates, rise, flaw }, found.point))
    }

    /// A better start than `reached`, if the way from a station to `target` may have crossed a jump.
    /// Moving another parameter can undo that, though no derivative says so.
    fn back_over_jump(&self, reached: &Point, from: &Station, target: f64) -> Option<Point> {
        let (problem, own) = (self.problem, self.unknown);
        let is_steep = reached.objective - self.best.point.objective > STEEP * THRESHOLD;
        (is_steep && problem.may_jump()).then_some(())?;
        let others = (0..from.coordinates.len()).filter(|&at| at != own);
        let tries =
            others.flat_map(|at| SIDESTEPS.map(|share| (at, share))).filter_map(|(at, share)| {
                let mut coordinates = from.coordinates.clone();
                coordinates[at] += (share * (target - coordinates[own])).clamp(-DECADE, DECADE);
                coordinates[own] = target;
                let coordinates = problem.within_limits(coordinates);
                problem.evaluate(coordinates, Lead::Near(&self.best.point), self.threads).ok()
            });
        let best = tries.min_by(|a, b| a.objective.total_cmp(&b.objective))?;
        (best.objective < reached.objective).then_some(best)
    }

    /// The distance at which the line through two stations reaches the threshold.
    fn secant(&self, a: &Station, b: &Station) -> f64 {
        let share = (THRESHOLD.sqrt() - a.root()) / (b.root() - a.root());
        self.distance(a) + share * (self.distance(b) - self.distance(a))
    }

    fn end_at(&self, station: &Station, distance: f64) -> End {
        station.flaw.unwrap_or(End::Closed(
            self.problem.unknowns[self.unknown].value(self.coordinate(distance)),
        ))
    }

    /// The end, from a station that is very near it and the nearest of the `others`.
    fn end_near(&self, station: &Station, others: &[Station]) -> End {
        let here = self.distance(station);
        let gap = |other: &Station| (self.distance(other) - here).abs();
        let apart = others
            .iter()
            .filter(|other| (other.root() - station.root()).abs() > NEAR && gap(other) > 0.0);
        let nearest = apart.min_by(|a, b| gap(a).total_cmp(&gap(b)));
        self.end_at(station, nearest.map_or(here, |other| self.secant(station, other)))
    }

    /// How far to go, and what it means to get there.
    fn limit(&self) -> (f64, End) {
        let (unknown, from) =
            (&self.problem.unknowns[self.unknown], self.best.point.coordinates[self.unknown]);
        let to_limit = (unknown.limits()[self.side] - from).abs();
        if unknown.range.is_some() {
            return (to_limit, End::Bound);
        }
        // One that may change its sign has the far side of 0 to cover too.
        let marks = [
            unknown.origin(),
            if unknown.scale.is_some() { -unknown.origin() } else { from },
            from,
        ];
        let ahead =
            marks.map(|mark| [from - mark, mark - from][self.side]).into_iter().fold(0.0, f64::max);
        ((ahead + REACH).min(to_limit), End::Flat)
    }

    /// `margin` is how much better than the best a fit must be to count as better.
    pub fn walk(&self, margin: f64) -> Walk {
        let origin =
            Station { coordinates: self.best.point.coordinates.clone(), rise: 0.0, flaw: None };
        let mut walk = Walk { end: End::Unknown, stations: vec![origin], better: None };
        walk.end = self.follow(&mut walk, margin);
        if self.problem.is_stopped() && walk.end == End::Failed {
            walk.end = End::Unknown;
        }
        walk
    }

    fn follow(&self, walk: &mut Walk, margin: f64) -> End {
        let ((limit, open), spread) =
            (self.limit(), self.best.quadratic.spread().swap_remove(self.unknown));
        let mut heading: Vec<f64> = spread.iter().map(|part| part / spread[self.unknown]).collect();
        let mut distance = (THRESHOLD * spread[self.unknown]).sqrt().min(1.0);
        let (mut inner, mut outer) = (walk.stations[0].clone(), None::<Station>);
        let (mut failures, mut wall, mut doubted, mut sides) =
            (0, f64::INFINITY, 0.0, [false, true]);
        for _ in 0..MOST_STATIONS {
            let near = self.distance(&inner);
            if near >= limit * (1.0 - 1e-12) {
                return open;
            }
            distance = if distance < wall { distance } else { near.midpoint(wall) }.min(limit);
            let Some((station, point)) = self.visit(&inner, &heading, distance) else {
                (failures, wall) = (failures + 1, distance);
                if failures == MOST_FAILURES {
                    break;
                }
                continue;
            };
            if point.objective < self.best.point.objective - margin {
                walk.better = Some(point);
                return End::Unknown;
            }
            walk.stations.push(station.clone());
            if (station.root() - THRESHOLD.sqrt()).abs() < NEAR {
                return self.end_near(&station, &walk.stations);
            }
            let is_inside = station.rise < THRESHOLD;
            if is_inside {
                let ahead = self.secant(&inner, &station) - distance;
                let longest = DECADE.min(3.0 * (distance - near));
                distance += if ahead > 0.0 { ahead.min(longest) } else { longest };
                heading = self.heading(&inner, &station);
                inner = station;
            } else {
                outer = Some(station);
            }
            let Some(beyond) = &outer else { continue };
            let (near, far) = (self.distance(&inner), self.distance(beyond));
            // A secant that keeps falling on one side is slower than halving.
            let is_lopsided = sides == [is_inside; 2];
            sides = [sides[1], is_inside];
            if far - near > NARROW * far {
                let share = if is_lopsided {
                    0.5
                } else {
                    (self.secant(&inner, beyond) - near) / (far - near)
                };
                distance = near + share.clamp(0.01, 0.99) * (far - near);
                if beyond.rise < 4.0 * THRESHOLD {
                    heading = self.heading(&inner, beyond);
                }
            } else if far <= doubted * (1.0 + NARROW) {
                return self.end_at(beyond, self.secant(&inner, beyond));
            } else {
                // The outer station may have lost the valley, so it is tried again from close by.
                (distance, doubted, outer) = (far, far, None);
                heading.fill(0.0);
            }
        }
        End::Failed
    }

    /// More stations, which show the profile's shape.
    pub fn fill_in(&self, walk: &Walk) -> Vec<Station> {
        let Some(end) = walk.end.value() else { return Vec::new() };
        let from = self.best.point.coordinates[self.unknown];
        let whole = (self.problem.unknowns[self.unknown].coordinate(end) - from).abs();
        let visit = |share: f64| {
            let gap = |station: &Station| (self.distance(station) - share * whole).abs();
            let mut stations: Vec<&Station> = walk.stations.iter().collect();
            stations.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
            let other = stations.iter().find(|other| {
                (self.distance(other) - self.distance(stations[0])).abs() > 0.1 * whole
            })?;
            Some(self.visit(stations[0], &self.heading(stations[0], other), share * whole)?.0)
        };
        PLOTTED.into_iter().filter_map(visit).collect()
    }
}
