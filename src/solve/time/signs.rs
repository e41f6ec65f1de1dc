//! Keeps a positive slot from a negative root of its step's equations, without ever clamping it.
//!
//! A fast reaction has such a root, and it joins the true one so smoothly that the error test cannot
//! tell. At the first sign of it, the system is asked to hide negative values from the sources. That
//! leaves one root, and conserves what the sources conserve. A slot that still falls is truly drained.

use super::newton::Newton;
use super::system::System;
use crate::solve::failure::Outcome;

/// A value this many tolerances below zero is more than one step's error.
const SUSPECT: f64 = 5.0;
/// A floor may add this share of a slot's allowance in all, before the guard takes its place.
const MOST_PROPPED: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// With how much Newton's floor has added to it.
    Plain(f64),
    Guarded,
    /// Its own equation takes it below zero, so it is solved as written.
    Drained,
}

/// What is to become of a step that has passed the error test, and which slot is the cause.
pub(super) enum Ruling {
    Accept,
    /// The equations have changed.
    Retry(usize),
    Shorten(usize),
}

pub(super) struct Signs(Vec<Standing>);

impl Signs {
    pub fn new(width: usize) -> Signs {
        Signs(vec![Standing::Plain(0.0); width])
    }

    /// Frees each slot that has been given a negative value.
    pub fn restart(&mut self, system: &mut dyn System, newton: &mut Newton) -> Outcome {
        for slot in 0..self.0.len() {
            if newton.tolerances.scales[slot].range[0] < -newton.tolerances.allowances[slot] {
                self.release(system, newton, slot)?;
            }
        }
        Ok(())
    }

    fn release(
        &mut self,
        system: &mut dyn System,
        newton: &mut Newton,
        slot: usize,
    ) -> Outcome<Ruling> {
        let was_guarded =
            std::mem::replace(&mut self.0[slot], Standing::Drained) == Standing::Guarded;
        newton.guard(system, slot, false)?;
        Ok(if was_guarded { Ruling::Retry(slot) } else { Ruling::Accept })
    }

    /// Judges Newton's solution at `t`, for a step of this length.
    pub fn judge(
        &mut self,
        system: &mut dyn System,
        newton: &mut Newton,
        t: f64,
        length: f64,
    ) -> Outcome<Ruling> {
        for slot in 0..self.0.len() {
            let (role, tolerances, low) =
                (system.roles()[slot], &newton.tolerances, newton.lowest(slot));
            let (allowance, is_falling) =
                (tolerances.allowances[slot], low < tolerances.scales[slot].range[0]);
            if !role.is_positive || self.0[slot] == Standing::Drained {
                continue;
            }
            if let (Standing::Plain(added), true) = (&mut self.0[slot], role.can_be_guarded) {
                *added += length * newton.propped(slot);
                if *added > MOST_PROPPED * allowance
                    || low < -(SUSPECT * tolerances.current[slot]).min(allowance)
                {
                    self.0[slot] = Standing::Guarded;
                    newton.guard(system, slot, true)?;
                    return Ok(Ruling::Retry(slot));
                }
            }
            if low < -allowance && is_falling {
                return match is_drained(system, newton, t, slot)? {
                    true => self.release(system, newton, slot),
                    false => Ok(Ruling::Shorten(slot)),
                };
            }
        }
        Ok(Ruling::Accept)
    }
}

/// Whether a slot is held, or still losing, where it is lowest. Diffusion can only raise it there.
fn is_drained(system: &mut dyn System, newton: &mut Newton, t: f64, slot: usize) -> Outcome<bool> {
    newton.evaluate(system, t)?;
    let (low, width) = (newton.lowest(slot), system.extent().width);
    let mut places =
        (slot..newton.state.len()).step_by(width).flat_map(|index| [(index, 0), (index, 1)]);
    Ok(places.any(|(index, lane)| {
        newton.state[index][lane] == low
            && (system.mass()[index][lane] == 0.0 || newton.correction[index][lane] < 0.0)
    }))
}
