//! Growth rates as numbers, at the present values of the parameters.

mod blocks;
pub(super) mod decision;
mod eigenvalues;
mod scan;
mod waves;

pub(crate) use blocks::blocks;
pub(crate) use scan::{Peak, widest};
pub(crate) use waves::{Block, NoRates, kappa_of, wavenumber_of};
