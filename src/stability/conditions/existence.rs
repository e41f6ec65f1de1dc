//! The conditions for an equilibrium's formulas to be real, and its species not negative.

use super::clauses::{Clause, Workbench};
use super::condition::{Condition, Waves};
use super::isolate::Presenter;
use super::preferences::Preferences;
use super::present;
use crate::model::Model;
use crate::stability::criteria::Onset;
use crate::stability::equilibria::is_unsigned;
use crate::stability::linearize::Prover;
use crate::symbolic::{Algebra, Binary, Bounded, Budget, Expr, Graph, Node, Poly, Sampler, Unary};

/// The exact algebra allowed, in operations on one term.
const BUDGET: usize = 400_000;

/// What is under each root, logarithm and power that need not be whole, the innermost first.
pub(crate) fn radicands(graph: &Graph, formulas: &[Expr]) -> Vec<Expr> {
    let is_whole = |power| graph.as_number(power).is_some_and(|power| power.is_integer());
    let radicand = |expr| match graph.node(expr) {
        Node::Unary(Unary::Sqrt | Unary::Ln | Unary::Log10, inner) => Some(inner),
        Node::Binary(Binary::Pow, base, power) if !is_whole(power) => Some(base),
        _ => None,
    };
    graph.reachable(formulas).into_iter().filter_map(radicand).collect()
}

impl Workbench<'_> {
    /// Lists of claims, free of the outermost square root, of which one in each must hold for a
    /// polynomial not to be negative.
    fn without_root(&mut self, poly: &Poly) -> Bounded<Vec<Vec<Poly>>> {
        let (budget, poly) = (self.algebra.budget, self.stripped(std::slice::from_ref(poly), &[])?);
        let is_root = |power: &(usize, u8)| power.1 == 1 && self.algebra.is_square_root(power.0);
        let Some((root, _)) = poly.degrees().powers().filter(is_root).last() else {
            return Ok(if poly.is_one() { Vec::new() } else { vec![vec![poly]] });
        };
        // For a + b√r, the sign of a² − b²r says which term is the larger.
        let [a, b] = [poly.coefficients(root)[0].clone(), poly.leading(root)];
        let excess = self.algebra.reduced(&poly.times(&a.scaled(2).minus(&poly), budget)?)?;
        let excess = excess.above.times(&excess.below, budget)?;
        let mut lists = Vec::new();
        for pair in [[a.clone(), b.clone()], [a, excess.negated()], [b, excess]] {
            let claims = pair.map(|claim| self.stripped(&[claim], &[]));
            let claims = claims.into_iter().collect::<Bounded<Vec<Poly>>>()?;
            if !claims.iter().any(Poly::is_one) {
                let open = Vec::from_iter(claims.into_iter().filter(|claim| !claim.is_constant()));
                lists.push(if open.is_empty() { vec![poly.clone()] } else { open });
            }
        }
        Ok(lists)
    }
}

/// `formulas` are the value of each field. Conditions that cannot fail are left out.
pub(crate) fn existence(
    model: &Model,
    formulas: &[Expr],
    graph: &mut Graph,
    prover: &Prover,
    sampler: &mut Sampler,
) -> Vec<Condition> {
    let mut subjects = radicands(graph, formulas);
    subjects.extend((0..formulas.len()).filter(|&i| is_unsigned(model, i)).map(|i| formulas[i]));
    let preferences = &Preferences::new(model, &[], graph, &prover.definitions);
    let (unused, budget) = (graph.symbol("k"), &Budget::new(BUDGET));
    let mut simplified = || {
        let mut algebra = Algebra::new(graph, budget, &prover.positive, &[]);
        algebra.convert_all(&algebra.graph.symbols_in(formulas))?;
        let wave = algebra.whole(unused, Expr::ONE, true)?;
        let (mut bench, mut clauses) = (Workbench { algebra, sampler, wave }, Vec::new());
        for &subject in &subjects {
            let value = bench.algebra.convert(subject)?;
            let claim = bench.claim(&[value.above, value.below])?;
            for mut any_of in bench.without_root(&claim)? {
                // What never holds is shown whole.
                any_of.iter_mut().filter(|c| c.is_constant()).for_each(|c| *c = claim.clone());
                let (onset, waves) = (Onset::Unspecified, Waves::Any);
                clauses.push(Clause { any_of, ..Clause::unit(Poly::default(), onset, waves) });
            }
        }
        // What the first pass shortens lets the second drop more.
        let clauses = bench.pruned(clauses)?;
        let clauses = bench.pruned(clauses)?;
        let uses = Default::default();
        let mut presenter =
            Presenter { bench: &mut bench, preferences, prefers_squares: false, uses };
        present::conditions(&mut presenter, &clauses)
    };
    simplified().unwrap_or_else(|_| {
        let open = subjects.iter().filter(|&&subject| graph.as_number(subject).is_none());
        open.map(|&subject| Condition::plain(subject, Onset::Unspecified)).collect()
    })
}

/// Whether a formula in the parameters is certainly not negative wherever the state `exists`.
pub(crate) fn follows_from(
    exists: &[Condition],
    formula: Expr,
    graph: &mut Graph,
    prover: &Prover,
    sampler: &mut Sampler,
) -> bool {
    let unused = graph.symbol("k");
    let budget = &Budget::new(BUDGET / 10);
    let mut proof = || -> Bounded<bool> {
        let mut algebra = Algebra::new(graph, budget, &prover.positive, &[]);
        let wave = algebra.whole(unused, Expr::ONE, true)?;
        let mut bench = Workbench { algebra, sampler, wave };
        let mut claim_of = |formula| {
            let value = bench.algebra.convert(formula)?;
            bench.claim(&[value.above, value.below])
        };
        let single = exists.iter().filter(|condition| condition.any_of.len() == 1);
        let facts =
            single.map(|condition| claim_of(condition.any_of[0])).collect::<Bounded<Vec<_>>>()?;
        let (claim, facts) = (claim_of(formula)?, Vec::from_iter(&facts));
        let lists = bench.without_root(&claim)?;
        let mut follows = |claim: &Poly| {
            bench.stripped(std::slice::from_ref(claim), &facts).is_ok_and(|rest| rest.is_one())
        };
        Ok(lists.iter().all(|any_of| any_of.iter().any(&mut follows)))
    };
    proof() == Ok(true)
}
