//! Random values of the parameters, at which a theorem must agree with the growth rates too.

use fastrand::Rng;

use super::equilibria::{Uniform, is_same_state};
use super::setting::Setting;
use super::theorem::Theorem;
use crate::symbolic::Sampler;

/// Each try multiplies every parameter by up to e to this power, or divides it.
const SPREADS: [f64; 12] = [2.0, 2.0, 2.0, 1.0, 1.0, 1.0, 0.5, 0.5, 0.2, 0.2, 0.05, 0.05];
/// The tries end once this many have met the theorem's assumptions.
const WANTED: usize = 6;

/// Whether the theorem claims anything at these values.
fn applies(setting: &Setting, theorem: &Theorem, sampler: &mut Sampler) -> bool {
    let (raw, graph) = (&setting.raw, &theorem.linear.graph);
    let mut guards = raw.guards.iter().chain(&theorem.linear.guards);
    if !guards.all(|guard| guard.holds(graph, sampler)) || raw.unsteady(sampler).is_some() {
        return false;
    }
    let mut value = |expr| sampler.value(graph, expr);
    raw.entries.iter().flatten().flatten().chain(&raw.state).all(|&entry| value(entry).is_finite())
        && theorem.positive.iter().all(|&symbol| value(symbol) > 0.0)
        && theorem
            .relations
            .iter()
            .all(|&(field, other)| is_same_state(&[value(field)], &[value(other)]))
}

/// The values of all symbols, at each of a few points that are the same on every machine.
pub(super) fn trials(setting: &Setting, theorem: &Theorem) -> Vec<Sampler> {
    let (model, mut random) = (setting.model, Rng::with_seed(1));
    let search = setting.is_near().then(|| Uniform::without_guess(model));
    let trial = |spread: f64| {
        let free = (0..model.parameters.len()).filter(|&i| !model.is_derived(&model.parameters[i]));
        let moved =
            |i: usize| (i, setting.parameters[i] * (spread * (2.0 * random.f64() - 1.0)).exp());
        let pinned: Vec<(usize, f64)> = free.map(moved).collect();
        let parameters = model.parameter_values(&pinned).ok()?;
        let state = match &search {
            Some(search) => search.solve_from(&parameters, &setting.state).ok()?,
            None => setting.state.clone(),
        };
        let pinned = Vec::from_iter(pinned.iter().map(|pair| pair.0));
        let mut sampler = setting.sampler_at(&parameters, &pinned, &state).ok()?;
        applies(setting, theorem, &mut sampler).then_some(sampler)
    };
    SPREADS.into_iter().filter_map(trial).take(WANTED).collect()
}
