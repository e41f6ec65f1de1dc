//! Tests of the loader, from text to [`Model`].

use super::*;
use crate::report::diagnostics::drawn;

#[test]
fn every_model_of_the_library_loads_without_a_warning() {
    let mut said = String::new();
    for (name, _) in library() {
        said += &match load(&Request { model: (*name).into(), ..Request::default() }) {
            Ok(model) => drawn(&model.warnings, false),
            Err(error) => drawn(&error.diagnostics, false),
        };
    }
    assert!(said.is_empty(), "{said}");
}
