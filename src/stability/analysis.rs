//! The whole analysis of one equilibrium: growth rates, conditions, and the check of one by the other.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Verdict;
use super::check::Checker;
use super::conditions::{Condition, Deriver, Preferences, TOTAL_BUDGET};
use super::equilibria::{Equilibria, Selection};
use super::group::Group;
use super::linearize::{Assumptions, Prover, simplify, unused_name, verified};
use super::spectrum::{NoRates, Peak, blocks, kappa_of, wavenumber_of, widest};
use super::uniform_mode::UniformMode;
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::model::{Equilibrium, FieldKind, Model};
use crate::numbers::brief;
use crate::symbolic::{Budget, Expr, Graph, Sampler};

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub equilibrium: Option<String>,
    /// Those whose growth rates are wanted.
    pub wavenumbers: Vec<f64>,
    /// The size of the elements, for a discrete analysis.
    pub spacing: Option<f64>,
    pub neglects_dilution: bool,
}

/// The wave that grows fastest or decays most slowly.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fastest {
    /// 0 or infinity if the growth is a limit at that end.
    pub k: f64,
    pub growth: f64,
    pub frequency: f64,
}

pub(crate) struct Analysis {
    pub graph: Graph,
    pub options: Options,
    pub equilibrium: Equilibrium,
    /// All that were found, if the file declares none and none was asked for.
    pub among: Option<Equilibria>,
    /// Each field's value as a formula, and now.
    pub state: Vec<(Expr, f64)>,
    pub parameters: Vec<f64>,
    pub assumptions: Assumptions,
    pub k: Expr,
    pub h: Option<Expr>,
    pub groups: Vec<Group>,
    pub uniform: UniformMode,
    sampler: Sampler,
}

fn no_rates(model: &Model, fields: &[usize], fault: NoRates) -> Error {
    let steady = fields.iter().map(|&field| &model.fields[field]).find(|field| field.steady);
    if let (NoRates::Undetermined, Some(field)) = (fault, steady) {
        let message = format!(
            "its equation does not determine the steady field `{}` at this equilibrium",
            field.name
        );
        let error = Diagnostic::error(message)
            .at(&field.span, "a small change in it leaves the balance as it is");
        return error
            .with_help("give it a term that depends on it, such as diffusion or decay")
            .into();
    }
    let velocity = model.fields.iter().find(|field| field.kind == FieldKind::Velocity);
    match (fault, velocity) {
        (NoRates::Undetermined, Some(velocity)) => Diagnostic::error(format!(
            "the force balance does not determine `{}` at this equilibrium",
            velocity.name
        ))
        .at(&velocity.span, "it has no inertia, and nothing resists it")
        .with_help("give it inertia, a viscous or elastic stress, or a drag force"),
        _ => Diagnostic::error("the growth rates are too large or too small to compute").with_help(
            "check the sizes of the parameters and of `--discrete`, or choose other units",
        ),
    }
    .into()
}

