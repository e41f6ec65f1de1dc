//! A run in brief: each output's extremes, small plots made of text, and the work done.

use super::subject::RunReport;
use crate::model::{Action, Event, Trigger};
use crate::report::brief;
use crate::report::columns::{profile_columns, series_columns};
use crate::report::plot::{extent, text_map, text_plot};
use crate::report::text::{aligned, counted, rounded, with_unit};

/// The significant digits shown: about as many as the default tolerance earns.
const DIGITS: usize = 5;
/// More plots than this would scroll the table off the screen.
const MAX_PLOTS: usize = 3;

fn coordinate(name: &str, value: f64, unit: Option<&str>) -> String {
    format!("{name} = {} {}", rounded(value, DIGITS), unit.unwrap_or("")).trim_end().into()
}

impl RunReport<'_> {
    pub fn text(&self) -> String {
        let mut parts = vec![format!("{}: {}\n", self.model.name, self.outcome())];
        let (run, series) = (self.run, series_columns(self.model));
        if !series.is_empty() {
            parts.push(aligned(&self.output_table(None)));
            let t = with_unit("t", self.model.time_unit.as_deref());
            let plots = (series.iter().zip(&run.series))
                .filter_map(|(column, values)| text_plot(&t, &run.times, &column.label(), values));
            parts.extend(plots.take(MAX_PLOTS));
        } else if let Some(last) = run.snapshots.last() {
            let columns = profile_columns(self.model);
            let mut table = vec![["at the end", "min", "max"].map(String::from).to_vec()];
            for (column, values) in columns.iter().zip(&last.columns) {
                let ends = extent(values.iter().copied()).unwrap_or([f64::NAN; 2]);
                table.push(vec![
                    column.label(),
                    rounded(ends[0], DIGITS),
                    rounded(ends[1], DIGITS),
                ]);
            }
            parts.push(aligned(&table));
            let (x, columns) = (
                with_unit("x", self.model.length_unit.as_deref()),
                columns.iter().zip(&last.columns),
            );
            let plots = columns.filter_map(|(column, values)| match &last.sheet {
                Some(sheet) => {
                    text_map(&column.label(), [&last.x, &sheet.y], &sheet.triangles, values)
                }
                None => text_plot(&x, &last.x, &column.label(), values),
            });
            parts.extend(plots.take(if last.sheet.is_some() { 1 } else { MAX_PLOTS }));
        }
        parts.extend(self.firings().map(|sentences| sentences + "\n"));
        parts.extend(self.choice().map(|choice| choice + "\n"));
        parts.push(self.work());
        parts.join("\n")
    }

    /// Such as `finished at t = 365 day, on 400 elements`.
    pub(super) fn outcome(&self) -> String {
        let (time, settings) = (self.time(self.run.t), &self.run.settings);
        let ending = match self.run.stopped {
            None => match self.ending_event() {
                Some(event) => format!("finished at {time}, by event `{}`", event.name),
                None => format!("finished at {time}"),
            },
            Some(_) => format!("stopped at {time} of {}", rounded(settings.until, DIGITS)),
        };
        let noun = if self.model.plane.is_some() { "triangle" } else { "element" };
        format!("{ending}, on {}", counted(settings.elements as u64, noun))
    }

    /// The `stop` that came before the end time.
    fn ending_event(&self) -> Option<&Event> {
        let (model, run) = (self.model, self.run);
        let parameters = model.bind_parameters(&run.parameters);
        let is_due = |&(index, event): &(usize, &Event)| match event.trigger {
            Trigger::When(_) => run.firings.contains(&(index, run.t)),
            Trigger::Times { at, .. } => model.graph.evaluate(at, &parameters) <= run.t.next_up(),
        };
        let mut stops =
            model.events.iter().enumerate().filter(|e| matches!(e.1.action, Action::Stop));
        stops.find(is_due).map(|stop| stop.1).filter(|_| run.t < run.settings.until)
    }

    /// How often each event with a condition fired, if there are any.
    pub(super) fn firings(&self) -> Option<String> {
        let events = self.model.events.iter().enumerate();
        let sentence = |(index, event): (usize, &Event)| {
            let own = self.run.firings.iter().filter(|firing| firing.0 == index);
            let when = match &Vec::from_iter(own.map(|firing| firing.1))[..] {
                [] => "did not fire".into(),
                &[only] => format!("fired at {}", self.time(only)),
                all @ &[first, .., last] => {
                    let [first, last] = [first, last].map(|t| self.time(t));
                    format!("fired {} times, from {first} to {last}", all.len())
                }
            };
            format!("Event `{}` {when}.", event.name)
        };
        let waiting = events.filter(|event| matches!(event.1.trigger, Trigger::When(_)));
        waiting.map(sentence).reduce(|all, next| all + "\n" + &next)
    }

    /// Such as `t = 37 day`.
    pub(super) fn time(&self, t: f64) -> String {
        coordinate("t", t, self.model.time_unit.as_deref())
    }

    /// Such as `x = 2 cm`.
    pub(super) fn position(&self, x: f64) -> String {
        coordinate("x", x, self.model.length_unit.as_deref())
    }

    /// Such as `x = 2 cm, y = 1 cm`.
    pub(super) fn point(&self, [x, y]: [f64; 2]) -> String {
        format!("{}, {}", self.position(x), coordinate("y", y, self.model.length_unit.as_deref()))
    }

    pub(super) fn output_table(&self, time_unit: Option<&str>) -> Vec<Vec<String>> {
        let mut table = vec![brief::header(&with_unit("at t", time_unit))];
        table[0].extend(self.accuracy.map(|_| "error".into()));
        let asked = self.accuracy.map_or(0.0, |accuracy| 1.0 - accuracy.asked.log10().floor());
        let digits = (asked as usize).clamp(DIGITS, f64::DIGITS as usize);
        for (index, column) in series_columns(self.model).iter().enumerate() {
            let mut row = brief::row(column.label(), self.run.summary(index), digits);
            row.extend(self.accuracy.map(|_| rounded(self.error(index), 2)));
            table.push(row);
        }
        table
    }

    pub(super) fn work(&self) -> String {
        let work = self.run.work;
        format!(
            "{} ({} rejected), {}, {}, {}",
            counted(work.steps, "step"),
            work.rejected_steps,
            counted(work.residuals, "residual"),
            counted(work.jacobians, "Jacobian"),
            counted(work.factorizations, "factorization")
        )
    }
}
