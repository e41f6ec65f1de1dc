//! What runs were made from and by which version, so that those of another sweep are never mixed in.
//!
//! Folders outlive versions. So the keys and the wording of the values never change, a new key is
//! written only if it has a value, and a stored model is judged by what it means today.

use serde_json::{Map, Value, json};

use super::cases::Cases;
use super::definition::Sweep;
use super::meaning;
use crate::model::{self, Model};
use crate::solve::Settings;

/// The version of the manifest and the journals.
const FORMAT: u32 = 1;
pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");
const VERSION_KEY: &str = "morph's version";
const MODEL_KEY: &str = "the model";
const VALUES_KEY: &str = "the choice of values";
/// The first release left it out, and ignored most such units.
const FILE_UNITS_KEY: &str = "knows the units in table files";
const FIRST_RELEASE: &str = "0.1.0";
/// A longer value would bury the message that quotes it.
const MAX_QUOTED: usize = 200;
/// How far two versions may differ in the value of one constant, such as `2*pi/3`.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;

/// All that the results depend on, under the names by which a refusal calls it.
#[derive(Clone)]
pub(super) struct Manifest {
    entries: Map<String, Value>,
    pub text: String,
    /// Of the text. A journal names its manifest by this.
    pub checksum: u32,
}

impl Manifest {
    pub fn of(sweep: &Sweep) -> Manifest {
        let Sweep { model, design, settings, judged } = sweep;
        let Settings {
            elements,
            until,
            every,
            rtol,
            atol,
            max_step,
            step,
            snapshots: _,
            jobs: _,
            schedule: _,
        } = settings.clone().unwrap_or_default();
        let atol: Map<_, _> =
            atol.iter().map(|&(at, value)| (model.fields[at].name.clone(), json!(value))).collect();
        let entries = [
            ("format", json!(FORMAT)),
            (VERSION_KEY, json!(VERSION)),
            (MODEL_KEY, json!(model.flattened().lines().collect::<Vec<_>>())),
            ("the list of parameters", json!(sweep.varied_names().join(", "))),
            (VALUES_KEY, json!(design.describe())),
            ("--no-run", json!(settings.is_none().then_some("given"))),
            ("--elements", json!(elements)),
            ("--until", json!(until)),
            ("--every", json!(every)),
            ("--rtol", json!(rtol)),
            ("--atol", json!((!atol.is_empty()).then_some(atol))),
            ("--max-step", json!(max_step)),
            ("--step", json!(step)),
        ];
        // Only if it is given, so that other manifests stay as they were released.
        let at = judged.as_ref().map(|(model, at)| ("--at", json!(model.equilibria[*at].name)));
        let has_tables = design.cases().is_some() || !model.graph.tables().is_empty();
        let file_units = has_tables.then_some((FILE_UNITS_KEY, json!(true)));
        let entries = entries.into_iter().chain(at).chain(file_units);
        Manifest::new(entries.map(|(key, value)| (key.to_owned(), value)).collect())
    }

    fn new(entries: Map<String, Value>) -> Manifest {
        let text = format!("{:#}\n", json!(entries));
        Manifest { entries, checksum: crc32fast::hash(text.as_bytes()), text }
    }

    /// `None` if it is no manifest. Its line ends may have been changed on the way here.
    pub fn parse(text: &str) -> Option<Manifest> {
        let text = text.replace('\r', "");
        let entries: Map<String, Value> = serde_json::from_str(&text).ok()?;
        let is_one = entries.contains_key("format") && entries.contains_key(VERSION_KEY);
        is_one.then(|| Manifest { entries, checksum: crc32fast::hash(text.as_bytes()), text })
    }

    /// Whether this is the start of a manifest, as a kill or a power cut can leave it.
    pub fn is_torn(text: &str) -> bool {
        let opening = format!("{{\n  \"format\": {FORMAT},\n  \"{VERSION_KEY}\"");
        let text = text.trim_end_matches('\0');
        (opening.starts_with(text) || text.starts_with(&opening))
            && serde_json::from_str::<Value>(text).is_err_and(|error| error.is_eof())
    }

    pub fn version(&self) -> &str {
        self.entry(VERSION_KEY).as_str().unwrap_or("unknown")
    }

    /// What the first release would write, if it spelt the model alike.
    pub fn by_first_release(&self) -> Manifest {
        let mut entries = self.entries.clone();
        entries[VERSION_KEY] = json!(FIRST_RELEASE);
        entries.retain(|key, _| key != FILE_UNITS_KEY);
        Manifest::new(entries)
    }

    /// Whether its runs may have been made without the units in table files.
    pub fn predates_file_units(&self) -> bool {
        self.version() == FIRST_RELEASE && self.entry(FILE_UNITS_KEY).is_null()
    }

    pub fn has_model(&self, model: &Model) -> bool {
        let Some(lines) = self.entry(MODEL_KEY).as_array() else { return false };
        lines.iter().filter_map(Value::as_str).eq(model.flattened().lines())
            || model_difference(lines, &[], model).is_none()
    }

