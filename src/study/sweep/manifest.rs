//! What a folder's runs were made from, so that those of another sweep are never mixed in.

use std::fs::{self, OpenOptions};
use std::io::{ErrorKind, Write};
use std::path::Path;

use serde_json::{Map, Value, json};

use super::definition::Sweep;
use super::errors::{foreign, io_failure};
use crate::diagnostic::Result;
use crate::solve::Settings;

/// The version of the manifest and the journals.
const FORMAT: u32 = 1;
pub(super) const MANIFEST_FILE: &str = "manifest.json";
/// A longer value would bury the message that quotes it.
const MAX_QUOTED: usize = 200;

/// All that the results depend on, under the names by which a refusal calls it.
pub(super) struct Manifest(Map<String, Value>);

impl Manifest {
    pub fn of(sweep: &Sweep) -> Manifest {
        let Sweep { model, design, settings } = sweep;
        let Settings { elements, until, every, rtol, atol, max_step, step, snapshots: _ } =
            settings.clone().unwrap_or_default();
        let atol: Map<_, _> =
            atol.iter().map(|&(at, value)| (model.fields[at].name.clone(), json!(value))).collect();
        let entries = [
            ("format", json!(FORMAT)),
            ("morph's version", json!(env!("CARGO_PKG_VERSION"))),
            ("the model", json!(model.flattened().lines().collect::<Vec<_>>())),
            ("the list of parameters", json!(sweep.varied_names().join(", "))),
            ("the choice of values", json!(design.describe())),
            ("--no-run", json!(settings.is_none().then_some("given"))),
            ("--elements", json!(elements)),
            ("--until", json!(until)),
            ("--every", json!(every)),
            ("--rtol", json!(rtol)),
            ("--atol", json!((!atol.is_empty()).then_some(atol))),
            ("--max-step", json!(max_step)),
            ("--step", json!(step)),
        ];
        Manifest(entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect())
    }

    fn text(&self) -> String {
        format!("{:#}\n", json!(self.0))
    }

    /// The line that opens each journal of this sweep.
    pub fn journal_header(&self) -> String {
        format!("morph runs, format {FORMAT}, {:08x}\n", crc32fast::hash(self.text().as_bytes()))
    }

    /// Whether the folder's manifest is there in full. It is an error if it is another's.
    pub fn is_in(&self, folder: &Path) -> Result<bool> {
        let path = folder.join(MANIFEST_FILE);
        let found = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(false),
            read => read.map_err(io_failure("read", &path))?,
        };
        // A start of it is left by a process that was killed, or is still writing.
        if let Some(rest) = self.text().as_bytes().strip_prefix(&found[..]) {
            return Ok(rest.is_empty());
        }
        let found: Map<String, Value> = serde_json::from_slice(&found).unwrap_or_default();
        let difference = self.0.iter().find(|&(key, value)| found.get(key) != Some(value));
        match difference {
            None => Ok(true),
            Some((key, now)) => Err(match found.get(key) {
                Some(then) => foreign(folder, &contrast(key, then, now)),
                None => foreign(folder, &format!("`{}` is not one of morph's", path.display())),
            }),
        }
    }

    /// Shards that start together all write the same bytes to the same place.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let path = folder.join(MANIFEST_FILE);
        (OpenOptions::new().write(true).create(true).truncate(false).open(&path))
            .and_then(|mut file| {
                file.write_all(self.text().as_bytes())?;
                file.sync_data()
            })
            .map_err(io_failure("write", &path))
    }
}

fn contrast(key: &str, then: &Value, now: &Value) -> String {
    let show = |value: &Value| match value {
        Value::Null => "absent".to_owned(),
        Value::String(text) if text.len() <= MAX_QUOTED => format!("`{text}`"),
        Value::String(_) => "something else".to_owned(),
        other => format!("`{other}`"),
    };
    if let (Value::Array(then), Value::Array(now)) = (then, now) {
        let only_in = |lines: &[Value], others: &[Value]| {
            let others: std::collections::HashSet<&Value> = others.iter().collect();
            lines.iter().find(|line| !others.contains(line)).map(show)
        };
        return match (only_in(then, now), only_in(now, then)) {
            (Some(then), Some(now)) => format!("{key} had {then}, and now has {now}"),
            (Some(then), None) => format!("{key} had {then}, and now does not"),
            (None, Some(now)) => format!("{key} did not have {now}"),
            (None, None) => format!("{key} had its lines in another order"),
        };
    }
    format!("{key} was {}, and is now {}", show(then), show(now))
}
