//! The phrases that describe an instability.

use std::f64::consts::TAU;

use super::subject::StabilityReport;
use crate::report::document::Document;
use crate::report::text::{rounded, with_unit};
use crate::stability::{BUDGET, Condition, Fastest, Onset, Shortfall, Verdict, Waves};

pub(super) const DIGITS: usize = 6;

/// What sets in as a condition for all waves begins to fail.
pub(super) fn failure(condition: &Condition) -> &'static str {
    match (condition.onset, condition.waves) {
        (Onset::Stationary, Waves::Uniform) => "uniform growth",
        (Onset::Stationary, Waves::Long) => "a stationary pattern of long waves",
        (Onset::Stationary, Waves::Band) => "a stationary pattern",
        (Onset::Stationary, Waves::Short) => "a stationary pattern of the shortest waves",
        (Onset::Stationary, Waves::Any) => "growth at every wavelength",
        (Onset::Oscillatory, Waves::Uniform) => "uniform oscillation",
        (Onset::Oscillatory, Waves::Long) => "oscillation of long waves",
        (Onset::Oscillatory, Waves::Band) => "an oscillating pattern",
        (Onset::Oscillatory, Waves::Short) => "oscillation of short waves",
        (Onset::Oscillatory, Waves::Any) => "oscillation at every wavelength",
        (Onset::Unspecified, Waves::Uniform | Waves::Long) => "growth of long waves",
        (Onset::Unspecified, Waves::Band) => "a pattern",
        (Onset::Unspecified, Waves::Short) => "growth of short waves",
        (Onset::Unspecified, Waves::Any) => "growth at every wavelength",
    }
}

pub(super) fn shortfall(shortfall: Shortfall) -> String {
    match shortfall {
        Shortfall::Drift => "there is a background drift".into(),
        Shortfall::Degree => "a Hurwitz term is of too high a degree in the wavenumber".into(),
        Shortfall::Budget => format!("the algebra outgrew its budget of {BUDGET} operations"),
        Shortfall::Near => "the equilibrium is known only as numbers".into(),
    }
}

/// The reciprocal of a base unit.
pub(super) fn per(unit: Option<&String>) -> Option<String> {
    unit.map(|unit| format!("1/{unit}"))
}

/// A number and its unit, as a piece of a line.
fn amount(document: &Document, value: f64, unit: Option<&String>) -> String {
    document.math(&document.notation.decimal(&rounded(value, DIGITS)))
        + &document.prose(&with_unit("", unit.map(String::as_str)))
}

impl StabilityReport<'_> {
    /// What the waves leave out of this model, a sentence each.
    pub(super) fn scope_of_waves(&self) -> Vec<String> {
        let (geometry, mut lines) = (self.model.geometry, Vec::new());
        if geometry.is_round() {
            lines.push(format!(
                "The geometry is {}, so these are flat waves in {} dimensions, as far from the centre. \
                 Like a round disturbance, they move tissue only along their own direction.",
                geometry.name(),
                geometry.dimension()
            ));
        }
        if !self.analysis.uniform.groups.is_empty() {
            lines.push(
                "No wave changes a mixed field or a measure. They act only on the uniform mode, which \
                 is analysed apart, on a domain of fixed size. The conditions cover it too."
                    .into(),
            );
        }
        lines
    }

    pub(super) fn write_verdict(&self, document: &mut Document) {
        let of_waves = self.analysis.groups.iter().map(|group| group.verdict).max();
        let subject = match of_waves.unwrap_or(Verdict::Stable) {
            Verdict::Stable => "Every wave decays.".into(),
            Verdict::Neutral => "No wave grows, but each has a part that does not decay.".into(),
            Verdict::Unstable => self.describe_growing(document),
        };
        let how = if self.analysis.is_complete() { "" } else { ", decided numerically" };
        let fastest = self.analysis.fastest_among(&self.analysis.groups);
        document.subheading(&format!("Verdict: {}{how}", self.analysis.verdict().name()));
        let uniform = match self.analysis.uniform.verdict() {
            _ if self.analysis.uniform.groups.is_empty() => "",
            Verdict::Stable => " The uniform mode does not grow.",
            Verdict::Neutral => " The uniform mode oscillates without decay.",
            Verdict::Unstable => " The uniform mode grows.",
        };
        document.wrapped(&match fastest.growth {
            f64::NEG_INFINITY if !uniform.is_empty() => {
                format!("No wave has a growth rate.{uniform}")
            }
            f64::NEG_INFINITY => "No field has a growth rate of its own.".into(),
            _ => format!(
                "{subject} The largest growth rate is {}.{uniform}",
                self.describe(document, fastest)
            ),
        });
    }

    /// Which waves grow, and whether the model's domain can hold them.
    fn describe_growing(&self, document: &Document) -> String {
        let (model, analysis) = (self.model, self.analysis);
        let (bands, k) = (
            analysis.growing(),
            document.math(&analysis.graph.print(analysis.k, document.notation)),
        );
        let unit = per(model.length_unit.as_ref());
        let edge = |value| amount(document, value, unit.as_ref());
        let band = |&[low, high]: &[f64; 2]| match (low > 0.0, high < analysis.highest_wavenumber())
        {
            (false, false) => format!("every {k}"),
            (false, true) => format!("{k} below {}", edge(high)),
            (true, false) => format!("{k} above {}", edge(low)),
            (true, true) => {
                format!("{k} from {} to {}", amount(document, low, None), edge(high))
            }
        };
        let Some(&[_, highest]) = bands.last() else { return "Some waves grow.".into() };
        let mut text = format!(
            "Waves grow for {}.",
            bands.iter().map(band).collect::<Vec<_>>().join(", and for ")
        );
        let [left, right] = model.domain.map(|end| analysis.values(None).of(end));
        // Between two walls the longest wave is twice the domain. A uniform disturbance always fits.
        let longest = (right - left) * if model.periodic { 1.0 } else { 2.0 };
        if bands[0][0] > 0.0 && TAU / highest > longest && longest > 0.0 {
            text += " All of them are too long to fit the model's domain.";
        }
        text
    }

    /// Such as `0.25 [1/day], at k = 2 (wavelength 3.14159)`.
    pub(super) fn describe(
        &self,
        document: &Document,
        Fastest { k, growth, frequency }: Fastest,
    ) -> String {
        let (length, time) = (self.model.length_unit.as_ref(), self.model.time_unit.as_ref());
        let amount = |value, unit| amount(document, value, unit);
        let (per_length, per_time) = (per(length), per(time));
        let place = match k {
            0.0 => "in the limit of long waves".into(),
            f64::INFINITY => "in the limit of short waves".into(),
            _ => {
                let (name, k_text) = (
                    document.math(&self.analysis.graph.print(self.analysis.k, document.notation)),
                    amount(k, per_length.as_ref()),
                );
                format!("at {name} = {k_text} (wavelength {})", amount(TAU / k, length))
            }
        };
        if growth == f64::INFINITY {
            return format!("unbounded {place}, so the linear problem is ill-posed");
        }
        let period = match frequency.is_normal() {
            true => format!(", oscillating with period {}", amount(TAU / frequency, time)),
            false => String::new(),
        };
        format!("{}, {place}{period}", amount(growth, per_time.as_ref()))
    }
}