impl Analysis {
    pub fn of(model: &Model, options: Options) -> Result<Analysis> {
        let Selection { model, index: equilibrium, among } =
            Selection::of(model, options.equilibrium.as_deref())?;
        let model = &*model;
        let (parameters, is_near) =
            (model.parameter_values(&[])?, model.equilibria[equilibrium].near);
        let (raw, mut sampler) =
            verified(model, equilibrium, &parameters, !options.neglects_dilution)?;
        // The rates come from the entries as first derived, so that they check the simplifying too.
        let mut linear = raw.clone();
        let k = linear.graph.symbol(unused_name(model, "k"));
        let h = options.spacing.map(|spacing| {
            let h = linear.graph.symbol(unused_name(model, "h"));
            sampler.set(h, spacing);
            h
        });
        // This copy never meets the wavenumber, which can so be given a value later.
        let mut present = sampler.clone();
        let mut prover = Prover::new(model, &mut linear.graph, &mut sampler);
        prover.positive.extend(h);

        // At a `near` equilibrium nothing is claimed for other values.
        let assumptions = match is_near {
            true => Assumptions::default(),
            false => Assumptions::of(&prover, model, &mut linear, &mut sampler),
        };
        simplify(&prover, &mut linear, &mut sampler);

        let preferences =
            Preferences::new(model, &linear.state, &linear.graph, &prover.definitions);
        let (reserve, mut groups) = (&Budget::new(TOTAL_BUDGET), Vec::new());
        let mut uniform = UniformMode::default();
        let asked: Vec<f64> =
            options.wavenumbers.iter().map(|&k| kappa_of(k, options.spacing)).collect();
        for rows in blocks(raw.fields.len(), |i, j| linear.entries[i][j] != [Expr::ZERO; 3]) {
            let fields = Vec::from_iter(rows.iter().map(|&row| raw.fields[row]));
            let mut group = Group::scanned(&raw, &rows, &mut present, options.spacing)
                .map_err(|fault| no_rates(model, &fields, fault))?;
            let (linear, sampler) = (&mut linear, &mut sampler);
            let mut deriver = Deriver {
                linear,
                sampler,
                prover: &prover,
                preferences: &preferences,
                reserve,
                k,
                h,
            };
            group.derivation =
                deriver.derive(&rows, &raw.block(&rows, &mut present, options.spacing), is_near);
            let mut checker = Checker {
                graph: &mut linear.graph,
                sampler: &present,
                k,
                spacing: options.spacing,
            };
            checker.check(&mut group, &asked).map_err(|fault| {
                let names: Vec<&str> = group.fields.iter().map(|&field| model.fields[field].name.as_str()).collect();
                Diagnostic::error(format!("internal error: for {}, {fault}, judging by the growth rates", names.join(", ")))
                    .with_help("this is a fault in morph, so nothing is printed. `morph sweep --no-run` still gives the verdict")
            })?;
            match rows[0] < raw.wave_rows {
                true => groups.push(group),
                false => uniform.add(group).map_err(|fault| no_rates(model, &fields, fault))?,
            }
        }
        let state =
            raw.state.iter().map(|&value| (value, sampler.value(&linear.graph, value))).collect();
        let graph = linear.graph;
        Ok(Analysis {
            graph,
            options,
            equilibrium: model.equilibria[equilibrium].clone(),
            among,
            state,
            parameters,
            assumptions,
            k,
            h,
            groups,
            uniform,
            sampler: present,
        })
    }

    /// A warning for each species that is negative at the equilibrium, and is not `signed`.
    pub fn warnings(&self, model: &Model) -> Vec<Diagnostic> {
        let equilibrium = &self.equilibrium;
        let states = model.fields.iter().zip(&self.state);
        let negative = states.filter(|(field, state)| {
            field.kind == FieldKind::Species && !field.signed && state.1 < 0.0
        });
        let warnings = negative.map(|(field, state)| {
            Diagnostic::warning(format!(
                "species `{}` is negative at equilibrium `{}`",
                field.name, equilibrium.name
            ))
            .at(&equilibrium.span, format!("here {} = {}", field.name, brief(state.1)))
            .with_help(
                "a density cannot reach this state; if it is meant, declare the species `signed`",
            )
        });
        warnings.collect()
    }

    pub fn verdict(&self) -> Verdict {
        self.groups.iter().map(|group| group.verdict).fold(self.uniform.verdict(), Verdict::max)
    }

    /// Whether the conditions for all waves are sufficient as well as necessary.
    pub fn is_complete(&self) -> bool {
        self.groups
            .iter()
            .chain(&self.uniform.groups)
            .all(|group| group.derivation.shortfall.is_none())
    }

