//! What a command gives to a program that runs it, such as Python, in place of printing.
//!
//! That program then has each command's flags, checks and messages, with no copy of them. The host
//! belongs to the thread, so that commands can run side by side.

use std::cell::RefCell;
use std::io::{self, Write};

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::held::Held;

use crate::diagnostic::{Diagnostic, Result, Severity};
use crate::model::Model;
use crate::report::columns::{profile_columns, series_columns};
use crate::report::diagnostics::with_help;
use crate::report::run::RunReport;
use crate::solve::Snapshot;
use crate::symbolic::Notation;

/// Columns of numbers, by name.
pub type Columns = Vec<(String, Vec<f64>)>;

/// All that a command gave.
#[derive(Default)]
pub struct Answer {
    /// Its standard output.
    pub printed: Vec<u8>,
    /// Each on one line, with any advice below it.
    pub warnings: Vec<String>,
    /// Why it stopped early, if it did.
    pub stopped: Vec<String>,
    /// The result in other forms, such as `text`, `latex` and `html`.
    pub forms: Vec<(&'static str, String)>,
    /// Of a run: `t` and each output.
    pub series: Columns,
    /// Of a run: each time, with the positions, each profile, and any triangles.
    pub snapshots: Vec<(f64, Columns, Vec<u32>)>,
}

pub(super) struct Host {
    pub held: Option<Held>,
    pub stop: Arc<AtomicBool>,
    pub answer: Answer,
}

/// Unwinds to the host, where the command line would exit.
pub(super) struct Misuse(pub String);

thread_local! {
    pub(super) static HOST: RefCell<Option<Host>> = const { RefCell::new(None) };
}

/// Acts on the host, if the command has one.
pub(super) fn with<T>(act: impl FnOnce(&mut Host) -> T) -> Option<T> {
    HOST.with_borrow_mut(|host| host.as_mut().map(act))
}

pub(super) fn is_present() -> bool {
    with(|_| ()).is_some()
}

pub(super) fn held() -> Option<Held> {
    with(|host| host.held.clone()).flatten()
}

/// Gives the host one more form of the result, if that can be written.
pub(super) fn offer(name: &'static str, write: impl FnOnce() -> Result<String>) {
    if let Some(Ok(form)) = is_present().then(write) {
        with(|host| host.answer.forms.push((name, form)));
    }
}

pub(super) fn offer_csv(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
    offer("csv", || {
        let mut text = Vec::new();
        write(&mut text).map_err(|error| Diagnostic::error(error.to_string()))?;
        Ok(String::from_utf8_lossy(&text).into())
    });
}

pub(super) fn offer_documents(write: impl Fn(Notation) -> Result<String>) {
    for (name, notation) in
        [("text", Notation::Text), ("latex", Notation::Latex), ("html", Notation::MathMl)]
    {
        offer(name, || write(notation));
    }
}

/// Gives the host a run's series, and the forms in which it shows the run.
pub(super) fn offer_run(report: &RunReport) {
    offer("text", || Ok(report.text()));
    offer("figures", || Ok(report.preview()));
    with(|host| {
        let names = ["t"]
            .into_iter()
            .chain(series_columns(report.model).into_iter().map(|column| column.name));
        let columns = [&report.run.times].into_iter().chain(&report.run.series);
        host.answer.series = names.map(String::from).zip(columns.cloned()).collect();
    });
}

impl Host {
    pub(super) fn hear(&mut self, diagnostics: &[Diagnostic]) {
        for diagnostic in diagnostics {
            let Answer { warnings, stopped, .. } = &mut self.answer;
            let list = if diagnostic.severity == Severity::Warning { warnings } else { stopped };
            list.push(with_help(diagnostic));
        }
    }

    pub(super) fn keep(&mut self, model: &Model, Snapshot { t, x, columns, sheet, .. }: &Snapshot) {
        let places = [("x", x)].into_iter().chain(sheet.as_ref().map(|sheet| ("y", &sheet.y)));
        let columns =
            places.chain(profile_columns(model).into_iter().map(|column| column.name).zip(columns));
        let triangles =
            sheet.as_ref().map_or(Vec::new(), |sheet| sheet.triangles.as_flattened().to_vec());
        self.answer.snapshots.push((
            *t,
            columns.map(|(name, values)| (name.into(), values.clone())).collect(),
            triangles,
        ));
    }
}
