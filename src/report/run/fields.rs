//! `fields.csv` and ParaView's files, written as the run goes, so that a fine mesh's snapshots need
//! not fit in memory.

use std::io::{self, Write};

use super::album::Album;
use super::contours::Frame;
use super::figures::{MAX_NODES, spread};
use super::paraview::{COLLECTION_FILE, piece_file, write_collection, write_piece};
use crate::diagnostic::Result;
use crate::model::Model;
use crate::report::columns::profile_columns;
use crate::report::csv::CsvWriter;
use crate::report::folder::{Draft, OutputFolder};
use crate::solve::{Run, Snapshot};

pub(super) const FIELDS_FILE: &str = "fields.csv";

pub(crate) struct FieldsFile {
    /// A failed write does not stop the run: the file is dropped, and the error is kept for the end.
    draft: Result<Draft>,
    names: Vec<String>,
    /// The time of each of ParaView's files.
    times: Vec<f64>,
    album: Option<Album>,
}

pub(super) fn header<'a>(
    model: &Model,
    names: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = &'a str> {
    ["t", "x", "y"].into_iter().take(1 + model.geometry.axes()).chain(names)
}

pub(super) fn write_rows(
    csv: &mut CsvWriter<impl Write>,
    Snapshot { t, x, columns, sheet, .. }: &Snapshot,
) -> io::Result<()> {
    let all: Vec<_> =
        [x].into_iter().chain(sheet.as_ref().map(|sheet| &sheet.y)).chain(columns).collect();
    (0..x.len()).try_for_each(|node| {
        csv.number_row([*t].into_iter().chain(all.iter().map(|column| column[node])))
    })
}

impl FieldsFile {
    pub fn begin(folder: &OutputFolder, model: &Model) -> FieldsFile {
        let names: Vec<String> =
            profile_columns(model).iter().map(|column| column.name.into()).collect();
        let (draft, album) =
            (folder.draft(FIELDS_FILE), model.plane.as_ref().map(|_| Album::default()));
        let mut file = FieldsFile { draft, names: names.clone(), times: Vec::new(), album };
        file.append(|csv| csv.text_row(header(model, names.iter().map(String::as_str))));
        file
    }

    /// Writes a snapshot, and returns as much of it as the plots need. In the plane that is only
    /// known at the end, from [`FieldsFile::hand_back`].
    pub fn add(&mut self, folder: &OutputFolder, snapshot: Snapshot) -> Snapshot {
        let Snapshot { t, x, tissue, columns, .. } = &snapshot;
        self.append(|csv| write_rows(csv, &snapshot));
        if let Some(frame) = Frame::of(&snapshot).filter(|_| self.draft.is_ok()) {
            let file = piece_file(self.times.len());
            match folder.write(&file, |out| write_piece(out, &self.names, frame)) {
                Ok(()) => self.times.push(*t),
                Err(error) => self.draft = Err(error),
            }
        }
        if let Some(album) = &mut self.album {
            let hollow = Snapshot { t: *t, ..Snapshot::default() };
            album.add(snapshot);
            return hollow;
        }
        let thinned = |values: &Vec<f64>| spread(values, MAX_NODES).copied().collect();
        Snapshot {
            t: *t,
            x: thinned(x),
            tissue: tissue.as_ref().map(thinned),
            columns: columns.iter().map(thinned).collect(),
            sheet: None,
        }
    }

    /// Gives a run in the plane the snapshots that were kept for drawing.
    pub fn hand_back(&mut self, run: &mut Run) {
        if let Some(album) = self.album.take() {
            run.snapshots = album.into_snapshots();
        }
    }

    fn append(&mut self, rows: impl FnOnce(&mut CsvWriter<&mut dyn Write>) -> io::Result<()>) {
        let Ok(draft) = &mut self.draft else { return };
        let written = draft.append(|out| {
            let mut csv = CsvWriter::new(out);
            rows(&mut csv).and_then(|()| csv.finish())
        });
        if let Err(error) = written {
            self.draft = Err(error);
        }
    }

    pub(super) fn finish(self, folder: &OutputFolder) -> Result<()> {
        folder.finish(self.draft?)?;
        if self.times.is_empty() {
            return Ok(());
        }
        folder.write(COLLECTION_FILE, |out| write_collection(out, &self.times))
    }
}
