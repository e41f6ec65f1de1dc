//! The whole analysis of one equilibrium: growth rates, conditions, and the check of one by the other.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Verdict;
use super::anisotropy::in_worst_direction;
use super::check::{Checker, POINTS};
use super::conditions::{Condition, Derivation, Shortfall, Waves, existence, follows_from};
use super::critical::{Critical, critical};
use super::domain::{OnDomain, on_domain};
use super::equilibria::{Equilibria, Selection};
use super::group::Group;
use super::linearize::{Assumptions, Prover};
use super::setting::Setting;
use super::spectrum::{NoRates, Peak, kappa_of, wavenumber_of, widest};
use super::theorem::Theorem;
use super::trials::trials;
use super::uniform_mode::{self, UniformMode};
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::model::{Equilibrium, FieldKind, Model};
use crate::numbers::brief;
use crate::symbolic::{Expr, Graph, Sampler};

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub equilibrium: Option<String>,
    /// Those whose growth rates are wanted.
    pub wavenumbers: Vec<f64>,
    /// The size of the elements, for a discrete analysis.
    pub spacing: Option<f64>,
    pub neglects_dilution: bool,
    /// The index of the parameter whose critical value is wanted.
    pub critical: Option<usize>,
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
    /// The conditions for those formulas to be real, and not negative where that matters.
    pub exists: Vec<Condition>,
    /// The fields whose symbols stand in the conditions for their steady values.
    pub state_symbols: Vec<usize>,
    /// Fields that the conditions replace by what the steady equations make them.
    pub relations: Vec<(Expr, Expr)>,
    /// Where direction matters, the symbol for the angle from the x axis, and its worst value.
    pub direction: Option<(Expr, f64)>,
    pub on_domain: Option<OnDomain>,
    pub critical: Option<Critical>,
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
    let own = fields.iter().map(|&field| &model.fields[field]);
    let velocity = own.chain(&model.fields).find(|field| field.kind == FieldKind::Velocity);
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

/// Each block with its growth rates, and its conditions once they have agreed with those.
fn checked_groups(
    setting: &Setting,
    theorem: &mut Theorem,
    wavenumbers: &[f64],
) -> Result<Vec<Group>> {
    let &Setting { model, ref raw, k, spacing, .. } = setting;
    let asked: Vec<f64> = wavenumbers.iter().map(|&k| kappa_of(k, spacing)).collect();
    let (mut others, sampler, mut groups) =
        (trials(setting, theorem), &mut setting.sampler()?, Vec::new());
    let graph = &mut theorem.linear.graph;
    for (rows, derivation) in std::mem::take(&mut theorem.blocks) {
        let fields = Vec::from_iter(rows.iter().map(|&row| raw.fields[row]));
        let scanned = Group::scanned(raw, &rows, sampler, spacing)
            .map_err(|fault| no_rates(model, &fields, fault))?;
        let mut group = Group { derivation, ..scanned };
        let now =
            Checker { graph, sampler, k, spacing, points: POINTS[0] }.check(&mut group, &asked);
        let agrees = |sampler: &mut Sampler| {
            let other = group.elsewhere(raw.present_blocks(&rows, sampler, spacing));
            let mut checker = Checker { graph, sampler, k, spacing, points: POINTS[1] };
            let outcome = other.map_or(Ok(()), |mut other| checker.check(&mut other, &[]));
            outcome.map_err(|fault| format!("{fault}, at other values of the parameters"))
        };
        if let Err(fault) = now.and_then(|()| others.iter_mut().try_for_each(agrees)) {
            group.fault = Some(fault);
            group.derivation =
                Derivation { shortfall: Some(Shortfall::Unconfirmed), ..Derivation::default() };
        }
        groups.push(group);
    }
    Ok(groups)
}

/// The fields whose symbols occur in any condition or assumption.
fn state_symbols(model: &Model, theorem: &Theorem, groups: &[Group]) -> Vec<usize> {
    let lists = groups.iter().map(|group| &group.derivation).flat_map(|d| {
        [&d.all_waves, &d.every_wave, &d.no_growth.conditions, &d.no_oscillation.conditions]
    });
    let mut formulas =
        Vec::from_iter(lists.flatten().flat_map(|condition| condition.any_of.clone()));
    let Assumptions { positive, premises, .. } = &theorem.assumptions;
    formulas.extend(
        premises.iter().flat_map(|premise| [premise.left, premise.right]).chain(positive.clone()),
    );
    let used = theorem.linear.graph.symbols_in(&formulas);
    let is_used =
        |&field: &usize| theorem.is_in_own_values && used.contains(&model.fields[field].symbol);
    (0..model.fields.len()).filter(is_used).collect()
}

