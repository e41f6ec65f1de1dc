//! Which parameter a condition should be solved for.

use crate::model::{Model, Term, TermKind};
use crate::symbolic::{Binary, Expr, ExprMap, ExprSet, Graph, Node, Unary};

/// Which parameters a reader would rather see on the left.
pub(crate) struct Preferences<'a> {
    /// Those that scale a whole term, such as a rate constant.
    multipliers: ExprSet,
    /// Those that scale a field's own diffusion, against which the rest is usually measured.
    diffusivities: ExprSet,
    /// The one that the user asked for.
    pub wanted: Option<Expr>,
    /// Those in the equilibrium's values, which describe the state rather than act on it.
    in_state: Vec<Expr>,
    pub(super) parameters: ExprSet,
    pub(super) definitions: &'a ExprMap<Expr>,
}

impl<'a> Preferences<'a> {
    pub fn new(
        model: &Model,
        state: &[Expr],
        graph: &Graph,
        definitions: &'a ExprMap<Expr>,
    ) -> Self {
        let own_diffusion = |term: &Term| match term.kind {
            TermKind::Flux { field } => Some(multipliers([term], graph))
                .filter(|all| all.contains(&model.fields[field].gradient)),
            _ => None,
        };
        let diffusivities = model.terms.iter().filter_map(own_diffusion).flatten().collect();
        let (multipliers, in_state) = (multipliers(&model.terms, graph), graph.symbols_in(state));
        let parameters = model.parameters.iter().map(|parameter| parameter.symbol).collect();
        Preferences { multipliers, diffusivities, wanted: None, in_state, parameters, definitions }
    }

    /// The smaller, the more natural it is to solve for this parameter.
    pub(super) fn rank(&self, parameter: Expr) -> ([bool; 2], [bool; 3]) {
        let Preferences { multipliers, diffusivities, wanted, in_state, definitions, .. } = self;
        (
            [*wanted != Some(parameter), definitions.contains_key(&parameter)],
            [
                in_state.contains(&parameter),
                !multipliers.contains(&parameter),
                diffusivities.contains(&parameter),
            ],
        )
    }
}

/// Each term, and whatever it is a multiple of.
fn multipliers<'a>(terms: impl IntoIterator<Item = &'a Term>, graph: &Graph) -> ExprSet {
    let mut multipliers = ExprSet::default();
    let mut pending: Vec<Expr> = terms.into_iter().map(|term| term.value).collect();
    while let Some(expr) = pending.pop() {
        match graph.node(expr) {
            _ if !multipliers.insert(expr) => {}
            Node::Binary(Binary::Mul, a, b) => pending.extend([a, b]),
            Node::Binary(Binary::Div, a, _) | Node::Unary(Unary::Neg, a) => pending.push(a),
            _ => {}
        }
    }
    multipliers
}
