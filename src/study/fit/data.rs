//! The measurements of a fit, in base units and sorted into experiments.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::columns::{Meaning, Measurable, Names, Used, axes};
use super::options::{Noise, Options, Source};
use super::survey::{Ask, Reading};
use crate::diagnostic::{Diagnostic, Result, abridged};
use crate::model::Model;
use crate::numbers::brief;
use crate::study::sweep::tidy;
use crate::syntax::{DataTable, in_words};

#[derive(Clone, Debug)]
pub(crate) struct Measurement {
    pub experiment: usize,
    /// An index of [`Data::quantities`].
    pub quantity: usize,
    pub t: f64,
    /// x and y. A series has none, nor has a field that is the same everywhere.
    pub place: Option<[f64; 2]>,
    pub value: f64,
    pub sd: Option<f64>,
    pub file: usize,
    pub line: usize,
}

/// What is measured. Its measurements with standard deviations count as another than those without.
#[derive(Clone, Debug)]
pub(crate) struct Measured {
    pub what: Measurable,
    pub has_sd: bool,
}

/// The measurements that one run serves.
#[derive(Clone, Debug)]
pub(crate) struct Experiment {
    /// The parameters that the data give it.
    pub conditions: Vec<(usize, f64)>,
    /// The model with this experiment's own initial values, if they come from the data.
    pub model: Option<Arc<Model>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Data {
    pub files: Vec<String>,
    /// The names of a place's coordinates.
    pub axes: &'static [&'static str],
    pub quantities: Vec<Measured>,
    pub experiments: Vec<Experiment>,
    /// By experiment, quantity, time and place.
    pub measurements: Vec<Measurement>,
}

/// The rows of a table that `--where` keeps. Values for one header are alternatives.
fn kept_rows(table: &DataTable, options: &Options) -> Result<Vec<usize>> {
    let found = |(header, value): &(String, String)| {
        Some((find_filtered(table, header, options)?, value.trim().to_owned()))
    };
    let filters: Vec<(usize, String)> = options.filters.iter().filter_map(found).collect();
    let holds = |row: usize, (column, value): &(usize, String)| {
        table.cell(row, *column) == value
            || value.parse().is_ok_and(|wanted: f64| {
                table.number(row, *column).is_ok_and(|cell| cell == wanted)
            })
    };
    let rows = || 0..table.row_count();
    if let Some((column, value)) = filters
        .iter()
        .find(|filter| options.data.len() == 1 && !rows().any(|row| holds(row, filter)))
    {
        let mut seen = FxHashSet::default();
        let cells = rows().map(|row| table.cell(row, *column)).filter(|cell| seen.insert(*cell));
        let (label, value) = (table.column_label(*column), abridged(value));
        let error = Diagnostic::error(format!(
            "no row of `{}` has `{value}` in column {label}",
            table.name
        ));
        return Err(error.with_help(format!("it has {}", in_words(cells, "and"))).into());
    }
    let passes = |row: usize, column: usize| {
        filters.iter().any(|filter| filter.0 == column && holds(row, filter))
    };
    Ok(rows().filter(|&row| filters.iter().all(|filter| passes(row, filter.0))).collect())
}

/// A column by its header, or by the name that `--column` gives it.
fn find_filtered(table: &DataTable, header: &str, options: &Options) -> Option<usize> {
    let renamed =
        options.columns.iter().filter(|pair| pair.1 == header).map(|pair| pair.0.as_str());
    std::iter::once(header).chain(renamed).find_map(|header| table.find_column(header).ok())
}

/// Each header that a flag names must be in one of the tables at least.
fn check_flags(tables: &[DataTable], options: &Options) -> Result<()> {
    for (header, _) in options.columns.iter().chain(&options.filters) {
        if tables.iter().all(|table| find_filtered(table, header, options).is_none()) {
            tables.iter().try_for_each(|table| table.find_column(header).map(drop))?;
        }
    }
    Ok(())
}

struct Reader<'a> {
    names: &'a Names<'a>,
    data: Data,
    experiments: FxHashMap<Vec<(usize, u64)>, usize>,
}