impl Analysis {
    pub fn of(model: &Model, options: Options) -> Result<Analysis> {
        let Selection { model, index, among } =
            Selection::of(model, options.equilibrium.as_deref())?;
        let is_on_mesh = options.spacing.is_some() && !options.neglects_dilution;
        let slipping = is_on_mesh.then(|| model.with_slip()).flatten();
        let model = slipping.as_ref().unwrap_or(&model);
        if model.plane.is_some() && options.spacing.is_some() {
            let error = Diagnostic::error("`--discrete` has no meaning in `geometry plane`");
            return Err(error.with_help("it analyses equal elements on a line").into());
        }
        let turned = in_worst_direction(model, index, !options.neglects_dilution)?;
        let model = turned.as_ref().unwrap_or(model);
        let setting = &Setting::new(model, index, !options.neglects_dilution, options.spacing)?;
        let wanted = options.critical.map(|index| model.parameters[index].symbol);
        let mut theorem = Theorem::of(setting, wanted)?;
        let groups = checked_groups(setting, &mut theorem, &options.wavenumbers)?;
        let state_symbols = state_symbols(model, &theorem, &groups);
        let (apart, mut groups): (Vec<_>, Vec<_>) =
            groups.into_iter().partition(|group| group.is_uniform);
        if !apart.is_empty() {
            groups.iter_mut().for_each(uniform_mode::leave_to_long_waves);
        }
        let mut uniform = UniformMode::default();
        for group in apart {
            let fields = group.fields.clone();
            uniform.add(group).map_err(|fault| no_rates(model, &fields, fault))?;
        }
        let (mut graph, formulas) = (theorem.linear.graph, &setting.raw.state);
        let sampler = &mut setting.sampler()?;
        let prover = Prover::new(model, &mut graph, sampler);
        let exists = match setting.is_near() {
            true => Vec::new(),
            false => existence(model, formulas, &mut graph, &prover, sampler),
        };
        let state =
            model.fields.iter().map(|field| field.symbol).zip(formulas.iter().copied()).collect();
        let of_longest = groups.iter_mut().flat_map(|group| &mut group.derivation.all_waves);
        for condition in of_longest.filter(|condition| condition.waves == Waves::Uniform) {
            if let ([formula], false) = (&condition.any_of[..], exists.is_empty()) {
                let formula = graph.substitute(*formula, &state);
                condition.is_given = follows_from(&exists, formula, &mut graph, &prover, sampler);
            }
            if uniform.is_spared_by(condition) {
                condition.waves = Waves::Long;
            }
        }
        Ok(Analysis {
            equilibrium: model.equilibria[index].clone(),
            among,
            state: formulas.iter().copied().zip(setting.state.iter().copied()).collect(),
            exists,
            state_symbols,
            relations: theorem.relations,
            direction: model.wave_angle().zip(setting.parameters.last().copied()),
            on_domain: on_domain(setting, &groups, &uniform, &mut setting.sampler()?),
            critical: options.critical.and_then(|parameter| critical(setting, parameter)),
            parameters: setting.parameters.clone(),
            assumptions: theorem.assumptions,
            k: setting.k,
            h: setting.h,
            graph,
            options,
            groups,
            uniform,

            // It never meets the wavenumber, which can so be given a value later.
            sampler: setting.sampler()?,
        })
    }

    /// Those of waves, and then those of the uniform mode.
    pub fn all_groups(&self) -> impl Iterator<Item = &Group> {
        self.groups.iter().chain(&self.uniform.groups)
    }

    pub fn verdict(&self) -> Verdict {
        self.groups.iter().map(|group| group.verdict).fold(self.uniform.verdict(), Verdict::max)
    }

    /// Whether the conditions for all waves are sufficient together with those for every k.
    pub fn is_exact(&self) -> bool {
        self.all_groups().all(|group| group.derivation.is_exact)
    }

    /// Whether the conditions for all waves are sufficient as well as necessary.
    pub fn is_complete(&self) -> bool {
        self.all_groups().all(|group| group.derivation.shortfall.is_none())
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

    /// A wavenumber at which a condition on one wave fails: the fastest wave's, if it does there.
    pub fn failing_wave(&self, group: &Group, condition: &Condition) -> Option<f64> {
        let kappas = [group.fastest.kappa].into_iter().chain(group.searched.iter().copied());
        let mut waves = kappas
            .filter(|kappa| kappa.is_normal())
            .map(|kappa| wavenumber_of(kappa, self.options.spacing));
        waves.find(|&k| self.values(Some(k)).fails(condition))
    }

    /// Whether a condition on one wave holds for each that was asked for, or else for all.
    pub fn holds_for_waves(&self, group: &Group, condition: &Condition) -> bool {
        match &self.options.wavenumbers[..] {
            [] => self.failing_wave(group, condition).is_none(),
            asked => asked.iter().all(|&k| !self.values(Some(k)).fails(condition)),
        }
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
