//! Linearizes at an equilibrium, and refuses it if it is not steady.

use super::linearization::{Linearization, expand};
use super::point;
use crate::diagnostic::Result;
use crate::model::Model;
use crate::stability::equilibria::{Uniform, refusal};
use crate::symbolic::Sampler;

/// The values of the parameters and, if `search` has to find them, of the fields.
pub(crate) fn values_at(
    model: &Model,
    search: Option<&Uniform>,
    parameters: &[f64],
    pinned: &[usize],
) -> Result<Sampler> {
    let mut sampler = point::sampler(model, parameters, pinned);
    if let Some(search) = search {
        let state = search.solve(parameters)?;
        model.fields.iter().zip(state).for_each(|(field, value)| sampler.set(field.symbol, value));
    }
    Ok(sampler)
}

/// The verified linearization at an equilibrium, and the present value of each symbol in it.
pub(crate) fn verified(
    model: &Model,
    index: usize,
    parameters: &[f64],
    dilutes: bool,
) -> Result<(Linearization, Sampler)> {
    let search = model.equilibria[index].near.then(|| Uniform::new(model, index));
    let mut sampler = values_at(model, search.as_ref(), parameters, &[])?;
    let linear = expand(model, index, &mut sampler, dilutes)?;
    match linear.unsteady(&mut sampler) {
        Some((field, residual)) => Err(refusal(model, index, field, residual).into()),
        None => Ok((linear, sampler)),
    }
}
