//! An equilibrium's conditions, in the parameters or in its own values: whichever reads better.

use super::conditions::{
    Derivation, Deriver, MAX_READABLE_SIZE, Preferences, TOTAL_BUDGET, radicands,
};
use super::linearize::{Assumptions, Linearization, Prover, expand, simplify};
use super::own_values::{eliminate, symbolic_state};
use super::setting::Setting;
use super::spectrum::blocks;
use crate::diagnostic::Result;
use crate::symbolic::{Budget, Expr, Graph, Sampler};

/// A rational state's own values are used only if they shrink the theorem to this share.
const WORTHWHILE_SHRINKING: f64 = 0.7;

/// They are used untried if they halve a matrix of more symbols than this.
const MAX_PLAIN_MATRIX_SIZE: usize = 60;

pub(super) struct Theorem {
    /// The simplified equations. Its graph holds every formula.
    pub linear: Linearization,
    pub assumptions: Assumptions,
    /// Every symbol that the algebra took to be positive.
    pub positive: Vec<Expr>,
    /// The rows of each block, and their conditions.
    pub blocks: Vec<(Vec<usize>, Derivation)>,
    /// Whether the fields' symbols stand for their steady values.
    pub is_in_own_values: bool,
    /// Fields that were replaced by what the steady equations make them.
    pub relations: Vec<(Expr, Expr)>,
}

/// A theorem whose symbols are chosen, and whose conditions are yet to be derived.
struct Draft {
    theorem: Theorem,
    unsimplified: Vec<Vec<[Expr; 3]>>,
    prover: Prover,
    sampler: Sampler,
}

impl Draft {
    fn new(
        mut linear: Linearization,
        assumptions: Assumptions,
        prover: Prover,
        sampler: &Sampler,
    ) -> Draft {
        let (unsimplified, mut sampler) = (linear.entries.clone(), sampler.clone());
        simplify(&prover, &mut linear, &mut sampler);
        let theorem = Theorem {
            linear,
            assumptions,
            positive: prover.positive.iter().copied().collect(),
            blocks: Vec::new(),
            is_in_own_values: false,
            relations: Vec::new(),
        };
        Draft { theorem, unsimplified, prover, sampler }
    }

    /// How many symbols its matrix has.
    fn size(&self) -> usize {
        let linear = &self.theorem.linear;
        let mut entries = linear.entries.concat().concat();
        entries.retain(|&entry| entry != Expr::ZERO);
        linear.graph.printed_size(&entries)
    }

    fn derived(self, setting: &Setting, wanted: Option<Expr>) -> Result<Theorem> {
        let Draft { mut theorem, unsimplified, prover, mut sampler } = self;
        let Setting { model, raw, k, h, spacing, rate_and_unit, .. } = setting;
        let (linear, mut present) = (&mut theorem.linear, setting.sampler()?);
        let mut preferences =
            Preferences::new(model, &linear.state, &linear.graph, &prover.definitions);
        preferences.wanted = wanted;
        let sets = blocks(raw.fields.len(), |i, j| linear.entries[i][j] != [Expr::ZERO; 3]);
        let mut deriver = Deriver {
            linear,
            unsimplified: &unsimplified,
            sampler: &mut sampler,
            prover: &prover,
            preferences: &preferences,
            reserve: &Budget::new(TOTAL_BUDGET),
            k: *k,
            h: *h,
            rate_and_unit: *rate_and_unit,
        };
        let derive = |rows: Vec<usize>| {
            let derivation = deriver.derive(&rows, &raw.block(&rows, &mut present, *spacing));
            (rows, derivation)
        };
        theorem.blocks = sets.into_iter().map(derive).collect();
        Ok(theorem)
    }

    fn in_parameters(setting: &Setting) -> Result<Draft> {
        let (mut linear, sampler) = (setting.raw.clone(), &mut setting.sampler()?);
        let mut prover = Prover::new(setting.model, &mut linear.graph, sampler);
        prover.positive.extend(setting.h);
        let assumptions = Assumptions::of(&prover, setting.model, &mut linear, sampler);
        Ok(Draft::new(linear, assumptions, prover, sampler))
    }