    /// The cases come first among the values.
    pub fn has_cases(&self, cases: &Cases) -> bool {
        self.entry(VALUES_KEY).as_str().is_some_and(|all| all.starts_with(&cases.describe()))
    }

    /// The line that opens each journal made from this.
    pub fn journal_header(&self) -> String {
        format!("morph runs, format {FORMAT}, {:08x}\n", self.checksum)
    }

    fn entry(&self, key: &str) -> &Value {
        self.entries.get(key).unwrap_or(&Value::Null)
    }

    /// How a stored manifest tells of another sweep than this one, which is of `model`.
    pub fn difference(&self, model: &Model, stored: &Manifest) -> Option<String> {
        self.entries.keys().chain(stored.entries.keys()).find_map(|key| {
            let (then, now) = (stored.entry(key), self.entry(key));
            match (key.as_str(), then, now) {
                _ if then == now || key == VERSION_KEY || key == FILE_UNITS_KEY => None,
                (MODEL_KEY, Value::Array(then), Value::Array(now)) => {
                    model_difference(then, now, model)
                }
                (VALUES_KEY, Value::String(then), Value::String(now)) if same_values(then, now) => {
                    None
                }
                _ if same_setting(then, now) => None,
                _ => Some(format!("{key} was {}, and is now {}", show(then), show(now))),
            }
        })
    }
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUND_OFF * a.abs().min(b.abs())
}

fn same_setting(then: &Value, now: &Value) -> bool {
    match (then, now) {
        (Value::Object(then), Value::Object(now)) => {
            let agrees = |(key, a)| now.get::<String>(key).is_some_and(|b| same_setting(a, b));
            then.len() == now.len() && then.iter().all(agrees)
        }
        _ => then.as_f64().zip(now.as_f64()).is_some_and(|(a, b)| is_close(a, b)),
    }
}

/// Whether two descriptions of a design differ by round-off alone.
fn same_values(then: &str, now: &str) -> bool {
    let words = |text: &str| -> Vec<String> {
        text.replace("..", " to ").split([' ', ',', ':', '[', ']']).map(String::from).collect()
    };
    // Counts, seeds and checksums have no point, and must be equal.
    let agree = |(a, b): (&String, &String)| match (a.parse(), b.parse()) {
        (Ok(x), Ok(y)) if a.contains('.') || b.contains('.') => is_close(x, y),
        _ => a == b,
    };
    let (then, now) = (words(then), words(now));
    then.len() == now.len() && then.iter().zip(&now).all(agree)
}

fn model_difference(then: &[Value], now: &[Value], model: &Model) -> Option<String> {
    let text: Vec<&str> = then.iter().filter_map(Value::as_str).collect();
    let part = match model::load_text("model.morph", &text.join("\n")) {
        Ok(stored) => meaning::difference(&stored, model)?,
        Err(error) => return Some(format!("its model cannot be read: {error}")),
    };
    // Among lines that are only respelt, one that has the part's name is the likely cause.
    let name = part.split('`').nth(1);
    let only_in = |lines: &[Value], others: &[Value]| {
        let others: std::collections::HashSet<&Value> = others.iter().collect();
        let lines: Vec<&Value> = lines.iter().filter(|line| !others.contains(line)).collect();
        let defines = |line: &&Value| line.as_str().and_then(|line| line.split(' ').nth(1)) == name;
        lines
            .iter()
            .copied()
            .find(defines)
            .or(lines.first().copied().filter(|_| lines.len() == 1))
            .map(show)
    };
    let lines = match (only_in(then, now), only_in(now, then)) {
        (Some(then), Some(now)) => format!(": it had {then}, and now has {now}"),
        (Some(then), None) => format!(": it had {then}"),
        (None, Some(now)) => format!(": it now has {now}"),
        (None, None) => String::new(),
    };
    Some(format!("{MODEL_KEY} differs in {part}{lines}"))
}

fn show(value: &Value) -> String {
    match value {
        Value::Null => "absent".to_owned(),
        Value::String(text) if text.len() <= MAX_QUOTED => format!("`{text}`"),
        Value::String(_) => "something else".to_owned(),
        other => format!("`{other}`"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_may_differ_by_round_off_alone() {
        let then = "8 samples in 0.3..1e-7:log with seed 18446744073709551615 × [1.0, -2.5]";
        let with = |old, new| same_values(then, &then.replace(old, new));
        assert!(with("0.3", "0.30000000000000004") && with("1e-7", "1.0000000000000001e-7"));
        assert!(with("-2.5", "-2.5000000000000004"));
        let changes = [("0.3", "0.3000000001"), (":log", ""), ("615", "614"), ("8 s", "9 s")];
        assert!(changes.into_iter().all(|(old, new)| !with(old, new)));
    }
}
