//! Reads a study's model and cases as they were read when its folder was begun.
//!
//! The first release ignored most units in table files. Its folders must still resume, and must
//! not mix two readings. So they keep theirs, with a warning.

use std::path::Path;

use super::cases::Cases;
use super::manifest::Manifest;
use super::origins::FIRST_MANIFEST;
use super::store::STORE_FOLDER;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{self, FileUnits, Model, Request};

/// The folder's manifest, if it may be of the earlier reading.
pub(crate) struct Begun(Option<Manifest>);

impl Begun {
    /// Faults in the folder are reported when its store is opened.
    pub fn in_folder(out: Option<&Path>) -> Begun {
        let path = out.map(|out| out.join(STORE_FOLDER).join(FIRST_MANIFEST));
        let text = path.and_then(|path| std::fs::read_to_string(path).ok());
        Begun(text.and_then(|text| Manifest::parse(&text)).filter(Manifest::predates_file_units))
    }

    pub fn model(&self, request: &Request) -> Result<Model> {
        self.read(
            |file_units| model::load_with(request, file_units),
            Manifest::has_model,
            |model| model.warnings.push(warning("the units in the model's table files")),
        )
    }

    pub fn cases(&self, model: &Model, path: &Path, sheet: Option<&str>) -> Result<Cases> {
        let ignored = "a row of units and headers such as `k (1/h)` in `--table`";
        self.read(
            |file_units| Cases::read(model, path, sheet, file_units),
            Manifest::has_cases,
            |cases| cases.warnings.push(warning(ignored)),
        )
    }

    /// Today's reading, unless only the earlier one gives what is stored.
    fn read<T>(
        &self,
        read: impl Fn(FileUnits) -> Result<T>,
        is_stored: impl Fn(&Manifest, &T) -> bool,
        warn: impl FnOnce(&mut T),
    ) -> Result<T> {
        let today = read(FileUnits::Converted);
        let Some(manifest) = &self.0 else { return today };
        if today.as_ref().is_ok_and(|today| is_stored(manifest, today)) {
            return today;
        }
        match read(FileUnits::Ignored) {
            Ok(mut earlier) if is_stored(manifest, &earlier) => {
                warn(&mut earlier);
                Ok(earlier)
            }
            _ => today,
        }
    }
}

fn warning(ignored: &str) -> Diagnostic {
    Diagnostic::warning(format!(
        "these results may be wrong: they were begun by a morph that ignored {ignored}, \
         and so do the remaining runs"
    ))
    .with_help("to have the units converted, give `--out` another folder")
}
