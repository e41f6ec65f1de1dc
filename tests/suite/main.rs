//! The tests that drive the `morph` command, as one binary so that they link once.

mod command_line;
mod support;
