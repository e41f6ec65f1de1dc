//! The flags that choose the runs of `sweep` and `surrogate`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::study_args::{StudyArgs, read_variations};
use super::terminal;
use crate::diagnostic::Result;
use crate::model::Model;
use crate::study::{Design, Sampling, Variation, VaryFlag};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("values").args(["vary", "table"]).required(true).multiple(true))]
pub(super) struct DesignArgs {
    /// A parameter's values: 1,2,5 or A..B:COUNT or A..B:COUNT:log, or with --samples A..B or
    /// A..B:log. Repeatable; every combination is run
    #[arg(long, value_name = "NAME=VALUES")]
    vary: Vec<VaryFlag>,
    /// Run this many space-filling samples of the ranges that have no count
    #[arg(long, value_name = "N", requires = "vary")]
    samples: Option<NonZeroUsize>,
    /// Which sample to draw [default: 0]
    #[arg(long, value_name = "S", requires = "samples")]
    seed: Option<u64>,
    /// Run each row of a CSV or .xlsx file whose headers are parameters; other columns are carried through
    #[arg(long, value_name = "FILE")]
    table: Option<PathBuf>,
    /// Which sheet of the workbook to read [default: the first with cells]
    #[arg(long, value_name = "NAME", requires = "table")]
    sheet: Option<String>,
    /// The equilibrium whose verdict each run has: a name, or a number from `morph equilibria`
    /// [default: the first]
    #[arg(long, value_name = "NAME")]
    pub at: Option<String>,
}

impl DesignArgs {
    pub fn sampling(&self) -> Option<Sampling> {
        let seed = self.seed.unwrap_or_default();
        self.samples.map(|count| Sampling { count: count.get(), seed })
    }

    /// The design, and what each `--vary` came to. It shows their warnings.
    pub fn read(&self, model: &Model, study: &StudyArgs) -> Result<(Design, Vec<Variation>)> {
        let variations = read_variations(model, &self.vary)?;
        let read_cases = |path: &PathBuf| study.begun().cases(model, path, self.sheet.as_deref());
        let cases = self.table.as_ref().map(read_cases).transpose()?;
        cases.iter().for_each(|cases| terminal::tell(&cases.warnings));
        Ok((Design::sweep(model, cases, variations.clone(), self.sampling())?, variations))
    }
}