impl Reader<'_> {
    fn add_row(&mut self, table: &DataTable, used: &[Used], row: usize) -> Result<()> {
        let number = |used: &Used| -> Result<f64> {
            let value = table.number(row, used.column)? * used.scale + 0.0;
            Ok(if used.scale == 1.0 { value } else { tidy(value, value.abs()) })
        };
        let cell =
            |meaning| used.iter().find(|used| used.meaning == meaning).map(number).transpose();
        for values in used.iter().filter(|used| !table.is_missing(row, used.column)) {
            let Meaning::Value(at) = values.meaning else { continue };
            let (what, mut conditions) = (&self.names.measurables[at], Vec::new());
            for used in used {
                if let Meaning::Parameter(parameter) = used.meaning {
                    conditions.push((parameter, number(used)?));
                }
            }
            let place = match what.reading {
                Reading::Series(_) => None,
                Reading::Profile(_) => {
                    let y = cell(Meaning::Place(1))?.unwrap_or(0.0);
                    cell(Meaning::Place(0))?.map(|x| [x, y])
                }
            };
            let (value, sd) = (number(values)?, cell(Meaning::Deviation(at))?);
            let measurement = Measurement {
                experiment: self.experiment(conditions),
                quantity: self.quantity(what, sd.is_some()),
                t: cell(Meaning::Time)?.unwrap_or(0.0),
                place,
                value,
                sd,
                file: self.data.files.len() - 1,
                line: table.line(row),
            };
            if let Some(sd) = sd.filter(|&sd| sd <= 0.0) {
                let problem = format!(
                    "the standard deviation of `{}` is {}, but must be above 0",
                    what.name,
                    brief(sd)
                );
                return Err(self.data.refusal(&measurement, &problem).into());
            }
            self.data.measurements.push(measurement);
        }
        Ok(())
    }

    fn experiment(&mut self, mut conditions: Vec<(usize, f64)>) -> usize {
        conditions.sort_by_key(|condition| condition.0);
        let key = conditions.iter().map(|&(at, value)| (at, value.to_bits())).collect();
        *self.experiments.entry(key).or_insert_with(|| {
            self.data.experiments.push(Experiment { conditions, model: None });
            self.data.experiments.len() - 1
        })
    }

    fn quantity(&mut self, what: &Measurable, has_sd: bool) -> usize {
        let quantities = &mut self.data.quantities;
        let known = quantities
            .iter()
            .position(|one| one.what.reading == what.reading && one.has_sd == has_sd);
        known.unwrap_or_else(|| {
            quantities.push(Measured { what: what.clone(), has_sd });
            quantities.len() - 1
        })
    }
}

