//! A sweep in brief, for the terminal and the top of its page.

use super::data::Cell;
use super::map::Map;
use super::subject::SweepReport;
use crate::diagnostic::{Diagnostic, Result};
use crate::report::text::{aligned, counted, rounded, with_unit};
use crate::stability::Verdict;
use crate::study::Row;

/// A table of up to this many rows fits a screen.
const SCREEN_ROWS: usize = 40;
/// Of a longer one, this many show what the columns hold.
const FIRST_ROWS: usize = 10;
/// The letters across and the lines down of a stability map in the terminal.
const SCREEN_MAP: [usize; 2] = [60, 20];
pub(super) const DIGITS: usize = 6;

impl SweepReport<'_> {
    pub fn text(&self) -> Result<String> {
        let mut parts = vec![format!("{}\n", self.outcome())];
        let is_long = self.tally.runs > SCREEN_ROWS;
        if is_long && self.tally.has_verdicts() {
            parts.extend(self.verdict_stretches()?.map(|table| aligned(&table)));
            parts.extend(Map::of_grid(self, SCREEN_MAP)?.map(|map| self.letter_map(&map)));
        }
        if parts.len() == 1 || self.sweep.settings.is_some() {
            let shown = if is_long { FIRST_ROWS } else { SCREEN_ROWS };
            let mut table = aligned(&self.table(shown)?);
            if is_long {
                table +=
                    &format!("and {} more: `--format csv` prints all\n", self.tally.runs - shown);
            }
            parts.push(table);
        }
        Ok(parts.join("\n"))
    }

    /// Such as `burn: 12 runs, 1 failed; 8 stable, 4 unstable`.
    pub(super) fn outcome(&self) -> String {
        let (name, tally) = (&self.sweep.model.name, &self.tally);
        let thing = if self.sweep.settings.is_some() { "run" } else { "point" };
        let mut outcome = format!("{name}: {}", counted(tally.runs as u64, thing));
        if tally.failed > 0 {
            outcome += &format!(", {} failed", tally.failed);
        }
        if tally.has_verdicts() || self.sweep.settings.is_none() {
            let verdicts = tally.verdicts.iter();
            let counts = verdicts.map(|&(verdict, count)| format!("{count} {}", named(verdict)));
            outcome += &format!("; {}", counts.collect::<Vec<_>>().join(", "));
        }
        outcome
    }

    /// What went wrong in the runs.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let tally = &self.tally;
        let describe =
            |(run, text): &(usize, String)| format!("\n  {}: {text}", self.name_run(*run));
        let mut warnings = Vec::new();
        if tally.failed > 0 {
            let first: String = tally.first_failures.iter().map(describe).collect();
            let among = if tally.first_failures.len() < tally.failed { ", among them" } else { "" };
            warnings.push(format!("{} of {} runs failed{among}:{first}", tally.failed, tally.runs));
        }
        if let Some(first) = &tally.first_warning {
            let (warned, runs, first) = (tally.warned, tally.runs, describe(first));
            warnings.push(format!("{warned} of {runs} runs drew a warning, such as:{first}"));
        }
        if self.sweep.settings.is_none() && tally.runs > tally.failed && !tally.has_verdicts() {
            warnings.push("no point has a verdict; `morph stability` will say why".into());
        }
        warnings.into_iter().map(Diagnostic::warning).collect()
    }

    /// Such as `run 3 (mu = 50)`.
    fn name_run(&self, run: usize) -> String {
        let set = self.sweep.varied_names().into_iter().zip(self.sweep.design.point(run));
        let set = set.filter(|(_, value)| !value.is_nan());
        let set: Vec<_> =
            set.map(|(name, to)| format!("{name} = {}", rounded(to, DIGITS))).collect();
        match set.len() {
            0 => format!("run {}", run + 1),
            _ => format!("run {} ({})", run + 1, set.join(", ")),
        }
    }

    /// The header and the first rows, rounded, less the columns that would tell a reader little.
    pub(super) fn table(&self, most: usize) -> Result<Vec<Vec<String>>> {
        let columns = self.sweep.columns();
        let results = columns.len() - 1 - self.sweep.result_columns().len();
        let is_shown = |at: usize| match at.checked_sub(results) {
            _ if at + 1 == columns.len() => false,
            Some(result) => !Row::is_time(result),
            None => columns[at] != "verdict" || self.tally.has_verdicts(),
        };
        let shown = |cells: Vec<String>| {
            cells
                .into_iter()
                .enumerate()
                .filter(|cell| is_shown(cell.0))
                .map(|cell| cell.1)
                .collect()
        };
        let text = |cell: Cell| match cell {
            Cell::Count(count) => count.to_string(),
            Cell::Number(number) => rounded(number, DIGITS),
            Cell::Text("") => "-".into(),
            Cell::Text(text) => text.replace(char::is_control, " "),
        };
        let title = |name: &String| with_unit(&text(Cell::Text(name)), self.column_unit(name));
        let mut table = vec![shown(columns.iter().map(title).collect())];
        self.store.read_rows(|row| {
            if table.len() <= most {
                table.push(shown(self.cells(row).into_iter().map(text).collect()));
            }
        })?;
        Ok(table)
    }

    /// For steps of one parameter, the stretches that have one verdict, unless they are many.
    pub(super) fn verdict_stretches(&self) -> Result<Option<Vec<Vec<String>>>> {
        let Some(&[steps]) = self.sweep.design.grid().as_deref() else { return Ok(None) };
        let mut stretches: Vec<(Option<Verdict>, [usize; 2])> = Vec::new();
        self.store.read_rows(|row| {
            let has_room = stretches.len() <= SCREEN_ROWS;
            match stretches.last_mut() {
                Some((verdict, [_, last])) if *verdict == row.verdict => *last = row.run,
                _ if has_room => stretches.push((row.verdict, [row.run; 2])),
                _ => {}
            }
        })?;
        let name = self.sweep.varied_names()[0];
        let title = |text: &str| with_unit(text, self.parameter(0).unit.as_deref());
        let mut table = vec![vec![title(&format!("{name} from")), title("to"), "verdict".into()]];
        for &(verdict, runs) in &stretches {
            let [from, to] = runs.map(|run| rounded(steps.value(run), DIGITS));
            table.push(vec![from, to, named(verdict).into()]);
        }
        Ok((steps.is_ordered() && stretches.len() <= SCREEN_ROWS).then_some(table))
    }

    fn letter_map(&self, map: &Map) -> String {
        let ([across, up], names) = (&map.sides, self.sweep.varied_names());
        let letter = |i, j| match map.row([i, j]).and_then(|row| row.verdict) {
            Some(Verdict::Stable) => '.',
            Some(Verdict::Neutral) => 'o',
            Some(Verdict::Unstable) => '#',
            None => '?',
        };
        let (width, height) = (across.centres.len(), up.centres.len());
        let unit = |varied: usize| self.parameter(varied).unit.as_deref();
        let mut lines = vec![vec![with_unit(names[up.varied], unit(up.varied))]];
        for j in (0..height).rev() {
            let letters = (0..width).map(|i| letter(i, j)).collect();
            lines.push(vec![rounded(up.centres[j], 4), letters]);
        }
        let [left, right] = [0, width - 1].map(|i| rounded(across.centres[i], 4));
        let scale = format!("{} from {left} to {right}", names[across.varied]);
        lines.push(vec![String::new(), with_unit(&scale, unit(across.varied))]);
        lines.push(vec![String::new(), ". stable   o neutral   # unstable   ? no verdict".into()]);
        aligned(&lines)
    }
}

fn named(verdict: Option<Verdict>) -> &'static str {
    verdict.map_or("without a verdict", |verdict| verdict.name())
}