    pub fn fastest_among<'a>(&self, groups: impl IntoIterator<Item = &'a Group>) -> Fastest {
        let Peak { kappa, growth, frequency } =
            Peak::highest(groups.into_iter().map(|group| group.fastest));
        Fastest { k: wavenumber_of(kappa, self.options.spacing), growth, frequency }
    }

    /// The ranges of wavenumbers that grow, in order.
    pub fn growing(&self) -> Vec<[f64; 2]> {
        let mut bands: Vec<[f64; 2]> =
            self.groups.iter().flat_map(|group| group.growing.clone()).collect();
        bands.sort_by(|a, b| a[0].total_cmp(&b[0]));
        bands.dedup_by(|later, kept| {
            let overlaps = later[0] <= kept[1];
            kept[1] = if overlaps { kept[1].max(later[1]) } else { kept[1] };
            overlaps
        });
        bands
            .iter()
            .map(|band| band.map(|kappa| wavenumber_of(kappa, self.options.spacing)))
            .collect()
    }

    /// The range of wavenumbers within which the rates change their nature.
    pub fn scales(&self) -> Option<[f64; 2]> {
        let range = widest(self.groups.iter().filter_map(|group| group.scales))?;
        Some(range.map(|kappa| wavenumber_of(kappa, self.options.spacing)))
    }

    /// The shortest wave that the mesh can hold, or infinity.
    pub fn highest_wavenumber(&self) -> f64 {
        self.options.spacing.map_or(f64::INFINITY, |h| PI / h)
    }

    /// The growth rates of some groups at one wavenumber, the largest real part first.
    pub fn rates<'a>(
        &self,
        groups: impl IntoIterator<Item = &'a Group>,
        k: f64,
    ) -> Result<Vec<Complex64>> {
        let mut all = Vec::new();
        for group in groups {
            all.extend(group.rates(kappa_of(k, self.options.spacing)).map_err(|fault| {
                let reason = match fault {
                    NoRates::Undetermined => "a balance does not determine its field",
                    NoRates::Overflow => "they are too large or too small to compute",
                };
                Diagnostic::error(format!(
                    "there are no growth rates at the wavenumber {}: {reason}",
                    brief(k)
                ))
            })?);
        }
        all.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Ok(all)
    }

    /// The present values, with a wavenumber if one is given.
    pub fn values(&self, k: Option<f64>) -> Values<'_> {
        let mut sampler = self.sampler.clone();
        // The formulas are for the waves that a mesh can hold, and a shorter one is one of those.
        let (highest, spacing) = (self.highest_wavenumber(), self.options.spacing);
        let held =
            |k| if k > highest { wavenumber_of(kappa_of(k, spacing).abs(), spacing) } else { k };
        k.inspect(|&k| sampler.set(self.k, held(k)));
        Values { graph: &self.graph, sampler }
    }

    /// Whether a condition on one wave holds for each that was asked for, or else for all.
    pub fn holds_for_waves(&self, group: &Group, condition: &Condition) -> bool {
        let searched = group.searched.iter().copied();
        let waves: Vec<f64> = match &self.options.wavenumbers[..] {
            [] => searched
                .chain([group.fastest.kappa])
                .filter(|kappa| kappa.is_normal())
                .map(|kappa| wavenumber_of(kappa, self.options.spacing))
                .collect(),
            asked => asked.to_vec(),
        };
        waves.into_iter().all(|k| !self.values(Some(k)).fails(condition))
    }
}

/// Evaluates the formulas of an analysis.
pub(crate) struct Values<'a> {
    graph: &'a Graph,
    sampler: Sampler,
}

impl Values<'_> {
    pub fn of(&mut self, formula: Expr) -> f64 {
        self.sampler.value(self.graph, formula)
    }

    pub fn fails(&mut self, condition: &Condition) -> bool {
        condition.any_of.iter().all(|&formula| self.of(formula) < 0.0)
    }

    /// Whether it holds only as an equality, where the conditions do not decide.
    pub fn is_on_border(&mut self, condition: &Condition) -> bool {
        !self.fails(condition) && !condition.any_of.iter().any(|&formula| self.of(formula) > 0.0)
    }
}
