//! Keeps each switch's mode, at each place, true to its level.

use super::coefficients::Site;
use super::modes::{Rule, SLIDING, Switch};
use crate::compile::Pair;
use crate::solve::linear::layout::Layout;
use crate::solve::time::system::Phase;
use crate::symbolic::Expr;

/// A change in fewer than one in so many records is the passing of a front, and not of a moment.
const FRONT_SHARE: usize = 4;
/// A sliding switch pins its node, so its release would spread by one node in each solve. Instead,
/// all whose share is this near to the same side are let go together, and those that must slide come back.
const IDLE: f64 = 1e-3;

/// Each comparison that the solution slides along, with its share at each node, or −1.
pub(crate) type Shares = Vec<(Expr, Vec<f64>)>;

/// The arrays that the compiled code writes levels to, for each [`Site`].
pub(crate) struct Levels<'a> {
    pub of_nodes: &'a [Pair],
    pub of_elements: &'a [Pair],
    pub of_ends: &'a [Pair],
}

/// The index of the first of some pairs in an array, and the step from each to the next.
#[derive(Clone, Copy)]
pub(crate) struct Column(pub usize, pub usize);

impl Column {
    fn at(self, record: usize) -> usize {
        self.0 + record * self.1
    }
}

/// One switch along the mesh.
struct Tracked {
    comparison: Expr,
    site: Site,
    rule: Rule,
    modes: Column,
    levels: Column,
    /// By record and lane: whether it has changed sides in this attempt at a step.
    has_flipped: Vec<[bool; 2]>,
}

pub(crate) struct Switching {
    switches: Vec<Tracked>,
    pub is_sliding: bool,
    /// Whether the edge of a switch has passed a node or element, since this was last cleared.
    pub front_has_moved: bool,
}

impl Tracked {
    /// The sides to which a converged solution lets go of a sliding switch somewhere.
    fn released(&self, data: &[Pair], levels: &Levels, phase: Phase) -> Vec<f64> {
        let mut sides = Vec::new();
        for record in (0..self.has_flipped.len()).filter(|_| phase == Phase::Converged) {
            for (mode, level) in
                data[self.modes.at(record)].into_iter().zip(self.level(levels, record))
            {
                if mode == SLIDING
                    && !self.rule.allows(mode, level)
                    && !sides.contains(&self.rule.mode_at(level))
                {
                    sides.push(self.rule.mode_at(level));
                }
            }
        }
        sides
    }

    fn level(&self, levels: &Levels, record: usize) -> Pair {
        let array = match self.site {
            Site::Node => levels.of_nodes,
            Site::Element => levels.of_elements,
            Site::End => levels.of_ends,
        };
        array[self.levels.at(record)]
    }
}

impl Switching {
    /// `place` gives a switch's modes in the data, the levels of the first switch of its site in that
    /// site's array, and how many records those have.
    pub fn new(all: &[Switch], place: impl Fn(&Switch) -> ([Column; 2], usize)) -> Switching {
        let switches = all.iter().enumerate().map(|(index, switch)| {
            let ([modes, Column(first, stride)], records) = place(switch);
            let rank = all[..index].iter().filter(|other| other.site == switch.site).count();
            Tracked {
                comparison: switch.comparison,
                site: switch.site,
                rule: switch.rule,
                modes,
                levels: Column(first + rank, stride),
                has_flipped: vec![[false; 2]; records],
            }
        });
        Switching { switches: switches.collect(), is_sliding: false, front_has_moved: false }
    }

    pub fn len(&self) -> usize {
        self.switches.len()
    }

    pub fn is_empty(&self) -> bool {
        self.switches.is_empty()
    }

    /// Changes the modes that their levels do not allow, and says whether there were any. A switch
    /// that is sent back to where it came from is pushed from both sides, and slides. Only a converged
    /// solution knows a level well enough to end that.
    pub fn revise(&mut self, data: &mut [Pair], levels: &Levels, phase: Phase) -> bool {
        let (mut has_changed, mut is_sliding) = (false, false);
        for switch in &mut self.switches {
            if matches!(phase, Phase::Afresh | Phase::Guess) {
                switch.has_flipped.fill([false; 2]);
            }
            let (mut changes, released) = (0, switch.released(data, levels, phase));
            for record in 0..switch.has_flipped.len() {
                let (level, rule) = (switch.level(levels, record), switch.rule);
                let modes = &mut data[switch.modes.at(record)];
                for (lane, mode) in modes.iter_mut().enumerate() {
                    let (level, was_sliding) = (level[lane], *mode == SLIDING);
                    let stays = match phase {
                        Phase::Afresh if !was_sliding => *mode == rule.mode_at(level),
                        Phase::Guess | Phase::Iterate if was_sliding => true,
                        _ => rule.allows(*mode, level),
                    };
                    let goes_along = released
                        .iter()
                        .find(|&&side| was_sliding && (rule.share(level) - side).abs() < IDLE);
                    if !stays || goes_along.is_some() {
                        let is_sent_back =
                            std::mem::replace(&mut switch.has_flipped[record][lane], true);
                        changes += 1;
                        let side = goes_along.copied().unwrap_or(rule.mode_at(level));
                        let slides = is_sent_back && !was_sliding && rule != Rule::Sign;
                        (*mode, has_changed) = (if slides { SLIDING } else { side }, true);
                    }
                    is_sliding |= *mode == SLIDING;
                }
            }
            self.front_has_moved |= phase != Phase::Afresh
                && changes > 0
                && changes * FRONT_SHARE < switch.has_flipped.len();
        }
        self.is_sliding = is_sliding;
        has_changed
    }

    pub fn shares(&self, data: &[Pair], levels: &Levels, layout: Layout) -> Shares {
        let mut shares = Shares::new();
        for switch in
            self.switches.iter().filter(|switch| self.is_sliding && switch.site != Site::Element)
        {
            let known = shares.iter().position(|known| known.0 == switch.comparison);
            let index = known.unwrap_or_else(|| {
                shares.push((switch.comparison, vec![-1.0; layout.nodes()]));
                shares.len() - 1
            });
            for (record, lane) in
                (0..switch.has_flipped.len()).flat_map(|record| [(record, 0), (record, 1)])
            {
                if data[switch.modes.at(record)][lane] == SLIDING {
                    let share = switch.rule.share(switch.level(levels, record)[lane]);
                    shares[index].1[layout.node_at(record, lane)] = share.clamp(0.0, 1.0);
                }
            }
        }
        shares
    }
}
