//! One equilibrium's linear equations as first derived, against which all else is checked.

use super::linearize::{Linearization, unused_name, values_at, verified};
use crate::diagnostic::Result;
use crate::model::Model;
use crate::symbolic::{Expr, Sampler};

pub(super) struct Setting<'a> {
    pub model: &'a Model,
    pub parameters: Vec<f64>,
    /// Its entries are not simplified, so that the rates check the simplifying too.
    pub raw: Linearization,
    /// The present value of each field.
    pub state: Vec<f64>,
    pub dilutes: bool,
    pub k: Expr,
    /// The symbol for the size of the elements, and its value, in a discrete analysis.
    pub h: Option<Expr>,
    pub spacing: Option<f64>,
    /// Symbols for the growth rate and the imaginary unit.
    pub rate_and_unit: [Expr; 2],
}

impl<'a> Setting<'a> {
    pub fn new(
        model: &'a Model,
        index: usize,
        dilutes: bool,
        spacing: Option<f64>,
    ) -> Result<Self> {
        let parameters = model.parameter_values(&[])?;
        let (mut raw, mut sampler) = verified(model, index, &parameters, dilutes)?;
        let state = raw.state.iter().map(|&value| sampler.value(&raw.graph, value)).collect();
        let mut symbol = |name| raw.graph.symbol(unused_name(model, name));
        let (k, h, rate_and_unit) =
            (symbol("k"), spacing.map(|_| symbol("h")), ["lambda", "i"].map(symbol));
        Ok(Setting { model, parameters, raw, state, dilutes, k, h, spacing, rate_and_unit })
    }

    /// Whether the state is known only as numbers.
    pub fn is_near(&self) -> bool {
        self.model.equilibria[self.raw.equilibrium].near
    }

    /// A value for every symbol but the wavenumber. `state` counts only where there is no formula.
    pub fn sampler_at(
        &self,
        parameters: &[f64],
        pinned: &[usize],
        state: &[f64],
    ) -> Result<Sampler> {
        let mut sampler = values_at(self.model, None, parameters, pinned)?;
        for (index, field) in self.model.fields.iter().enumerate() {
            match self.is_near() {
                true => sampler.set(field.symbol, state[index]),
                false => {
                    sampler.define(&self.raw.graph, field.symbol, self.raw.state[index], f64::NAN)
                }
            }
        }
        self.h.zip(self.spacing).inspect(|&(h, spacing)| sampler.set(h, spacing));
        Ok(sampler)
    }

    pub fn sampler(&self) -> Result<Sampler> {
        self.sampler_at(&self.parameters, &[], &self.state)
    }
}
