//! Many runs of one model: convergence, sweeps and sensitivity.

pub(crate) mod convergence;
