//! Finds what a caller names.

use crate::diagnostic::{Diagnostic, Result};
use crate::syntax::did_you_mean;

/// The place of `name` among `names`, which are those of one `kind` of thing.
pub(super) fn find<'a>(
    kind: &str,
    name: &str,
    names: impl Iterator<Item = &'a str>,
) -> Result<usize> {
    let names: Vec<&str> = names.collect();
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let error = Diagnostic::error(format!("the model has no {kind} `{name}`"));
        Diagnostic { help: did_you_mean(name, names), ..error }.into()
    })
}
