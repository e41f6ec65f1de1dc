//! The result of `morph bifurcation`: tables to read, JSON, CSV, figures, and the files of `--out`.

mod data;
mod figures;
mod latex;
mod page;
mod subject;
mod summary;

pub(crate) use page::FILES;
pub(crate) use subject::BifurcationReport;
