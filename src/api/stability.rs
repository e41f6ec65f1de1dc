//! The linear stability of an equilibrium.

use crate::diagnostic::{Diagnostic, Error};
use crate::model;
use crate::report::stability::StabilityReport;
use crate::stability::{Analysis, Options, Verdict};
use crate::symbolic::Notation;

/// What small waves do at an equilibrium, and the conditions under which none grows.
///
/// It prints as the theorem that `morph stability` does.
///
/// ```
/// use morph::{Model, Verdict};
///
/// let stability = Model::load("burn")?.set("delta_c", 3e-4)?.stability()?;
/// assert_eq!(stability.verdict(), Verdict::Unstable);
/// let failing: Vec<_> = stability.conditions().iter().filter(|c| !c.holds()).collect();
/// assert_eq!(failing[0].to_string(), "delta_c >= k_c/(a_I*rho_bar)");
/// # Ok::<(), morph::Error>(())
/// ```
pub struct Stability {
    model: model::Model,
    analysis: Analysis,
    conditions: Vec<Condition>,
    theorem: String,
}

/// A condition on the parameters for no wave to grow. It prints solved for one, where it can be.
#[derive(Clone, Debug)]
pub struct Condition {
    statement: String,
    any_of: Vec<String>,
    holds: bool,
}

impl Stability {
    pub(super) fn of(model: model::Model, equilibrium: Option<&str>) -> Result<Stability, Error> {
        let options = Options { equilibrium: equilibrium.map(String::from), ..Options::default() };
        let analysis = Analysis::of(&model, options)?;
        let report = StabilityReport { model: &model, analysis: &analysis };
        let (mut formulas, mut values) = (report.formulas(), analysis.values(None));
        let conditions =
            report.listed(|derivation| &derivation.all_waves).into_iter().map(|listed| Condition {
                statement: formulas.statement(&listed.condition.shown),
                any_of: listed
                    .condition
                    .any_of
                    .iter()
                    .map(|&formula| formulas.text(formula))
                    .collect(),
                holds: !values.fails(listed.condition),
            });
        let (conditions, theorem) = (conditions.collect(), report.document(Notation::Text)?);
        Ok(Stability { model, analysis, conditions, theorem })
    }

    /// The verdict at the present parameter values.
    pub fn verdict(&self) -> Verdict {
        self.analysis.verdict()
    }

    /// The conditions for no wave to grow, under the [`Stability::assumptions`].
    pub fn conditions(&self) -> &[Condition] {
        &self.conditions
    }

    /// Whether the conditions are sufficient as well as necessary.
    pub fn is_complete(&self) -> bool {
        self.analysis.is_complete()
    }

    /// What the conditions take for granted, each as a comparison such as `mu > 0`.
    pub fn assumptions(&self) -> Vec<String> {
        StabilityReport { model: &self.model, analysis: &self.analysis }.assumptions()
    }

    /// The wavenumber at which a growth rate's real part is largest, and that real part.
    ///
    /// The wavenumber is 0 or infinity if the real part is a limit at that end.
    pub fn fastest(&self) -> (f64, f64) {
        let fastest = self.analysis.fastest_among(&self.analysis.groups);
        (fastest.k, fastest.growth)
    }

    /// The real and imaginary part of each growth rate at a wavenumber, the largest real part first.
    ///
    /// # Errors
    /// If the wavenumber is not positive, or the rates there cannot be computed.
    pub fn growth_rates(&self, wavenumber: f64) -> Result<Vec<(f64, f64)>, Error> {
        if !(wavenumber > 0.0 && wavenumber.is_finite()) {
            return Err(Diagnostic::error(format!(
                "a wavenumber must be positive and finite, not {wavenumber}"
            ))
            .into());
        }
        let rates = self.analysis.rates(&self.analysis.groups, wavenumber)?;
        Ok(rates.into_iter().map(|rate| (rate.re, rate.im)).collect())
    }
}

impl Condition {
    /// Formulas in `.morph` syntax, of which one is not negative exactly when it holds.
    pub fn any_of(&self) -> &[String] {
        &self.any_of
    }

    /// Whether it holds at the present parameter values.
    pub fn holds(&self) -> bool {
        self.holds
    }
}

impl std::fmt::Display for Condition {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&self.statement)
    }
}

impl std::fmt::Display for Stability {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.theorem)
    }
}

impl std::fmt::Debug for Stability {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Stability")
            .field("verdict", &self.verdict())
            .finish_non_exhaustive()
    }
}
