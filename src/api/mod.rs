//! The public API: opaque wrappers, so that what lies behind them is free to change.

mod error;
mod model;
mod run;
mod simulator;
mod stability;

pub use model::Model;
pub use run::{Run, Snapshot};
pub use simulator::{Settings, Simulator};
pub use stability::{Condition, Stability};

use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::did_you_mean;

/// The place of `name` among `names`, which are those of one `kind` of thing.
fn find<'a>(kind: &str, name: &str, names: impl Iterator<Item = &'a str>) -> Result<usize> {
    let names: Vec<&str> = names.collect();
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let error = Diagnostic::error(format!("the model has no {kind} `{name}`"));
        Diagnostic { help: did_you_mean(name, names), ..error }.into()
    })
}

/// Runs the program in the manual as a test.
#[cfg(doctest)]
#[doc = include_str!("../../docs/api.md")]
struct ManualPage;
