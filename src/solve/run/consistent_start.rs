//! Solves the algebraic equations at the start and after each jump: held boundary values, and the
//! force balance of a tissue without inertia.

use super::support::Support;
use super::turning::settle;
use crate::compile::Pair;
use crate::solve::array::Array;
use crate::solve::failure::{Failure, Outcome};
use crate::solve::system::discrete::{Discrete, Ramp};
use crate::solve::time::damped;
use crate::solve::time::newton::Newton;
use crate::solve::time::stepper::Stepper;
use crate::solve::time::system::System;
use crate::solve::time::tolerance::{DEFAULT_RTOL, Tolerances, ranges, size, span};
use crate::symbolic::Expr;

/// As shares of the run's span: a step in which nothing with mass can move; the time given to an elastic
/// tissue to snap into balance; and a step long enough to read its velocity from.
const INSTANT: f64 = 1e-40;
const SNAP: f64 = 1e-14;
const GLIMPSE: f64 = 1e-7;
/// So short a step is badly conditioned, and each gains only some five digits of the position.
const GLIMPSES: u32 = 4;
/// A snap takes some tens of steps, and cannot be interrupted.
const SNAP_STEPS: u64 = 10_000;
/// A value below zero by this share of its field's size is no error of solving.
const NEGATIVE: f64 = 1e-4;

/// Makes the stepper's state satisfy the algebraic equations at `t`. `duration` is that of the run.
pub(crate) fn restore(
    system: &mut Discrete,
    stepper: &mut Stepper,
    support: Support,
    t: f64,
    duration: f64,
) -> Outcome {
    let mut imbalance = system.layout.new_vector()?;
    let mut state = stepper.state().to_vec();
    stepper.newton.restart(system, t, &state)?;
    let duration = span(duration);
    stepper.newton.state.copy_from_slice(&state);
    system.rates(t, &state, &mut imbalance)?;
    let rates = imbalance.as_flattened_mut().iter_mut().zip(system.mass.as_flattened());
    rates.filter(|(_, mass)| **mass != 0.0).for_each(|(rate, _)| *rate = 0.0);
    let is_balanced = imbalance.iter().all(|pair| *pair == [0.0; 2]);
    match support {
        Support::Direct if is_balanced => return Ok(()),
        Support::Direct => solve_directly(system, stepper, t, INSTANT * duration)?,
        Support::Elastic => {
            if !is_balanced {
                snap(system, stepper, Ramp { imbalance, duration: SNAP * duration }, t)?;
                state.copy_from_slice(stepper.state());
            }
            glimpse(system, stepper, t, GLIMPSE * duration)?;
        }
        Support::Floating => {
            if let Some(origins) = system.origins() {
                settle(system, &origins, [t, GLIMPSE * duration], &mut state)?;
                stepper.state_mut().copy_from_slice(&state);
            }
            glimpse(system, stepper, t, GLIMPSE * duration)?;
            let equations = system.equations;
            for slots in
                equations.parts(equations.displacement).zip(equations.parts(equations.velocity))
            {
                slide(system, slots, &mut state, stepper.state(), GLIMPSE * duration);
            }
        }
    }
    let solved = stepper.newton.state.as_flattened().iter().zip(system.mass.as_flattened());
    for (value, (&solved, _)) in
        state.as_flattened_mut().iter_mut().zip(solved).filter(|(_, (_, mass))| **mass == 0.0)
    {
        *value = solved;
    }
    stepper.state_mut().copy_from_slice(&state);
    Ok(())
}

/// By Newton's method, or else by damped steps from the same guess, or else from one in which each
/// steady field that is zero but at its boundary has that value throughout.
fn solve_directly(system: &mut Discrete, stepper: &mut Stepper, t: f64, instant: f64) -> Outcome {
    let (mut guess, width) = (stepper.state().to_vec(), system.layout.width);
    let (given, unknowns) = (guess.clone(), &system.equations.unknowns);
    let outcome = stepper.solve_euler(system, t, instant, f64::INFINITY);
    if outcome.is_ok() && !has_crossed_zero(system, &given, &stepper.newton.state) {
        return Ok(());
    }
    let first = stepper.newton.state.to_vec();
    for spreads in [false, true] {
        for (slot, [low, high]) in ranges(width, &given).enumerate() {
            if spreads && unknowns[slot].mass == Expr::ZERO && unknowns[slot].is_species() {
                let values = guess[slot..].iter_mut().step_by(width).flatten();
                let held = if high > -low { high } else { low };
                values.filter(|value| **value == 0.0).for_each(|value| *value = held);
            }
        }
        let mut improved = guess.clone();
        if damped::improve(system, t, instant, &mut improved).is_ok() {
            stepper.newton.tolerances.forget_noise();
            stepper.state_mut().copy_from_slice(&improved);
            return stepper.solve_euler(system, t, instant, f64::INFINITY);
        }
    }
    // A negative solution may be the only one. It is solved for again, to leave the system as it was.
    outcome?;
    stepper.state_mut().copy_from_slice(&first);
    stepper.newton.restart(system, t, &first)?;
    stepper.solve_euler(system, t, instant, f64::INFINITY)
}

