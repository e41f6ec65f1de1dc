//! `fields.csv`, written as the run goes, so that a fine mesh's snapshots need not fit in memory.

use std::io::{self, Write};

use super::figures::{MAX_NODES, spread};
use crate::diagnostic::Result;
use crate::model::Model;
use crate::report::columns::profile_columns;
use crate::report::csv::CsvWriter;
use crate::report::folder::{Draft, OutputFolder};
use crate::solve::Snapshot;

pub(super) const FIELDS_FILE: &str = "fields.csv";

/// A failed write does not stop the run: the file is dropped, and the error is kept for the end.
pub(crate) struct FieldsFile(Result<Draft>);

impl FieldsFile {
    pub fn begin(folder: &OutputFolder, model: &Model) -> FieldsFile {
        let mut file = FieldsFile(folder.draft(FIELDS_FILE));
        let names = profile_columns(model).into_iter().map(|column| column.name);
        file.append(|csv| csv.text_row(["t", "x"].into_iter().chain(names)));
        file
    }

    /// Writes a snapshot, and returns as much of it as the plots need.
    pub fn add(&mut self, snapshot: Snapshot) -> Snapshot {
        let Snapshot { t, x, tissue, columns } = snapshot;
        self.append(|csv| {
            x.iter().enumerate().try_for_each(|(node, &x)| {
                csv.number_row([t, x].into_iter().chain(columns.iter().map(|column| column[node])))
            })
        });
        let thinned = |values: &Vec<f64>| spread(values, MAX_NODES).copied().collect();
        Snapshot {
            t,
            x: thinned(&x),
            tissue: tissue.as_ref().map(thinned),
            columns: columns.iter().map(thinned).collect(),
        }
    }

    fn append(&mut self, rows: impl FnOnce(&mut CsvWriter<&mut dyn Write>) -> io::Result<()>) {
        let Ok(draft) = &mut self.0 else { return };
        let written = draft.append(|out| {
            let mut csv = CsvWriter::new(out);
            rows(&mut csv).and_then(|()| csv.finish())
        });
        if let Err(error) = written {
            self.0 = Err(error);
        }
    }

    pub(super) fn finish(self, folder: &OutputFolder) -> Result<()> {
        folder.finish(self.0?)
    }
}