    /// Its formulas are built in `graph`. `None` if each value is a number or a parameter anyway.
    fn in_own_values(setting: &Setting, graph: &Graph) -> Result<Option<Draft>> {
        let (mut model, sampler, index) =
            (setting.model.clone(), &mut setting.sampler()?, setting.raw.equilibrium);
        let mut graph = graph.clone();
        let mut prover = Prover::new(&model, &mut graph, sampler);
        let formulas = (!setting.is_near()).then_some(&setting.raw.state[..]);
        let values = symbolic_state(&model, &mut graph, &prover, formulas, &setting.state);
        let own = model.fields.iter().map(|field| field.symbol).filter(|own| values.contains(own));
        let unknowns: Vec<Expr> = own.collect();
        if unknowns.is_empty() && !setting.is_near() {
            return Ok(None);
        }
        let is_positive = |&unknown: &Expr| sampler.value(&graph, unknown) > 0.0;
        let positive: Vec<Expr> = unknowns.iter().copied().filter(is_positive).collect();
        prover.positive.extend(positive.iter().copied().chain(setting.h));
        (model.graph, model.equilibria[index].values, model.equilibria[index].near) =
            (graph, values, false);
        let expanded = expand(&model, index, sampler, setting.dilutes).ok();
        let mut linear = match expanded.filter(|linear| linear.fields == setting.raw.fields) {
            Some(linear) => linear,
            None if setting.is_near() => {
                let mut linear = setting.raw.clone();
                linear.graph.clone_from(&model.graph);
                linear
            }
            None => return Ok(None),
        };

        // A parameter that moves the state is on both sides of any condition that mentions that.
        let movers = linear.graph.symbols_in(&linear.residuals);
        let movers = linear.graph.sum(movers);
        let mut trial = Prover::new(&model, &mut linear.graph, sampler);
        trial.positive.clone_from(&prover.positive);
        let mut relations = eliminate(&mut linear, &trial, sampler, &unknowns);
        // Its residuals vanish by definition.
        model.equilibria[index].near = true;
        let mut assumptions = Assumptions::of(&prover, &model, &mut linear, sampler);
        let is_kept = |symbol: &Expr| relations.iter().all(|relation| relation.0 != *symbol);
        assumptions.positive.extend(positive.into_iter().filter(is_kept));
        prover.definitions.extend(unknowns.iter().map(|&unknown| (unknown, movers)));
        if setting.is_near() {
            let fields = model.fields.iter().map(|field| field.symbol).zip(linear.state.clone());
            relations.extend(fields.filter(|pair| pair.1 == Expr::ZERO));
        }
        let mut draft = Draft::new(linear, assumptions, prover, sampler);
        (draft.theorem.is_in_own_values, draft.theorem.relations) = (true, relations);
        Ok(Some(draft))
    }
}

impl Theorem {
    /// The smaller, the better: how far it falls short, and how many symbols a reader sees.
    fn rank(&self) -> ([bool; 2], usize) {
        let ranks = self.blocks.iter().map(|block| block.1.rank(&self.linear.graph));
        ranks
            .fold(([false; 2], 0), |all, one| ([0, 1].map(|i| all.0[i] || one.0[i]), all.1 + one.1))
    }

    /// Conditions are solved for the parameter that is `wanted`, where they can be.
    pub fn of(setting: &Setting, wanted: Option<Expr>) -> Result<Theorem> {
        if setting.is_near()
            && let Some(own) = Draft::in_own_values(setting, &setting.raw.graph)?
        {
            return own.derived(setting, wanted);
        }
        let plain = Draft::in_parameters(setting)?;
        let is_long = plain.size() > MAX_PLAIN_MATRIX_SIZE;
        let mut own = if is_long {
            Draft::in_own_values(setting, &plain.theorem.linear.graph)?
        } else {
            None
        };
        if let Some(own) = own.take_if(|own| 2 * own.size() <= plain.size()) {
            return Ok(own.derived(setting, wanted)?.assuming(plain.theorem.assumptions));
        }
        let mut plain = plain.derived(setting, wanted)?;
        let (rank, graph) = (plain.rank(), &mut plain.linear.graph);
        let definitions = Prover::new(setting.model, graph, &mut setting.sampler()?).definitions;
        let state = graph.substitute_all(&setting.raw.state, &definitions);
        let has_roots = !graph.symbols_in(&radicands(graph, &state)).is_empty();
        if !has_roots && rank <= ([false; 2], 2 * MAX_READABLE_SIZE) {
            return Ok(plain);
        }
        let own = if is_long { own } else { Draft::in_own_values(setting, graph)? };
        let share = if has_roots { 1.0 } else { WORTHWHILE_SHRINKING };
        let is_better = |own: &Theorem| own.rank() < (rank.0, (share * rank.1 as f64) as usize);
        Ok(match own.map(|own| own.derived(setting, wanted)).transpose()?.filter(is_better) {
            Some(own) => own.assuming(plain.assumptions),
            None => plain,
        })
    }

    /// The same, with what the state's formulas take for granted.
    fn assuming(mut self, assumptions: Assumptions) -> Theorem {
        let Assumptions { is_proved_steady, positive, unrestricted, premises } = assumptions;
        let merged = &mut self.assumptions;
        merged.is_proved_steady = is_proved_steady;
        merged.premises.extend(premises.into_iter().filter(|_| !is_proved_steady));
        for (list, mut first) in
            [(&mut merged.positive, positive), (&mut merged.unrestricted, unrestricted)]
        {
            list.retain(|symbol| !first.contains(symbol));
            first.append(list);
            *list = first;
        }
        self
    }
}