/// Whether a steady species has gone from a guess above zero to well below it. Newton's method can
/// overshoot to such a root, and damped steps cannot.
fn has_crossed_zero(system: &Discrete, guess: &[Pair], solved: &[Pair]) -> bool {
    let width = system.layout.width;
    let ranges = ranges(width, guess).zip(ranges(width, solved));
    ranges.zip(&system.equations.unknowns).any(|((before, after), unknown)| {
        let is_steady = unknown.mass == Expr::ZERO && unknown.is_positive();
        is_steady && before[0] >= 0.0 && after[0] < -NEGATIVE * size(after)
    })
}

/// Takes a few short steps. The first take up what imbalance is left, so the last shows the velocity.
/// A slot that has only drifted in them, as one that grows from nothing has, is left as it was.
fn glimpse(system: &mut Discrete, stepper: &mut Stepper, t: f64, step: f64) -> Outcome {
    let (start, mut previous, width) = (stepper.state().to_vec(), Vec::new(), system.layout.width);
    for count in (1..=GLIMPSES).map(f64::from) {
        previous = stepper.state().to_vec();
        stepper.solve_euler(system, t + count * step, step, f64::INFINITY)?;
        let reached = stepper.newton.state.to_vec();
        stepper.state_mut().copy_from_slice(&reached);
    }
    let last = &mut stepper.newton.state;
    for slot in 0..width {
        let distance = |a: &[Pair], b: &[Pair]| {
            let pairs = a[slot..].iter().zip(&b[slot..]).step_by(width);
            pairs.flat_map(|(a, b)| [a[0] - b[0], a[1] - b[1]]).map(f64::abs).fold(0.0, f64::max)
        };
        let drift = 2.0 * f64::from(GLIMPSES) * distance(last, &previous);
        if (distance(&previous, &start)..=drift).contains(&distance(last, &start)) {
            (slot..start.len()).step_by(width).for_each(|index| last[index] = start[index]);
        }
    }
    Ok(())
}

/// Shifts the whole tissue by as much as a glimpse moved it beyond what its velocity explains.
fn slide(
    system: &Discrete,
    (u, v): (usize, usize),
    state: &mut [Pair],
    glimpsed: &[Pair],
    step: f64,
) {
    let (equations, width) = (system.equations, system.layout.width);

    let shift = glimpsed[u][0] - state[u][0] - f64::from(GLIMPSES) * step * glimpsed[v][0];
    let speed = ranges(width, glimpsed).nth(v).map_or(0.0, size);
    if shift.abs() > f64::from(GLIMPSES) * step * speed {
        let velocity = equations.unknowns[v].symbol;
        for (slot, _) in equations.unknowns.iter().enumerate().filter(|u| u.1.source == velocity) {
            let values = state[slot..].iter_mut().step_by(width).flatten();
            values.for_each(|value| *value += shift);
        }
    }
}

/// Lets the unbalanced forces act while time stands still, so that species are diluted and strains
/// are built up by the sudden motion just as by a slow one.
fn snap(system: &mut Discrete, stepper: &mut Stepper, ramp: Ramp, t: f64) -> Outcome {
    let (layout, duration) = (system.layout, ramp.duration);
    let rtol = stepper.newton.tolerances.rtol.min(DEFAULT_RTOL);
    let tolerances = Tolerances::new(
        rtol,
        &vec![None; layout.width],
        ranges(layout.width, stepper.state()),
        duration,
    );
    let mut newton = Newton::new(system.extent(), tolerances)?;
    (newton.untested, newton.work) =
        (system.equations.parts(system.equations.velocity), stepper.newton.work);
    let mut snapping = Stepper::new(newton, Array::copy_of(stepper.state())?)?;
    let window = system.window;
    (system.window, system.ramp) = ([t.max(window[0]); 2], Some(ramp));
    let most_steps = stepper.newton.work.steps + SNAP_STEPS;
    let outcome = snapping.restart(system, 0.0, duration).and_then(|()| {
        while !snapping.step(system, duration, duration)? {
            if snapping.newton.work.steps > most_steps {
                return Err(Failure::Unresolved(snapping.newton.deviation().1));
            }
        }
        Ok(())
    });
    // A caller may go on after a failure.
    (system.window, system.ramp) = (window, None);
    outcome?;
    stepper.newton.work = snapping.newton.work;
    stepper.state_mut().copy_from_slice(snapping.state());
    for slot in system.equations.parts(system.equations.velocity) {
        stepper.state_mut()[slot..]
            .iter_mut()
            .step_by(layout.width)
            .for_each(|velocity| *velocity = [0.0; 2]);
    }
    Ok(())
}
