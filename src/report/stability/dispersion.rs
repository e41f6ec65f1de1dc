//! The dispersion relation: the growth rates over a range of wavenumbers, as a table and as plots.

use std::io::{self, Write};

use num_complex::Complex64;

use super::subject::StabilityReport;
use super::wording::per;
use crate::report::csv::CsvWriter;
use crate::report::html::Figure;
use crate::report::plot::{Axis, Curve, LinePlot, Stroke, extent};
use crate::stability::{Analysis, Verdict};

pub(super) const FIGURE_FILES: [&str; 2] = ["dispersion.svg", "frequency.svg"];
const MAX_STEPS: usize = 240;
/// The steps times the cube of the largest group's size is kept near this, but never below `MIN_STEPS`.
const WORK: usize = 2_000_000;
const MIN_STEPS: usize = 16;
/// A logarithmic range goes this factor beyond the model's own scales.
const MARGIN: f64 = 30.0;
/// The share of the plotted range that is left free at each end.
const ROOM: f64 = 0.1;
/// A linear range goes to this multiple of the fastest wavenumber.
const PEAK_MULTIPLE: f64 = 3.0;
/// The plot of a growing wave goes down to this multiple of its rate, so that the peak shows.
const DEPTH: f64 = 3.0;

pub(super) struct Dispersion {
    /// Wavenumbers in order, each with its rates, the largest real part first.
    rows: Vec<(f64, Vec<Complex64>)>,
    is_logarithmic: bool,
}

impl Dispersion {
    /// Evenly spaced around a peak, if there is one, and else over all of the model's scales.
    pub fn of(analysis: &Analysis) -> Dispersion {
        let (peak, highest) =
            (analysis.fastest_among(&analysis.groups).k, analysis.highest_wavenumber());
        let largest = analysis.groups.iter().map(|group| group.fields.len()).max().unwrap_or(1);
        let steps = (WORK / largest.pow(3)).clamp(MIN_STEPS, MAX_STEPS);
        let ([low, high], is_logarithmic) =
            (analysis.scales().unwrap_or([1.0; 2]), !peak.is_normal());
        let (low, high) = (
            low / MARGIN,
            highest.min(if is_logarithmic { high * MARGIN } else { peak * PEAK_MULTIPLE }),
        );
        let place = |step: usize| match step as f64 / steps as f64 {
            fraction if is_logarithmic => high * (low / high).powf(1.0 - fraction),
            fraction => high * fraction,
        };
        let wavenumbers = (usize::from(!is_logarithmic)..=steps).map(place);
        let rows = wavenumbers.filter_map(|k| Some((k, analysis.rates(&analysis.groups, k).ok()?)));
        Dispersion { rows: rows.collect(), is_logarithmic }
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut csv, count) =
            (CsvWriter::new(out), self.rows.iter().map(|row| row.1.len()).max().unwrap_or(0));
        let parts = (1..=count).flat_map(|index| [format!("re_{index}"), format!("im_{index}")]);
        csv.text_row(["k", "growth"].map(String::from).into_iter().chain(parts))?;
        for (k, rates) in &self.rows {
            let parts =
                |index: usize| rates.get(index).map_or([f64::NAN; 2], |rate| [rate.re, rate.im]);
            csv.number_row([*k, parts(0)[0]].into_iter().chain((0..count).flat_map(parts)))?;
        }
        csv.finish()
    }

    /// One part of the rate that comes at `rank`, at each wavenumber.
    fn points(&self, rank: usize, part: fn(&Complex64) -> f64) -> Vec<[f64; 2]> {
        self.rows.iter().map(|(k, rates)| [*k, rates.get(rank).map_or(f64::NAN, part)]).collect()
    }

    pub fn figures(&self, StabilityReport { model, analysis }: &StabilityReport) -> Vec<Figure> {
        let x =
            Axis::new(&analysis.graph.text(analysis.k), per(model.length_unit.as_ref()).as_deref());
        let (x, unit) = (x.logarithmic(self.is_logarithmic), per(model.time_unit.as_ref()));
        let figure = |file: &str, caption: &str, y: Axis, curves| Figure {
            file: file.into(),
            caption: caption.into(),
            svg: LinePlot { x: x.clone(), y, curves }.svg(),
        };
        let (largest, mut next) = (self.points(0, |rate| rate.re), self.points(1, |rate| rate.re));
        // The other half of a complex pair would only paint over the first.
        for (next, _) in next
            .iter_mut()
            .zip(&largest)
            .filter(|(next, largest)| **next == **largest && next[1] != 0.0)
        {
            next[1] = f64::NAN;
        }
        // A rate that is always zero shows nothing, so the next sets the range.
        let telling = if largest.iter().all(|point| point[1] == 0.0) { &next } else { &largest };
        let [low, high] =
            extent(telling.iter().map(|point| point[1]).chain([0.0])).unwrap_or([0.0; 2]);
        let low = if high > 0.0 { low.clamp(-DEPTH * high, -high / DEPTH) } else { low };
        let (mut y, room) = (Axis::new("growth rate", unit.as_deref()), (high - low) * ROOM);
        if room > 0.0 {
            y = y.between([low - room, high + room]);
        }
        let zero = self.rows.iter().map(|row| [row.0, 0.0]);
        let mut curves = vec![
            Curve::new("largest", Stroke::Solid, largest),
            Curve::new("", Stroke::Guide, zero),
        ];
        if next.iter().any(|point| point[1] >= low) {
            curves.insert(1, Curve::new("next", Stroke::Solid, next));
        }
        let here = match analysis.verdict() {
            Verdict::Stable => "Here it stays below, so every wave decays",
            Verdict::Neutral => "Here it lies on that line, so a part of each wave remains",
            Verdict::Unstable => {
                "Here some do, and the wave with the highest rate outgrows the rest"
            }
        };
        let caption = &format!(
            "The dispersion curve: the real part of each wave's growth rate. Waves grow where it \
             is above the dashed line of zero. {here}."
        );
        let mut figures = vec![figure(FIGURE_FILES[0], caption, y, curves)];
        let frequencies = self.points(0, |rate| rate.im.abs());
        if frequencies.iter().any(|point| point[1] > 0.0) {
            let (y, curves) = (
                Axis::new("frequency", unit.as_deref()),
                vec![Curve::new("", Stroke::Solid, frequencies)],
            );
            figures.push(figure(
                FIGURE_FILES[1],
                "The size of the imaginary part of the leading rate. Where it is above zero the \
                 wave oscillates, with a period of 2π divided by it.",
                y,
                curves,
            ));
        }
        figures
    }
}
