//! What each column of a table of measurements means to a model.

use super::options::Options;
use super::survey::Reading;
use crate::diagnostic::{Diagnostic, Result, abridged};
use crate::model::{Model, Quantity};
use crate::syntax::{DataTable, in_words, match_header, suggest};

const SD_SUFFIX: &str = "_sd";

/// A field or an output.
#[derive(Clone, Debug)]
pub(crate) struct Measurable {
    pub name: String,
    pub unit: Option<String>,
    pub(super) reading: Reading,
    pub(super) kind: Quantity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Meaning {
    Time,
    Place(usize),
    Parameter(usize),
    /// These two have an index of the measurables.
    Value(usize),
    Deviation(usize),
}

/// A column that is read, with what takes its numbers to base units.
#[derive(Clone, Copy)]
pub(super) struct Used {
    pub column: usize,
    pub meaning: Meaning,
    pub scale: f64,
}

/// Every name that a column may have.
pub(super) struct Names<'a> {
    model: &'a Model,
    pub measurables: Vec<Measurable>,
    names: Vec<(String, Meaning)>,
}

pub(super) fn axes(model: &Model) -> &'static [&'static str] {
    &["x", "y"][..model.geometry.axes()]
}

fn measurables(model: &Model) -> Vec<Measurable> {
    let field = |(at, field): (usize, &crate::model::Field)| Measurable {
        name: field.name.clone(),
        unit: field.unit.clone(),
        reading: Reading::Profile(at),
        kind: Quantity::Field(at),
    };
    let mut all: Vec<_> = model.declared_fields().iter().enumerate().map(field).collect();
    let mut counts = [0, all.len()];
    for (at, output) in model.outputs.iter().enumerate() {
        let count = &mut counts[usize::from(output.is_profile)];
        let reading =
            if output.is_profile { Reading::Profile(*count) } else { Reading::Series(*count) };
        *count += 1;
        all.push(Measurable {
            name: output.name.clone(),
            unit: output.unit.clone(),
            reading,
            kind: Quantity::Output(at),
        });
    }
    all
}

impl<'a> Names<'a> {
    pub fn new(model: &'a Model) -> Names<'a> {
        let measurables = measurables(model);
        let values = measurables.iter().enumerate();
        let parameters = model.parameters.iter().enumerate();
        let candidates = (values.clone().map(|(at, one)| (one.name.clone(), Meaning::Value(at))))
            .chain(parameters.map(|(at, one)| (one.name.clone(), Meaning::Parameter(at))))
            .chain(
                axes(model).iter().enumerate().map(|(at, &axis)| (axis.into(), Meaning::Place(at))),
            )
            .chain(["t", "time"].map(|name| (name.into(), Meaning::Time)))
            .chain(values.map(|(at, one)| (one.name.clone() + SD_SUFFIX, Meaning::Deviation(at))));
        let mut taken = rustc_hash::FxHashSet::default();
        let names = candidates.filter(|name| taken.insert(name.0.clone())).collect();
        Names { model, measurables, names }
    }

    pub fn all(&self) -> Vec<&str> {
        self.names.iter().map(|name| name.0.as_str()).collect()
    }

    fn find(&self, name: &str) -> Result<Option<usize>> {
        Ok(match_header(name, &self.all())?)
    }

    /// The name that shares most with a header: one of its words, or else a slip of the pen.
    fn nearest(&self, header: &str) -> Option<&str> {
        let words: Vec<&str> = header.split(|letter: char| !letter.is_alphanumeric()).collect();
        let is_word = |name: &&str| words.iter().any(|word| word.eq_ignore_ascii_case(name));
        suggest(header, self.all()).or_else(|| self.all().into_iter().find(is_word))
    }

    fn measured_names(&self) -> String {
        in_words(self.measurables.iter().map(|one| one.name.as_str()), "or")
    }

    /// What the NAME of `--column HEADER=NAME` means.
    pub fn meaning_of(&self, name: &str) -> Result<Meaning> {
        let found = self.find(name)?.map(|at| self.names[at].1);
        found.ok_or_else(|| {
            let message =
                format!("`--column` names `{}`, which the model does not have", abridged(name));
            let help = match self.nearest(name) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("name `t`, a place, a parameter, {}", self.measured_names()),
            };
            Diagnostic::error(message).with_help(help).into()
        })
    }

    /// What each column means, and whether `--column` said so.
    fn meanings(
        &self,
        table: &DataTable,
        options: &Options,
    ) -> Result<Vec<Option<(Meaning, bool)>>> {
        let mut meanings = vec![None; table.columns.len()];
        for (header, name) in &options.columns {
            let (Ok(column), meaning) = (table.find_column(header), self.meaning_of(name)?) else {
                continue;
            };
            meanings[column] = Some((meaning, true));
            let deviations =
                table.find_column(&format!("{}{SD_SUFFIX}", table.columns[column].name));
            if let (Meaning::Value(at), Ok(deviations)) = (meaning, deviations) {
                meanings[deviations].get_or_insert((Meaning::Deviation(at), true));
            }
        }
        let given: Vec<Meaning> = meanings.iter().flatten().map(|given| given.0).collect();
        for (meaning, column) in
            meanings.iter_mut().zip(&table.columns).filter(|pair| pair.0.is_none())
        {
            let Some((name, found)) = self.find(&column.name)?.map(|at| &self.names[at]) else {
                continue;
            };
            let has = |name: &str| table.columns.iter().any(|other| other.name == name);
            // Beside a column `N`, one headed `n` is not `N` in another case.
            let gives_way = column.name != *name && has(name) || name == "time" && has("t");
            *meaning = Some((*found, false)).filter(|_| !gives_way && !given.contains(found));
        }
        Ok(meanings)
    }

