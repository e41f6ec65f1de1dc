//! Places the later runs of a large sample where the earlier ones leave most doubt.
//!
//! Most of a surrogate's error lies in a few corners of its box, which an even sample hardly visits.
//! Quickly trained networks disagree there. The held-out runs stay even, and are not looked at.

use std::ops::Range;

use super::inputs::scaled;
use super::learn::{Table, sketch};
use super::plan::{Plan, Runs, SHARES, least_runs};
use crate::diagnostic::Result;
use crate::splitmix::mix;
use crate::study::sweep::{Choices, Store};
use crate::study::{Steering, parallel};

/// A smaller sample has none to spare: its even part would be too thin.
const LEAST_SAMPLES: usize = 1000;
/// Each round chooses as many runs as are held out. With up to this many inputs there are three
/// rounds. With more there are two, since the even part must be larger.
const FEW_INPUTS: usize = 10;
const CANDIDATES_PER_RUN: usize = 256;
/// There are fewer for each run if their coordinates would be more than this many.
const MANY_COORDINATES: usize = 10_000_000;
/// A candidate's chance is the power −5/4 of this plus the share of candidates that are more in doubt.
/// So the first hundredth get nearly half of the runs, and no part of the box goes without.
const HEAD: f64 = 0.002;
/// Where this share of the runs stop, none is placed.
const HOPELESS: f64 = 2.0 / 3.0;

impl Plan {
    /// Whether the design is a sample, and large enough to have some of its points chosen.
    pub fn may_choose(&self) -> bool {
        let design = &self.sweep.design;
        design.runs() >= LEAST_SAMPLES && design.sampled_point(0).is_some()
    }

    /// The next runs to choose points for. None of them, or after them, may be done at its own point.
    pub fn next_round(&self, store: &Store) -> Option<Range<usize>> {
        let (runs, Choices { first, points }) =
            (self.sweep.design.runs(), self.sweep.design.choices());
        let (share, taught) = (runs / SHARES, runs - runs / SHARES);
        let rounds = if self.inputs.len() <= FEW_INPUTS { 3 } else { 2 };
        let is_open = |&first: &usize| {
            first + share <= taught && !(first..taught).any(|run| store.is_done(run))
        };
        let first = match points.is_empty() {
            // An earlier version may have gone past the first round.
            true => (1..=rounds).rev().map(|left| taught - left * share).find(is_open),
            false => Some(first + points.len()).filter(is_open),
        };
        first.map(|first| first..first + share)
    }

    /// The choices so far and those of a round, from the runs before it. `None` if it was told to
    /// stop, or if those runs give nothing to go by.
    pub fn choose(
        &self,
        round: Range<usize>,
        store: &Store,
        steering: &Steering,
    ) -> Result<Option<Choices>> {
        let Runs { finished: [taught, _], mut stopped } = self.gather(store)?;
        if (steering.stop)() || taught.len() < least_runs(self.inputs.len()) {
            return Ok(None);
        }
        stopped.retain(|&run| run < round.start);
        let (design, (_, _, tables)) = (&self.sweep.design, self.tables(&taught));
        let at_run = |run| scaled(&self.inputs, &self.values(run));
        let finished = Vec::from_iter(taught.into_iter().map(|record| at_run(record.run)));
        let stopped = Vec::from_iter(stopped.into_iter().map(at_run));
        let earlier = &design.choices().points;
        let from = earlier.last().map_or(design.runs(), |&last| last as usize + 1);
        let candidate =
            |at| Some(scaled(&self.inputs, &self.in_order(&design.sampled_point(from + at)?)));
        let count = candidates(round.len(), self.inputs.len());
        let candidates = Vec::from_iter((0..count).map_while(candidate));
        let seed = mix(self.seed) ^ round.start as u64;
        let doubts = doubts([finished, stopped], tables, &candidates, seed, steering);
        Ok(doubts.map(|doubts| {
            let drawn = draw(&doubts, round.len(), seed).into_iter().map(|at| (from + at) as u32);
            Choices {
                first: round.start - earlier.len(),
                points: earlier.iter().copied().chain(drawn).collect(),
            }
        }))
    }
}

fn candidates(runs: usize, inputs: usize) -> usize {
    (CANDIDATES_PER_RUN * runs).min(MANY_COORDINATES / inputs.max(FEW_INPUTS)).max(2 * runs)
}