impl Data {
    pub(super) fn read(
        model: &Model,
        options: &Options,
        fitted: &[usize],
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Data> {
        let names = Names::new(model);
        let mut wanted = names.all();
        wanted.extend(options.columns.iter().chain(&options.filters).map(|pair| pair.0.as_str()));
        let read = |source: &Source| match source {
            Source::File { path, sheet } => model.read_table(path, sheet.as_deref(), &wanted),
            Source::Text { name, text } => model.parse_table(name, text, &wanted),
        };
        let tables = options.data.iter().map(read).collect::<Result<Vec<_>>>()?;
        warnings.extend(tables.iter().flat_map(|table| table.warnings.clone()));
        check_flags(&tables, options)?;
        let data = Data { axes: axes(model), ..Data::default() };
        let mut reader = Reader { names: &names, data, experiments: FxHashMap::default() };
        for table in &tables {
            let used = names.read(table, options, warnings)?;
            let is_fitted = |used: &&Used| matches!(used.meaning, Meaning::Parameter(at) if fitted.contains(&at));
            if let Some(label) =
                used.iter().find(is_fitted).map(|used| table.column_label(used.column))
            {
                let message =
                    format!("column {label} of `{}` sets a parameter that is fitted", table.name);
                return Err(Diagnostic::error(message)
                    .with_help("rename the column, or do not vary that parameter")
                    .into());
            }
            let before = reader.data.measurements.len();
            reader.data.files.push(table.name.clone());
            kept_rows(table, options)?
                .into_iter()
                .try_for_each(|row| reader.add_row(table, &used, row))?;
            if used.iter().any(|used| used.meaning == Meaning::Place(0)) {
                warnings.extend(reader.data.copied_series(before));
            }
            if reader.data.measurements.len() == before {
                let filtered =
                    if options.filters.is_empty() { "" } else { " that `--where` keeps" };
                warnings.push(Diagnostic::warning(format!(
                    "`{}` has no measurement{filtered}",
                    table.name
                )));
            }
        }
        let key = |one: &Measurement| {
            let [x, y] = one.place.unwrap_or_default();
            (one.experiment, one.quantity, one.t, y, x)
        };
        reader
            .data
            .measurements
            .sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal));
        Ok(reader.data)
    }

    /// A warning if, from the measurement `first` on, a series seems to be copied to each row of a profile.
    fn copied_series(&self, first: usize) -> Option<Diagnostic> {
        (0..self.quantities.len()).find_map(|quantity| {
            let own = self.measurements[first..].iter().filter(|one| one.quantity == quantity && one.place.is_none());
            let different: FxHashSet<_> = own.clone().map(|one| (one.experiment, one.t.to_bits(), one.value.to_bits())).collect();
            let one = own.clone().nth(2 * different.len())?;
            let (name, file) = (self.name_of(one), &self.files[one.file]);
            let message = format!("`{file}` repeats each value of `{name}` on several rows, and each row counts as a measurement");
            Some(Diagnostic::warning(message).with_help("if they are copies, leave all but one of the cells empty"))
        })
    }

    /// Where an experiment's measurements are among all.
    pub fn span_of(&self, experiment: usize) -> Range<usize> {
        let before = |end| self.measurements.partition_point(|one| one.experiment < end);
        before(experiment)..before(experiment + 1)
    }

    pub fn name_of(&self, measurement: &Measurement) -> &str {
        &self.quantities[measurement.quantity].what.name
    }

    pub(super) fn ask(&self, one: &Measurement) -> Ask {
        Ask { reading: self.quantities[one.quantity].what.reading, t: one.t, place: one.place }
    }

    pub(super) fn place_of(&self, measurement: &Measurement) -> String {
        let coordinates = self.axes.iter().zip(measurement.place.unwrap_or_default());
        coordinates
            .map(|(axis, at)| format!("{axis} = {}", brief(at)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub(super) fn refusal(&self, measurement: &Measurement, problem: &str) -> Diagnostic {
        Diagnostic::error(format!(
            "`{}`, line {}: {problem}",
            self.files[measurement.file], measurement.line
        ))
    }

    pub(super) fn check_logarithms(&self, noise: Noise) -> Result<()> {
        let faulty = self.measurements.iter().filter(|one| noise == Noise::Log && one.value <= 0.0);
        let Some(one) = faulty.min_by_key(|one| (one.file, one.line)) else { return Ok(()) };
        let problem =
            format!("`{}` is {}, which has no logarithm", self.name_of(one), brief(one.value));
        Err(self
            .refusal(one, &problem)
            .with_help("leave the cell empty, or fit without `--noise log`")
            .into())
    }

    /// A variance can be estimated only from more points than the parameters could match exactly.
    pub(super) fn check_count(&self, parameters: usize) -> Result<()> {
        let refuse = |count: usize, of: String, needed: usize, help: &str| {
            let plural = if parameters == 1 { "" } else { "s" };
            let message = format!(
                "too few points{of}: fitting {parameters} parameter{plural} takes at least {needed}, and the data have {count}"
            );
            Err(Diagnostic::error(message).with_help(help).into())
        };
        for (at, quantity) in self.quantities.iter().enumerate().filter(|one| !one.1.has_sd) {
            let (count, name) = (
                self.measurements.iter().filter(|one| one.quantity == at).count(),
                &quantity.what.name,
            );
            if count <= parameters {
                let help =
                    format!("its variance is fitted too, unless a column `{name}_sd` gives it");
                return refuse(count, format!(" of `{name}`"), parameters + 1, &help);
            }
        }
        match self.measurements.len() {
            count if count < parameters => refuse(
                count,
                String::new(),
                parameters,
                "vary fewer parameters, or add measurements",
            ),
            _ => Ok(()),
        }
    }
}