    fn kind(&self, meaning: Meaning) -> Quantity {
        match meaning {
            Meaning::Time => Quantity::Time,
            Meaning::Place(_) => Quantity::Length,
            Meaning::Parameter(at) => Quantity::Parameter(at),
            Meaning::Value(at) | Meaning::Deviation(at) => self.measurables[at].kind,
        }
    }

    fn unmatched(&self, table: &DataTable, column: usize) -> Diagnostic {
        let (label, own) = (table.column_label(column), &table.columns[column].name);
        let message = format!(
            "column {label} of `{}` matches nothing in the model, and is not used",
            table.name
        );
        let flag = |name: &str| match own
            .contains(|letter: char| !letter.is_alphanumeric() && letter != '_')
        {
            true => format!("`--column \"{}={name}\"`", abridged(own)),
            false => format!("`--column {}={name}`", abridged(own)),
        };
        let likeness =
            |one: &&Measurable| (strsim::jaro(&abridged(own), &abridged(&one.name)) * 1e6) as u64;
        let help = match (self.nearest(own), self.measurables.iter().rev().max_by_key(likeness)) {
            (Some(meant), _) => format!("did you mean `{meant}`? {} reads it as that", flag(meant)),
            (None, Some(one)) => format!(
                "the nearest name that can be measured is `{}`; {} reads it as that",
                one.name,
                flag(&one.name)
            ),
            (None, None) => format!("{} reads it as NAME", flag("NAME")),
        };
        Diagnostic::warning(message).with_help(help)
    }

    /// The columns that mean something. Those that `--where` reads need no meaning.
    pub fn read(
        &self,
        table: &DataTable,
        options: &Options,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Vec<Used>> {
        let (meanings, mut used) = (self.meanings(table, options)?, Vec::<Used>::new());
        let mut plain_deviations = Vec::new();
        for column in table.data_columns() {
            let Some((meaning, is_given)) = meanings[column] else {
                let is_filter =
                    options.filters.iter().any(|filter| table.find_column(&filter.0) == Ok(column));
                let is_blank = (0..table.row_count()).all(|row| table.is_missing(row, column));
                if table.has_header() && !is_filter && !is_blank {
                    warnings.push(self.unmatched(table, column));
                }
                continue;
            };
            if let Some(other) = used.iter().find(|other| other.meaning == meaning) {
                let is_twin = table.columns[other.column].header == table.columns[column].header;
                // Replicates may stand side by side, but `n (sd)` is no replicate of `n`.
                if !(matches!(meaning, Meaning::Value(_)) && (is_given || is_twin)) {
                    let [a, b] = [other.column, column].map(|column| table.column_label(column));
                    let message = format!("columns {a} and {b} of `{}` mean the same", table.name);
                    let help = "rename one, or choose with `--column`. Standard deviations are headed `NAME_sd`";
                    return Err(Diagnostic::error(message).with_help(help).into());
                }
            }
            let (kind, is_plain) = (self.kind(meaning), table.columns[column].units.is_empty());
            match meaning {
                Meaning::Deviation(at) if is_plain => plain_deviations.push((used.len(), at)),
                _ if is_plain => {
                    warnings.extend(self.model.plain_column_warning(table, column, kind))
                }
                _ => {}
            }
            let scale = self.model.column_scale(table, column, kind, warnings)?.unwrap_or(1.0);
            used.push(Used { column, meaning, scale });
        }
        for (index, at) in plain_deviations {
            let values = used.iter().find(|other| other.meaning == Meaning::Value(at));
            used[index].scale = values.map_or(1.0, |values| values.scale);
        }
        self.check_needs(table, &used)?;
        Ok(used)
    }

    fn check_needs(&self, table: &DataTable, used: &[Used]) -> Result<()> {
        let has = |meaning| used.iter().any(|used| used.meaning == meaning);
        let refuse = |problem: String, help: String| {
            Err(Diagnostic::error(format!("`{}` {problem}", table.name)).with_help(help).into())
        };
        if !table.has_header() {
            return refuse(
                "has no header".into(),
                format!("head its columns `t` and {}", self.measured_names()),
            );
        }
        if !has(Meaning::Time) {
            return refuse(
                "has no column `t`".into(),
                "head the times `t`, or give `--column HEADER=t`".into(),
            );
        }
        if !used.iter().any(|used| matches!(used.meaning, Meaning::Value(_))) {
            let help =
                format!("head a column {}, or give `--column HEADER=NAME`", self.measured_names());
            return refuse("has no column that is an output or a field".into(), help);
        }
        let lone = |&at: &usize| has(Meaning::Deviation(at)) && !has(Meaning::Value(at));
        if let Some(name) =
            (0..self.measurables.len()).find(lone).map(|at| &self.measurables[at].name)
        {
            let help = format!("give `--column HEADER={name}` for the measurements");
            return refuse(
                format!("has standard deviations of `{name}`, but no column `{name}`"),
                help,
            );
        }
        let axes = axes(self.model);
        let lacking: Vec<usize> = (0..axes.len()).filter(|&at| !has(Meaning::Place(at))).collect();
        match lacking.first().map(|&at| axes[at]) {
            Some(axis) if lacking.len() < axes.len() => refuse(
                format!("has no column `{axis}`"),
                "a place in the plane takes `x` and `y`".into(),
            ),
            _ => Ok(()),
        }
    }
}