/// How much is to be learnt at each candidate. `tables` have a row for each run that finished.
fn doubts(
    [finished, stopped]: [Vec<Vec<f64>>; 2],
    tables: Vec<Table>,
    candidates: &[Vec<f64>],
    seed: u64,
    steering: &Steering,
) -> Option<Vec<f64>> {
    let share = if stopped.is_empty() { 1.0 } else { 1.0 - 1.0 / (1 + tables.len()) as f64 };
    let progress = &|done| (steering.progress)(share * done);
    let sketches = sketch(&finished, tables, seed, &Steering { progress, ..*steering })?;
    let at_each = |measure: &(dyn Fn(&[f64]) -> f64 + Sync)| -> Option<Vec<f64>> {
        let own = |at: usize, _| (!(steering.stop)()).then(|| measure(&candidates[at]));
        parallel::map(steering.threads, candidates.len(), own).into_iter().collect()
    };
    let mut doubts = vec![0.0; candidates.len()];
    for part in sketches.iter().flat_map(|one| [&one.values].into_iter().chain(&one.presence)) {
        let own = at_each(&|point| part.disagreement(point))?;
        // Each has the same say, so that an output which is all noise does not drown the others.
        let total = own.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        doubts.iter_mut().zip(own).for_each(|(doubt, own)| *doubt += own / total);
    }
    doubts.iter().any(|&doubt| doubt > 0.0).then_some(())?;
    if !stopped.is_empty() {
        // Doubt is greatest where runs stop, and no run there would lessen it.
        let table = [vec![vec![0.0]; finished.len()], vec![vec![1.0]; stopped.len()]].concat();
        let progress = &|done| (steering.progress)(share + (1.0 - share) * done);
        let (points, steering) = ([finished, stopped].concat(), Steering { progress, ..*steering });
        let risk = sketch(&points, vec![table], seed, &steering)?.pop()?;
        for (doubt, risk) in doubts.iter_mut().zip(at_each(&|point| risk.apply(point)[0])?) {
            *doubt *= (1.0 - risk / HOPELESS).max(0.0).powi(2);
        }
    }
    Some(doubts)
}

/// The places of `count` different candidates, in order.
fn draw(doubts: &[f64], count: usize, seed: u64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..doubts.len()).collect();
    order.sort_by(|&a, &b| doubts[b].total_cmp(&doubts[a]));
    let lot = |(rank, at): (usize, usize)| {
        let luck = mix(mix(seed) ^ at as u64) as f64;
        let behind = HEAD + rank as f64 / doubts.len() as f64;
        (luck * behind * behind.sqrt().sqrt(), at)
    };
    let mut lots: Vec<_> = order.into_iter().enumerate().map(lot).collect();
    lots.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut drawn: Vec<usize> = lots[..count].iter().map(|lot| lot.1).collect();
    drawn.sort_unstable();
    drawn
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::sweep::Sequence;

    #[test]
    fn runs_go_where_the_output_is_hard_and_not_where_they_stop() {
        let sequence = Sequence::new(2, 0);
        let point = |at| Vec::from([0, 1].map(|side| 2.0 * sequence.coordinate(at, side) - 1.0));
        let (finished, stopped): (Vec<_>, _) = (0..128).map(point).partition(|x| x[1] > -0.6);
        // All is gentle but for ripples where the first input is large.
        let row =
            |x: &Vec<f64>| vec![x[0] + x[1] + 5.0 * (x[0] - 0.6).max(0.0) * (12.0 * x[1]).sin()];
        let tables = vec![finished.iter().map(row).collect()];
        let candidates: Vec<_> = (128..128 + 2400).map(point).collect();
        let steering = Steering { threads: 2, progress: &|_| (), stop: &|| false };
        let doubts = doubts([finished, stopped], tables, &candidates, 0, &steering).unwrap();
        let drawn = draw(&doubts, 100, 0);
        assert!(drawn.len() == 100 && drawn.is_sorted_by(|a, b| a < b));
        // An even draw has 16 among the ripples, and 20 that stop.
        let count =
            |is: fn(&[f64]) -> bool| drawn.iter().filter(|&&at| is(&candidates[at])).count();
        let (rippled, stopping) = (count(|x| x[0] > 0.6 && x[1] > -0.6), count(|x| x[1] < -0.6));
        assert!(rippled > 32 && stopping < 12, "{rippled} and {stopping}");
    }
}
