//! A document's errors and warnings, as `morph check` gives them, and the fixes that they offer.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use serde_json::{Value, json};

use super::places::Lines;
use super::workspace::{Workspace, is_at};
use crate::diagnostic::{Diagnostic, Severity, Span};
use crate::model::Model;
use crate::study::check::examine;
use crate::syntax::{Token, tokens};

/// The first state of a larger mesh is not set up, since that would be felt between two keys.
const MAX_EXAMINED_ELEMENTS: f64 = 5000.0;

pub(super) struct Finding {
    pub range: Range<usize>,
    pub shown: Value,
    /// Its title, and the edit.
    pub fix: Option<(String, Value)>,
}

fn is_quick(model: &Model) -> bool {
    let values = model.bind_parameters(&model.parameter_values(&[]).unwrap_or_default());
    model.plane.is_none() && model.graph.evaluate(model.mesh, &values) <= MAX_EXAMINED_ELEMENTS
}

/// The text to put in place of some bytes, where the help leaves no doubt.
fn fix(help: &str, span: &Span) -> Option<(String, Range<usize>, String)> {
    let text = &span.source.text;
    if help.starts_with("write `override` before") {
        let earlier = tokens(&text[..span.range.start], 0).filter(|word| word.keyword().is_some());
        let start = earlier.last()?.range.start;
        return Some(("Add `override`".into(), start..start, "override ".into()));
    }
    let meant = help.strip_prefix("did you mean `")?.split_once("`?")?.0;
    let words = tokens(&text[..span.range.end], span.range.start).filter(Token::is_word);
    let word = words.min_by_key(|word| strsim::osa_distance(word.text, meant))?;
    Some((format!("Replace `{}` with `{meant}`", word.text), word.range, meant.into()))
}

fn finding(
    workspace: &Workspace,
    path: &Path,
    lines: &Lines,
    diagnostic: &Diagnostic,
) -> Option<Finding> {
    let Diagnostic { severity, message, labels, help } = diagnostic;
    let own = labels.iter().position(|label| is_at(&label.0.source, path));
    // A warning about another file is that file's. An error there stops this one too.
    if own.is_none() && !labels.is_empty() && *severity == Severity::Warning {
        return None;
    }
    let elsewhere = || {
        let mut words = tokens(workspace.text(path), 0);
        words.clone().find(|word| word.text == "extends" && !labels.is_empty()).or(words.next())
    };
    let range = own.map_or_else(
        || elsewhere().map_or(0..0, |word| word.range),
        |at| labels[at].0.range.clone(),
    );
    let label = own.map(|at| labels[at].1.as_str()).filter(|label| !label.is_empty());
    let said = [Some(message.as_str()), label, help.as_deref()].into_iter().flatten();
    let others = labels.iter().enumerate().filter(|label| Some(label.0) != own);
    let related = others
        .map(|(_, (span, label))| json!({"location": workspace.location(span), "message": label}));
    let shown = json!({
        "range": lines.range(&range),
        "severity": if *severity == Severity::Error { 1 } else { 2 },
        "source": "morph",
        "message": said.collect::<Vec<_>>().join("\n"),
        "relatedInformation": related.collect::<Value>(),
    });
    let fix = help.as_ref().filter(|_| own == Some(0)).and_then(|help| fix(help, &labels[0].0));
    let fix = fix.map(|(title, range, text)| {
        (title, json!({"range": lines.range(&range), "newText": text}))
    });
    Some(Finding { range, shown, fix })
}

/// Loads a document, and keeps the model for later questions.
pub(super) fn review(workspace: &mut Workspace, path: &Path) -> Vec<Finding> {
    let diagnostics = match workspace.load(path).map(Arc::new) {
        Ok(model) => {
            let found = if is_quick(&model) { examine(&model) } else { Vec::new() };
            workspace.models.insert(path.into(), (Arc::clone(&model), true));
            [model.warnings.clone(), found].concat()
        }
        Err(error) => {
            workspace.models.entry(path.into()).and_modify(|kept| kept.1 = false);
            error.diagnostics
        }
    };
    let lines = Lines::of(workspace.text(path));
    diagnostics.iter().filter_map(|one| finding(workspace, path, &lines, one)).collect()
}
